//! Sensitivities as text and CSV.

use std::fmt::{Display, Formatter, Result};

use super::table::Table;
use super::{ToCsv, or_dash, short};
use crate::base::csv::{self, figure, text};
use crate::base::text::{number, printable, significant};
use crate::simulation::Estimate;
use crate::study::{Influence, Sensitivity};

impl Sensitivity {
    /// What the numbers are ranked by.
    pub(super) fn subject(&self) -> String {
        match &self.measure {
            Some(measure) => printable(measure),
            None => format!("the throughput of `{}`", printable(&self.reference)),
        }
    }

    /// The first few numbers, each with the truest effect that is known of the move that was tried.
    pub(super) fn strongest(&self, count: usize, mut table: Table) -> Table {
        for each in self.parameters.iter().take(count) {
            let moved = 100.0 * (each.tried / each.value - 1.0);
            let effect = |factor: f64| match (each.exact, each.simulated, each.bound) {
                (Some(exact), ..) => Some(("exact", signed(factor * exact))),
                (_, Some(found), _) => Some(("simulated", signed_estimate(found, factor))),
                (.., bound) => Some(("bound", signed(factor * bound?))),
            };
            let Some(((kind, whole), (_, for_each))) = effect(moved).zip(effect(1.0)) else {
                continue;
            };
            let remark = if each.is_noise() {
                "within the noise".into()
            } else if whole == for_each {
                String::new()
            } else {
                format!("{for_each} for each 1%")
            };
            let values = format!("{} -> {}", short(each.value), short(each.tried));
            table.row([&each.name, &values, &format!("{kind} {whole}"), &remark]);
        }
        table
    }

    /// Whether any number is known to have an effect.
    pub(super) fn has_influences(&self) -> bool {
        let is_known =
            |each: &Influence| each.exact.or(each.bound).is_some() || each.simulated.is_some();
        self.parameters.iter().any(is_known)
    }
}

/// A percentage, with its sign.
fn signed(percentage: f64) -> String {
    let sign = if percentage > 0.0 { "+" } else { "" };
    format!("{sign}{}%", significant(percentage, 3))
}

/// `factor` times an estimate, as a percentage with its sign.
pub(super) fn signed_estimate(found: Estimate, factor: f64) -> String {
    let scaled = Estimate::around(factor * found.mean, factor.abs() * found.half_width());
    let sign = if scaled.mean > 0.0 { "+" } else { "" };
    format!("{sign}{scaled}%")
}

impl Display for Sensitivity {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let mut header = vec!["parameter", "value", "tried"];
        header.extend(self.bound.map(|_| "upper bound"));
        header.push(if self.simulated.is_some() {
            "simulated (95%)"
        } else {
            "exact"
        });
        let mut table = Table::with_header(&header);
        for each in &self.parameters {
            let mut cells = vec![each.name.clone(), short(each.value), short(each.tried)];
            if self.bound.is_some() {
                cells.push(or_dash(each.bound, signed));
            }
            cells.push(match each.simulated {
                Some(found) => signed_estimate(found, 1.0),
                None => or_dash(each.exact, signed),
            });
            if each.is_noise() {
                cells.push("within the noise".into());
            }
            table.row(cells);
        }
        write!(
            f,
            "How far {} moves for each 1% more of a number\n\n{table}",
            self.subject()
        )
    }
}

impl ToCsv for Sensitivity {
    fn to_csv(&self) -> String {
        let rows = self.parameters.iter().map(|each| {
            [
                text(&each.name),
                number(each.value),
                number(each.tried),
                figure(each.bound),
                figure(each.exact),
                figure(each.simulated.map(|found| found.mean)),
                figure(each.simulated.map(|found| found.low)),
                figure(each.simulated.map(|found| found.high)),
            ]
        });
        csv::table(
            &[
                "name",
                "value",
                "tried",
                "bound",
                "exact",
                "simulated",
                "low",
                "high",
            ],
            rows,
        )
    }
}
