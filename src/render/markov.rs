//! The text of the exact analyses.

use std::fmt::{Display, Formatter, Result};

use super::long;
use super::table::Table;
use crate::base::Named;
use crate::base::text::{grouped, list, significant};
use crate::markov::{ClosedClass, Integrator, Solver, SteadyState, Transient};

/// A value to as many digits as its absolute error leaves, and at most twelve.
pub(super) fn trusted(value: f64, error: f64) -> String {
    match (value.abs() / error).log10() {
        digits if digits < 1.0 => format!("0 ± {}", significant(value.abs() + error, 1)),
        digits => significant(value, digits.min(12.0) as usize),
    }
}

/// Twelve digits, rounded in the given direction so that an interval still holds.
fn outward(value: f64, direction: f64) -> String {
    let unit = 10f64.powf(value.abs().log10().floor() - 11.0);
    significant(
        if value == 0.0 {
            value
        } else {
            value + direction * unit / 2.0
        },
        12,
    )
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
                let mark = if self.reference.as_deref() == Some(name) {
                    "(reference)"
                } else {
                    ""
                };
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
        if let Some(certificate) = &self.certificate {
            let mut table = Table::with_header(&["guaranteed", "at least", "at most"]);
            for (name, interval) in certificate
                .throughput
                .iter()
                .chain(certificate.measures.iter())
            {
                table.row([
                    name,
                    &outward(interval.low, -1.0),
                    &outward(interval.high, 1.0),
                ]);
            }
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
        let kind = if class.deadlock {
            "deadlock".into()
        } else {
            format!("{} markings", grouped(class.states))
        };
        table.row([
            long(class.probability),
            kind,
            list(
                class
                    .marking
                    .iter()
                    .map(|(place, tokens)| format!("{place} = {tokens}")),
            ),
        ]);
    }
    if classes.len() > SHOWN {
        table.row([format!(
            "and {} more, which --json lists",
            grouped(classes.len() - SHOWN)
        )]);
    }
    table
}

impl Transient {
    /// Each column's name and values.
    pub(super) fn columns(&self) -> Vec<(String, Vec<Option<f64>>)> {
        let column = |name: &str, value: &dyn Fn(&crate::TimePoint) -> Option<f64>| {
            (
                name.to_owned(),
                self.points.iter().map(value).collect::<Vec<_>>(),
            )
        };
        let mut columns = vec![
            column("time", &|point| Some(point.time)),
            column("reliability", &|point| point.reliability),
            column("unreliability", &|point| point.unreliability),
            column("throughput", &|point| point.throughput),
            column("average throughput", &|point| point.average_throughput),
        ];
        columns.retain(|column| column.0 == "time" || column.1.iter().any(Option::is_some));
        for name in self
            .points
            .iter()
            .take(1)
            .flat_map(|point| point.measures.names())
        {
            let defined =
                |values: &Named<f64>| values.get(name).copied().filter(|value| value.is_finite());
            columns.push(column(name, &|point| defined(&point.measures)));
            columns.push(column(&format!("average {name}"), &|point| {
                defined(&point.averages)
            }));
        }
        columns
    }
}

impl Display for Transient {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let method = if self.method == Integrator::Squaring {
            "repeated squaring"
        } else {
            "uniformization"
        };
        writeln!(
            f,
            "Exact transient solution of {} tangible markings, by {method} (relative error about {})",
            grouped(self.states),
            significant(self.error, 1)
        )?;
        let show = |value: f64| trusted(value, value.abs() * self.error.max(1e-10));
        match (self.mttf, self.failure_probability) {
            (Some(mttf), _) => writeln!(f, "\nMean time to failure: {}", show(mttf))?,
            (None, Some(chance)) => writeln!(
                f,
                "\nThe mean time to failure is infinite: the chance of ever failing is {}",
                show(chance)
            )?,
            _ => {}
        }
        // A few times read best side by side, and many one below another.
        let (columns, mut table) = (self.columns(), Table::default());
        let cell = |column: usize, line: usize| match line.checked_sub(1) {
            Some(point) => columns[column].1[point].map_or("undefined".into(), show),
            None => columns[column].0.clone(),
        };
        match self.points.len() {
            0 => return Ok(()),
            times @ ..=5 => (0..columns.len())
                .for_each(|column| _ = table.row((0..=times).map(|line| cell(column, line)))),
            times => (0..=times).for_each(|line| {
                _ = table.row((0..columns.len()).map(|column| cell(column, line)))
            }),
        }
        write!(f, "\n{table}")
    }
}

impl Display for crate::Answers {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let (mut table, mut echoes) = (
            Table::with_header(&["expression", "exact value"]),
            self.echoes.iter().peekable(),
        );
        for index in 0..=self.results.len() {
            std::iter::from_fn(|| echoes.next_if(|echo| echo.0 == index))
                .for_each(|echo| _ = table.row([&echo.1]));
            self.results
                .get(index)
                .into_iter()
                .for_each(|answer| _ = table.row([&answer.expression, &long(answer.value)]));
        }
        write!(f, "{table}")
    }
}
