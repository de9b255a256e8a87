//! The steady state, from replications that grow longer until their interval is narrow enough.
//!
//! The horizon grows by √2 in each round. The last five rounds count, and the sixth of the time that came
//! before them is the warm-up. A narrow interval is trusted only if nothing drifts and the warm-up
//! outlasts the memory of every place. It is widened by what the transitions that have seldom fired could be hiding.

use fastrand::Rng;
use rayon::prelude::*;
use serde::Serialize;

use super::estimate::{
    Estimate, FEW, REPLICATIONS, Sample, count_doubt, estimate_measures, mean_and_error,
};
use super::run::{Plan, Run, Stop};
use super::window::{Pick, Round, WINDOW, Window};
use super::{Goal, audit};
use crate::base::text::{grouped, significant};
use crate::base::{Error, ErrorKind, Limit, Named, Options, Result, Warning, error, unless_slow};
use crate::net::{Net, Statistic, TransitionId, Wiring};
use crate::structure::{Incidence, deadlock_warning, may_fire};

/// With this many firings of a transition, the replications show the spread that it causes.
const ENOUGH: f64 = 500.0;
/// No fewer firings are trusted, whatever their interval.
const LEAST_FIRINGS: u64 = 200_000;

/// The long-run behaviour of a net, as simulated.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Simulation {
    /// The transition whose throughput is of interest.
    pub reference: Option<String>,
    /// Firings in a unit of time, for each transition.
    pub throughput: Named<Estimate>,
    /// The mean number of tokens in each place, but for one that only fills.
    pub tokens: Named<Estimate>,
    /// The model's measures.
    pub measures: Named<Estimate>,
    /// Whether the reference throughput and every measure reached [`Options::precision`].
    pub converged: bool,
    /// Why they did not.
    pub reason: Option<String>,
    /// Whether the intervals can be relied on, however wide they are.
    #[serde(skip)]
    pub(crate) is_settled: bool,
    /// The seed.
    pub seed: u64,
    /// The number of independent replications.
    pub replications: usize,
    /// The model time that each covered.
    pub horizon: f64,
    /// How much of that was left out as warm-up.
    pub warm_up: f64,
    /// The firings of all of them.
    pub firings: u64,
    /// What to keep in mind when reading the figures.
    pub warnings: Vec<String>,
    /// The same as values.
    #[serde(skip)]
    pub(crate) notes: Vec<Warning>,
}

impl Simulation {
    pub(crate) fn reference_throughput(&self) -> Option<Estimate> {
        self.throughput.get(self.reference.as_ref()?).copied()
    }
}

/// Estimates the steady state of a net, with 95% confidence intervals.
///
/// If a limit ends the run first, the result says so in [`Simulation::converged`]. A net that can stop
/// for good is a [`Deadlock`](ErrorKind::Deadlock) error.
pub fn simulate(net: &Net, options: &Options) -> Result<Simulation> {
    simulate_until(net, &|_| false, options)
}

/// As [`simulate`], but it also stops as soon as the runs have settled and `is_enough` accepts the estimates.
pub(crate) fn simulate_until(
    net: &Net,
    is_enough: &dyn Fn(&Simulation) -> bool,
    options: &Options,
) -> Result<Simulation> {
    let mut simulation = replicate(net, is_enough, options)?;
    if simulation.is_settled
        && let Some(reason) = audit::contradiction(net, &simulation, options)
    {
        simulation.converged = false;
        simulation.is_settled = false;
        simulation.reason = Some(reason);
    }
    Ok(simulation)
}

fn replicate(
    net: &Net,
    is_enough: &dyn Fn(&Simulation) -> bool,
    options: &Options,
) -> Result<Simulation> {
    net.require_values()?;
    let (goal, plan) = (
        Goal::new(options)?,
        Plan::new(net, net.measures.statistics.clone()),
    );
    let nodes = net.places.len() + 3 * net.transitions.len() + 2 * plan.statistics.len();
    options.check_memory(REPLICATIONS * (WINDOW + 8) * 8 * nodes, || {
        "before the simulation began".into()
    })?;
    let wiring = Wiring::new(&plan.net);
    let mut study = Study::new(net, &goal, Run::new(&plan, &wiring)?, options)?;
    let mut latest = None;
    while study.lengthen(options)? {
        options.report("firings", study.firings() as usize, None);
        if study.window.is_full() {
            let (simulation, is_final) = study.look(is_enough);
            latest = Some(simulation);
            if is_final {
                break;
            }
        }
    }
    let too_short = || {
        error!(
            Limit,
            "the simulation reached its limit after {} firings, before it had an estimate",
            grouped(study.firings())
        )
        .by(if options.is_past_deadline() {
            Limit::Time
        } else {
            Limit::Firings
        })
        .with_help("raise --max-firings or --time-limit")
    };
    latest
        .map(|simulation| Simulation {
            seed: options.seed,
            ..simulation
        })
        .ok_or_else(too_short)
}

struct Study<'a> {
    net: &'a Net,
    goal: &'a Goal,
    runs: Vec<Run<'a>>,
    horizon: f64,
    window: Window,
    /// For each transition: whether it may fire at all, and whether it may do so for ever.
    may_fire: Vec<bool>,
    repeats: Vec<bool>,
    /// For each place, whether any transition depends on it.
    is_read: Vec<bool>,
    warnings: Vec<Warning>,
}

impl<'a> Study<'a> {
    fn new(net: &'a Net, goal: &'a Goal, start: Run<'a>, options: &Options) -> Result<Self> {
        // A bounded delay may rule out the firing sequence that was found, so there it is only a warning.
        let warnings = match deadlock_warning(net)? {
            Some(found) if net.general_delay().is_none() => {
                return Err(deadlock(&found.to_string()));
            }
            found => Vec::from_iter(found.map(|found| Warning::IfDelaysAllow(Box::new(found)))),
        };
        let repeats = unless_slow(
            Incidence::active(net).repeatable(&options.with_work(2 * crate::base::SECOND)),
        )?;
        let mut seeds = Rng::with_seed(options.seed);
        let runs = (0..REPLICATIONS)
            .map(|_| start.restarted(seeds.fork()))
            .collect();
        let shortest = net
            .transitions
            .iter()
            .filter_map(|t| t.mean())
            .fold(f64::INFINITY, f64::min);
        let mut probe = start;
        probe.advance(0.0, u64::MAX, options)?;
        Ok(Self {
            net,
            goal,
            runs,
            horizon: Some(shortest.min(probe.race.pace().recip()))
                .filter(|time| time.is_finite())
                .unwrap_or(1.0),
            window: Window::new(goal.precision),
            may_fire: may_fire(net),
            repeats: repeats.unwrap_or_else(|| vec![true; net.transitions.len()]),
            is_read: net
                .readers(|_| true)
                .iter()
                .map(|readers| !readers.is_empty())
                .collect(),
            warnings,
        })
    }

    fn firings(&self) -> u64 {
        self.runs.iter().map(|run| run.firings).sum()
    }

    fn warm_up(&self) -> f64 {
        self.horizon - self.window.total(|round| round.time)
    }

    /// Runs one more round. Returns `false` if a limit cut it short.
    fn lengthen(&mut self, options: &Options) -> Result<bool> {
        let (start, most) = (self.runs[0].now, self.goal.firings / REPLICATIONS as u64);
        self.horizon *= std::f64::consts::SQRT_2;
        let (net, horizon) = (self.net, self.horizon);
        let advance = |run: &mut Run| match run.advance(horizon, most, options) {
            Ok(Stop::Horizon) => None,
            Ok(Stop::Deadlock) => Some(Err(deadlock(&format!(
                "the net stopped for good at time {}, in the marking {}",
                significant(run.now, 4),
                net.describe(&run.tracker.marking)
            )))),
            stop => Some(stop.map(|_| false)),
        };
        if let Some(stop) = self
            .runs
            .par_iter_mut()
            .with_max_len(1)
            .find_map_first(advance)
        {
            return stop;
        }
        self.window.push(Round::take(
            &mut self.runs,
            net.places.len(),
            horizon - start,
        ));
        Ok(horizon < 1e290 && !options.is_past_deadline())
    }

    /// The longest that one rare event may be felt: the largest mean among the transitions that are
    /// mostly idle, as a repair is.
    fn longest_spell(&self) -> f64 {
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
    fn lockstep(&self) -> f64 {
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

    /// The transitions that may fire and have seldom done so.
    fn rare(&self) -> impl Iterator<Item = TransitionId> {
        self.net
            .transition_ids()
            .filter(|&t| self.may_fire[t.index()] && self.window.count(t) < ENOUGH)
    }

    /// The estimates so far, and whether to stop with them.
    fn look(&self, is_enough: &dyn Fn(&Simulation) -> bool) -> (Simulation, bool) {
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
    fn unsettled(&self) -> Option<String> {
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
    fn chance_at_the_start(&self) -> Option<Warning> {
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

    fn estimates(&self) -> Simulation {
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

fn deadlock(message: &str) -> Error {
    Error::new(ErrorKind::Deadlock, message).with_help(
        "such a net has no steady state to simulate; `simulate --at T` \
             and `--until COND` follow it over time",
    )
}
