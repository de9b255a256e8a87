//! The text of the exact analyses.

use std::fmt::{Display, Formatter, Result};

use super::long;
use super::table::Table;
use crate::base::Named;
use crate::base::text::{grouped, list, significant};
use crate::markov::{ClosedClass, Solver, SteadyState};

/// A value to as many digits as its absolute error leaves, and at most twelve.
pub(super) fn trusted(value: f64, error: f64) -> String {
    match (value.abs() / error).log10() {
        digits if digits < 1.0 => format!("0 ± {}", significant(value.abs() + error, 1)),
        digits => significant(value, digits.min(12.0) as usize),
    }
}

impl Display for Solver {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(match self {
            Self::Gth => "GTH elimination",
            Self::GaussSeidel => "accelerated Gauss-Seidel",
            Self::Multilevel => "multilevel aggregation",
        })
    }
}

impl Display for SteadyState {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let (states, error) = (grouped(self.states), significant(self.error, 1));
        writeln!(
            f,
            "Exact steady state of {states} tangible markings, by {} (relative error about {error})",
            self.method
        )?;
        let relative = |header: &[&str], values: &Named<f64>| {
            let mut table = Table::with_header(header);
            for (name, &value) in values.iter() {
                let mark = if self.reference.as_deref() == Some(name) { "(reference)" } else { "" };
                table.row([name, &trusted(value, value * self.error), mark]);
            }
            table
        };
        write!(
            f,
            "\n{}\n{}",
            relative(&["transition", "throughput", ""], &self.throughput),
            relative(&["place", "mean tokens"], &self.tokens)
        )?;
        if !self.measures.is_empty() {
            let mut table = Table::with_header(&["measure", "value"]);
            self.measures
                .iter()
                .zip(self.measure_errors.values())
                .for_each(|((name, &value), &error)| _ = table.row([name, &trusted(value, error)]));
            write!(f, "\n{table}")?;
        }
        if self.transient_states > 0 || self.classes.len() > 1 {
            let (transient, time) = (grouped(self.transient_states), long(self.settling_time));
            writeln!(
                f,
                "\nThe chain is reducible: it leaves {transient} markings for good, after a mean time of {time}, and ends in"
            )?;
            write!(f, "{}", classes(&self.classes))?;
        }
        Ok(())
    }
}

fn classes(classes: &[ClosedClass]) -> Table {
    const SHOWN: usize = 12;
    let mut table = Table::with_header(&["probability", "class", "one of its markings"]);
    for class in classes.iter().take(SHOWN) {
        let kind =
            if class.deadlock { "deadlock".into() } else { format!("{} markings", grouped(class.states)) };
        table.row([
            long(class.probability),
            kind,
            list(class.marking.iter().map(|(place, tokens)| format!("{place} = {tokens}"))),
        ]);
    }
    if classes.len() > SHOWN {
        table.row([format!("and {} more, which --json lists", grouped(classes.len() - SHOWN))]);
    }
    table
}
