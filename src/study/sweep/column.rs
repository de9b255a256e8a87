//! The columns of a sweep's table: their headings, and their cells as text.

use super::SweepPoint;
use crate::base::Named;
use crate::base::csv::{figure, text, untext};
use crate::simulation::Estimate;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Column {
    Parameter(String),
    Bound,
    TightBound,
    Approximate,
    Exact,
    /// Of the throughput, or of a measure.
    Simulated(Part, Option<String>),
    Bottleneck,
    BottleneckChanges,
    Limit(String),
    Measure(String),
    Assignment(String),
    Cost,
    Error,
    Warning,
    Point,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Part {
    Mean,
    Low,
    High,
}

/// Between the names of a bottleneck. No name can be taken for it, since one that has it is quoted.
const JOINT: u8 = b'+';

/// The heading of the last column, which says what sweep each row is from.
pub(super) const STAMP: &str = "sweep";

impl Column {
    pub fn simulated(measure: Option<&str>) -> [Self; 3] {
        [Part::Mean, Part::Low, Part::High]
            .map(|part| Self::Simulated(part, measure.map(String::from)))
    }

    pub fn is_mean(&self) -> bool {
        !matches!(self, Self::Simulated(Part::Low | Part::High, _))
    }

    /// A sweep writes its columns in the order of their ranks.
    pub fn rank(&self) -> usize {
        match self {
            Self::Parameter(_) => 0,
            Self::Bound => 1,
            Self::TightBound => 2,
            Self::Approximate => 3,
            Self::Exact => 4,
            Self::Simulated(_, None) => 5,
            Self::Bottleneck => 6,
            Self::BottleneckChanges => 7,
            Self::Limit(_) => 8,
            Self::Measure(_) => 9,
            Self::Simulated(_, Some(_)) => 10,
            Self::Assignment(_) => 11,
            Self::Cost => 12,
            Self::Error => 13,
            Self::Warning => 14,
            Self::Point => 15,
        }
    }

    /// Its kind, and the name that follows a colon.
    fn words(&self) -> (&'static str, Option<&str>) {
        match self {
            Self::Parameter(name) => ("param", Some(name)),
            Self::Bound => ("bound", None),
            Self::TightBound => ("tight_bound", None),
            Self::Approximate => ("approximate", None),
            Self::Exact => ("exact", None),
            Self::Simulated(part, measure) => (
                ["simulated", "low", "high"][*part as usize],
                measure.as_deref(),
            ),
            Self::Bottleneck => ("bottleneck", None),
            Self::BottleneckChanges => ("bottleneck_changes", None),
            Self::Limit(name) => ("limit", Some(name)),
            Self::Measure(name) => ("measure", Some(name)),
            Self::Assignment(name) => ("assignment", Some(name)),
            Self::Cost => ("cost", None),
            Self::Error => ("error", None),
            Self::Warning => ("warning", None),
            Self::Point => ("point", None),
        }
    }

    /// A parameter goes by its bare name, unless that could be taken for another column.
    pub fn heading(&self) -> String {
        match self.words() {
            ("param", Some(name))
                if Self::from_heading(name) == *self && !name.eq_ignore_ascii_case(STAMP) =>
            {
                name.into()
            }
            (kind, Some(name)) => format!("{kind}:{name}"),
            (kind, None) => kind.into(),
        }
    }

    pub fn from_heading(heading: &str) -> Self {
        let (kind, name) = heading
            .split_once(':')
            .map_or((heading, None), |(kind, name)| (kind, Some(name)));
        let plain = [
            Self::Bound,
            Self::TightBound,
            Self::Approximate,
            Self::Exact,
            Self::Bottleneck,
            Self::BottleneckChanges,
            Self::Cost,
            Self::Error,
            Self::Warning,
            Self::Point,
        ];
        let named = [
            Self::Parameter,
            Self::Limit,
            Self::Measure,
            Self::Assignment,
        ]
        .map(|column| column(name.unwrap_or_default().into()));
        let mut all = plain.into_iter().chain(named).chain(Self::simulated(name));
        all.find(|column| column.words().0.eq_ignore_ascii_case(kind) && column.words().1 == name)
            .unwrap_or(Self::Parameter(heading.into()))
    }

    pub fn estimate(&self, point: &SweepPoint) -> Option<Estimate> {
        match self {
            Self::Simulated(_, None) => point.simulated,
            Self::Simulated(_, Some(measure)) => point.simulated_measures.get(measure).copied(),
            _ => None,
        }
    }

    /// The value, if the column is one of numbers.
    pub fn value(&self, point: &SweepPoint) -> Option<f64> {
        match self {
            Self::Parameter(name) => point.parameters.get(name).copied(),
            Self::Bound => point.bound,
            Self::TightBound => point.tight_bound,
            Self::Approximate => point.approximate,
            Self::Exact => point.exact,
            Self::Simulated(part, _) => self
                .estimate(point)
                .map(|found| [found.mean, found.low, found.high][*part as usize]),
            Self::Limit(name) => point.limits.get(name).copied(),
            Self::Measure(name) => point.measures.get(name).copied(),
            Self::Assignment(name) => point.assignment.get(name).map(|&tokens| tokens as f64),
            Self::Cost => point.cost,
            Self::Point => Some(point.point as f64),
            Self::Bottleneck | Self::BottleneckChanges | Self::Error | Self::Warning => None,
        }
    }

    pub fn cell(&self, point: &SweepPoint) -> String {
        match self {
            Self::Bottleneck if point.bottleneck.is_empty() => String::new(),
            Self::Bottleneck => {
                let mut writer = csv::WriterBuilder::new()
                    .delimiter(JOINT)
                    .from_writer(Vec::new());
                _ = writer.write_record(&point.bottleneck);
                text(
                    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default())
                        .trim_end_matches('\n'),
                )
            }
            Self::BottleneckChanges => if point.bottleneck_changes { "yes" } else { "" }.into(),
            Self::Error => text(point.error.as_deref().unwrap_or_default()),
            Self::Warning => text(point.warning.as_deref().unwrap_or_default()),
            _ => figure(self.value(point)),
        }
    }

    /// Puts a cell into a point. `None` if it should be a number and is not.
    pub fn read(&self, cell: &str, point: &mut SweepPoint) -> Option<()> {
        let number = || cell.parse::<f64>().ok().filter(|number| number.is_finite());
        let count = || {
            number()
                .filter(|&count| count >= 0.0 && count.fract() == 0.0)
                .map(|count| count as u64)
        };
        let put =
            |values: &mut Named<f64>, name: &str| number().map(|number| values.set(name, number));
        match self {
            Self::Parameter(name) => put(&mut point.parameters, name)?,
            _ if cell.is_empty() => {}
            Self::Bound => point.bound = Some(number()?),
            Self::TightBound => point.tight_bound = Some(number()?),
            Self::Approximate => point.approximate = Some(number()?),
            Self::Exact => point.exact = Some(number()?),
            Self::Simulated(part, measure) => {
                let mut estimate = self
                    .estimate(point)
                    .unwrap_or(Estimate::around(number()?, 0.0));
                *[&mut estimate.mean, &mut estimate.low, &mut estimate.high][*part as usize] =
                    number()?;
                match measure {
                    Some(measure) => point.simulated_measures.set(measure, estimate),
                    None => point.simulated = Some(estimate),
                }
            }
            Self::Bottleneck => {
                let mut reader = csv::ReaderBuilder::new()
                    .delimiter(JOINT)
                    .has_headers(false)
                    .from_reader(untext(cell).as_bytes());
                point.bottleneck = reader
                    .records()
                    .flatten()
                    .take(1)
                    .flat_map(|names| names.iter().map(String::from).collect::<Vec<_>>())
                    .collect();
            }
            Self::BottleneckChanges => {}
            Self::Limit(name) => put(&mut point.limits, name)?,
            Self::Measure(name) => put(&mut point.measures, name)?,
            Self::Assignment(name) => point.assignment.set(name, count()?),
            Self::Cost => point.cost = Some(number()?),
            Self::Error => point.error = Some(untext(cell).into()),
            Self::Warning => point.warning = Some(untext(cell).into()),
            Self::Point => point.point = count()? as usize,
        }
        Some(())
    }
}
