//! A frontier as text, CSV and a plot.

use std::fmt::{Display, Formatter, Result};

use super::plot::{Chart, Line, Stroke, charts};
use super::table::Table;
use super::{ToCsv, or_dash, short};
use crate::base::csv::{self, figure};
use crate::base::text::number;
use crate::simulation::Estimate;
use crate::sizing::Design;
use crate::study::Frontier;

impl Display for Frontier {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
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
        let names = self
            .points
            .iter()
            .take(1)
            .flat_map(|design| design.marking.names().chain(design.means.names()));
        let header: Vec<&str> = ["cost", "bound", "exact", "simulated", "low", "high"]
            .into_iter()
            .chain(names)
            .collect();
        let row = |design: &Design| -> Vec<String> {
            let simulated = [
                |found: Estimate| found.mean,
                |found: Estimate| found.low,
                |found: Estimate| found.high,
            ]
            .map(|part| design.simulated.map(part));
            let figures = [design.cost, design.bound, design.exact]
                .into_iter()
                .chain(simulated)
                .map(figure);
            figures
                .chain(design.marking.values().map(u64::to_string))
                .chain(design.means.values().map(|&mean| number(mean)))
                .collect()
        };
        csv::table(&header, self.points.iter().map(row))
    }
}

impl Frontier {
    /// A plot of throughput against cost.
    pub fn to_svg(&self) -> String {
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
