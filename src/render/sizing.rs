//! The text of designs, and of the whole analysis.

use std::fmt::{Display, Formatter, Result};

use super::table::Table;
use super::{long, or_dash, percent, short};
use crate::base::text::list;
use crate::simulation::Estimate;
use crate::sizing::{Design, Proof};
use crate::study::{Analysis, Performance};

impl Design {
    /// Whether the design is known to meet the throughput, or only the bound.
    pub(super) fn verdict(&self) -> String {
        let truth = self.exact.or(self.simulated.map(|estimate| estimate.mean));
        let Some((truth, required)) = truth.zip(self.required) else {
            let known = if self.exact.is_some() {
                "It is sized for its bound, and another design may have a higher true throughput."
            } else {
                "It is known to meet only the bound: the true throughput may be well below it."
            };
            return known.into();
        };
        let (gap, required) = (1.0 - truth / required, short(required));
        match (self.holds, self.exact) {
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
                "It restores only the bound: simulated, it is about {:.0}% short of {required}.",
                100.0 * gap
            ),
            (None, None) => {
                format!("It is known to meet only the bound: the simulation straddles {required}.")
            }
        }
    }

    /// What is known of designs that would be better.
    pub(super) fn standing(&self) -> Option<String> {
        let cuts = if self.means.is_empty() {
            ""
        } else {
            ", given that a shorter mean never slows the net"
        };
        Some(match (self.proof?, self.budget, self.lower_limit) {
            (Proof::Optimal, ..) => format!("It is proven optimal{cuts}."),
            (_, None, Some(limit)) => {
                format!(
                    "It is the best found; no design that holds costs less than {}.",
                    short(limit)
                )
            }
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
        let changes = self
            .changes
            .iter()
            .map(|change| format!("{} = {}", change.name, short(change.to)));
        if self.changes.is_empty() {
            "as it is".into()
        } else {
            changes.collect::<Vec<_>>().join(", ")
        }
    }

    pub(super) fn changes_table(&self, show: fn(f64) -> String, mut table: Table) -> Table {
        for change in &self.changes {
            let (kind, show) = if change.to > change.from {
                ("units", long as fn(f64) -> String)
            } else {
                ("mean", show)
            };
            let cost = change
                .cost
                .map_or("no price".into(), |cost| format!("cost {}", show(cost)));
            table.row([
                &change.name,
                kind,
                &format!("{} -> {}", show(change.from), show(change.to)),
                &cost,
            ]);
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
                .map(|(place, tokens)| format!("{place} = {tokens}")),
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
        self.standing()
            .iter()
            .try_for_each(|standing| writeln!(f, "{standing}"))
    }
}

impl Analysis {
    /// The bound against the truth, without the faults and with them.
    pub(super) fn table(&self) -> Table {
        let rows = [&self.baseline, &self.faulty];
        let (has_exact, has_simulated) = (
            rows.iter().any(|net| net.exact.is_some()),
            rows.iter().any(|net| net.simulated.is_some()),
        );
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
        Some(format!(
            "No exact figure: {}.",
            why.replace(" for an exact figure", "")
        ))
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
        self.no_exact()
            .iter()
            .try_for_each(|why| writeln!(f, "\n{why}"))?;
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
        match &self.recommended {
            Some(design) if design.proof == Some(Proof::BestFound) => {
                writeln!(f, "  `optimize --exact` searches longer for a cheaper one.")
            }
            design => design
                .iter()
                .filter_map(Design::standing)
                .try_for_each(|standing| writeln!(f, "  {standing}")),
        }
    }
}
