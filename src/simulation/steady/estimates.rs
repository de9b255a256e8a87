//! The figures of a steady-state simulation, with their intervals.

use super::Simulation;
use super::replications::Study;
use crate::base::Warning;
use crate::net::{Statistic, TransitionId};
use crate::simulation::estimate::{
    Estimate, FEW, REPLICATIONS, Sample, count_doubt, estimate_measures, mean_and_error,
};
use crate::simulation::window::{Pick, WINDOW};

impl Study<'_> {
    /// The longest that one rare event may be felt: the largest mean among the transitions that are
    /// mostly idle, as a repair is.
    pub(super) fn longest_spell(&self) -> f64 {
        let (net, time) = (self.net, self.window.time());
        let idle = net.transition_ids().filter(|&t| {
            net[t].is_timed() && self.may_fire[t.index()] && self.window.enabled(t) < time / 2.0
        });
        let mean = |t: TransitionId| {
            net[t]
                .mean()
                .unwrap_or_else(|| self.window.enabled(t) / self.window.expected(t))
        };
        idle.map(mean)
            .fold(time / self.firings().max(1) as f64, f64::max)
    }

    /// Fixed delays can make every replication the same. Their spread then hides the part of a period that
    /// the window cuts off at each end, which is at most this share of it.
    pub(super) fn lockstep(&self) -> f64 {
        let (net, time) = (self.net, self.window.total(|round| round.time));
        let timers = net
            .transition_ids()
            .filter(|&t| net[t].delay.is_some() && self.window.count(t) > 0.0);
        let share = |t: TransitionId| {
            let (rate, error) = mean_and_error(
                &self
                    .window
                    .average(0..WINDOW, &|round| &round.counts[t.index()]),
            );
            (error * time < 1.0)
                .then(|| 2.0 * net[t].mean().unwrap_or(0.0).max(rate.recip()) / time)
        };
        timers.filter_map(share).fold(0.0, f64::max)
    }

    pub(super) fn estimates(&self) -> Simulation {
        let (net, time, controls) = (self.net, self.window.time(), self.window.controls(self.net));
        let whole = |pick: Pick| controls.adjust(&self.window.average(0..WINDOW, pick));
        let spell = self.longest_spell() / time;
        // The share of the time that rare events may have taken without being seen to.
        let hidden = self
            .rare()
            .map(|t| count_doubt(self.window.count(t)) * spell)
            .fold(self.lockstep(), f64::max);
        let flow = |t: TransitionId| {
            let (sample, count) = (
                whole(&|round| &round.counts[t.index()]),
                self.window.count(t),
            );
            let unseen = if count < FEW && self.may_fire[t.index()] {
                count_doubt(count) / time
            } else {
                0.0
            };
            (sample, unseen.max(hidden * count / time))
        };
        let level =
            |sample: Sample, share: f64| (sample, share * mean_and_error(&sample).0.abs().max(1.0));
        let statistic = |(index, statistic): (usize, &Statistic)| match (
            statistic,
            self.window.total(|round| round.steps[index]),
        ) {
            (Statistic::Throughput(t), _) => flow(*t),
            (_, steps) => level(
                whole(&|round| &round.rewards[index]),
                if steps < FEW {
                    hidden.max(count_doubt(steps) * spell)
                } else {
                    hidden
                },
            ),
        };
        let (samples, doubts): (Vec<_>, Vec<_>) = net
            .measures
            .statistics
            .iter()
            .enumerate()
            .map(statistic)
            .unzip();
        // A place that never changed may yet do so.
        let tokens = |sample: Sample| {
            level(
                sample,
                if mean_and_error(&sample).1 == 0.0 {
                    hidden.max(count_doubt(0.0) * spell)
                } else {
                    hidden
                },
            )
        };
        let estimate = |(sample, doubt): (Sample, f64)| Estimate::of(&sample, doubt).non_negative();
        let (kept, filling): (Vec<_>, Vec<_>) = net.place_ids().partition(|p| {
            self.is_read[p.index()] || !self.window.drifts(&|round| &round.tokens[p.index()])
        });
        let mut notes = self.warnings.clone();
        if !filling.is_empty() {
            let names = filling.iter().map(|&p| net[p].name.to_string());
            notes.push(Warning::OnlyFills(names.collect()));
        }
        notes.extend(self.chance_at_the_start());
        Simulation {
            reference: net.reference().map(String::from),
            throughput: net
                .transition_ids()
                .map(|t| (&net[t].name, estimate(flow(t))))
                .collect(),
            tokens: kept
                .into_iter()
                .map(|p| {
                    (
                        &net[p].name,
                        estimate(tokens(whole(&|round| &round.tokens[p.index()]))),
                    )
                })
                .collect(),
            measures: estimate_measures(&net.measures, &samples, &doubts),
            converged: false,
            is_settled: false,
            reason: None,
            seed: 0,
            replications: REPLICATIONS,
            horizon: self.horizon,
            warm_up: self.warm_up(),
            firings: self.firings(),
            warnings: Warning::texts(&notes),
            notes,
        }
    }
}
