//! The text of the structural analyses.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt::{Display, Formatter, Result};

use rayon::prelude::*;

use super::long;
use super::table::Table;
use crate::base::text::{grouped, list, names};
use crate::bound::{Bound, Method};
use crate::structure::{Check, ProcessNet, Reach, Semiflows, Visits, Witness};

/// The most rows of limits that are shown: on the throughput, or on the tokens.
const SHOWN_LIMITS: usize = 30;

fn verdict(holds: Option<bool>) -> &'static str {
    match holds {
        Some(true) => "yes",
        Some(false) => "no",
        None => "unknown",
    }
}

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
            let reason = self.reasons.get(field).map_or("", String::as_str);
            table.row([label, verdict(Some(holds)), reason]);
        }

        let growth = if self.unbounded_places.is_empty() {
            String::new()
        } else {
            format!("{} can grow without end", names(&self.unbounded_places))
        };
        table.row(["bounded", verdict(self.bounded), &growth]);
        table.row([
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
        if let Some(witness) = &self.witness {
            write!(f, "\nA way into the deadlock\n{witness}")?;
        }
        if let Some(reach) = &self.reach {
            write!(f, "\n{reach}")?;
        }
        self.write_bounds(f)?;
        if let Some(process) = &self.process_net {
            write!(f, "{process}")?;
        }
        Ok(())
    }
}

impl Check {
    /// The places grouped by their bound, the highest first.
    fn write_bounds(&self, f: &mut Formatter<'_>) -> Result {
        const UNKNOWN: u64 = u64::MAX;
        if self.bounds.is_empty() {
            return Ok(());
        }
        let mut places_by_bound = BTreeMap::<_, Vec<&str>>::new();
        for (place, most) in self.bounds.iter() {
            let key = Reverse(most.unwrap_or(UNKNOWN));
            places_by_bound.entry(key).or_default().push(place);
        }
        let mut table = Table::default();
        for (&Reverse(most), places) in places_by_bound.iter().take(SHOWN_LIMITS) {
            let bound = if most == UNKNOWN {
                "none known".into()
            } else {
                grouped(most)
            };
            table.row([bound, list(places)]);
        }
        write!(
            f,
            "\nUpper bounds on the tokens (--json has every place)\n{table}"
        )
    }
}

impl Display for Witness {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        const SHOWN: usize = 200;
        const PER_LINE: usize = 6;
        let run = |same: &[String]| {
            if same.len() > 1 {
                format!("{} ×{}", same[0], same.len())
            } else {
                same[0].clone()
            }
        };
        let runs: Vec<String> = self.sequence.chunk_by(|a, b| a == b).map(run).collect();
        let mut table = Table::default();
        for (line, runs) in runs[..runs.len().min(SHOWN)].chunks(PER_LINE).enumerate() {
            table.row([if line == 0 { "fire" } else { "" }, &runs.join(", ")]);
        }
        if runs.is_empty() {
            table.row(["fire", "nothing"]);
        } else if runs.len() > SHOWN {
            table.row(["", "and so on, as --json lists"]);
        }
        let tokens = self
            .marking
            .iter()
            .map(|(place, tokens)| format!("{place} = {tokens}"));
        table.row(["to reach", &list(tokens)]);
        write!(f, "{table}")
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
        // There can be millions, so they are put into words on all cores. A batch of chunks at a time
        // keeps the text that waits in memory small.
        const CHUNK: usize = 1024;
        const CHUNKS_PER_BATCH: usize = 16;
        let chunk_text = |&first: &usize| {
            let mut lines = String::new();
            for index in first..self.len().min(first + CHUNK) {
                write_flow(&mut lines, self.get(index));
            }
            lines
        };
        let chunk_starts: Vec<usize> = (0..self.len()).step_by(CHUNK).collect();
        for batch in chunk_starts.chunks(CHUNKS_PER_BATCH) {
            let texts: Vec<String> = batch.par_iter().map(chunk_text).collect();
            for text in &texts {
                f.write_str(text)?;
            }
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
            let demand = demands.next_if(|&(timed, _)| timed == name);
            (name, ratio, demand.map(|(_, &demand)| demand))
        })
    }
}

impl Display for Visits {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let mut table = Table::with_header(&["transition", "visits", "demand"]);
        for (name, ratio, demand) in self.rows() {
            table.row([name, &long(ratio), &demand.map(long).unwrap_or_default()]);
        }
        write!(
            f,
            "Exact visit ratios, for one firing of `{}`\n\n{table}",
            self.reference
        )
    }
}

impl Display for Bound {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        if let Some(capacity) = &self.capacity {
            writeln!(f, "{capacity}")?;
        }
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
        if !self.tracked.is_empty() {
            facts.row(["tracked", &self.tracked.join(", ")]);
            facts.row(["plain bound", &self.plain_bound.map_or("none".into(), long)]);
        } else if self.plain_bound.is_some() {
            facts.row([
                "tracked",
                "nothing: no place that was tried lowers the bound",
            ]);
        }
        if !self.bottleneck.is_empty() {
            facts.row(["bottleneck", &list(&self.bottleneck)]);
        }
        if !self.semiflow.is_empty() {
            facts.row(["slowest semiflow", &list(self.semiflow.names())]);
        }
        let method = match self.method {
            Method::Paper => "the paper's LP".into(),
            Method::General => {
                let reason = self.reason.as_deref().unwrap_or_default();
                format!("the general LP, since {reason}")
            }
        };
        facts.row(["method", &method]);
        write!(f, "{facts}")?;
        if self.limits.is_empty() {
            return Ok(());
        }
        let mut limits: Vec<_> = self.limits.iter().collect();
        limits.sort_by(|a, b| a.1.total_cmp(b.1));
        let mut table = Table::default();
        for &(name, &limit) in limits.iter().take(SHOWN_LIMITS) {
            table.row([name, &long(limit)]);
        }
        if limits.len() > SHOWN_LIMITS {
            table.row([format!(
                "and {} more, which --csv lists",
                grouped(limits.len() - SHOWN_LIMITS)
            )]);
        }
        write!(f, "\nThe bound that each would set alone\n{table}")
    }
}
