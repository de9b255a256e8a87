//! The text of designs, and of the whole analysis.

use std::fmt::{Display, Formatter, Result};

use super::table::Table;
use super::{long, not_above, or_dash, percent, short};
use crate::base::text::{list, number, printable, significant};
use crate::simulation::Estimate;
use crate::sizing::{Design, Proof};
use crate::study::{Analysis, Performance};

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

impl Analysis {
    /// The bound against the truth, without the faults and with them.
    pub(super) fn table(&self) -> Table {
        let rows = [&self.baseline, &self.faulty];
        let has_exact = rows.iter().any(|net| net.exact.is_some());
        let has_simulated = rows.iter().any(|net| net.simulated.is_some());
        let mut table = Table::default();
        let mut row = |cells: [String; 5]| {
            let shown = [true, true, has_exact || !has_simulated, has_simulated, true];
            table.row(
                cells
                    .into_iter()
                    .zip(shown)
                    .filter_map(|(cell, is_shown)| is_shown.then_some(cell)),
            );
        };
        let cells = |label: &str, net: &Performance| {
            let simulated = net
                .simulated
                .map_or("-".into(), |estimate| estimate.to_string());
            [
                label.into(),
                net.bound.map_or("none".into(), short),
                or_dash(net.exact, short),
                simulated,
                list(&net.bottleneck),
            ]
        };
        row(["", "upper bound", "exact", "simulated (95%)", "bottleneck"].map(String::from));
        row(cells("without faults", &self.baseline));
        if !self.faults.is_empty() {
            row(cells("with faults", &self.faulty));
            let simulated = self.simulated_degradation.map_or("-".into(), |loss| {
                format!(
                    "{}%",
                    Estimate::around(100.0 * loss.mean, 100.0 * loss.half_width())
                )
            });
            row([
                "degradation".into(),
                or_dash(self.degradation, percent),
                or_dash(self.exact_degradation, percent),
                simulated,
                String::new(),
            ]);
        }
        table
    }

    pub(super) fn no_exact(&self) -> Option<String> {
        let why = self
            .faulty
            .no_exact
            .as_ref()
            .or(self.baseline.no_exact.as_ref())?;
        Some(format!("No exact figure: {why}."))
    }

    /// Each design with its title, or why there is none. There are none if nothing is to be won back.
    pub(super) fn designs(&self) -> Vec<(&'static str, std::result::Result<&Design, &str>)> {
        let designs = [
            ("Resource assignment", "assignment", &self.assignment),
            ("Cheapest compensation", "optimum", &self.optimum),
            ("Recommended", "recommended", &self.recommended),
        ];
        let is_content = self.faults.is_empty()
            && self
                .assignment
                .as_ref()
                .is_none_or(|design| design.changes.is_empty() && design.holds != Some(false));
        let designs = designs.map(|(title, field, design)| {
            (
                title,
                design
                    .as_ref()
                    .ok_or(self.reasons.get(field).map_or("", String::as_str)),
            )
        });
        if is_content && (self.assignment.is_some() || self.faulty.bound.is_none()) {
            Vec::new()
        } else {
            designs.into()
        }
    }
}

impl Display for Analysis {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "Throughput of `{}`\n\n{}", self.reference, self.table())?;
        if let Some(why) = self.no_exact() {
            writeln!(f, "\n{why}")?;
        }
        if self.designs().is_empty() {
            return writeln!(
                f,
                "\nThe model has no faults, so there is nothing to win back."
            );
        }
        for (title, design) in self.designs() {
            match design {
                Ok(design) => writeln!(
                    f,
                    "\n{title}: {}\n{}  {}",
                    design.figures(short),
                    design.changes_table(short, Table::default()),
                    design.verdict()
                )?,
                Err(why) => writeln!(f, "\n{title}: none\n  {why}")?,
            }
        }
        let Some(design) = &self.recommended else {
            return Ok(());
        };
        if design.proof == Some(Proof::BestFound) {
            writeln!(f, "  `optimize --exact` searches longer for a cheaper one.")
        } else {
            writeln!(f, "  {}", design.standing().unwrap_or_default())
        }
    }
}
