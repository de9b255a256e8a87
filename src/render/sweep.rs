//! A sweep as text, CSV and a plot.

use std::fmt::{self, Display, Formatter};

use super::plot::{Cell, Chart, HeatMap, Line, Stroke, charts};
use super::table::Table;
use super::{ToCsv, or_dash, short};
use crate::base::text::{list, names, number};
use crate::base::{Result, error};
use crate::study::{Column, SweepPoint, SweepTable};

/// Past this many, the text leaves the limits to the CSV.
const MOST_LIMITS: usize = 10;
const MOST_CHARTS: usize = 8;

impl ToCsv for SweepTable {
    fn to_csv(&self) -> String {
        self.csv()
    }
}

impl Display for SweepTable {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let has_few_limits = self
            .figures()
            .filter(|column| matches!(column, Column::Limit(_)))
            .count()
            <= MOST_LIMITS;
        let is_shown = |column: &&Column| match column {
            Column::Limit(_) if !has_few_limits => false,
            Column::Parameter(_) | Column::Bound | Column::Bottleneck => true,
            column => self.has_figures(column),
        };
        let columns: Vec<&Column> = self.columns.iter().filter(is_shown).collect();
        let mut table = Table::default();
        table.row(columns.iter().map(|column| column.heading()));
        for point in &self.points {
            let mut cells: Vec<String> = columns.iter().map(|column| cell(column, point)).collect();
            cells.push(point.error.clone().unwrap_or_default());
            table.row(cells);
        }
        write!(f, "{table}")?;
        if self.points.iter().any(|point| point.bottleneck_changes) {
            writeln!(f, "\n* the bottleneck changes here")?;
        }
        Ok(())
    }
}

fn cell(column: &Column, point: &SweepPoint) -> String {
    match column {
        Column::Parameter(_) => or_dash(column.value(point), number),
        Column::Bottleneck if point.bottleneck_changes => list(&point.bottleneck) + " *",
        Column::Bottleneck => list(&point.bottleneck),
        Column::Simulated(..) => match column.estimate(point) {
            Some(estimate) => estimate.to_string(),
            None => "-".into(),
        },
        _ => or_dash(column.value(point), short),
    }
}

impl SweepTable {
    fn has_figures(&self, column: &Column) -> bool {
        column.is_mean()
            && !matches!(column, Column::Parameter(_) | Column::Point)
            && self
                .points
                .iter()
                .any(|point| column.value(point).is_some())
    }

    fn figures(&self) -> impl Iterator<Item = &Column> + Clone {
        self.columns
            .iter()
            .filter(|column| self.has_figures(column))
    }

    /// A plot: lines for one parameter, and a heat map for two.
    ///
    /// `heading` picks one column. Otherwise the lines show every figure, and the heat map shows the truest
    /// throughput that there is.
    pub fn to_svg(&self, heading: Option<&str>) -> Result<String> {
        let figures: Vec<&Column> = self
            .figures()
            .filter(|column| heading.is_none_or(|heading| column.heading() == heading))
            .collect();
        if figures.is_empty() {
            let known = names(self.figures().map(Column::heading));
            return Err(match heading {
                Some(heading) => error!(Argument, "the sweep has no figures under `{heading}`")
                    .with_help(format!("it has {known}")),
                None => error!(NotApplicable, "no point of the sweep has a figure to plot"),
            });
        }
        let axes: Vec<&Column> = self
            .columns
            .iter()
            .filter(|column| matches!(column, Column::Parameter(_)))
            .collect();
        match axes[..] {
            [x @ Column::Parameter(name)] => Ok(charts(&self.charts(x, name, &figures))),
            [x @ Column::Parameter(across), y @ Column::Parameter(up)] => {
                let exact = figures
                    .iter()
                    .find(|column| matches!(column, Column::Exact));
                let simulated = figures
                    .iter()
                    .find(|column| matches!(column, Column::Simulated(_, None)));
                let figure = exact.or(simulated).unwrap_or(&figures[0]);
                Ok(self.heat_map([x, y], [across, up], figure).to_svg())
            }
            _ => Err(error!(
                Argument,
                "a plot shows one parameter or two, and the sweep has {}",
                axes.len()
            )),
        }
    }

    fn heat_map<'a>(
        &'a self,
        [x, y]: [&Column; 2],
        axes: [&'a str; 2],
        figure: &Column,
    ) -> HeatMap<'a> {
        let cells = self.points.iter().filter_map(|point| {
            Some(Cell {
                parameters: [x.value(point)?, y.value(point)?],
                figure: figure.value(point),
                bottleneck: &point.bottleneck,
            })
        });
        let (subject, kind) = describe(figure);
        HeatMap {
            title: format!("{subject}: {kind}"),
            axes,
            cells: cells.collect(),
        }
    }

    /// One chart for each subject.
    fn charts(&self, x: &Column, name: &str, figures: &[&Column]) -> Vec<Chart> {
        let mut points: Vec<(f64, &SweepPoint)> = self
            .points
            .iter()
            .filter_map(|point| Some((x.value(point)?, point)))
            .collect();
        let marks: Vec<f64> = points
            .windows(2)
            .filter(|pair| pair[1].1.bottleneck_changes)
            .map(|pair| pair[0].0.midpoint(pair[1].0))
            .collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut charts = indexmap::IndexMap::<String, Chart>::new();
        for &column in figures {
            let values = |point| match column.estimate(point) {
                Some(estimate) => Some([estimate.mean, estimate.low, estimate.high]),
                None => column.value(point).map(|value| [value; 3]),
            };
            let (mut stroke, y) = match column {
                Column::Approximate => (Stroke::Dots, "firings in a unit of time"),
                Column::TightBound if figures.len() > 1 => (Stroke::Aside, ""),
                Column::Bound | Column::TightBound => (Stroke::Bound, "firings in a unit of time"),
                Column::Limit(_) if figures.len() > 1 => (Stroke::Aside, ""),
                Column::Assignment(_) => (Stroke::Steps, "units"),
                Column::Cost => (Stroke::Truth, "cost"),
                Column::Measure(measure) | Column::Simulated(_, Some(measure)) => {
                    (Stroke::Truth, measure.as_str())
                }
                _ => (Stroke::Truth, "firings in a unit of time"),
            };
            let (subject, kind) = describe(column);
            let marks = if *column == Column::Bound {
                marks.clone()
            } else {
                Vec::new()
            };
            let chart = charts.entry(subject.clone()).or_insert_with(|| Chart {
                title: subject,
                x: name.into(),
                y: y.into(),
                lines: Vec::new(),
                marks,
            });
            // A simulated value beside an exact one would hide its line.
            let has_truth = chart.lines.iter().any(|line| line.stroke == Stroke::Truth);
            if stroke == Stroke::Truth && has_truth {
                stroke = Stroke::Dots;
            }
            chart.lines.push(Line {
                name: kind,
                stroke,
                points: points
                    .iter()
                    .map(|&(x, point)| (x, values(point)))
                    .collect(),
            });
        }
        charts.into_values().take(MOST_CHARTS).collect()
    }
}

/// What a column is about, and which figure of that it is.
fn describe(column: &Column) -> (String, String) {
    let throughput = || "Throughput".to_owned();
    match column {
        Column::Bound => (throughput(), "upper bound".into()),
        Column::TightBound => (throughput(), "tight bound".into()),
        Column::Limit(name) => (throughput(), format!("limit of {name}")),
        Column::Simulated(_, None) => (throughput(), "simulated (95%)".into()),
        Column::Simulated(_, Some(name)) => (format!("Measure {name}"), "simulated (95%)".into()),
        Column::Measure(name) => (format!("Measure {name}"), "exact".into()),
        Column::Assignment(name) => ("Resources that restore the bound".into(), name.clone()),
        Column::Cost => (
            "Cheapest design that restores the bound".into(),
            "cost".into(),
        ),
        _ => (throughput(), column.heading()),
    }
}
