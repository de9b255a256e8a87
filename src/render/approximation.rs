//! The text of the approximation.

use std::fmt::{Display, Formatter, Result};

use super::percent;
use super::table::Table;
use crate::approximation::Approximation;
use crate::base::Named;
use crate::base::text::{printable, readable};

/// The method is seldom right to more digits than these.
fn rough(x: f64) -> String {
    readable(x, 4)
}

fn table(
    f: &mut Formatter<'_>,
    header: [&str; 2],
    values: &Named<f64>,
    show: fn(f64) -> String,
) -> Result {
    if values.is_empty() {
        return Ok(());
    }
    let mut table = Table::with_header(&header);
    for (name, &value) in values.iter() {
        table.row([name, &show(value)]);
    }
    write!(f, "\n{table}")
}

impl Display for Approximation {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        writeln!(
            f,
            "Approximate throughput of {}: {}",
            printable(&self.reference),
            rough(self.approximate)
        )?;
        writeln!(
            f,
            "Every figure is approximate, and may be too high or too low."
        )?;
        table(f, ["resource", "utilisation"], &self.utilisation, percent)?;
        table(f, ["journey", "mean time"], &self.journeys, rough)?;
        table(f, ["measure", "value"], &self.measures, rough)?;
        table(f, ["transition", "throughput"], &self.throughput, rough)?;
        table(f, ["place", "mean tokens"], &self.tokens, rough)
    }
}
