//! The text, CSV and plots of comparisons, sensitivities and frontiers.

use std::fmt::{Display, Formatter, Result};

use super::plot::{Chart, Line, Stroke, charts};
use super::table::Table;
use super::{ToCsv, long, or_dash, percent, short};
use crate::base::Named;
use crate::base::csv::{self, figure, text};
use crate::base::text::{grouped, list, number, significant};
use crate::simulation::Estimate;
use crate::sizing::Design;
use crate::study::{Comparison, Frontier, Sensitivity, Usage};

impl Display for Comparison {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let mut table = Table::with_header(&["", "throughput", "seconds", ""]);
        let seconds =
            |of: &str| or_dash(self.seconds.get(of).copied(), |time| significant(time, 2));
        let bottleneck = if self.bottleneck.is_empty() {
            String::new()
        } else {
            format!("set by {}", list(&self.bottleneck))
        };
        table.row([
            "upper bound",
            &self.bound.map_or("none".into(), long),
            &seconds("bound"),
            &bottleneck,
        ]);
        if let Some((exact, states)) = self.exact.zip(self.states) {
            table.row([
                "exact",
                &long(exact),
                &seconds("exact"),
                &format!("{} tangible markings", grouped(states)),
            ]);
        }
        if let Some(found) = self.simulated {
            table.row([
                "simulated",
                &found.to_string(),
                &seconds("simulated"),
                "95% confidence",
            ]);
        }
        let gap = match (self.gap, self.simulated.zip(self.bound)) {
            (Some(gap), Some((found, bound))) => {
                format!(
                    "{}%",
                    Estimate::around(100.0 * gap, 100.0 * found.half_width() / bound)
                )
            }
            (gap, _) => or_dash(gap, percent),
        };
        write!(
            f,
            "Throughput of `{}`\n\n{}",
            self.reference,
            table.row(["gap", &gap, "", "of the bound"])
        )?;
        if let Some(why) = &self.no_exact {
            writeln!(f, "\nNo exact figure: {why}.")?;
        }
        match &self.intervals {
            Some(usage) => usage.write(f, "simulated", Estimate::to_string),
            None => self.usage.write(f, "exact", |&value| short(value)),
        }
    }
}

impl<T> Usage<T> {
    fn write(&self, f: &mut Formatter<'_>, kind: &str, show: fn(&T) -> String) -> Result {
        let mut table = Table::with_header(&["resource", "utilisation", "mean holding time"]);
        let mut times = self.holding_time.iter().peekable();
        for (name, share) in self.utilisation.iter() {
            table.row([
                name,
                &show(share),
                &times
                    .next_if(|time| time.0 == name)
                    .map_or("-".into(), |time| show(time.1)),
            ]);
        }
        if !self.utilisation.is_empty() {
            write!(f, "\nUse of the resources, {kind}\n{table}")?;
        }
        if let Some(time) = &self.response_time {
            writeln!(f, "\nMean response time, {kind}: {}", show(time))?;
        }
        Ok(())
    }
}

impl ToCsv for Comparison {
    fn to_csv(&self) -> String {
        let kind = if self.exact.is_some() {
            "exact"
        } else {
            "simulated"
        };
        let row = |what: &str,
                   name: &str,
                   kind: &str,
                   value: Option<f64>,
                   interval: Option<&Estimate>| {
            [
                what.into(),
                text(name),
                kind.into(),
                figure(value),
                figure(interval.map(|ends| ends.low)),
                figure(interval.map(|ends| ends.high)),
            ]
        };
        let mut rows = vec![
            row("throughput", &self.reference, "bound", self.bound, None),
            row(
                "throughput",
                &self.reference,
                kind,
                self.exact.or(self.simulated.map(|found| found.mean)),
                self.simulated.as_ref(),
            ),
            row("gap", "", kind, self.gap, None),
            row(
                "response_time",
                "",
                kind,
                self.usage.response_time,
                self.intervals
                    .as_ref()
                    .and_then(|usage| usage.response_time.as_ref()),
            ),
        ];
        let mut add = |what: &str, values: &Named<f64>, intervals: Option<&Named<Estimate>>| {
            let mut intervals = intervals.into_iter().flat_map(Named::values);
            rows.extend(
                values
                    .iter()
                    .map(|(name, &value)| row(what, name, kind, Some(value), intervals.next())),
            );
        };
        add(
            "utilisation",
            &self.usage.utilisation,
            self.intervals.as_ref().map(|usage| &usage.utilisation),
        );
        add(
            "holding_time",
            &self.usage.holding_time,
            self.intervals.as_ref().map(|usage| &usage.holding_time),
        );
        rows.extend(
            self.seconds
                .iter()
                .map(|(of, &time)| row("seconds", "", of, Some(time), None)),
        );
        csv::table(&["figure", "name", "kind", "value", "low", "high"], rows)
    }
}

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
