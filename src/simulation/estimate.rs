//! Confidence intervals from independent replications.

use serde::Serialize;

use crate::base::Named;
use crate::net::{Measures, Node, Operator, Statistic, Term};

/// The number of replications. It is fixed, so that the result does not depend on the threads.
pub(super) const REPLICATIONS: usize = 32;

/// The 97.5% quantile of Student's t with 26 to 31 degrees of freedom is 2.05. A run ends at the first look
/// that finds a narrow interval, which favours a spread that is too small, and this makes up for it.
const QUANTILE: f64 = 2.1;

/// Fewer events than this say little about their own spread.
pub(super) const FEW: f64 = 30.0;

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
pub(super) fn mean_and_error(sample: &Sample) -> (f64, f64) {
    let count = REPLICATIONS as f64;
    let mean = sample.iter().sum::<f64>() / count;
    (
        mean,
        (sample
            .iter()
            .map(|value| (value - mean).powi(2))
            .sum::<f64>()
            / (count * (count - 1.0)))
            .sqrt(),
    )
}

/// How far a count of rare events may lie from what is to be expected, at 95%.
pub(super) fn count_doubt(count: f64) -> f64 {
    2.0 * count.sqrt() + 3.7
}

impl Estimate {
    /// `doubt` is the half-width that the spread of the sample may hide.
    pub(super) fn of(sample: &Sample, doubt: f64) -> Self {
        let (mean, error) = mean_and_error(sample);
        Self::around(mean, (QUANTILE * error).max(doubt))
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
    pub(super) fn precision(&self) -> f64 {
        if self.half_width() == 0.0 {
            0.0
        } else {
            self.half_width() / self.mean.abs()
        }
    }
}

/// Each measure that is defined, from a sample and a doubt for each statistic. A measure need not be linear,
/// so its error is taken from the values that it has when one replication is left out: the jackknife.
pub(super) fn estimate_measures(
    measures: &Measures,
    samples: &[Sample],
    doubts: &[f64],
) -> Named<Estimate> {
    let count = REPLICATIONS as f64;
    let means: Vec<f64> = samples
        .iter()
        .map(|sample| mean_and_error(sample).0)
        .collect();
    let without = |index: usize| {
        let others = samples
            .iter()
            .zip(&means)
            .map(|(sample, mean)| mean + (mean - sample[index]) / (count - 1.0));
        measures.values(&others.collect::<Vec<_>>())
    };
    let (left_out, doubts) = (
        std::array::from_fn::<_, REPLICATIONS, _>(without),
        measures.errors(&means, doubts.iter().copied()),
    );
    let estimate = |(index, (name, value)): (usize, (_, f64))| {
        let error =
            (count - 1.0) * mean_and_error(&left_out.each_ref().map(|values| values[index])).1;
        let estimate = Estimate::around(value, (QUANTILE * error).max(doubts[index]));
        (value + error + doubts[index]).is_finite().then(|| {
            (
                name,
                if is_probability(measures, index) {
                    estimate.within(0.0, 1.0)
                } else {
                    estimate
                },
            )
        })
    };
    measures
        .names()
        .zip(measures.values(&means))
        .enumerate()
        .filter_map(estimate)
        .collect()
}

fn is_probability(measures: &Measures, index: usize) -> bool {
    let Some(&Term::Statistic(statistic)) = measures.definitions[index].1.as_leaf() else {
        return false;
    };
    let Statistic::Mean(expr) = &measures.statistics[statistic] else {
        return false;
    };
    expr.fold(|node| matches!(node, Node::Apply(Operator::Ne, _)))
}
