//! The runs of the fast net in one slow state, and how long that net takes to settle there.

use std::cell::OnceCell;
use std::f64::consts::{E, SQRT_2};

use fastrand::Rng;

use super::fast_net::FastNet;
use crate::base::{Options, Result, Tokens};
use crate::net::{Net, Statistic, TransitionId, Wiring};
use crate::simulation::all_in_parallel;
use crate::simulation::durations::Durations;
use crate::simulation::estimate::{Observed, REPLICATIONS, Sample, mean, mean_and_error};
use crate::simulation::jobs::Jobs;
use crate::simulation::passage::PassageTimes;
use crate::simulation::run::{Plan, Run, Stop};
use crate::simulation::steady::estimates::Estimator;
use crate::simulation::steady::replications::Replications;
use crate::simulation::stopping::StoppingRule;

/// The mean of a place over the runs has come near its long-run value within this many standard errors, or
/// within this part of a token, which covers a place that is empty in all of them.
const NEAR_ERRORS: f64 = 3.0;
const NEAR_TOKENS: f64 = 0.25;

/// What the runs of one state borrow. It is built when the state is first simulated.
pub(super) struct Storage<'a> {
    pub net: &'a OnceCell<Net>,
    pub plan: &'a OnceCell<Plan>,
    pub wiring: &'a OnceCell<Wiring<'a>>,
}

pub(super) struct FastRuns<'a> {
    pub replications: Replications<'a>,
    /// The runs as they began, until the time to fill the net has been found from them.
    fresh: Vec<Run<'a>>,
    /// The delays that set off an entry, which are too rare to count.
    triggers: Vec<TransitionId>,
    first_horizon: f64,
    fill_time: f64,
    /// The firings that went into finding times to settle.
    probe_firings: u64,
}

/// The steady state of the fast net in one slow state.
pub(super) struct Summary {
    pub throughputs: Vec<Observed>,
    pub tokens: Vec<Observed>,
    /// By the index of the statistic, for those that are means.
    pub rewards: Vec<Option<Observed>>,
    /// By the index of the statistic, for those of a journey's time.
    pub journeys: Vec<Option<JourneyTimes>>,
    /// How often each transition is expected to fire in a unit of time.
    pub flows: Vec<Sample>,
    /// The longest autocorrelation time of a place.
    pub memory: f64,
    /// The time to settle when all jobs start idle.
    pub fill_time: f64,
}

pub(super) struct JourneyTimes {
    pub times: PassageTimes<'static>,
    /// Of all replications, in a unit of time.
    pub pooled: Durations,
    /// The jobs that end in a unit of time.
    pub flow: Sample,
    /// The mean number of jobs that get nowhere while the state lasts.
    pub stuck: f64,
}

impl<'a> FastRuns<'a> {
    pub fn new(
        fast: &FastNet,
        marking: &[Tokens],
        storage: &Storage<'a>,
        rule: &'a StoppingRule,
        options: &Options,
    ) -> Result<Self> {
        let net = storage.net.get_or_init(|| fast.starting_in(marking));
        let plan = storage
            .plan
            .get_or_init(|| Plan::new(net, net.measures.statistics.clone()));
        let wiring = storage.wiring.get_or_init(|| Wiring::new(&plan.net));
        let mut start = Run::new(plan, wiring)?;
        start.jobs = Jobs::for_measures(net, rule.precision)?;
        let mut replications = Replications::standing_still_allowed(net, rule, start, options)?;
        // What these lead to lies in other slow states, so their rarity hides nothing here.
        let triggers: Vec<TransitionId> = fast
            .entries
            .iter()
            .flat_map(|&(t, _)| fast.triggers(t))
            .flatten()
            .collect();
        for t in fast.slow_transitions().chain(triggers.iter().copied()) {
            replications.may_fire[t.index()] = false;
        }
        Ok(Self {
            triggers,
            fresh: replications.runs.clone(),
            first_horizon: replications.horizon,
            replications,
            fill_time: 0.0,
            probe_firings: 0,
        })
    }

    pub fn firings(&self) -> u64 {
        self.replications.firings() + self.probe_firings
    }

    /// Runs one more round within `budget` firings. Returns `false` if a limit cut it short.
    pub fn lengthen(&mut self, budget: u64, options: &Options) -> Result<bool> {
        self.replications.max_firings = self.replications.firings().saturating_add(budget);
        self.replications.lengthen(options)
    }

    /// Whether nothing has fired in all the time that counts, and nothing can.
    pub fn stands_still(&self) -> bool {
        let Replications {
            net, window, runs, ..
        } = &self.replications;
        let is_dead =
            |run: &Run| run.race.total_weight() == 0.0 && run.timers.next_time().is_infinite();
        runs.iter().all(is_dead) && net.transition_ids().all(|t| window.count(t) == 0.0)
    }

    /// The runs must have settled. `longest` limits the time to fill the net.
    pub fn summary(&mut self, longest: f64, budget: u64, options: &Options) -> Result<Summary> {
        let replications = &self.replications;
        let Replications { net, window, .. } = replications;
        let estimator = Estimator::new(replications);
        let mut summary = Summary {
            throughputs: net
                .transition_ids()
                .map(|t| estimator.throughput(t))
                .collect(),
            tokens: net.place_ids().map(|p| estimator.tokens(p)).collect(),
            rewards: Vec::new(),
            journeys: Vec::new(),
            flows: Vec::new(),
            memory: 0.0,
            fill_time: self.fill_time,
        };
        for (index, statistic) in net.measures.statistics.iter().enumerate() {
            let is_mean = matches!(statistic, Statistic::Mean(_));
            summary
                .rewards
                .push(is_mean.then(|| estimator.reward(index)));
            summary.journeys.push(match *statistic {
                Statistic::Passage(journey, _) => Some(self.journey_times(&estimator, journey)),
                _ => None,
            });
        }
        for t in net.transition_ids() {
            summary
                .flows
                .push(window.average(&|round| &round.expected[t.index()]));
        }
        if self.stands_still() {
            // No rare event is hidden where nothing can fire.
            let figures = summary.throughputs.iter_mut().chain(&mut summary.tokens);
            for figure in figures.chain(summary.rewards.iter_mut().flatten()) {
                figure.margin = 0.0;
            }
        }
        for t in &self.triggers {
            summary.throughputs[t.index()] = Observed {
                sample: summary.flows[t.index()],
                margin: 0.0,
            };
        }
        for p in net.place_ids() {
            summary.memory = summary.memory.max(window.autocorrelation_time(p));
        }
        if !self.fresh.is_empty() {
            let fresh = std::mem::take(&mut self.fresh);
            self.fill_time = self.time_to_settle(fresh, &summary, longest, budget, options)?;
            summary.fill_time = self.fill_time;
        }
        Ok(summary)
    }

    fn journey_times(&self, estimator: &Estimator, journey: usize) -> JourneyTimes {
        let window = &self.replications.window;
        let times = estimator.passage_times(journey).without_controls();
        let mut pooled = times.durations[0].emptied();
        for durations in &times.durations {
            pooled.add(durations, window.time().recip());
        }
        JourneyTimes {
            flow: std::array::from_fn(|run| times.durations[run].ended / window.length()),
            stuck: self.replications.outlasting(journey) as f64 / REPLICATIONS as f64,
            times,
            pooled,
        }
    }

    /// The time that the net takes to work off its backlog and reach `target`, after the `firings` of a repair.
    pub fn drain_time(
        &mut self,
        firings: &[TransitionId],
        target: &Summary,
        longest: f64,
        budget: u64,
        options: &Options,
    ) -> Result<f64> {
        let mut seeds = Rng::with_seed(!self.replications.seed);
        let mut runs = Vec::new();
        for run in &self.replications.runs {
            let mut run = run.restarted(seeds.fork());
            run.jobs.clear();
            for &t in firings {
                run.force(t)?;
            }
            runs.push(run);
        }
        self.time_to_settle(runs, target, longest, budget, options)
    }

    /// The time until the mean of every place over the `runs` has made up all but `1/e` of its distance to
    /// `target`. It is infinite if that takes more than `longest`, or more than `budget` firings.
    fn time_to_settle(
        &mut self,
        mut runs: Vec<Run<'a>>,
        target: &Summary,
        longest: f64,
        budget: u64,
        options: &Options,
    ) -> Result<f64> {
        let distance = |runs: &[Run], p: usize| {
            let (tokens, error) =
                mean_and_error(&std::array::from_fn(|run| runs[run].tokens[p].value));
            ((tokens - mean(&target.tokens[p].sample)).abs(), error)
        };
        let places = 0..target.tokens.len();
        let at_first: Vec<f64> = places.clone().map(|p| distance(&runs, p).0).collect();
        let start = runs[0].now;
        for run in &mut runs {
            run.count_firings_afresh();
        }
        let mut time = self.first_horizon;
        let mut found = f64::INFINITY;
        while time <= longest {
            let advance = |run: &mut Run| {
                let stop = run.advance(start + time, budget / REPLICATIONS as u64, options)?;
                Ok(stop != Stop::Limit)
            };
            if !all_in_parallel(&mut runs, advance)? {
                break;
            }
            let is_near = |p: usize| {
                let (left, error) = distance(&runs, p);
                left <= (at_first[p] / E).max(NEAR_ERRORS * error).max(NEAR_TOKENS)
            };
            if places.clone().all(is_near) {
                found = time;
                break;
            }
            time *= SQRT_2;
        }
        self.probe_firings += runs.iter().map(|run| run.firings).sum::<u64>();
        Ok(found)
    }
}
