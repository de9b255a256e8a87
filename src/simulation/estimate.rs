//! Confidence intervals from independent replications.
//!
//! A measure need not be linear, so its error comes from the jackknife (Quenouille, 1956; Tukey, 1958). No sample
//! shows the spread of events that it has hardly seen, so each interval also has a *margin*: a least half-width,
//! from the Poisson interval for the count of those events.

use rustc_hash::FxHashSet;
use serde::Serialize;

use crate::base::{Named, Undefined, Warning};
use crate::net::{Measures, Node, Operator, Passage, Statistic, Term};

/// The number of replications. It is fixed, so that the result does not depend on the threads.
pub(super) const REPLICATIONS: usize = 32;

/// The 97.5% quantile of Student's t with 26 to 31 degrees of freedom is 2.05. A run ends at the first look
/// that finds a narrow interval, which favours a spread that is too small, and this makes up for it.
const QUANTILE: f64 = 2.1;

/// Fewer events than this say little about their own spread.
pub(super) const FEW_EVENTS: f64 = 30.0;

/// A simulated figure, with its 95% confidence interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimate.
    pub mean: f64,
    /// The lower end of the interval.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

/// One value from each replication.
pub(super) type Sample = [f64; REPLICATIONS];

/// The mean of a sample, and its standard error.
pub(super) fn mean(sample: &Sample) -> f64 {
    sample.iter().sum::<f64>() / REPLICATIONS as f64
}

/// The mean of a sample, and its standard error.
pub(super) fn mean_and_error(sample: &Sample) -> (f64, f64) {
    let count = REPLICATIONS as f64;
    let mean = mean(sample);
    let squares: f64 = sample.iter().map(|value| (value - mean).powi(2)).sum();
    (mean, (squares / (count * (count - 1.0))).sqrt())
}

/// The upper end of the 95% interval for a Poisson mean when nothing was seen: `−ln 0.025`.
const UNSEEN_EVENTS: f64 = 3.7;

/// How far a count of rare events may lie from what is to be expected, at 95%: two standard deviations, and
/// what a count of 0 leaves open.
pub(super) fn poisson_margin(count: f64) -> f64 {
    2.0 * count.sqrt() + UNSEEN_EVENTS
}

impl Estimate {
    /// `margin` is the half-width that the spread of the sample may hide.
    pub(super) fn of(sample: &Sample, margin: f64) -> Self {
        let (mean, error) = mean_and_error(sample);
        Self::around(mean, (QUANTILE * error).max(margin))
    }

    pub(crate) fn around(mean: f64, half_width: f64) -> Self {
        Self {
            mean,
            low: mean - half_width,
            high: mean + half_width,
        }
    }

    /// The quotient of two figures that are not negative, if the divisor is known not to be 0.
    pub(crate) fn over(self, divisor: Self) -> Option<Self> {
        (divisor.low > 0.0).then(|| Self {
            mean: self.mean / divisor.mean,
            low: self.low / divisor.high,
            high: self.high / divisor.low,
        })
    }

    pub(crate) fn within(self, least: f64, most: f64) -> Self {
        Self {
            mean: self.mean.clamp(least, most),
            low: self.low.clamp(least, most),
            high: self.high.clamp(least, most),
        }
    }

    /// Without the part that an upper bound rules out. An interval that lies wholly above it is left to show.
    pub(crate) fn below(self, bound: Option<f64>) -> Self {
        bound
            .filter(|&bound| self.low <= bound)
            .map_or(self, |bound| self.within(0.0, bound))
    }

    pub(super) fn non_negative(self) -> Self {
        self.within(0.0, f64::INFINITY)
    }

    pub(crate) fn half_width(&self) -> f64 {
        (self.high - self.mean).max(self.mean - self.low)
    }

    /// The half-width as a share of the mean.
    pub(crate) fn precision(&self) -> f64 {
        if self.half_width() == 0.0 {
            0.0
        } else {
            self.half_width() / self.mean.abs()
        }
    }
}

/// A figure in each replication, and the least half-width of its interval.
#[derive(Clone)]
pub(super) struct Observed {
    pub sample: Sample,
    pub margin: f64,
}

impl Observed {
    /// A figure that longer runs may yet give.
    pub const UNKNOWN: Self = Self {
        sample: [0.0; REPLICATIONS],
        margin: f64::INFINITY,
    };

    /// A figure that has no value.
    pub const UNDEFINED: Self = Self {
        sample: [f64::NAN; REPLICATIONS],
        margin: 0.0,
    };

    /// The mean of something that may have been off by its own size, or by one token, for a `share` of the time.
    pub fn level(sample: Sample, share: f64) -> Self {
        Self {
            sample,
            margin: share * mean(&sample).abs().max(1.0),
        }
    }

    pub fn estimate(&self) -> Estimate {
        Estimate::of(&self.sample, self.margin).non_negative()
    }
}

/// Each measure that is defined, from a sample and a margin for each statistic.
pub(super) fn estimate_measures(
    measures: &Measures,
    samples: &[Sample],
    margins: &[f64],
) -> Named<Estimate> {
    let others = REPLICATIONS as f64 - 1.0;
    let means: Vec<f64> = samples.iter().map(mean).collect();
    let values = measures.values(&means);
    let margins = measures.errors(&means, margins.iter().copied());
    // The jackknife: the value of every measure with each replication left out in turn.
    let left_out: [Vec<f64>; REPLICATIONS] = std::array::from_fn(|run| {
        let without_run = |(sample, mean): (&Sample, &f64)| mean + (mean - sample[run]) / others;
        let means: Vec<f64> = samples.iter().zip(&means).map(without_run).collect();
        measures.values(&means)
    });
    let mut estimates = Vec::new();
    for (index, name) in measures.names().enumerate() {
        let (_, spread) = mean_and_error(&left_out.each_ref().map(|values| values[index]));
        let error = others * spread;
        if ![values[index], error, margins[index]]
            .iter()
            .all(|x| x.is_finite())
        {
            continue;
        }
        let estimate = Estimate::around(values[index], (QUANTILE * error).max(margins[index]));
        let (least, most) = range(measures, index);
        estimates.push((name, estimate.within(least, most)));
    }
    estimates.into_iter().collect()
}

/// A warning for each measure that is undefined, which says whether events that were not seen could change that.
/// `marking` describes one in which a statistic is undefined.
pub(super) fn undefined_measures(
    measures: &Measures,
    samples: &[Sample],
    margins: &[f64],
    time: Option<f64>,
    marking: impl Fn(usize) -> Option<String>,
) -> Vec<Warning> {
    let means: Vec<f64> = samples.iter().map(mean).collect();
    let mut warnings = measures.warnings(&means, time, marking);
    if warnings.is_empty() {
        return warnings;
    }
    // Unseen events may raise any average, or lower it, as they would the one in `1 / (1 - P(…))`.
    let mut may_be_defined = FxHashSet::default();
    for direction in [1.0, -1.0] {
        let moved = means
            .iter()
            .zip(margins)
            .map(|(mean, margin)| mean + direction * margin);
        let values = measures.values(&moved.collect::<Vec<f64>>());
        let defined = measures
            .names()
            .zip(values)
            .filter(|(_, value)| value.is_finite());
        may_be_defined.extend(defined.map(|(name, _)| name));
    }
    for warning in &mut warnings {
        if let Warning::Undefined { measure, cause, .. } = warning
            && may_be_defined.contains(measure.as_str())
        {
            *cause = Undefined::SoFar;
        }
    }
    warnings
}

/// A warning for each measure that has neither an estimate nor a warning, as when its interval has no end.
pub(super) fn unaccounted(
    measures: &Measures,
    estimates: &Named<Estimate>,
    warnings: &[Warning],
) -> Vec<Warning> {
    let warned = warnings.iter().filter_map(Warning::measure);
    let known: FxHashSet<&str> = estimates.names().chain(warned).collect();
    let missing = measures.names().filter(|name| !known.contains(name));
    let warning = |name: &str| Warning::Undefined {
        measure: name.into(),
        time: None,
        cause: Undefined::NoEstimate,
    };
    missing.map(warning).collect()
}

/// The least and the most that a measure can be, if it is one statistic.
pub(super) fn range(measures: &Measures, index: usize) -> (f64, f64) {
    const ANY: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
    let Some(&Term::Statistic(statistic)) = measures.definitions[index].1.as_leaf() else {
        return ANY;
    };
    match &measures.statistics[statistic] {
        // `P(…)` is stored as the mean of `… ≠ 0`.
        Statistic::Mean(expr) if expr.fold(|node| matches!(node, Node::Apply(Operator::Ne, _))) => {
            (0.0, 1.0)
        }
        Statistic::Passage(_, Passage::Within(_)) => (0.0, 1.0),
        Statistic::Passage(_, Passage::Quantile(_)) => (0.0, f64::INFINITY),
        _ => ANY,
    }
}
