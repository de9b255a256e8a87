//! Throughputs, mean tokens and measures, from the probability of each marking.

use rayon::prelude::*;

use super::generator::State;
use super::space::{Rules, Space, Stepper};
use crate::base::Result;
use crate::net::Statistic;

/// Averages over a distribution of markings.
pub(super) struct Averages {
    pub throughput: Vec<f64>,
    pub tokens: Vec<f64>,
    /// The value of each of the net's statistics.
    pub statistics: Vec<f64>,
    /// The same with every term made positive, to which a statistic's error is proportional.
    pub magnitudes: Vec<f64>,
}

impl Averages {
    /// The sums are taken in fixed chunks, so that they do not depend on the number of threads.
    pub fn new(rules: &Rules, space: &Space, probabilities: &[f64]) -> Result<Self> {
        let size = probabilities.len().div_ceil(256).max(4096);
        let chunk = |(index, probabilities): (usize, &[f64])| {
            let (mut sums, mut stepper) = (
                Self::zero(rules),
                Stepper::new(rules, &space.markings.layout),
            );
            for (state, &probability) in ((index * size) as State..)
                .zip(probabilities)
                .filter(|state| *state.1 > 0.0)
            {
                stepper.load(&space.markings, state);
                sums.add(rules, &mut stepper, probability)?;
            }
            Ok(sums)
        };
        let chunks: Vec<Result<Self>> = probabilities
            .par_chunks(size)
            .enumerate()
            .map(chunk)
            .collect();
        let mut total = chunks
            .into_iter()
            .try_fold(Self::zero(rules), |total, sums| {
                sums.map(|sums| total.plus(sums))
            })?;
        for (index, statistic) in rules.net.measures.statistics.iter().enumerate() {
            if let Statistic::Throughput(t) = statistic {
                (total.statistics[index], total.magnitudes[index]) =
                    (total.throughput[t.index()], total.throughput[t.index()]);
            }
        }
        Ok(total)
    }

    fn zero(rules: &Rules) -> Self {
        let (net, statistics) = (rules.net, vec![0.0; rules.net.measures.statistics.len()]);
        Self {
            throughput: vec![0.0; net.transitions.len()],
            tokens: vec![0.0; net.places.len()],
            magnitudes: statistics.clone(),
            statistics,
        }
    }

    /// Adds the marking that the stepper has loaded.
    fn add(&mut self, rules: &Rules, stepper: &mut Stepper, probability: f64) -> Result<()> {
        self.tokens
            .iter_mut()
            .zip(&stepper.marking)
            .for_each(|(sum, &tokens)| *sum += probability * tokens as i64 as f64);
        for &t in &rules.timed {
            let rate = rules.net.intensity(t, &stepper.marking)?;
            self.throughput[t.index()] += probability * rate;
            if rate > 0.0 && rules.counts_immediates && rules.may_cascade(t) {
                stepper.firings_after(t)?.iter().for_each(|&(next, count)| {
                    self.throughput[next.index()] += probability * rate * count
                });
            }
        }
        for (index, statistic) in rules.net.measures.statistics.iter().enumerate() {
            if let Statistic::Mean(expr) = statistic {
                let value = rules.net.reward(expr, &stepper.marking)?;
                self.statistics[index] += probability * value;
                self.magnitudes[index] += probability * value.abs();
            }
        }
        Ok(())
    }

    fn plus(mut self, other: Self) -> Self {
        let pairs = [
            (&mut self.throughput, other.throughput),
            (&mut self.tokens, other.tokens),
            (&mut self.statistics, other.statistics),
            (&mut self.magnitudes, other.magnitudes),
        ];
        for (sums, terms) in pairs {
            sums.iter_mut()
                .zip(terms)
                .for_each(|(sum, term)| *sum += term);
        }
        self
    }

    /// How far each measure moves, in all, when each statistic is off by the share `error`.
    pub fn measure_errors(&self, rules: &Rules, error: f64) -> Vec<f64> {
        rules.net.measures.errors(
            &self.statistics,
            self.magnitudes.iter().map(|magnitude| error * magnitude),
        )
    }
}

/// The value in each state whose long-run mean is the statistic.
pub(super) fn rewards(rules: &Rules, space: &Space, statistic: &Statistic) -> Result<Vec<f64>> {
    let mut stepper = Stepper::new(rules, &space.markings.layout);
    let reward = |state: State| {
        stepper.load(&space.markings, state);
        match *statistic {
            Statistic::Mean(ref expr) => Ok(expr.at(&stepper.marking)),
            Statistic::Throughput(t) if rules.net[t].is_timed() => {
                rules.net.intensity(t, &stepper.marking)
            }
            Statistic::Throughput(immediate) => rules.timed.iter().try_fold(0.0, |sum, &t| {
                let rate = rules.net.intensity(t, &stepper.marking)?;
                let firings = if rate > 0.0 && rules.may_cascade(t) {
                    stepper.firings_after(t)?
                } else {
                    &[]
                };
                Ok(firings
                    .iter()
                    .filter(|firing| firing.0 == immediate)
                    .fold(sum, |sum, firing| sum + rate * firing.1))
            }),
        }
    };
    (0..space.markings.len() as State).map(reward).collect()
}
