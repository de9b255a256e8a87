//! The rounds of a steady-state simulation that count, after the warm-up.

use std::collections::VecDeque;
use std::mem::take;
use std::ops::Range;

use super::control::Controls;
use super::durations::Durations;
use super::estimate::{REPLICATIONS, Sample, mean, mean_and_error};
use super::jobs::Jobs;
use super::run::Run;
use crate::net::{Net, PlaceId, TransitionId};

/// The number of rounds that count.
pub(super) const WINDOW: usize = 5;
/// Drift is a change from this many early rounds to the rest. The two parts are about equally long.
const EARLY_ROUNDS: usize = 3;

/// A change of this many standard errors is drift. Chance all but never gives that, even among many places.
const DRIFT: f64 = 6.0;

/// Fixed delays can leave no spread at all, so drift must also be at least this share of the precision.
const LEAST_DRIFT: f64 = 0.02;

/// A transition is a control only if this many firings are expected, so that its surplus is about normal.
const LEAST_FOR_CONTROL: f64 = 300.0;

/// A surplus below this many firings is rounding: the transition had no rival, and so no luck.
const LEAST_SURPLUS: f64 = 0.1;

/// A variance below this share of the mean square is what rounding leaves of a constant.
const LEAST_VARIANCE: f64 = 1e-10;

/// What happened between two horizons.
pub(super) struct Round {
    pub time: f64,
    /// From each replication: the firings of each transition and those expected, and the integral of each place
    /// and reward.
    pub counts: Vec<Sample>,
    pub expected: Vec<Sample>,
    pub tokens: Vec<Sample>,
    pub rewards: Vec<Sample>,
    /// From each replication: how often each reward changed.
    pub steps: Vec<Sample>,
    /// From all together: how long each transition was enabled.
    pub enabled: Vec<f64>,
    /// From all together: the integral of the square of each place.
    squares: Vec<f64>,
    /// From each replication, for each journey that it follows: the times of the jobs that came to an end.
    durations: Vec<Vec<Durations>>,
}

impl Round {
    /// Takes what the runs have gathered since the last round, which was `time` ago.
    pub fn take(runs: &mut [Run], places: usize, time: f64) -> Self {
        let transitions = runs[0].counts.len();
        let statistics = runs[0].rewards.len();
        let durations = runs
            .iter_mut()
            .map(|run| run.jobs.iter_mut().map(Jobs::take_durations).collect())
            .collect();
        let mut samples = |count: usize, take: fn(&mut Run, usize) -> f64| -> Vec<Sample> {
            (0..count)
                .map(|index| std::array::from_fn(|run| take(&mut runs[run], index)))
                .collect()
        };
        let totals = |samples: Vec<Sample>| samples.iter().map(total).collect();
        Self {
            time,
            durations,
            enabled: totals(samples(transitions, |run, t| run.take_enabled(t))),
            expected: samples(transitions, |run, t| run.rates[t].take_area(run.now)),
            counts: samples(transitions, |run, t| take(&mut run.counts[t]) as f64),
            tokens: samples(places, |run, p| run.tokens[p].take_area(run.now)),
            squares: totals(samples(places, |run, p| {
                run.tokens[p].take_squares(run.now)
            })),
            rewards: samples(statistics, |run, index| {
                run.rewards[index].take_area(run.now)
            }),
            steps: samples(statistics, |run, index| take(&mut run.steps[index]) as f64),
        }
    }
}

fn total(sample: &Sample) -> f64 {
    sample.iter().sum()
}

/// The firings of a transition in all replications, and those to be expected from its rates or chances.
#[derive(Clone, Copy, Default)]
pub(super) struct Firings {
    pub count: f64,
    pub expected: f64,
}

/// Picks one quantity from a round.
pub(super) type Pick<'a> = &'a dyn Fn(&Round) -> &Sample;

pub(super) struct Window {
    rounds: VecDeque<Round>,
    /// For each transition, its firings in the rounds before these.
    warm_up: Vec<Firings>,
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

    /// Adds the newest round. The oldest becomes part of the warm-up.
    pub fn push(&mut self, round: Round) {
        self.warm_up.resize(round.counts.len(), Firings::default());
        self.rounds.push_back(round);
        if self.rounds.len() > WINDOW
            && let Some(oldest) = self.rounds.pop_front()
        {
            for (t, firings) in self.warm_up.iter_mut().enumerate() {
                firings.count += total(&oldest.counts[t]);
                firings.expected += total(&oldest.expected[t]);
            }
        }
    }

    pub fn in_warm_up(&self, t: TransitionId) -> Firings {
        self.warm_up[t.index()]
    }

    pub fn is_full(&self) -> bool {
        self.rounds.len() == WINDOW
    }

    /// The time average of a quantity over the window, in each replication.
    pub fn average(&self, pick: Pick) -> Sample {
        self.average_over(0..WINDOW, pick)
    }

    fn average_over(&self, rounds: Range<usize>, pick: Pick) -> Sample {
        let rounds = self.rounds.range(rounds);
        let time: f64 = rounds.clone().map(|round| round.time).sum();
        std::array::from_fn(|run| {
            let integral: f64 = rounds.clone().map(|round| pick(round)[run]).sum();
            integral / time
        })
    }

    /// The replications in which some events came at all. Rare ones come in bursts, and there were at least so many.
    pub fn bursts(&self, pick: Pick) -> usize {
        self.average(pick)
            .iter()
            .filter(|&&rate| rate > 0.0)
            .count()
    }

    pub fn total(&self, pick: impl Fn(&Round) -> f64) -> f64 {
        self.rounds.iter().map(pick).sum()
    }

    /// The times in one replication, of the journey that it follows at this `slot`.
    pub fn durations(&self, run: usize, slot: usize) -> Durations {
        let mut all = self.rounds[0].durations[run][slot].emptied();
        for round in &self.rounds {
            all.add(&round.durations[run][slot], 1.0);
        }
        all
    }

    /// The time that counts in one replication.
    pub fn length(&self) -> f64 {
        self.total(|round| round.time)
    }

    /// The time that counts, over all replications.
    pub fn time(&self) -> f64 {
        self.length() * REPLICATIONS as f64
    }

    pub fn count(&self, t: TransitionId) -> f64 {
        self.total(|round| round.counts[t.index()].iter().sum())
    }

    pub fn expected(&self, t: TransitionId) -> f64 {
        self.total(|round| round.expected[t.index()].iter().sum())
    }

    /// The control variates: the surpluses of the reference and then of the rarest transitions.
    pub fn controls(&self, net: &Net) -> Controls {
        let mut candidates: Vec<(TransitionId, f64)> = net
            .transition_ids()
            .filter(|&t| net[t].delay.is_none())
            .map(|t| (t, self.expected(t)))
            .filter(|&(_, expected)| expected >= LEAST_FOR_CONTROL)
            .collect();
        candidates.sort_by(|(_, a), (_, b)| a.total_cmp(b));
        let reference = net.reference_id().ok();
        candidates.sort_by_key(|&(t, _)| Some(t) != reference);
        let surpluses = candidates.into_iter().map(|(t, _)| self.surplus(t));
        Controls::new(
            surpluses.filter(|sample| sample.iter().any(|surplus| surplus.abs() > LEAST_SURPLUS)),
        )
    }

    /// The firings beyond those expected, in each replication.
    fn surplus(&self, t: TransitionId) -> Sample {
        let t = t.index();
        std::array::from_fn(|run| self.total(|round| round.counts[t][run] - round.expected[t][run]))
    }

    pub fn enabled(&self, t: TransitionId) -> f64 {
        self.total(|round| round.enabled[t.index()])
    }

    /// How long a place remembers its tokens: its integrated autocorrelation time. That is how much more its
    /// time average varies between replications than one of independent moments would. While the runs are
    /// shorter than the memory, the estimate is a good part of their length.
    pub fn autocorrelation_time(&self, p: PlaceId) -> f64 {
        let (mean, error) = mean_and_error(&self.average(&|round| &round.tokens[p.index()]));
        let mean_square = self.total(|round| round.squares[p.index()]) / self.time();
        let variance = mean_square - mean * mean;
        if variance > LEAST_VARIANCE * mean_square {
            self.time() * error * error / (2.0 * variance)
        } else {
            0.0
        }
    }

    /// Whether a quantity differs between the early rounds and the late ones, by a paired t-test.
    pub fn drifts(&self, pick: Pick) -> bool {
        let early = self.average_over(0..EARLY_ROUNDS, pick);
        let late = self.average_over(EARLY_ROUNDS..WINDOW, pick);
        let (change, error) = mean_and_error(&std::array::from_fn(|run| late[run] - early[run]));
        let matters = change.abs() > LEAST_DRIFT * self.precision * mean(&late).abs();
        matters && change.abs() > DRIFT * error
    }

    pub fn tokens_drift(&self, p: PlaceId) -> bool {
        self.drifts(&|round| &round.tokens[p.index()])
    }
}
