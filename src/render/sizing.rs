//! The text of designs, and of the whole analysis.

use std::fmt::{Display, Formatter, Result};

use super::table::Table;
use super::{long, or_dash, percent, short};
use crate::base::text::list;
use crate::sizing::Design;
use crate::study::{Analysis, Performance};

impl Design {
    /// Whether the design is known to meet the throughput, or only the bound.
    pub(super) fn verdict(&self) -> String {
        match (self.holds, self.exact.zip(self.required)) {
            (Some(true), Some((_, required))) => {
                format!("It truly restores the throughput: the exact value is at least {}.", short(required))
            }
            (_, Some((exact, required))) => {
                format!(
                    "It restores only the bound: the true throughput is {} short of {}.",
                    percent(1.0 - exact / required),
                    short(required)
                )
            }
            _ => "It is known to meet only the bound: the true throughput may be well below it.".into(),
        }
    }

    fn changes_table(&self) -> Table {
        let mut table = Table::default();
        for change in &self.changes {
            let kind = if change.to > change.from { "units" } else { "mean" };
            let cost = change.cost.map_or("no price".into(), |cost| format!("cost {}", long(cost)));
            table.row([&change.name, kind, &format!("{} -> {}", long(change.from), long(change.to)), &cost]);
        }
        if self.changes.is_empty() {
            table.row(["nothing needs to change"]);
        }
        table
    }

    fn figures(&self, show: fn(f64) -> String) -> String {
        let cost = self.cost.map(|cost| format!("cost {}", long(cost)));
        let bound = Some(self.bound.map_or("no bound".into(), |bound| format!("bound {}", show(bound))));
        [cost, bound, self.exact.map(|exact| format!("exact {}", show(exact)))]
            .into_iter()
            .flatten()
            .collect::<Vec<_>>()
            .join(", ")
    }
}

impl Display for Design {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let marking = list(self.marking.iter().map(|(place, tokens)| format!("{place} = {tokens}")));
        writeln!(
            f,
            "Design for a target of {}: {}\n\n{}",
            long(self.target),
            self.figures(long),
            self.changes_table()
        )?;
        writeln!(f, "The resources are then {marking}.\n{}", self.verdict())
    }
}

impl Display for Analysis {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        writeln!(f, "Throughput of `{}`\n", self.reference)?;
        let mut table = Table::with_header(&["", "upper bound", "exact", "bottleneck"]);
        let mut row = |label: &str, net: &Performance| {
            table.row([
                label,
                &net.bound.map_or("none".into(), short),
                &or_dash(net.exact, short),
                &list(&net.bottleneck),
            ]);
        };
        row("without faults", &self.baseline);
        if !self.faults.is_empty() {
            row("with faults", &self.faulty);
            table.row([
                "degradation",
                &or_dash(self.degradation, percent),
                &or_dash(self.exact_degradation, percent),
                "",
            ]);
        }
        write!(f, "{table}")?;
        if let Some(why) = self.faulty.no_exact.as_ref().or(self.baseline.no_exact.as_ref()) {
            writeln!(f, "\nNo exact figure: {}.", why.replace(" for an exact figure", ""))?;
        }
        let designs = [
            ("Resource assignment", "assignment", &self.assignment),
            ("Cheapest compensation", "optimum", &self.optimum),
        ];
        if self.faults.is_empty()
            && self
                .assignment
                .as_ref()
                .is_some_and(|design| design.changes.is_empty() && design.holds != Some(false))
        {
            return writeln!(f, "\nThe model has no faults, so there is nothing to win back.");
        }
        for (title, field, design) in designs {
            match design {
                Some(design) => writeln!(
                    f,
                    "\n{title}: {}\n{}  {}",
                    design.figures(short),
                    design.changes_table(),
                    design.verdict()
                )?,
                None => {
                    writeln!(f, "\n{title}: none\n  {}", self.reasons.get(field).map_or("", String::as_str))?
                }
            }
        }
        Ok(())
    }
}
