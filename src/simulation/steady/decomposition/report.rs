//! The result of a decomposition so far, and the slow state that needs firings next.

use serde::Serialize;

use super::Decomposer;
use super::slow_chain::INTACT;
use super::weights::{Mixed, Weights};
use crate::base::text::significant;
use crate::base::{Named, Warning};
use crate::net::TransitionId;
use crate::simulation::Simulation;
use crate::simulation::estimate::{
    Estimate, REPLICATIONS, Sample, estimate_measures, mean, range, undefined_measures,
};
use crate::simulation::steady::convergence::LEAST_FIRINGS;
use crate::simulation::steady::replications::Replications;

/// A figure whose error from the method is above both this share and the precision has not converged.
pub(in crate::simulation) const MOST_BIAS: f64 = 0.05;

/// How a [`Simulation`] treated faults that are too rare to sample: it simulated the rest of the net in each state
/// of the slow places, and solved the chain of those states.
///
/// [`Options::precision`](crate::Options::precision) then limits the error of sampling. Each interval also holds the
/// error of the method, which no longer run reduces.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Decomposition {
    /// The slow places.
    pub places: Vec<String>,
    /// The number of their states.
    pub states: usize,
    /// How many of those were simulated.
    pub simulated_states: usize,
    /// The probability of the others, whose effect is bounded.
    pub left_out: f64,
    /// The greatest error of the method in the reference throughput or a measure, as a share of that figure.
    pub error: f64,
}

pub(super) struct Report {
    pub simulation: Simulation,
    /// `None` if more firings are of no use.
    pub next: Option<usize>,
}

/// The errors of a figure that must reach the precision, as shares of it.
struct Watched<'a> {
    name: &'a str,
    sampling: f64,
    bias: f64,
    /// For each state, its part in the error of sampling.
    shares: Vec<f64>,
}

/// `error` as a share of `value`. It is infinite if either is unknown.
fn relative(error: f64, value: f64) -> f64 {
    match error / value.abs() {
        _ if error == 0.0 => 0.0,
        share if share.is_nan() => f64::INFINITY,
        share => share,
    }
}

impl Decomposer<'_> {
    pub(super) fn report(&self, weights: &Weights) -> Report {
        let indices = 0..self.fast.whole.measures.statistics.len();
        let statistics: Vec<Mixed> = indices
            .map(|index| self.statistic(weights, index))
            .collect();
        let mut simulation = self.estimates(weights, &statistics);
        let watched = self.watched(weights, &statistics, &simulation);
        let widest = watched
            .iter()
            .max_by(|a, b| a.sampling.total_cmp(&b.sampling));
        let most_biased = watched.iter().max_by(|a, b| a.bias.total_cmp(&b.bias));
        simulation.decomposition =
            Some(self.describe(weights, most_biased.map_or(0.0, |figure| figure.bias)));

        let firings = self.firings();
        let mut next = None;
        if firings < LEAST_FIRINGS || self.likeliest_missing(weights).is_some() {
            simulation.is_settled = false;
            simulation.reason =
                Some("the runs ended before every likely slow state was simulated".into());
        } else if let Some(widest) = widest.filter(|widest| widest.sampling > self.rule.precision) {
            let name = format!("`{}`", widest.name);
            simulation.reason = Some(self.rule.shortfall(
                &name,
                widest.sampling + widest.bias,
                firings,
            ));
            if !self.rule.is_hopeless(widest.sampling, firings) {
                next = self.most_useful(widest, weights);
            }
        } else if let Some(figure) =
            most_biased.filter(|figure| figure.bias > MOST_BIAS.max(self.rule.precision))
        {
            let name = figure.name;
            simulation.reason = Some(if figure.bias < 1.0 {
                format!(
                    "`{name}` is known only to ±{}% however long the runs: the net settles too slowly after a fault or a repair",
                    significant(100.0 * figure.bias, 3)
                )
            } else {
                format!(
                    "`{name}` is not known however long the runs: it depends on what happens just after a fault or a repair"
                )
            });
        }
        simulation.converged = simulation.reason.is_none();
        Report { simulation, next }
    }

    fn describe(&self, weights: &Weights, error: f64) -> Decomposition {
        let places = self.fast.groups.iter().flat_map(|group| &group.places);
        let left_out = (0..self.states.len()).filter(|&state| self.summary(state).is_none());
        Decomposition {
            places: places
                .map(|&p| self.fast.whole[p].name.to_string())
                .collect(),
            states: self.states.len(),
            simulated_states: self.summaries().count(),
            left_out: left_out.fold(0.0, |sum, state| sum + weights.probabilities[state]),
            error,
        }
    }

    /// The figures, which are yet to be judged.
    fn estimates(&self, weights: &Weights, statistics: &[Mixed]) -> Simulation {
        let net = self.fast.whole;
        let throughput = net
            .transition_ids()
            .map(|t| (&net[t].name, self.throughput(weights, t).estimate()));
        let tokens = net
            .place_ids()
            .map(|p| (&net[p].name, self.tokens(weights, p).estimate()));

        let all = || {
            self.states
                .iter()
                .flat_map(|state| &state.runs)
                .map(|runs| &runs.replications)
        };
        let mut notes: Vec<Warning> = all().flat_map(Replications::doubts_on_order).collect();
        notes.extend(all().find_map(|state| state.chance_at_the_start()));
        let samples: Vec<Sample> = statistics.iter().map(|mixed| mixed.sample).collect();
        let margins: Vec<f64> = statistics
            .iter()
            .map(|mixed| mixed.margin + mixed.left_out)
            .collect();
        let marking =
            |index| Some(net.describe(all().find_map(|state| state.undefined_in(index))?));
        notes.extend(undefined_measures(
            &net.measures,
            &samples,
            &margins,
            None,
            marking,
        ));

        let intact = self.states[INTACT]
            .runs
            .as_ref()
            .map(|runs| &runs.replications);
        let mut simulation = Simulation {
            reference: net.reference().map(String::from),
            throughput: throughput.collect(),
            tokens: tokens.collect(),
            measures: self.measures(statistics),
            converged: false,
            is_settled: true,
            reason: None,
            seed: self.options.seed,
            replications: REPLICATIONS,
            horizon: intact.map_or(0.0, |intact| intact.horizon),
            warm_up: intact.map_or(0.0, |intact| intact.warm_up()),
            firings: self.firings(),
            decomposition: None,
            warnings: Vec::new(),
            notes,
        };
        let is_slow = |t| self.fast.slow_transitions().any(|slow| slow == t);
        let is_enabled = |t: TransitionId| {
            let mut flows = self
                .summaries()
                .map(|summary| mean(&summary.flows[t.index()]));
            is_slow(t) || flows.any(|flow| flow > 0.0)
        };
        simulation.account_for_measures(net, is_enabled);
        simulation
    }

    /// How far each measure moves when each statistic is off by its `error`.
    fn errors(&self, statistics: &[Mixed], error: impl Fn(&Mixed) -> f64) -> Vec<f64> {
        let means: Vec<f64> = statistics.iter().map(|mixed| mean(&mixed.sample)).collect();
        self.fast
            .whole
            .measures
            .errors(&means, statistics.iter().map(error))
    }

    fn measures(&self, statistics: &[Mixed]) -> Named<Estimate> {
        let measures = &self.fast.whole.measures;
        let samples: Vec<Sample> = statistics.iter().map(|mixed| mixed.sample).collect();
        let margins: Vec<f64> = statistics.iter().map(|mixed| mixed.margin).collect();
        let sampled = estimate_measures(measures, &samples, &margins);
        let added = self.errors(statistics, |mixed| mixed.left_out + mixed.bias);
        let mut estimates = Vec::new();
        for (index, name) in measures.names().enumerate() {
            if let Some(estimate) = sampled.get(name).filter(|_| added[index].is_finite()) {
                let (least, most) = range(measures, index);
                let widened = Estimate::around(estimate.mean, estimate.half_width() + added[index]);
                estimates.push((name, widened.within(least, most)));
            }
        }
        estimates.into_iter().collect()
    }

    fn watched(
        &self,
        weights: &Weights,
        statistics: &[Mixed],
        simulation: &Simulation,
    ) -> Vec<Watched<'_>> {
        let net = self.fast.whole;
        let mut watched = Vec::new();
        if net.measures.watched.is_none()
            && let Ok(reference) = net.reference_id()
        {
            let mixed = self.throughput(weights, reference);
            let value = mean(&mixed.sample);
            watched.push(Watched {
                name: &net[reference].name,
                sampling: relative(mixed.half_width() - mixed.bias, value),
                bias: relative(mixed.bias, value),
                shares: mixed.shares,
            });
        }
        let biases = self.errors(statistics, |mixed| mixed.bias);
        let shares: Vec<Vec<f64>> = (0..self.states.len())
            .map(|state| self.errors(statistics, |mixed| mixed.shares[state]))
            .collect();
        let names = net
            .measures
            .names()
            .take(net.measures.watched.unwrap_or(usize::MAX));
        for (index, name) in names.enumerate() {
            let estimate = simulation.measures.get(name);
            if estimate.is_none() && simulation.is_undefined(name) {
                continue;
            }
            watched.push(Watched {
                name,
                // A figure that is mostly the method's error gains nothing from a closer sample.
                sampling: estimate.map_or(f64::INFINITY, |estimate| {
                    let sampling = (estimate.half_width() - biases[index]).max(0.0);
                    relative(sampling, estimate.mean.abs().max(biases[index]))
                }),
                bias: estimate.map_or(0.0, |estimate| relative(biases[index], estimate.mean)),
                shares: shares.iter().map(|errors| errors[index]).collect(),
            });
        }
        watched
    }

    /// The state in which a firing takes most from the variance of a figure. To begin a state removes all of its
    /// part, and is taken to cost what the cheapest one has.
    fn most_useful(&self, figure: &Watched, weights: &Weights) -> Option<usize> {
        let firings = |state: usize| self.states[state].runs.as_ref().map(|runs| runs.firings());
        let states = 0..self.states.len();
        let cheapest = states.clone().filter_map(firings).min().unwrap_or(0);
        let total: f64 = figure.shares.iter().sum();
        let has_shares = total.is_finite() && total > 0.0;
        let gain = |state: usize| {
            let share = figure.shares[state];
            let cost = firings(state).unwrap_or(cheapest).max(LEAST_FIRINGS) as f64;
            match firings(state) {
                None if !share.is_finite() => f64::INFINITY,
                _ if !has_shares => weights.probabilities[state] / cost,
                None => share * total / cost,
                Some(_) => share * share / cost,
            }
        };
        let can_gain = |&state: &usize| {
            let state_runs = &self.states[state].runs;
            let is_done = state_runs.as_ref().is_some_and(|runs| runs.stands_still());
            weights.probabilities[state] > 0.0 && !self.states[state].is_given_up && !is_done
        };
        states
            .filter(can_gain)
            .max_by(|&a, &b| gain(a).total_cmp(&gain(b)))
    }
}
