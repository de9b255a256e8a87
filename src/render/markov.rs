//! The text of the exact analyses.

use std::fmt::{Display, Formatter, Result};

use super::long;
use super::table::Table;
use crate::base::Named;
use crate::base::text::{grouped, list, significant};
use crate::markov::{ClosedClass, Integrator, Solver, SteadyState, TimePoint, Transient};

/// The most digits that are shown of any figure.
const MOST_DIGITS: usize = 12;

/// Up to this many times read best side by side, and more one below another.
const MOST_TIMES_ACROSS: usize = 5;

/// A value to as many digits as its absolute error leaves, and at most twelve.
pub(super) fn trusted(value: f64, error: f64) -> String {
    let digits = (value.abs() / error).log10();
    if digits < 1.0 {
        return format!("0 ± {}", significant(value.abs() + error, 1));
    }
    significant(value, digits.min(MOST_DIGITS as f64) as usize)
}

/// Twelve digits, rounded in the given direction so that an interval still holds.
fn outward(value: f64, direction: f64) -> String {
    if value == 0.0 {
        return significant(value, MOST_DIGITS);
    }
    let last_digit = 10f64.powf(value.abs().log10().floor() - (MOST_DIGITS - 1) as f64);
    significant(value + direction * last_digit / 2.0, MOST_DIGITS)
}

/// A count of markings, which is `usize::MAX` if it did not fit.
pub(super) fn markings(count: usize) -> String {
    if count == usize::MAX {
        format!("over 1e{}", count.ilog10())
    } else {
        grouped(count)
    }
}

fn so_many_markings(count: usize) -> String {
    match count {
        1 => "1 marking".into(),
        _ => format!("{} markings", markings(count)),
    }
}

/// The size of a chain, and of what it was lumped into.
fn chain_size(states: usize, log10: f64, lumped: usize) -> String {
    let count = if states == usize::MAX {
        // The leading digits may round up to 10.
        let leading = format!("{:.1e}", 10f64.powf(log10.fract()));
        let (digits, carry) = leading.split_once('e').unwrap_or_default();
        format!("about {digits}e{}", log10 as u64 + u64::from(carry == "1"))
    } else {
        grouped(states)
    };
    if lumped < states {
        format!("{count} tangible markings, lumped into {}", grouped(lumped))
    } else {
        format!("{count} tangible markings")
    }
}

fn write_remarks(f: &mut Formatter<'_>, remarks: &[String]) -> Result {
    remarks
        .iter()
        .try_for_each(|remark| writeln!(f, "Note: {remark}"))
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
        let states = chain_size(self.states, self.states_log10, self.lumped_states);
        let error = significant(self.error, 1);
        writeln!(
            f,
            "Exact steady state of {states}, by {} (relative error about {error})",
            self.method
        )?;
        write_remarks(f, &self.lumping)?;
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
        if !self.journeys.is_empty() {
            let mut table =
                Table::with_header(&["journey", "mean time", "mean jobs", "throughput"]);
            for (name, time) in self.journeys.iter() {
                // The mean is the ratio of the other two, and so has the error of both.
                let mean = trusted(time.mean, 2.0 * time.mean * self.error);
                let jobs = trusted(time.jobs, time.jobs * self.error);
                let throughput = trusted(time.throughput, time.throughput * self.error);
                table.row([name, &mean, &jobs, &throughput]);
            }
            write!(f, "\n{table}")?;
        }
        if !self.measures.is_empty() {
            let mut table = Table::with_header(&["measure", "value"]);
            for ((name, &value), &error) in self.measures.iter().zip(self.measure_errors.values()) {
                table.row([name, &trusted(value, error)]);
            }
            write!(f, "\n{table}")?;
        }
        if let Some(certificate) = &self.certificate {
            let mut table = Table::with_header(&["guaranteed", "at least", "at most"]);
            let intervals = certificate
                .throughput
                .iter()
                .chain(certificate.measures.iter());
            for (name, interval) in intervals {
                table.row([
                    name,
                    &outward(interval.low, -1.0),
                    &outward(interval.high, 1.0),
                ]);
            }
            write!(f, "\n{table}")?;
        }
        if self.transient_states > 0 || self.classes.len() > 1 {
            let transient = so_many_markings(self.transient_states);
            let time = long(self.settling_time);
            writeln!(
                f,
                "\nThe chain is reducible: it leaves {transient} for good, after a mean time of {time}, and ends in"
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
            so_many_markings(class.states)
        };
        let tokens = class
            .marking
            .iter()
            .map(|(place, tokens)| format!("{place} = {tokens}"));
        table.row([long(class.probability), kind, list(tokens)]);
    }
    if classes.len() > SHOWN {
        table.row([format!(
            "and {} more, which --json lists",
            grouped(classes.len() - SHOWN)
        )]);
    }
    table
}

/// A figure at each time, if it has a value then, with its own absolute error if it has one.
pub(super) type Column = Vec<(Option<f64>, Option<f64>)>;

impl Transient {
    /// Each column's name and figures.
    pub(super) fn columns(&self) -> Vec<(String, Column)> {
        let column = |name: &str, figure: &dyn Fn(&TimePoint) -> _| {
            (name.to_owned(), self.points.iter().map(figure).collect())
        };
        let mut columns: Vec<(String, Column)> = vec![
            column("time", &|p| (Some(p.time), None)),
            column("reliability", &|p| (p.reliability, p.errors.reliability)),
            column("unreliability", &|p| {
                (p.unreliability, p.errors.unreliability)
            }),
            column("throughput", &|p| (p.throughput, p.errors.throughput)),
            column("average throughput", &|p| {
                (p.average_throughput, p.errors.average_throughput)
            }),
        ];
        columns.retain(|(name, figures)| {
            name == "time" || figures.iter().any(|(value, _)| value.is_some())
        });
        let Some(first) = self.points.first() else {
            return columns;
        };
        for name in first.measures.names() {
            let defined = |values: &Named<f64>, errors: &Named<f64>| {
                let value = values.get(name).copied().filter(|value| value.is_finite());
                (value, errors.get(name).copied())
            };
            columns.push(column(name, &|p| defined(&p.measures, &p.errors.measures)));
            columns.push(column(&format!("average {name}"), &|p| {
                defined(&p.averages, &p.errors.averages)
            }));
        }
        columns
    }
}

impl Display for Transient {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let method = match self.method {
            Integrator::Uniformization => "uniformization",
            Integrator::Squaring => "repeated squaring",
            Integrator::Krylov => "Krylov projection",
        };
        writeln!(
            f,
            "Exact transient solution of {}, by {method} (relative error about {})",
            chain_size(self.states, self.states_log10, self.lumped_states),
            significant(self.error, 1)
        )?;
        write_remarks(f, &self.lumping)?;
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
        if self.points.is_empty() {
            return Ok(());
        }

        let mut figures = Vec::new();
        for (name, values) in self.columns() {
            let mut cells = vec![name];
            cells.extend(values.iter().map(|&figure| match figure {
                (Some(value), Some(error)) if error > self.error * value.abs() => {
                    trusted(value, error.max(1e-10 * value.abs()))
                }
                (Some(value), _) => show(value),
                (None, _) => "undefined".into(),
            }));
            figures.push(cells);
        }
        let mut table = Table::default();
        if self.points.len() <= MOST_TIMES_ACROSS {
            for cells in &figures {
                table.row(cells);
            }
        } else {
            for line in 0..=self.points.len() {
                table.row(figures.iter().map(|cells| &cells[line]));
            }
        }
        write!(f, "\n{table}")
    }
}

impl Display for crate::Answers {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let mut table = Table::with_header(&["expression", "exact value"]);
        let mut echoes = self.echoes.iter().peekable();
        for index in 0..=self.results.len() {
            while let Some((_, echo)) = echoes.next_if(|(before, _)| *before == index) {
                table.row([echo]);
            }
            if let Some(answer) = self.results.get(index) {
                table.row([&answer.expression, &long(answer.value)]);
            }
        }
        write!(f, "{table}")
    }
}
