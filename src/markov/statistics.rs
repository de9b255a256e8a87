//! Throughputs, mean tokens and measures, from the probability of each marking.

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::generator::State;
use super::passage::Passages;
use super::space::{Rules, Space, Stepper};
use super::sum::Sum;
use crate::base::{Result, Tokens, Undefined, Warning};
use crate::net::{Net, Statistic, TransitionId};

/// The states are summed in at most this many chunks of at least this size. The chunks are fixed, so that the
/// sums do not depend on the number of threads.
const MOST_CHUNKS: usize = 256;
const LEAST_CHUNK: usize = 4096;

/// Averages over a distribution of markings.
pub(super) struct Averages {
    pub throughput: Vec<f64>,
    pub tokens: Vec<f64>,
    /// The value of each of the net's statistics. It is not finite if a marking that counts leaves it undefined.
    pub statistics: Vec<f64>,
    /// The same with every term made positive, to which a statistic's error is proportional.
    magnitudes: Vec<f64>,
    /// The absolute error of each statistic that is no average, and 0 for the others.
    own_errors: Vec<f64>,
}

impl Averages {
    /// Each sum is divided by that of the `weights`, which need not be exactly 1. So the probability of what
    /// always holds is exactly 1, and no other is greater.
    pub fn new(rules: &Rules, space: &Space, weights: &[f64]) -> Result<Self> {
        let size = weights.len().div_ceil(MOST_CHUNKS).max(LEAST_CHUNK);
        let sum_chunk = |(index, weights): (usize, &[f64])| {
            let mut sums = Sums::zero(rules.net);
            let mut stepper = Stepper::new(rules, &space.markings.layout);
            for (state, &weight) in ((index * size) as State..).zip(weights) {
                if weight > 0.0 {
                    stepper.load(&space.markings, state);
                    sums.add(rules, &mut stepper, weight)?;
                }
            }
            Ok(sums)
        };
        let chunks: Vec<Result<Sums>> = weights
            .par_chunks(size)
            .enumerate()
            .map(sum_chunk)
            .collect();
        let mut total = Sums::zero(rules.net);
        for chunk in chunks {
            total.merge(&chunk?);
        }
        Ok(Self::of_sums(rules.net, &total))
    }

    /// From markings with their weights, and from `flows` that add up to each throughput on the same scale.
    pub fn of_markings<'a>(
        net: &Net,
        markings: impl Iterator<Item = (&'a [Tokens], f64)>,
        flows: impl Iterator<Item = (TransitionId, f64)>,
    ) -> Self {
        let mut total = Sums::zero(net);
        for (marking, weight) in markings.filter(|&(_, weight)| weight > 0.0) {
            total.add_marking(net, marking, weight);
        }
        for (t, flow) in flows {
            total.throughput[t.index()].add(flow);
        }
        Self::of_sums(net, &total)
    }

    fn of_sums(net: &Net, total: &Sums) -> Self {
        let means = |sums: &[Sum]| sums.iter().map(|sum| sum.over(total.weight)).collect();
        let mut averages = Self {
            throughput: means(&total.throughput),
            tokens: means(&total.tokens),
            statistics: means(&total.statistics),
            magnitudes: means(&total.magnitudes),
            own_errors: vec![0.0; total.statistics.len()],
        };
        for (index, statistic) in net.measures.statistics.iter().enumerate() {
            if let Statistic::Throughput(t) = statistic {
                averages.statistics[index] = averages.throughput[t.index()];
                averages.magnitudes[index] = averages.throughput[t.index()];
            } else if let Statistic::Passage(..) = statistic {
                // It is no average over the markings.
                averages.statistics[index] = f64::NAN;
            }
        }
        averages
    }

    pub fn add_passages(&mut self, passages: &Passages) {
        for &(index, found) in &passages.found {
            self.statistics[index] = found.value;
            self.own_errors[index] = found.error;
        }
    }

    /// A warning for each measure that is undefined. The `weights` are those that gave these averages.
    pub fn undefined(
        &self,
        net: &Net,
        marking_of: impl Fn(State) -> Vec<Tokens>,
        weights: &[f64],
        time: Option<f64>,
    ) -> Vec<Warning> {
        let marking = |statistic: usize| {
            let Statistic::Mean(expr) = &net.measures.statistics[statistic] else {
                return None;
            };
            (0..weights.len())
                .filter(|&state| weights[state] > 0.0)
                .map(|state| marking_of(state as State))
                .find(|marking| !expr.at(marking).is_finite())
                .map(|marking| net.describe(&marking))
        };
        net.measures.warnings(&self.statistics, time, marking)
    }

    /// Corrects the cause of each undefined measure that has a value once the averages move by their share `error`.
    pub fn blame_rounding(&self, net: &Net, error: f64, warnings: &mut [Warning]) {
        for share in [-error, error] {
            let sizes = self.statistics.iter().zip(&self.magnitudes);
            let moved: Vec<f64> = sizes.map(|(value, size)| value + share * size).collect();
            let values = net.measures.names().zip(net.measures.values(&moved));
            let defined: FxHashSet<&str> = values
                .filter(|(_, value)| value.is_finite())
                .map(|(name, _)| name)
                .collect();
            for warning in warnings.iter_mut() {
                if let Warning::Undefined {
                    measure,
                    cause: cause @ Undefined::OfAverages,
                    ..
                } = warning
                    && defined.contains(measure.as_str())
                {
                    *cause = Undefined::ByRounding;
                }
            }
        }
    }

    /// The reference's throughput, the tokens and the statistics, with every term made positive.
    pub fn sizes(&self, net: &Net) -> impl Iterator<Item = f64> {
        let reference = net.reference_id().ok();
        let throughput = reference.map(|t| &self.throughput[t.index()]);
        let others = self.tokens.iter().chain(&self.magnitudes);
        others.chain(throughput).copied()
    }

    /// How far each measure moves, in all, when each state's weight is off. The `errors` are the averages under
    /// the amounts by which they are, and `share` is the sum of those over that of the weights.
    pub fn measure_errors_from(&self, net: &Net, errors: &Self, share: f64) -> Vec<f64> {
        self.measure_moves(net, errors.magnitudes.iter().map(|size| size * share))
    }

    /// How far each measure moves, in all, when each statistic is off by the share `error`. It is infinite if
    /// that takes the measure out of its domain, as it may `ln(1 - P(…))`.
    pub fn measure_errors(&self, net: &Net, error: f64) -> Vec<f64> {
        let amounts = self
            .magnitudes
            .iter()
            .zip(&self.own_errors)
            .map(|(magnitude, own)| error * magnitude + own);
        self.measure_moves(net, amounts)
    }

    fn measure_moves(&self, net: &Net, amounts: impl Iterator<Item = f64>) -> Vec<f64> {
        let errors = net.measures.errors(&self.statistics, amounts);
        errors
            .into_iter()
            .map(|error| if error.is_nan() { f64::INFINITY } else { error })
            .collect()
    }
}

/// The weighted sums over some markings, from which the [`Averages`] come.
struct Sums {
    weight: Sum,
    throughput: Vec<Sum>,
    tokens: Vec<Sum>,
    statistics: Vec<Sum>,
    magnitudes: Vec<Sum>,
}

impl Sums {
    fn zero(net: &Net) -> Self {
        let zeros = |count| vec![Sum::default(); count];
        Self {
            weight: Sum::default(),
            throughput: zeros(net.transitions.len()),
            tokens: zeros(net.places.len()),
            statistics: zeros(net.measures.statistics.len()),
            magnitudes: zeros(net.measures.statistics.len()),
        }
    }

    /// Adds the marking that the stepper has loaded.
    fn add(&mut self, rules: &Rules, stepper: &mut Stepper, weight: f64) -> Result<()> {
        self.add_marking(rules.net, &stepper.marking, weight);
        for &t in &rules.timed {
            let rate = rules.net.intensity(t, &stepper.marking)?;
            if rate == 0.0 {
                continue;
            }
            self.throughput[t.index()].add(weight * rate);
            if rules.counts_immediates && rules.may_cascade(t) {
                for &(immediate, count) in stepper.firings_after(t)? {
                    self.throughput[immediate.index()].add(weight * rate * count);
                }
            }
        }
        Ok(())
    }

    /// Adds all but the firings.
    #[inline]
    fn add_marking(&mut self, net: &Net, marking: &[Tokens], weight: f64) {
        self.weight.add(weight);
        for (sum, &tokens) in self.tokens.iter_mut().zip(marking) {
            // A signed integer becomes a float in one instruction.
            sum.add(weight * tokens as i64 as f64);
        }
        for (index, statistic) in net.measures.statistics.iter().enumerate() {
            if let Statistic::Mean(expr) = statistic {
                let value = expr.at(marking);
                self.statistics[index].add(weight * value);
                self.magnitudes[index].add(weight * value.abs());
            }
        }
    }

    fn merge(&mut self, other: &Self) {
        let merge_each = |sums: &mut [Sum], others: &[Sum]| {
            for (sum, &other) in sums.iter_mut().zip(others) {
                sum.merge(other);
            }
        };
        self.weight.merge(other.weight);
        merge_each(&mut self.throughput, &other.throughput);
        merge_each(&mut self.tokens, &other.tokens);
        merge_each(&mut self.statistics, &other.statistics);
        merge_each(&mut self.magnitudes, &other.magnitudes);
    }
}

/// The value in each state whose long-run mean is the statistic.
pub(super) fn rewards(rules: &Rules, space: &Space, statistic: &Statistic) -> Result<Vec<f64>> {
    let mut stepper = Stepper::new(rules, &space.markings.layout);
    let reward = |state: State| {
        stepper.load(&space.markings, state);
        match *statistic {
            Statistic::Mean(ref expr) => Ok(expr.at(&stepper.marking)),
            Statistic::Passage(..) => Ok(f64::NAN),
            Statistic::Throughput(t) if rules.net[t].is_timed() => {
                rules.net.intensity(t, &stepper.marking)
            }
            Statistic::Throughput(immediate) => immediate_rate(rules, &mut stepper, immediate),
        }
    };
    (0..space.markings.len() as State).map(reward).collect()
}

/// The rate at which an immediate transition fires, in the cascades that leave the loaded marking.
fn immediate_rate(rules: &Rules, stepper: &mut Stepper, immediate: TransitionId) -> Result<f64> {
    let mut sum = 0.0;
    for &t in &rules.timed {
        let rate = rules.net.intensity(t, &stepper.marking)?;
        if rate > 0.0 && rules.may_cascade(t) {
            for &(fired, count) in stepper.firings_after(t)? {
                if fired == immediate {
                    sum += rate * count;
                }
            }
        }
    }
    Ok(sum)
}
