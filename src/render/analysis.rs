//! The text of the whole analysis.

use std::fmt::{Display, Formatter, Result};

use super::table::Table;
use super::{or_dash, percent, short};
use crate::base::text::list;
use crate::simulation::Estimate;
use crate::sizing::{Design, Proof};
use crate::study::{Analysis, Performance};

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
