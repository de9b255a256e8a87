//! The text of designs.

use std::fmt::{Display, Formatter, Result};

use super::table::Table;
use super::{long, not_above, percent};
use crate::base::text::{list, number, printable, significant};
use crate::sizing::{Design, Proof};

impl Design {
    /// Whether the design is known to meet the throughput, or only the bound.
    pub(super) fn verdict(&self) -> String {
        let truth = self.exact.or(self.simulated.map(|estimate| estimate.mean));
        let Some((truth, required)) = truth.zip(self.required) else {
            return if self.exact.is_some() {
                "It is sized for its bound, and another design may have a higher true throughput."
                    .into()
            } else {
                "It is known to meet only the bound: the true throughput may be well below it."
                    .into()
            };
        };
        let gap = 1.0 - truth / required;
        let required = not_above(required);
        match (self.holds, self.exact) {
            (Some(true), _) if self.has_several_fates() => format!(
                "Averaged over all runs the throughput is at least {required}, but a single run may stay below it."
            ),
            (Some(true), Some(_)) => {
                format!("It truly holds: the exact throughput is at least {required}.")
            }
            (Some(true), None) => {
                format!(
                    "It truly holds, with 95% confidence: the throughput is at least {required}."
                )
            }
            (_, Some(_)) => format!(
                "It restores only the bound: the true throughput is {} short of {required}.",
                percent(gap)
            ),
            (Some(false), None) => format!(
                "It restores only the bound: simulated, it is about {}% short of {required}.",
                significant(100.0 * gap, 2)
            ),
            (None, None) => format!(
                "Whether it truly reaches {required} is not known: the simulation leaves it open."
            ),
        }
    }

    /// What is known of designs that would be better.
    pub(super) fn standing(&self) -> Option<String> {
        Some(match (self.proof?, self.lower_limit) {
            (Proof::Optimal, _)
                if self.means.is_empty() || self.cost == Some(0.0) && self.budget.is_none() =>
            {
                "It is proven optimal.".into()
            }
            (Proof::Optimal, _) => {
                "It is proven optimal, given that each priced time works one way only.".into()
            }
            (_, Some(limit)) if limit > 0.0 => format!(
                "It is the best found. Every design that costs less than {} misses the target.",
                not_above(limit)
            ),
            _ => "It is the best found.".into(),
        })
    }

    /// Its true throughput, and of what kind.
    pub(super) fn truth(&self, show: fn(f64) -> String) -> Option<String> {
        self.exact
            .map(|exact| format!("exact {}", show(exact)))
            .or(self
                .simulated
                .map(|estimate| format!("simulated {estimate}")))
    }

    /// Its changes, in a line.
    pub(super) fn summary(&self) -> String {
        if self.changes.is_empty() {
            return "as it is".into();
        }
        let settings = self
            .settings
            .iter()
            .map(|(name, &value)| format!("{name} = {}", number(value)));
        settings.collect::<Vec<_>>().join(", ")
    }

    /// The new values have all their digits, since one that is rounded may miss the target.
    pub(super) fn changes_table(&self, show: fn(f64) -> String, mut table: Table) -> Table {
        for (change, name) in self.changes.iter().zip(self.settings.names()) {
            let kind = if change.to > change.from {
                "units"
            } else {
                "mean"
            };
            let values = format!("{} -> {}", long(change.from), number(change.to));
            let cost = change
                .cost
                .map_or("no price".into(), |cost| format!("cost {}", show(cost)));
            table.row([name, kind, &values, &cost]);
        }
        if self.changes.is_empty() {
            table.row(["nothing needs to change"]);
        }
        table
    }

    pub(super) fn figures(&self, show: fn(f64) -> String) -> String {
        let cost = self.cost.map(|cost| format!("cost {}", show(cost)));
        let bound = Some(
            self.bound
                .map_or("no bound".into(), |bound| format!("bound {}", show(bound))),
        );
        [cost, bound, self.truth(show)]
            .into_iter()
            .flatten()
            .collect::<Vec<_>>()
            .join(", ")
    }
}

impl Display for Design {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let marking = list(
            self.marking
                .iter()
                .map(|(place, tokens)| format!("{} = {tokens}", printable(place))),
        );
        let goal = self
            .budget
            .map_or(format!("a target of {}", long(self.target)), |budget| {
                format!("a budget of {}", long(budget))
            });
        writeln!(
            f,
            "Design for {goal}: {}\n\n{}",
            self.figures(long),
            self.changes_table(long, Table::default())
        )?;
        writeln!(f, "The resources are then {marking}.\n{}", self.verdict())?;
        if let Some(standing) = self.standing() {
            writeln!(f, "{standing}")?;
        }
        Ok(())
    }
}
