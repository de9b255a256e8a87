//! The text and CSV of simulations.

use std::fmt::{Display, Formatter, Result};

use super::table::Table;
use super::{ToCsv, short};
use crate::base::csv::{self, text};
use crate::base::text::{grouped, names, number, significant};
use crate::simulation::{Decomposition, Estimate, SimulatedTransient, Simulation};

/// The mean to the digits that its interval leaves, and the half-width.
impl Display for Estimate {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let half_width = self.half_width();
        // The mean ends at the place of the half-width's second digit.
        let digits = self.mean.abs().log10().floor() - half_width.log10().floor() + 2.0;
        let digits = if digits.is_nan() {
            2
        } else {
            digits.clamp(2.0, 9.0) as usize
        };
        let mean = significant(self.mean, digits);
        write!(f, "{mean} ± {}", significant(half_width, 2))
    }
}

impl Estimate {
    /// A row of CSV: two cells that say what is estimated, and then the estimate.
    fn row(&self, first: &str, name: &str) -> [String; 5] {
        let [mean, low, high] = [self.mean, self.low, self.high].map(number);
        [first.into(), text(name), mean, low, high]
    }
}

impl Display for Simulation {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let firings = grouped(self.firings);
        let horizon = significant(self.horizon, 3);
        let warm_up = significant(self.warm_up, 3);
        writeln!(
            f,
            "Simulated steady state, with 95% confidence intervals{}",
            caveat(self.converged)
        )?;
        writeln!(
            f,
            "{firings} firings in {} runs of length {horizon}, less {warm_up} of warm-up; seed {}",
            self.replications, self.seed
        )?;
        if let Some(decomposition) = &self.decomposition {
            write!(f, "{decomposition}")?;
        }
        let sections = [
            (["transition", "throughput", ""], &self.throughput),
            (["place", "mean tokens", ""], &self.tokens),
            (["measure", "value", ""], &self.measures),
        ];
        for (header, values) in sections {
            if values.is_empty() {
                continue;
            }
            let mut table = Table::with_header(&header);
            for (name, estimate) in values.iter() {
                let is_reference =
                    header[0] == "transition" && self.reference.as_deref() == Some(name);
                table.row([
                    name,
                    &estimate.to_string(),
                    if is_reference { "(reference)" } else { "" },
                ]);
            }
            write!(f, "\n{table}")?;
        }
        Ok(())
    }
}

impl Display for Decomposition {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        writeln!(
            f,
            "Faults are too rare to sample, so the net was simulated in {} of the {} states of {}, and their chain was solved",
            self.simulated_states,
            self.states,
            names(&self.places)
        )?;
        let error = if self.error.is_finite() {
            format!(
                "up to {}% in the reference and the measures",
                significant(100.0 * self.error, 2)
            )
        } else {
            "in one figure it is all that is known".into()
        };
        writeln!(f, "The intervals include the error of that method: {error}")
    }
}

fn caveat(converged: bool) -> &'static str {
    if converged { "" } else { " (NOT CONVERGED)" }
}

impl Display for SimulatedTransient {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        writeln!(
            f,
            "Simulated over time, with 95% confidence intervals{}",
            caveat(self.converged)
        )?;
        writeln!(
            f,
            "{} firings in {} runs; seed {}",
            grouped(self.firings),
            grouped(self.runs),
            self.seed
        )?;
        if let Some(mttf) = self.mttf {
            writeln!(f, "\nMean time to failure: {mttf}")?;
        }
        for point in &self.points {
            let mut table = Table::default();
            for (name, estimate) in point.figures() {
                table.row([name, estimate.to_string()]);
            }
            write!(f, "\nAt time {}\n{table}", short(point.time))?;
        }
        Ok(())
    }
}

impl ToCsv for Simulation {
    fn to_csv(&self) -> String {
        let kinds = [
            ("throughput", &self.throughput),
            ("tokens", &self.tokens),
            ("measure", &self.measures),
        ];
        let mut rows = Vec::new();
        for (kind, values) in kinds {
            for (name, estimate) in values.iter() {
                rows.push(estimate.row(kind, name));
            }
        }
        csv::table(&["kind", "name", "simulated", "low", "high"], rows)
    }
}

impl ToCsv for SimulatedTransient {
    fn to_csv(&self) -> String {
        let mut rows = Vec::new();
        if let Some(mttf) = self.mttf {
            rows.push(mttf.row("", "mttf"));
        }
        for point in &self.points {
            for (name, estimate) in point.figures() {
                rows.push(estimate.row(&number(point.time), &name));
            }
        }
        csv::table(&["time", "name", "simulated", "low", "high"], rows)
    }
}
