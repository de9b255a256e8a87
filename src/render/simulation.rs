//! The text and CSV of simulations.

use std::fmt::{Display, Formatter, Result};

use super::table::Table;
use super::{ToCsv, short};
use crate::base::Named;
use crate::base::csv::{self, text};
use crate::base::text::{grouped, number, significant};
use crate::simulation::{Estimate, SimulatedTransient, Simulation};

/// The mean to the digits that its interval leaves, and the half-width.
impl Display for Estimate {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let (mean, half_width) = (self.mean, self.half_width());
        let digits =
            (mean.abs().log10().floor() - half_width.log10().floor() + 2.0).clamp(2.0, 9.0);
        write!(
            f,
            "{} ± {}",
            significant(mean, if digits.is_nan() { 2 } else { digits as usize }),
            significant(half_width, 2)
        )
    }
}

impl Estimate {
    fn cells(&self) -> [String; 3] {
        [self.mean, self.low, self.high].map(number)
    }
}

impl Display for Simulation {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let (firings, horizon, warm_up) = (
            grouped(self.firings),
            significant(self.horizon, 3),
            significant(self.warm_up, 3),
        );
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
        let sections = [
            (["transition", "throughput", ""], &self.throughput),
            (["place", "mean tokens", ""], &self.tokens),
            (["measure", "value", ""], &self.measures),
        ];
        for (header, values) in sections.into_iter().filter(|section| !section.1.is_empty()) {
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
        self.mttf
            .iter()
            .try_for_each(|mttf| writeln!(f, "\nMean time to failure: {mttf}"))?;
        for point in &self.points {
            let mut table = Table::default();
            point
                .figures()
                .for_each(|(name, estimate)| _ = table.row([name, estimate.to_string()]));
            write!(f, "\nAt time {}\n{table}", short(point.time))?;
        }
        Ok(())
    }
}

impl ToCsv for Simulation {
    fn to_csv(&self) -> String {
        let rows = |(kind, values): (&str, &Named<Estimate>)| -> Vec<Vec<String>> {
            values
                .iter()
                .map(|(name, estimate)| {
                    [kind.into(), text(name)]
                        .into_iter()
                        .chain(estimate.cells())
                        .collect()
                })
                .collect()
        };
        let kinds = [
            ("throughput", &self.throughput),
            ("tokens", &self.tokens),
            ("measure", &self.measures),
        ];
        csv::table(
            &["kind", "name", "simulated", "low", "high"],
            kinds.into_iter().flat_map(rows),
        )
    }
}

impl ToCsv for SimulatedTransient {
    fn to_csv(&self) -> String {
        let points = self.points.iter().flat_map(|point| {
            point
                .figures()
                .map(|(name, estimate)| (number(point.time), name, estimate))
        });
        let figures = self
            .mttf
            .map(|mttf| (String::new(), "mttf".into(), mttf))
            .into_iter()
            .chain(points);
        let rows = figures
            .map(|(time, name, estimate)| [time, text(&name)].into_iter().chain(estimate.cells()));
        csv::table(&["time", "name", "simulated", "low", "high"], rows)
    }
}
