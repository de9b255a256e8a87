//! A frontier as text, CSV and a plot.

use std::fmt::{Display, Formatter, Result};

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::plot::{Chart, Line, Stroke, charts};
use super::table::Table;
use super::{ToCsv, or_dash, short};
use crate::base::csv::{self, figure};
use crate::base::text::printable;
use crate::simulation::Estimate;
use crate::sizing::Design;
use crate::study::Frontier;

impl Display for Frontier {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        if let Some(measure) = &self.objective {
            let mut table = Table::with_header(&["cost", measure, "design"]);
            for design in &self.points {
                let value = design.shown_objective(short).unwrap_or_default();
                table.row([or_dash(design.cost, short), value, design.summary()]);
            }
            return write!(
                f,
                "The best `{}` for each sum of money\n\n{table}",
                printable(measure)
            );
        }
        let mut table = Table::with_header(&["cost", "upper bound", "true throughput", "design"]);
        for design in &self.points {
            table.row([
                or_dash(design.cost, short),
                or_dash(design.bound, short),
                design.truth(short).unwrap_or("-".into()),
                design.summary(),
            ]);
        }
        let kind = if self.exact {
            "true throughput"
        } else {
            "bound"
        };
        write!(
            f,
            "The cheapest design for each {kind} of `{}`\n\n{table}",
            self.reference
        )
    }
}

impl ToCsv for Frontier {
    fn to_csv(&self) -> String {
        let mut header = vec!["cost", "bound", "exact", "simulated", "low", "high"];
        if self.objective.is_some() {
            header.extend(["objective", "objective_low", "objective_high"]);
        }
        // A parameter may change the number of replicas, so not every design has every name.
        let settings = |design: &'_ Design| -> Vec<(String, f64)> {
            let units = design
                .marking
                .iter()
                .map(|(name, &tokens)| (name, tokens as f64));
            let values = design
                .means
                .iter()
                .chain(design.parameters.iter())
                .map(|(name, &value)| (name, value));
            units
                .chain(values)
                .map(|(name, value)| (name.into(), value))
                .collect()
        };
        let names: IndexSet<String> = self
            .points
            .iter()
            .flat_map(settings)
            .map(|setting| setting.0)
            .collect();
        header.extend(names.iter().map(String::as_str));

        let ends =
            |found: Option<Estimate>| [found.map(|found| found.low), found.map(|found| found.high)];
        let row = |design: &Design| {
            let mut figures = vec![
                design.cost,
                design.bound,
                design.exact,
                design.simulated.map(|found| found.mean),
            ];
            figures.extend(ends(design.simulated));
            if self.objective.is_some() {
                figures.push(design.objective);
                figures.extend(ends(design.simulated_objective));
            }
            let own: FxHashMap<String, f64> = settings(design).into_iter().collect();
            figures.extend(names.iter().map(|name| own.get(name).copied()));
            figures.into_iter().map(figure)
        };
        csv::table(&header, self.points.iter().map(row))
    }
}

impl Frontier {
    fn plot_of(&self, measure: &str) -> String {
        let line = |name: &str, value: &dyn Fn(&Design) -> Option<[f64; 3]>| Line {
            name: name.into(),
            stroke: Stroke::Steps,
            points: self
                .points
                .iter()
                .filter_map(|design| Some((design.cost?, Some(value(design)?))))
                .collect(),
        };
        let mut lines = vec![
            line("exact", &|design| {
                design.exact.and(design.objective).map(|value| [value; 3])
            }),
            line("simulated (95%)", &|design| {
                design
                    .simulated_objective
                    .map(|found| [found.mean, found.low, found.high])
            }),
        ];
        lines.retain(|line| !line.points.is_empty());
        charts(&[Chart {
            title: format!("What {measure} costs"),
            x: "cost".into(),
            y: measure.into(),
            lines,
            marks: Vec::new(),
        }])
    }

    /// A plot of the throughput, or of the objective, against cost.
    pub fn to_svg(&self) -> String {
        if let Some(measure) = &self.objective {
            return self.plot_of(measure);
        }
        let line = |name: &str, stroke, value: &dyn Fn(&Design) -> Option<f64>| {
            let points = self
                .points
                .iter()
                .filter_map(|design| Some((design.cost?, Some([value(design)?; 3]))));
            Line {
                name: name.into(),
                stroke,
                points: points.collect(),
            }
        };
        let (sized, other) = (Stroke::Steps, Stroke::Dots);
        let mut lines = vec![
            line(
                "upper bound",
                if self.exact { other } else { sized },
                &|design| design.bound,
            ),
            line("exact", if self.exact { sized } else { other }, &|design| {
                design.exact
            }),
            line("simulated, at least (95%)", sized, &|design| {
                design.simulated.map(|found| found.low)
            }),
            line(
                if self.exact {
                    "without faults"
                } else {
                    "bound without faults"
                },
                Stroke::Aside,
                &|_| self.baseline,
            ),
        ];
        lines.retain(|line| !line.points.is_empty());
        let title = format!("What the throughput of {} costs", self.reference);
        charts(&[Chart {
            title,
            x: "cost".into(),
            y: "firings in a unit of time".into(),
            lines,
            marks: Vec::new(),
        }])
    }
}
