//! The rounds of a steady-state simulation that count, after the warm-up.

use std::collections::VecDeque;

use super::control::Controls;
use super::estimate::{REPLICATIONS, Sample, mean_and_error};
use super::run::Run;
use crate::net::{Net, PlaceId, TransitionId};

/// The number of rounds that count.
pub(super) const WINDOW: usize = 5;
/// A change of this many standard errors from the early rounds to the late ones is drift.
const DRIFT: f64 = 6.0;

/// What happened between two horizons.
pub(super) struct Round {
    pub time: f64,
    /// From each replication: the firings of each transition and those expected, and the integral of each place and reward.
    pub counts: Vec<Sample>,
    pub expected: Vec<Sample>,
    pub tokens: Vec<Sample>,
    pub rewards: Vec<Sample>,
    /// From all together: how long each transition was enabled, and how often each reward changed.
    pub enabled: Vec<f64>,
    pub steps: Vec<f64>,
    /// From all together: the integral of the square of each place.
    squares: Vec<f64>,
}

impl Round {
    pub fn take(runs: &mut [Run], places: usize, time: f64) -> Self {
        let (transitions, statistics) = (runs[0].counts.len(), runs[0].rewards.len());
        let mut each = |count: usize, take: fn(&mut Run, usize) -> f64| -> Vec<Sample> {
            (0..count)
                .map(|index| std::array::from_fn(|run| take(&mut runs[run], index)))
                .collect()
        };
        let totals =
            |samples: Vec<Sample>| samples.iter().map(|sample| sample.iter().sum()).collect();
        let enabled = totals(each(transitions, |run, t| run.take_enabled(t)));
        Self {
            time,
            enabled,
            expected: each(transitions, |run, t| run.rates[t].take_area(run.now)),
            counts: each(transitions, |run, t| {
                std::mem::take(&mut run.counts[t]) as f64
            }),
            tokens: each(places, |run, p| run.tokens[p].take_area(run.now)),
            squares: totals(each(places, |run, p| run.tokens[p].take_squares(run.now))),
            rewards: each(statistics, |run, index| {
                run.rewards[index].take_area(run.now)
            }),

            steps: totals(each(statistics, |run, index| {
                std::mem::take(&mut run.steps[index]) as f64
            })),
        }
    }
}

/// Picks one quantity from a round.
pub(super) type Pick<'a> = &'a dyn Fn(&Round) -> &Sample;

pub(super) struct Window {
    rounds: VecDeque<Round>,
    /// For each transition, its firings in the rounds before these, and those expected.
    warm_up: Vec<(f64, f64)>,
    precision: f64,
}

impl Window {
    pub fn new(precision: f64) -> Self {
        Self {
            rounds: VecDeque::new(),
            warm_up: Vec::new(),
            precision,
        }
    }

    pub fn push(&mut self, round: Round) {
        self.warm_up.resize(round.counts.len(), (0.0, 0.0));
        self.rounds.push_back(round);
        for old in self
            .rounds
            .drain(..self.rounds.len().saturating_sub(WINDOW))
        {
            for (sums, (counts, expected)) in self
                .warm_up
                .iter_mut()
                .zip(old.counts.iter().zip(&old.expected))
            {
                *sums = (
                    sums.0 + counts.iter().sum::<f64>(),
                    sums.1 + expected.iter().sum::<f64>(),
                );
            }
        }
    }

    pub fn in_warm_up(&self, t: TransitionId) -> (f64, f64) {
        self.warm_up[t.index()]
    }

    pub fn is_full(&self) -> bool {
        self.rounds.len() == WINDOW
    }

    /// The time average of a quantity over some of the rounds, in each replication.
    pub fn average(&self, rounds: std::ops::Range<usize>, pick: Pick) -> Sample {
        let time: f64 = self
            .rounds
            .range(rounds.clone())
            .map(|round| round.time)
            .sum();
        std::array::from_fn(|run| {
            self.rounds
                .range(rounds.clone())
                .map(|round| pick(round)[run])
                .sum::<f64>()
                / time
        })
    }

    pub fn total(&self, pick: impl Fn(&Round) -> f64) -> f64 {
        self.rounds.iter().map(pick).sum()
    }

    /// The time that counts, over all replications.
    pub fn time(&self) -> f64 {
        self.total(|round| round.time) * REPLICATIONS as f64
    }

    pub fn count(&self, t: TransitionId) -> f64 {
        self.total(|round| round.counts[t.index()].iter().sum())
    }

    pub fn expected(&self, t: TransitionId) -> f64 {
        self.total(|round| round.expected[t.index()].iter().sum())
    }

    /// The surpluses of the reference and the rarest transitions, if they fire often enough to be about normal.
    pub fn controls(&self, net: &Net) -> Controls {
        let memoryless = net.transition_ids().filter(|&t| net[t].delay.is_none());
        let mut rarest: Vec<_> = memoryless
            .map(|t| (self.expected(t), t.index()))
            .filter(|entry| entry.0 >= 300.0)
            .collect();
        let reference = net.reference_id().ok().map(TransitionId::index);
        rarest.sort_by(|a, b| {
            (Some(b.1) == reference)
                .cmp(&(Some(a.1) == reference))
                .then(a.0.total_cmp(&b.0))
        });
        let surplus = |(_, t): (f64, usize)| -> Sample {
            std::array::from_fn(|run| {
                self.total(|round| round.counts[t][run] - round.expected[t][run])
            })
        };
        Controls::new(
            rarest
                .into_iter()
                .map(surplus)
                .filter(|surplus| surplus.iter().any(|surplus| surplus.abs() > 0.1)),
        )
    }

    pub fn enabled(&self, t: TransitionId) -> f64 {
        self.total(|round| round.enabled[t.index()])
    }

    /// How long a place remembers its tokens: its integrated autocorrelation time. That is how much more its
    /// time average varies between replications than one of independent moments would. While the runs are
    /// shorter than the memory, the estimate is a good part of their length.
    pub fn memory(&self, p: PlaceId) -> f64 {
        let (mean, error) =
            mean_and_error(&self.average(0..WINDOW, &|round| &round.tokens[p.index()]));
        let square = self.total(|round| round.squares[p.index()]) / self.time();
        let variance = square - mean * mean;
        if variance > 1e-10 * square {
            self.time() * error * error / (2.0 * variance)
        } else {
            0.0
        }
    }

    pub fn drifts(&self, pick: Pick) -> bool {
        let (early, late) = (self.average(0..3, pick), self.average(3..WINDOW, pick));
        let (change, error) = mean_and_error(&std::array::from_fn(|run| late[run] - early[run]));
        // Fixed delays can leave no spread at all, so a change must also be large enough to matter.
        change.abs() > DRIFT * error
            && change.abs() > 0.02 * self.precision * mean_and_error(&late).0.abs()
    }
}
