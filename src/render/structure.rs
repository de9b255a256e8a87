//! The text of the structural analyses.

use std::fmt::{Display, Formatter, Result};

use rayon::prelude::*;

use super::long;
use super::table::Table;
use crate::base::text::{grouped, list, names};
use crate::bound::{Bound, Method};
use crate::structure::{Check, ProcessNet, Reach, Semiflows, Visits, Witness};

impl Display for Check {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        writeln!(
            f,
            "{} places, {} transitions, {} arcs\n",
            grouped(self.places),
            grouped(self.transitions),
            grouped(self.arcs)
        )?;
        let properties = [
            ("state_machine", "state machine", self.state_machine),
            ("marked_graph", "marked graph", self.marked_graph),
            ("free_choice", "free choice", self.free_choice),
            ("equal_conflict", "equal conflict", self.equal_conflict),
            (
                "process_net",
                "process Petri net",
                self.process_net.is_some(),
            ),
            ("conservative", "conservative", self.conservative),
            ("consistent", "consistent", self.consistent),
            (
                "strongly_connected",
                "strongly connected",
                self.strongly_connected,
            ),
        ];
        let mut table = Table::default();
        for (field, label, holds) in properties {
            table.row([
                label,
                if holds { "yes" } else { "no" },
                self.reasons.get(field).map_or("", String::as_str),
            ]);
        }
        let verdict =
            |holds: Option<bool>| holds.map_or("unknown", |holds| if holds { "yes" } else { "no" });
        let growth = if self.unbounded_places.is_empty() {
            String::new()
        } else {
            format!("{} can grow without end", names(&self.unbounded_places))
        };
        table.row(["bounded", verdict(self.bounded), &growth]).row([
            "can deadlock",
            verdict(self.deadlock),
            &self.reasons["deadlock"],
        ]);
        if !self.dead_transitions.is_empty() {
            table.row([
                "dead transitions",
                &grouped(self.dead_transitions.len()),
                &format!("{} can never fire", names(&self.dead_transitions)),
            ]);
        }
        write!(f, "{table}")?;
        self.witness
            .iter()
            .try_for_each(|witness| write!(f, "\nA way into the deadlock\n{witness}"))?;
        self.reach
            .iter()
            .try_for_each(|reach| write!(f, "\n{reach}"))?;
        self.write_bounds(f)?;
        self.process_net
            .iter()
            .try_for_each(|process| write!(f, "{process}"))
    }
}

impl Check {
    fn write_bounds(&self, f: &mut Formatter<'_>) -> Result {
        let (mut groups, mut table) = (
            std::collections::BTreeMap::<_, Vec<&str>>::new(),
            Table::default(),
        );
        self.bounds.iter().for_each(|(place, most)| {
            groups
                .entry(std::cmp::Reverse(most.unwrap_or(u64::MAX)))
                .or_default()
                .push(place)
        });
        for (most, places) in groups.iter().take(SHOWN_LIMITS) {
            table.row([
                if most.0 == u64::MAX {
                    "none known".into()
                } else {
                    grouped(most.0)
                },
                list(places),
            ]);
        }
        if groups.is_empty() {
            Ok(())
        } else {
            write!(
                f,
                "\nUpper bounds on the tokens (--json has every place)\n{table}"
            )
        }
    }
}

impl Display for Witness {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        const SHOWN: usize = 200;
        let run = |same: &[String]| {
            if same.len() > 1 {
                format!("{} ×{}", same[0], same.len())
            } else {
                same[0].clone()
            }
        };
        let runs: Vec<String> = self.sequence.chunk_by(|a, b| a == b).map(run).collect();
        let mut table = Table::default();
        for (line, runs) in runs[..runs.len().min(SHOWN)].chunks(6).enumerate() {
            table.row([if line == 0 { "fire" } else { "" }, &runs.join(", ")]);
        }
        match runs.len() {
            0 => _ = table.row(["fire", "nothing"]),
            length if length > SHOWN => _ = table.row(["", "and so on, as --json lists"]),
            _ => {}
        }
        write!(
            f,
            "{}",
            table.row([
                "to reach",
                &list(
                    self.marking
                        .iter()
                        .map(|(place, tokens)| format!("{place} = {tokens}"))
                )
            ])
        )
    }
}

impl Display for Reach {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match (&self.witness, self.reachable) {
            (Some(witness), _) => write!(f, "The condition can hold. A shortest way\n{witness}"),
            (None, Some(_)) => writeln!(
                f,
                "The condition holds in none of the {} reachable markings.",
                grouped(self.markings)
            ),
            (None, None) => writeln!(
                f,
                "Unknown: the condition holds in none of the first {} markings. --max-states searches further.",
                grouped(self.markings)
            ),
        }
    }
}

impl Display for ProcessNet {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let mut roles = Table::default();
        roles
            .row(["idle", &self.idle])
            .row(["resources", &list(&self.resources)])
            .row(["activities", &list(&self.activities)]);
        write!(f, "\nPlaces of the process\n{roles}")?;
        if !self.uncovered.is_empty() {
            writeln!(
                f,
                "A job holds no resource in {}. As in the paper, an implicit capacity place covers that.",
                names(&self.uncovered)
            )?;
        }
        Ok(())
    }
}

/// One line for each, like `a + 2*b`.
impl Display for Semiflows {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        const CHUNK: usize = 1024;
        let lines = |first: usize| {
            let mut lines = String::new();
            (first..self.len().min(first + CHUNK))
                .for_each(|index| write_flow(&mut lines, self.get(index)));
            lines
        };
        // There can be millions, so they are put into words on all cores, some chunks at a time.
        for firsts in (0..self.len())
            .step_by(CHUNK)
            .collect::<Vec<_>>()
            .chunks(16)
        {
            firsts
                .par_iter()
                .copied()
                .map(lines)
                .collect::<Vec<_>>()
                .iter()
                .try_for_each(|lines| f.write_str(lines))?;
        }
        Ok(())
    }
}

fn write_flow<'a>(lines: &mut String, flow: impl Iterator<Item = (&'a str, i64)>) {
    for (index, (node, weight)) in flow.enumerate() {
        *lines += match (index, weight < 0) {
            (0, false) => "  ",
            (0, true) => "  -",
            (_, false) => " + ",
            (_, true) => " - ",
        };
        if weight.unsigned_abs() != 1 {
            *lines += &format!("{}*", weight.unsigned_abs());
        }
        *lines += node;
    }
    lines.push('\n');
}

impl Visits {
    /// Each transition with its ratio and demand. The demands are in the same order, with gaps.
    pub(super) fn rows(&self) -> impl Iterator<Item = (&str, f64, Option<f64>)> {
        let mut demands = self.demands.iter().peekable();
        self.visits.iter().map(move |(name, &ratio)| {
            (
                name,
                ratio,
                demands
                    .next_if(|demand| demand.0 == name)
                    .map(|demand| *demand.1),
            )
        })
    }
}

impl Display for Visits {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let mut table = Table::with_header(&["transition", "visits", "demand"]);
        self.rows().for_each(|(name, ratio, demand)| {
            _ = table.row([name, &long(ratio), &demand.map(long).unwrap_or_default()])
        });
        write!(
            f,
            "Exact visit ratios, for one firing of `{}`\n\n{table}",
            self.reference
        )
    }
}

/// The most limits that are shown, the tightest first.
const SHOWN_LIMITS: usize = 30;

impl Display for Bound {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self.bound {
            Some(bound) => writeln!(
                f,
                "Upper bound on the throughput of `{}`: {}\n",
                self.reference,
                long(bound)
            )?,
            None => writeln!(
                f,
                "No upper bound: nothing in the structure limits the throughput of `{}`\n",
                self.reference
            )?,
        }
        let mut facts = Table::default();
        if !self.bottleneck.is_empty() {
            facts.row(["bottleneck", &list(&self.bottleneck)]);
        }
        if !self.semiflow.is_empty() {
            facts.row(["slowest semiflow", &list(self.semiflow.names())]);
        }
        match self.method {
            Method::Paper => facts.row(["method", "the paper's LP"]),
            Method::General => facts.row([
                "method",
                &format!(
                    "the general LP, since {}",
                    self.reason.as_deref().unwrap_or_default()
                ),
            ]),
        };
        write!(f, "{facts}")?;
        let mut limits: Vec<_> = self.limits.iter().collect();
        limits.sort_by(|a, b| a.1.total_cmp(b.1));
        let mut table = Table::default();
        limits
            .iter()
            .take(SHOWN_LIMITS)
            .for_each(|&(name, &limit)| _ = table.row([name, &long(limit)]));
        if limits.len() > SHOWN_LIMITS {
            table.row([format!(
                "and {} more, which --csv lists",
                grouped(limits.len() - SHOWN_LIMITS)
            )]);
        }
        if limits.is_empty() {
            Ok(())
        } else {
            write!(f, "\nThe bound that each would set alone\n{table}")
        }
    }
}
