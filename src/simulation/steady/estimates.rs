//! The figures of a steady-state simulation, with their intervals.
//!
//! Each figure is a time average over the window, adjusted by control variates. The spread between replications
//! misses events that have seldom happened, so each also gets a margin for them: as many more as their count
//! leaves open, each felt for as long as any event can be.

use super::Simulation;
use super::replications::Replications;
use crate::base::{Named, Tokens, Warning};
use crate::net::{Expr, PlaceId, Statistic, TransitionId};
use crate::simulation::control::Controls;
use crate::simulation::durations::CLOCK_ROUNDING;
use crate::simulation::estimate::{
    Estimate, FEW_EVENTS, Observed, REPLICATIONS, Sample, estimate_measures, mean, mean_and_error,
    poisson_margin, undefined_measures,
};
use crate::simulation::jobs::Jobs;
use crate::simulation::passage::{ENOUGH_REPLICATIONS, PassageTimes};
use crate::simulation::timers::order_warnings;
use crate::simulation::window::Pick;

/// A figure that rests on fewer long repairs than this is skewed: a sample that lacks the worst overlaps of repairs
/// has both a mean that is too good and a spread that is too small.
const MANY_REPAIRS: f64 = 1000.0;

/// The skew of a sum of `n` events falls as `1/√n`, so an interval is widened by this over `√n`. The constant is
/// fitted to the stiff shop, whose worst overlap stops it.
const SKEW: f64 = 3.5;

impl Replications<'_> {
    /// The figures so far, which are yet to be judged.
    pub fn estimates(&self) -> Simulation {
        let net = self.net;
        let estimator = Estimator::new(self);
        let throughput = net
            .transition_ids()
            .map(|t| (&net[t].name, estimator.throughput(t).estimate()));

        let only_fills = |&p: &PlaceId| !self.is_read[p.index()] && self.window.tokens_drift(p);
        let (filling, steady): (Vec<_>, Vec<_>) = net.place_ids().partition(only_fills);
        let tokens = steady
            .into_iter()
            .map(|p| (&net[p].name, estimator.tokens(p).estimate()));

        let mut notes = self.warnings.clone();
        notes.extend(net.ageing_warnings());
        if !filling.is_empty() {
            let names = filling.iter().map(|&p| net[p].name.to_string());
            notes.push(Warning::OnlyFills(names.collect()));
        }
        notes.extend(self.chance_at_the_start());
        notes.extend(self.doubts_on_order());
        let (measures, undefined) = estimator.measures();
        notes.extend(undefined);

        let mut simulation = Simulation {
            reference: net.reference().map(String::from),
            throughput: throughput.collect(),
            tokens: tokens.collect(),
            measures,
            converged: false,
            is_settled: false,
            reason: None,
            seed: self.seed,
            replications: REPLICATIONS,
            horizon: self.horizon,
            warm_up: self.warm_up(),
            firings: self.firings(),
            decomposition: None,
            warnings: Vec::new(),
            notes,
        };
        simulation.account_for_measures(net, |t| self.window.expected(t) > 0.0);
        simulation
    }

    /// What the runs have shown to be doubtful about which timer or job a firing takes.
    pub fn doubts_on_order(&self) -> Vec<Warning> {
        let unordered = self.runs.iter().flat_map(|run| &run.timers.unordered);
        let mut warnings = order_warnings(self.net, unordered);
        warnings.extend(
            self.runs
                .iter()
                .flat_map(|run| &run.jobs)
                .flat_map(Jobs::warnings),
        );
        warnings
    }

    /// A marking in which some run found a statistic undefined. The warm-up counts too, since a run cannot tell
    /// a marking that is left for good from one that is rare.
    pub fn undefined_in(&self, statistic: usize) -> Option<&[Tokens]> {
        self.runs
            .iter()
            .find_map(|run| run.undefined_in[statistic].as_deref())
    }

    /// The jobs of a journey that are older than the warm-up is long. The window misses about as many, since they
    /// would have begun before the run.
    pub fn outlasting(&self, journey: usize) -> usize {
        let all = self.runs.iter().flat_map(|run| &run.jobs);
        let own = all.filter(|jobs| jobs.index == journey);
        own.map(|jobs| jobs.started_before(self.horizon - self.warm_up()))
            .sum()
    }

    /// The longest that one rare event may be felt: the largest mean among the transitions that are
    /// mostly idle, as a repair is, and at least the time between two firings.
    fn longest_excursion(&self) -> f64 {
        let window = &self.window;
        let between_firings = window.time() / self.firings().max(1) as f64;
        self.excursions()
            .map(|(_, length)| length)
            .fold(between_firings, f64::max)
    }

    pub fn outage(&self) -> Option<Outage> {
        let unseen = self
            .excursions()
            .filter(|&(t, _)| self.window.count(t) < FEW_EVENTS);
        let (t, length) = unseen.max_by(|a, b| a.1.total_cmp(&b.1))?;
        Some(Outage {
            length,
            missed: poisson_margin(self.window.count(t)),
        })
    }

    /// The transitions that are mostly idle, each with its mean.
    fn excursions(&self) -> impl Iterator<Item = (TransitionId, f64)> {
        let window = &self.window;
        self.net.transition_ids().filter_map(move |t| {
            let is_mostly_idle = window.enabled(t) < window.time() / 2.0;
            let observed_mean = || window.enabled(t) / window.expected(t);
            let mean = self.net[t].mean().unwrap_or_else(observed_mean);
            let counts = self.net[t].is_timed() && self.may_fire[t.index()] && is_mostly_idle;
            (counts && !mean.is_nan()).then_some((t, mean))
        })
    }

    /// The factor by which the spread is widened for skew. With hardly any repairs, the margins take over.
    fn skew_factor(&self) -> f64 {
        let mut factor = 1.0f64;
        for entries in &self.slow_entries {
            let repairs: f64 = entries.iter().map(|&t| self.window.count(t)).sum();
            if (FEW_EVENTS..MANY_REPAIRS).contains(&repairs) {
                factor = factor.max(1.0 + SKEW / repairs.sqrt());
            }
        }
        factor
    }

    /// Fixed delays can make every replication the same. Their spread then hides the part of a period that
    /// the window cuts off at each end, which is at most this share of it.
    fn cut_off_periods(&self) -> f64 {
        let length = self.window.length();
        let mut share = 0.0f64;
        for t in self.net.transition_ids() {
            if self.net[t].delay.is_none() || self.window.count(t) == 0.0 {
                continue;
            }
            let (rate, error) =
                mean_and_error(&self.window.average(&|round| &round.counts[t.index()]));
            let is_below_one_firing = error * length < 1.0;
            if is_below_one_firing {
                let period = self.net[t].mean().unwrap_or(0.0).max(rate.recip());
                share = share.max(2.0 * period / length);
            }
        }
        share
    }
}

/// What all the figures of one round share.
pub(super) struct Estimator<'a> {
    replications: &'a Replications<'a>,
    controls: Controls,
    /// The share of the observed time for which one burst of rare events may be felt. A queue that has once grown long
    /// comes back to that length again and again, for as long as it remembers.
    cluster: f64,
    /// The share of the time that rare events may have taken without being seen to.
    hidden: f64,
    skew_factor: f64,
    outage: Option<Outage>,
    /// The firings of the busiest transition in a unit of time.
    greatest_flow: f64,
}

/// The longest stay that the runs have hardly seen, such as a repair. Nothing is known of what the net does then, so
/// it is taken to send all its flow to any place and through any transition.
#[derive(Clone, Copy)]
pub(super) struct Outage {
    length: f64,
    /// How many the runs may lack.
    missed: f64,
}

impl<'a> Estimator<'a> {
    pub fn new(replications: &'a Replications<'a>) -> Self {
        let window = &replications.window;
        let excursion = replications.longest_excursion() / window.time();
        let mut hidden = replications.cut_off_periods();
        for t in replications.rare() {
            hidden = hidden.max(poisson_margin(window.count(t)) * excursion);
        }
        let read = replications
            .net
            .place_ids()
            .filter(|p| replications.is_read[p.index()]);
        let memory = read
            .map(|p| window.autocorrelation_time(p))
            .fold(0.0, f64::max);
        let counts = replications.net.transition_ids().map(|t| window.count(t));
        Self {
            replications,
            outage: replications.outage(),
            greatest_flow: counts.fold(0.0, f64::max) / window.time(),
            controls: window.controls(replications.net),
            cluster: excursion.max(memory / window.time()),
            hidden,
            skew_factor: replications.skew_factor(),
        }
    }

    fn sample(&self, pick: Pick) -> Sample {
        let sample = self
            .controls
            .adjust(&self.replications.window.average(pick));
        let centre = mean(&sample);
        sample.map(|value| value + (self.skew_factor - 1.0) * (value - centre))
    }

    /// The share of the time that may be hidden from a figure that changed in so many replications.
    fn hidden_after(&self, bursts: usize) -> f64 {
        if bursts < ENOUGH_REPLICATIONS {
            self.hidden
                .max(poisson_margin(bursts as f64) * self.cluster)
        } else {
            self.hidden
        }
    }

    pub fn throughput(&self, t: TransitionId) -> Observed {
        let window = &self.replications.window;
        let count = window.count(t);
        let mut uncertain_firings = self.hidden * count;
        if self.replications.may_fire[t.index()] {
            let bursts = window.bursts(&|round| &round.counts[t.index()]);
            if bursts < ENOUGH_REPLICATIONS || count < FEW_EVENTS {
                let burst = if window.expected(t) > 0.0 {
                    (count / bursts.max(1) as f64).max(1.0)
                } else {
                    self.burst(t, self.cluster * window.time())
                };
                uncertain_firings = uncertain_firings.max(poisson_margin(bursts as f64) * burst);
            }
            if let Some(Outage { length, missed }) = self.outage {
                uncertain_firings = uncertain_firings.max(missed * self.burst(t, length));
            }
        }
        Observed {
            sample: self.sample(&|round| &round.counts[t.index()]),
            margin: uncertain_firings / window.time(),
        }
    }

    /// How often an event of this `length` that no run has seen may make `t` fire.
    fn burst(&self, t: TransitionId, length: f64) -> f64 {
        let Replications { net, window, .. } = self.replications;
        // An immediate transition may empty a place at once.
        let inputs = net[t].inputs.places().filter(|_| !net[t].is_timed());
        let tokens = inputs.map(|p| mean(&window.average(&|round| &round.tokens[p.index()])));
        self.greatest_flow.min(self.replications.most_flow(t)) * length + tokens.fold(1.0, f64::max)
    }

    /// The mean of `value`, which may have been off for a `share` of the time, and far off during an outage.
    fn level(&self, value: &Expr<PlaceId>, sample: Sample, share: f64) -> Observed {
        let mut level = Observed::level(sample, share);
        if let Some(Outage { length, missed }) = self.outage {
            let pile =
                |&p: &PlaceId| (self.greatest_flow * length).min(self.replications.most_tokens(p));
            let extremes = [value.eval(|_| 0.0), value.eval(pile)].map(f64::abs);
            let size = extremes
                .into_iter()
                .filter(|size| size.is_finite())
                .fold(0.0, f64::max);
            level.margin = level
                .margin
                .max(missed * size * length / self.replications.window.time());
        }
        level
    }

    pub fn tokens(&self, p: PlaceId) -> Observed {
        let sample = self.sample(&|round| &round.tokens[p.index()]);
        let (_, error) = mean_and_error(&sample);
        // A place that never changed may yet do so.
        let share = if error == 0.0 {
            self.hidden_after(0)
        } else {
            self.hidden
        };
        self.level(&Expr::leaf(p), sample, share)
    }

    /// The mean of the statistic with this index, which is that of `value`.
    pub fn reward(&self, index: usize, value: &Expr<PlaceId>) -> Observed {
        let Replications { window, runs, .. } = self.replications;
        let bursts = window.bursts(&|round| &round.steps[index]);
        let sample = if self.replications.undefined_in(index).is_some() {
            [f64::NAN; REPLICATIONS]
        } else if bursts == 0 {
            // The integral of a constant would come back from the division with rounding.
            self.controls
                .adjust(&std::array::from_fn(|run| runs[run].rewards[index].value))
        } else {
            self.sample(&|round| &round.rewards[index])
        };
        self.level(value, sample, self.hidden_after(bursts))
    }

    /// The times of the journey with this index.
    pub fn passage_times(&self, journey: usize) -> PassageTimes<'_> {
        let Replications {
            window,
            runs,
            horizon,
            ..
        } = self.replications;
        let mut durations = Vec::new();

        for (number, run) in runs.iter().enumerate() {
            for (slot, jobs) in run.jobs.iter().enumerate() {
                if jobs.index == journey {
                    durations.push(window.durations(number, slot));
                }
            }
        }
        let ended: f64 = durations.iter().map(|run| run.ended).sum();
        PassageTimes {
            durations,
            controls: &self.controls,
            hidden: self.hidden + self.replications.outlasting(journey) as f64 / ended,
            excursion: self.cluster,
            rounding: CLOCK_ROUNDING * horizon,
        }
    }

    /// The measures that have an estimate, and a warning for each that is undefined.
    fn measures(&self) -> (Named<Estimate>, Vec<Warning>) {
        let net = self.replications.net;
        let measures = &net.measures;
        let mut samples = Vec::new();
        let mut margins = Vec::new();
        for (index, statistic) in measures.statistics.iter().enumerate() {
            let observed = match *statistic {
                Statistic::Throughput(t) => self.throughput(t),
                Statistic::Mean(ref value) => self.reward(index, value),
                Statistic::Passage(journey, passage) => {
                    self.passage_times(journey).observe(passage)
                }
            };
            samples.push(observed.sample);
            margins.push(observed.margin);
        }
        let marking = |index| Some(net.describe(self.replications.undefined_in(index)?));
        (
            estimate_measures(measures, &samples, &margins),
            undefined_measures(measures, &samples, &margins, None, marking),
        )
    }
}
