//! Whether the replications have reached the steady state, and the precision.

use super::Simulation;
use super::replications::Study;
use crate::base::Warning;
use crate::base::text::grouped;
use crate::net::TransitionId;
use crate::simulation::estimate::REPLICATIONS;

/// No fewer firings are trusted, whatever their interval.
const LEAST_FIRINGS: u64 = 200_000;

impl Study<'_> {
    /// The estimates so far, and whether to stop with them.
    pub(super) fn look(&self, is_enough: &dyn Fn(&Simulation) -> bool) -> (Simulation, bool) {
        let mut simulation = self.estimates();
        let reference = self
            .net
            .reference()
            .and_then(|name| Some((name, simulation.throughput.get(name)?)));
        let widths = reference
            .into_iter()
            .chain(simulation.measures.iter())
            .map(|(name, estimate)| (name, estimate.precision()));
        let undefined = self
            .net
            .measures
            .names()
            .filter(|name| simulation.measures.get(name).is_none());
        let (name, width) = widths
            .chain(undefined.map(|name| (name, f64::INFINITY)))
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap_or(("", 0.0));
        let is_decided = is_enough(&simulation);
        let (firings, unsettled) = (self.firings(), self.unsettled());
        let is_final = unsettled.is_none() && (width <= self.goal.precision || is_decided)
            || self.goal.is_hopeless(width, firings);
        let shortfall = (width > self.goal.precision && !is_decided)
            .then(|| self.goal.shortfall(&format!("`{name}`"), width, firings));
        simulation.is_settled = unsettled.is_none();
        simulation.reason = unsettled.or(shortfall);
        simulation.converged = simulation.reason.is_none();
        (simulation, is_final)
    }

    /// Why the runs cannot be taken for the steady state, whatever their interval.
    pub(super) fn unsettled(&self) -> Option<String> {
        let (net, firings) = (self.net, grouped(self.firings()));
        let drifting = net.place_ids().find(|p| {
            self.is_read[p.index()] && self.window.drifts(&|round| &round.tokens[p.index()])
        });
        let fastest = self
            .runs
            .iter()
            .map(|run| run.race.pace())
            .fold(0.0, f64::max);
        if self.firings() < LEAST_FIRINGS {
            Some(format!("{firings} firings are too few to trust"))
        } else if let Some(p) = drifting {
            Some(format!(
                "after {firings} firings the tokens in `{}` still drift: \
                 the net settles slowly, or is not stable",
                net[p].name
            ))
        } else if let Some(p) = net.place_ids().find(|&p| {
            self.is_read[p.index()]
                && self.goal.forgetting() * self.window.memory(p) > self.warm_up()
        }) {
            Some(format!(
                "after {firings} firings the tokens in `{}` still depend on the start: \
                 they change slowly, or the runs have parted for good",
                net[p].name
            ))
        } else if (0..net.measures.statistics.len())
            .any(|index| self.window.drifts(&|round| &round.rewards[index]))
        {
            Some(format!("after {firings} firings a measure still drifts"))
        } else if let Some(t) = self
            .rare()
            .find(|&t| !self.repeats[t.index()] && self.window.expected(t) > 0.0)
        {
            Some(format!(
                "after {firings} firings `{}`, which nothing undoes, can still fire: \
                 the steady state lies beyond it",
                net[t].name
            ))
        } else {
            (self.horizon * f64::EPSILON * fastest > 1e-2)
                .then(|| "the delays lie too far apart for one clock to count".into())
        }
    }

    /// Each replication has one start, so however long they grow, they say little of what happens only then.
    pub(super) fn chance_at_the_start(&self) -> Option<Warning> {
        let was_open = |&t: &TransitionId| {
            let (count, expected) = self.window.in_warm_up(t);
            !self.repeats[t.index()]
                && expected > 0.0
                && count < REPLICATIONS as f64
                && self.window.expected(t) == 0.0
        };
        let t = self.net.transition_ids().find(was_open)?;
        Some(Warning::FiresOnlyEarly {
            transition: self.net[t].name.to_string(),
            count: self.window.in_warm_up(t).0,
            runs: REPLICATIONS,
        })
    }
}
