//! Sensitivities as text and CSV.

use std::fmt::{Display, Formatter, Result};

use super::table::Table;
use super::{ToCsv, or_dash, short};
use crate::base::csv::{self, figure, text};
use crate::base::text::{number, significant};
use crate::study::Sensitivity;

impl Sensitivity {
    pub(super) fn table(&self) -> Table {
        let signed = |change: f64| {
            format!(
                "{}{}%",
                if change > 0.0 { "+" } else { "" },
                significant(change, 3)
            )
        };
        let mut table =
            Table::with_header(&["parameter", "value", "tried", "upper bound", "exact"]);
        for each in &self.parameters {
            table.row([
                &each.name,
                &short(each.value),
                &short(each.tried),
                &or_dash(each.bound, signed),
                &or_dash(each.exact, signed),
            ]);
        }
        table
    }
}

impl Display for Sensitivity {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(
            f,
            "How far the throughput of `{}` moves for each 1% more of a number\n\n{}",
            self.reference,
            self.table()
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
            ]
        });
        csv::table(&["name", "value", "tried", "bound", "exact"], rows)
    }
}
