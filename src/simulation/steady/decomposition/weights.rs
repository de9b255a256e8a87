//! The weight of each slow state, and the mixture of a figure over them with all its errors.

use super::Decomposer;
use super::probe::Settling;
use super::slow_chain::Move;
use super::state::Summary;
use crate::base::Result;
use crate::simulation::estimate::{Estimate, Observed, REPLICATIONS, Sample, mean};

/// After a slow change a figure lags by its step times the time to settle, if it moves exponentially. This factor
/// is for one that moves otherwise, as a queue that fills at a steady pace does.
const LAG_SAFETY: f64 = 1.5;

pub(super) struct Weights {
    /// The rate of each move, in each replication.
    pub rates: Vec<Sample>,
    pub probabilities: Vec<f64>,
    /// For each state, what each replication adds to its probability, by the jackknife.
    deviations: Vec<Sample>,
    /// For each move between simulated states, the share of all time that the fast net spends settling after it.
    pub transients: Vec<f64>,
    /// The probabilities if the entries lag like every other flow.
    lagged: Vec<f64>,
    /// The probabilities if the states that are left out have none of the entries whose rates were borrowed.
    unborrowed: Vec<f64>,
    /// For each state, its share of the slow changes whose rates are not exact.
    inexact: Vec<f64>,
}

/// A figure over all slow states.
#[derive(Clone)]
pub(super) struct Mixed {
    pub sample: Sample,
    /// The least half-width of the sample.
    pub margin: f64,
    /// What the states that are yet to be simulated may add.
    pub left_out: f64,
    /// The error of the method, which no more firings reduce.
    pub bias: f64,
    /// For each state, the error that more firings there would reduce.
    pub shares: Vec<f64>,
}

impl Mixed {
    pub fn half_width(&self) -> f64 {
        Estimate::of(&self.sample, self.margin).half_width() + self.left_out + self.bias
    }

    pub fn estimate(&self) -> Estimate {
        Estimate::around(mean(&self.sample), self.half_width()).non_negative()
    }

    /// The figure `origin + slope · self`.
    pub fn mapped(mut self, origin: f64, slope: f64) -> Self {
        self.sample = self.sample.map(|value| origin + slope * value);
        let errors = [&mut self.margin, &mut self.left_out, &mut self.bias];
        for error in errors.into_iter().chain(&mut self.shares) {
            *error *= slope.abs();
        }
        self
    }
}

impl Decomposer<'_> {
    pub(super) fn weights(&self) -> Result<Weights> {
        let chain = self.chain;
        let rates: Vec<Sample> = chain
            .moves
            .iter()
            .map(|step| self.rate(step))
            .collect::<Result<_>>()?;
        let means: Vec<f64> = rates.iter().map(mean).collect();
        let probabilities = chain.stationary(&means);

        let others = REPLICATIONS as f64 - 1.0;
        let without: [Vec<f64>; REPLICATIONS] = std::array::from_fn(|run| {
            let without_run =
                |(rate, mean): (&Sample, &f64)| (mean + (mean - rate[run]) / others).max(0.0);
            chain.stationary(
                &rates
                    .iter()
                    .zip(&means)
                    .map(without_run)
                    .collect::<Vec<_>>(),
            )
        });
        let deviation = |state: usize| {
            let values = without.each_ref().map(|probabilities| probabilities[state]);
            let centre = mean(&values);
            values.map(|value| others * (centre - value))
        };

        let mut transients = Vec::new();
        let mut unborrowed = means.clone();
        let mut inexact = vec![0.0; self.states.len()];
        for (index, step) in chain.moves.iter().enumerate() {
            let flow = probabilities[step.from] * means[index];
            let stay = self.leaving_rate(&means, step.to).recip();
            transients.push(flow * self.time_to_settle(index).min(stay));
            if !self.fast.has_exact_rate(step.cause()) {
                inexact[step.from] += flow;
                if self.summary(step.from).is_none() {
                    unborrowed[index] = 0.0;
                }
            }
        }
        Ok(Weights {
            deviations: (0..self.states.len()).map(deviation).collect(),
            lagged: chain.stationary(&self.lagged_rates(&means, &transients, &probabilities)),
            unborrowed: chain.stationary(&unborrowed),
            rates,
            probabilities,
            transients,
            inexact,
        })
    }

    pub(super) fn leaving_rate(&self, rates: &[f64], state: usize) -> f64 {
        let moves = self.chain.moves.iter().zip(rates);
        moves
            .filter(|(step, _)| step.from == state)
            .map(|(_, rate)| rate)
            .sum()
    }

    /// A state that is left out borrows the greatest rate that the entry has in any other.
    fn rate(&self, step: &Move) -> Result<Sample> {
        let t = step.cause();
        let sample = if self.fast.has_exact_rate(t) {
            [self.fast
                .whole
                .intensity(t, &self.chain.markings[step.from])?; REPLICATIONS]
        } else if let Some(summary) = self.summary(step.from) {
            self.entry_flow(summary, step)
        } else {
            let flows = self
                .summaries()
                .map(|summary| mean(&self.entry_flow(summary, step)));
            [flows.fold(0.0, f64::max); REPLICATIONS]
        };
        Ok(sample.map(|rate| rate * step.chance))
    }

    /// A visit ratio gives the flow even of an entry so rare that no run came near it.
    fn entry_flow(&self, summary: &Summary, step: &Move) -> Sample {
        if let Some(triggers) = self.fast.triggers(step.cause()) {
            return std::array::from_fn(|run| {
                triggers.iter().map(|t| summary.flows[t.index()][run]).sum()
            });
        }
        let t = step.cause().index();
        match (self.fast.ratios[t], self.fast.whole.reference_id()) {
            (Some(ratio), Ok(reference)) => {
                summary.flows[reference.index()].map(|flow| ratio * flow)
            }
            _ => summary.flows[t],
        }
    }

    /// The rates if each entry kept the flow of the state before, for as long as the fast net takes to settle.
    fn lagged_rates(&self, rates: &[f64], transients: &[f64], probabilities: &[f64]) -> Vec<f64> {
        let moves = &self.chain.moves;
        let mut lagged = rates.to_vec();
        for (index, step) in moves.iter().enumerate() {
            if self.fast.has_exact_rate(step.cause()) {
                continue;
            }
            for (before, &transient) in moves.iter().zip(transients) {
                if before.to == step.from
                    && transient > 0.0
                    && let Some(summary) = self.summary(before.from)
                {
                    let earlier = step.chance * mean(&self.entry_flow(summary, step));
                    lagged[index] +=
                        transient / probabilities[step.from] * (earlier - rates[index]);
                }
            }
            lagged[index] = lagged[index].max(0.0);
        }
        lagged
    }

    /// Mixes the `values` of a figure in each state. In a state that is left out, the margin is its whole range.
    /// A figure that follows the slow state at once does not `lag`.
    pub(super) fn mix(&self, weights: &Weights, values: &[Observed], lags: bool) -> Mixed {
        let means: Vec<f64> = values.iter().map(|value| mean(&value.sample)).collect();
        let states = || (0..values.len()).filter(|&state| weights.probabilities[state] > 0.0);
        let average = |probabilities: &[f64]| -> f64 {
            states()
                .map(|state| probabilities[state] * means[state])
                .sum()
        };
        let centre = average(&weights.probabilities);
        let of_weights: Sample = std::array::from_fn(|run| {
            let terms =
                states().map(|state| weights.deviations[state][run] * (means[state] - centre));
            terms.sum()
        });
        let mut mixed = Mixed {
            sample: of_weights,
            margin: 0.0,
            left_out: 0.0,
            bias: LAG_SAFETY * (average(&weights.lagged) - centre).abs(),
            shares: vec![0.0; values.len()],
        };
        if lags {
            mixed.bias += self.lag(weights, &means);
        }

        // The error of the weights falls to the states by the slow changes that they were simulated for.
        let share_of_changes = |state: usize| {
            let is_alike =
                |&other: &usize| self.summary(other).is_some() == self.summary(state).is_some();
            let total: f64 = states()
                .filter(is_alike)
                .map(|other| weights.inexact[other])
                .sum();
            weights.inexact[state] / total.max(f64::MIN_POSITIVE)
        };
        let noise_of_weights = Estimate::of(&of_weights, 0.0).half_width();
        let borrowed = (average(&weights.unborrowed) - centre).abs();
        for state in states() {
            let probability = weights.probabilities[state];
            let Observed { sample, margin } = &values[state];
            for (sum, value) in mixed.sample.iter_mut().zip(sample) {
                *sum += probability * value;
            }
            if self.summary(state).is_some() {
                let noise = Estimate::of(sample, *margin).half_width();
                mixed.margin += probability * margin;
                mixed.shares[state] =
                    probability * noise + share_of_changes(state) * noise_of_weights;
                continue;
            }
            let bound = probability * margin + share_of_changes(state) * borrowed;
            if self.states[state].is_given_up {
                mixed.bias += bound;
            } else {
                mixed.left_out += bound;
                mixed.shares[state] = bound;
            }
        }
        mixed
    }

    /// How far a figure is moved by what happens only on the way from one state to the next, such as the jobs that a
    /// crash drops. `total` picks it from a probe, and `values` has it in each state.
    pub(super) fn in_passing(
        &self,
        weights: &Weights,
        values: &[Observed],
        total: impl Fn(&Settling) -> f64,
    ) -> f64 {
        let mut sum = 0.0;
        for ((step, rate), settling) in self
            .chain
            .moves
            .iter()
            .zip(&weights.rates)
            .zip(&self.settlings)
        {
            if let Some(settling) = settling {
                let excess =
                    settling.excess(total(settling), [&values[step.from], &values[step.to]]);
                sum += weights.probabilities[step.from] * mean(rate) * excess;
            }
        }
        LAG_SAFETY * sum
    }

    /// The lags after some changes raise the figure, and those after the others lower it.
    fn lag(&self, weights: &Weights, means: &[f64]) -> f64 {
        let mut raised = 0.0f64;
        let mut lowered = 0.0f64;
        for (step, &transient) in self.chain.moves.iter().zip(&weights.transients) {
            let lag = transient * (means[step.from] - means[step.to]);
            raised += lag.max(0.0);
            lowered += (-lag).max(0.0);
        }
        LAG_SAFETY * raised.max(lowered)
    }
}
