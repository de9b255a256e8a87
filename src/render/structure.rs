//! The text of the structural analyses.

use std::fmt::{Display, Formatter, Result};

use super::long;
use super::table::Table;
use crate::base::text::{grouped, list, names};
use crate::bound::{Bound, Method};
use crate::structure::{Check, Semiflows, Visits};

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
            ("process_net", "process Petri net", self.process_net.is_some()),
            ("conservative", "conservative", self.conservative),
            ("consistent", "consistent", self.consistent),
            ("strongly_connected", "strongly connected", self.strongly_connected),
        ];
        let mut table = Table::default();
        for (field, label, holds) in properties {
            table.row([
                label,
                if holds { "yes" } else { "no" },
                self.reasons.get(field).map_or("", String::as_str),
            ]);
        }
        write!(f, "{table}")?;
        let Some(process) = &self.process_net else { return Ok(()) };
        let mut roles = Table::default();
        roles
            .row(["idle", &process.idle])
            .row(["resources", &list(&process.resources)])
            .row(["activities", &list(&process.activities)]);
        write!(f, "\nPlaces of the process\n{roles}")?;
        if !process.uncovered.is_empty() {
            writeln!(
                f,
                "A job holds no resource in {}. As in the paper, an implicit capacity place covers that.",
                names(&process.uncovered)
            )?;
        }
        Ok(())
    }
}

/// One line for each, like `a + 2*b`.
impl Display for Semiflows {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let mut line = String::new();
        for flow in self.iter() {
            line.clear();
            for (node, weight) in flow {
                line += match (line.is_empty(), weight < 0) {
                    (true, false) => "  ",
                    (true, true) => "  -",
                    (false, false) => " + ",
                    (false, true) => " - ",
                };
                if weight.unsigned_abs() != 1 {
                    line += &format!("{}*", weight.unsigned_abs());
                }
                line += node;
            }
            writeln!(f, "{line}")?;
        }
        Ok(())
    }
}

impl Visits {
    /// Each transition with its ratio and demand. The demands are in the same order, with gaps.
    pub(super) fn rows(&self) -> impl Iterator<Item = (&str, f64, Option<f64>)> {
        let mut demands = self.demands.iter().peekable();
        self.visits.iter().map(move |(name, &ratio)| {
            (name, ratio, demands.next_if(|demand| demand.0 == name).map(|demand| *demand.1))
        })
    }
}

impl Display for Visits {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let mut table = Table::with_header(&["transition", "visits", "demand"]);
        self.rows().for_each(|(name, ratio, demand)| {
            _ = table.row([name, &long(ratio), &demand.map(long).unwrap_or_default()])
        });
        write!(f, "Exact visit ratios, for one firing of `{}`\n\n{table}", self.reference)
    }
}

/// The most limits that are shown, the tightest first.
const SHOWN_LIMITS: usize = 30;

impl Display for Bound {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self.bound {
            Some(bound) => {
                writeln!(f, "Upper bound on the throughput of `{}`: {}\n", self.reference, long(bound))?
            }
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
                &format!("the general LP, since {}", self.reason.as_deref().unwrap_or_default()),
            ]),
        };
        write!(f, "{facts}")?;
        let mut limits: Vec<_> = self.limits.iter().collect();
        limits.sort_by(|a, b| a.1.total_cmp(b.1));
        let mut table = Table::default();
        limits.iter().take(SHOWN_LIMITS).for_each(|&(name, &limit)| _ = table.row([name, &long(limit)]));
        if limits.len() > SHOWN_LIMITS {
            table.row([format!("and {} more, which --csv lists", grouped(limits.len() - SHOWN_LIMITS))]);
        }
        if limits.is_empty() { Ok(()) } else { write!(f, "\nThe bound that each would set alone\n{table}") }
    }
}
