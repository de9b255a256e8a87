//! One history of a net, by discrete-event simulation.
//!
//! The exponential transitions race as in Gillespie's direct method (1977), and the others keep timers. After a
//! firing, only what depends on the places that it changed is worked out again.

use std::ops::Range;

use fastrand::Rng;

use super::counters::with_counters;
use super::jobs::{Firing, Jobs, Server, busy_servers};
use super::race::Race;
use super::timers::Timers;
use crate::base::text::grouped;
use crate::base::{Options, Result, Tokens, error};
use crate::net::{Members, Net, Statistic, Tracker, TransitionId, Wiring};

/// The most firings in a row that take no time.
const MAX_CASCADE: u64 = 10_000_000;

/// The steps between two looks at the clock, which costs more than a step does.
const STEPS_PER_TIME_CHECK: u64 = 4096;

/// What the runs of one simulation share.
pub(super) struct Plan {
    pub net: Net,
    pub statistics: Vec<Statistic>,
    /// A statistic that counts as failure while it is not 0.
    pub failure: Option<usize>,
    /// Whether that is so in a marking that lasts no time too.
    pub counts_instants: bool,
    /// For each transition, where `changed` lists what it may change.
    changes: Vec<Changes>,
    /// The indices of places and statistics, in one array so that a firing reads little memory.
    changed: Vec<u32>,
}

/// Two neighbouring ranges of [`Plan::changed`].
#[derive(Clone, Copy)]
struct Changes {
    first_place: u32,
    first_statistic: u32,
    end: u32,
}

impl Changes {
    #[inline]
    fn places(self) -> Range<usize> {
        self.first_place as usize..self.first_statistic as usize
    }

    #[inline]
    fn statistics(self) -> Range<usize> {
        self.first_statistic as usize..self.end as usize
    }
}

impl Plan {
    pub fn new(net: &Net, mut statistics: Vec<Statistic>) -> Self {
        let net = with_counters(net, &mut statistics);
        let mut readers = vec![Vec::new(); net.places.len()];
        for (index, statistic) in statistics.iter().enumerate() {
            if let Statistic::Mean(expr) = statistic {
                for p in expr.leaves() {
                    readers[p.index()].push(index as u32);
                }
            }
        }
        let mut changes = Vec::new();
        let mut changed = Vec::new();
        for t in &net.transitions {
            let first_place = changed.len() as u32;
            changed.extend(t.writes().map(|p| p.index() as u32));

            let first_statistic = changed.len() as u32;
            let mut affected: Vec<u32> = t
                .writes()
                .flat_map(|p| &readers[p.index()])
                .copied()
                .collect();
            affected.sort_unstable();
            affected.dedup();
            changed.extend(affected);

            changes.push(Changes {
                first_place,
                first_statistic,
                end: changed.len() as u32,
            });
        }
        Self {
            net,
            statistics,
            failure: None,
            counts_instants: false,
            changes,
            changed,
        }
    }
}

/// A value that changes in steps, and its integral over time.
#[derive(Clone, Copy, Default)]
pub(super) struct Level {
    pub value: f64,
    since: f64,
    area: f64,
    /// The integral of its square.
    squares: f64,
}

impl Level {
    #[inline]
    fn set(&mut self, now: f64, value: f64) {
        let step = self.value * (now - self.since);
        *self = Self {
            value,
            since: now,
            area: self.area + step,
            squares: self.squares + self.value * step,
        };
    }

    #[inline]
    pub fn area(&self, now: f64) -> f64 {
        self.area + self.value * (now - self.since)
    }

    /// The area so far, after which it starts again from 0.
    pub fn take_area(&mut self, now: f64) -> f64 {
        self.set(now, self.value);
        std::mem::take(&mut self.area)
    }

    /// Likewise for its square.
    pub fn take_squares(&mut self, now: f64) -> f64 {
        self.set(now, self.value);
        std::mem::take(&mut self.squares)
    }
}

/// Why a run stopped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stop {
    Horizon,
    Deadlock,
    Failure,
    /// It has had its firings, or its time.
    Limit,
}

#[derive(Clone)]
pub(super) struct Run<'a> {
    plan: &'a Plan,
    pub tracker: Tracker<'a>,
    pub race: Race,
    pub timers: Timers,
    /// The jobs of each journey that is followed. [`Self::reset`] leaves them, so only one long run can have any.
    pub jobs: Vec<Jobs<'a>>,
    random: Rng,
    pub now: f64,
    pub firings: u64,
    /// The firings of each transition.
    pub counts: Vec<u64>,
    /// The rate of each timed transition. Its area is the firings to be expected; that of an immediate
    /// transition adds up its chances.
    pub rates: Vec<Level>,
    /// How long each transition was enabled, up to when its rate last changed.
    enabled: Vec<f64>,
    pub tokens: Vec<Level>,
    pub rewards: Vec<Level>,
    /// How often each reward has changed since time 0.
    pub steps: Vec<u64>,
    /// For each reward, the first marking in which it was undefined, even before a reset.
    pub undefined_in: Vec<Option<Vec<Tokens>>>,
    /// The rewards whose places have changed since they were worked out.
    stale: Members,
    pub has_failed: bool,
    /// Whether the condition of failure has held since time last passed, in a marking that lasts no time.
    is_failing_in_passing: bool,
    /// Whether that has ever been overlooked, even before a reset.
    pub has_failed_in_passing: bool,
    /// The count of firings when the latest timed transition had fired.
    cascade_start: u64,
}

impl<'a> Run<'a> {
    pub fn new(plan: &'a Plan, wiring: &'a Wiring) -> Result<Self> {
        let transitions = plan.net.transitions.len();
        let statistics = plan.statistics.len();
        let mut stale = Members::new(statistics);
        for index in 0..statistics {
            stale.set(index, true);
        }
        Ok(Self {
            plan,
            tracker: Tracker::new(wiring)?,
            race: Race::new(transitions),
            timers: Timers::default(),
            jobs: Vec::new(),
            random: Rng::with_seed(0),
            now: 0.0,
            firings: 0,
            counts: vec![0; transitions],
            rates: vec![Level::default(); transitions],
            enabled: vec![0.0; transitions],
            tokens: plan
                .net
                .places
                .iter()
                .map(|p| Level {
                    value: p.tokens as f64,
                    ..Level::default()
                })
                .collect(),
            rewards: vec![Level::default(); statistics],
            steps: vec![0; statistics],
            undefined_in: vec![None; statistics],
            stale,
            has_failed: false,
            is_failing_in_passing: false,
            has_failed_in_passing: false,
            cascade_start: 0,
        })
    }

    /// A copy that draws other numbers.
    pub fn restarted(&self, random: Rng) -> Self {
        let mut run = self.clone();
        let mut seeds = random.clone();
        for jobs in &mut run.jobs {
            jobs.random = seeds.fork();
        }
        run.random = random;
        run
    }

    /// Goes back to `start`, which has not moved yet, and goes on with its own random numbers.
    pub fn reset(&mut self, start: &Self) {
        self.tracker.reset(&start.tracker);
        self.stale.reset(&start.stale);
        self.tokens.clone_from(&start.tokens);
        self.race.clear();
        self.timers.clear();
        self.enabled.fill(0.0);
        self.counts.fill(0);
        self.steps.fill(0);
        self.rates.fill(Level::default());
        self.rewards.fill(Level::default());
        self.now = 0.0;
        self.firings = 0;
        self.cascade_start = 0;
        self.has_failed = false;
    }

    /// Goes on until `horizon`, but not far past `most` firings in all. It stops at the first failure too.
    pub fn advance(&mut self, horizon: f64, most: u64, options: &Options) -> Result<Stop> {
        for step in 1u64.. {
            self.settle()?;
            if !self.has_failed && self.is_failing() {
                self.has_failed = true;
                return Ok(Stop::Failure);
            }
            if self.firings >= most
                || (step % STEPS_PER_TIME_CHECK == 0 && options.is_past_deadline())
            {
                return Ok(Stop::Limit);
            }
            let winner = self.race.draw(&mut self.random);
            let finish = winner.map_or(f64::INFINITY, |(_, wait)| self.now + wait);
            let alarm = self.timers.next_time();
            let next = finish.min(alarm);
            if next == f64::INFINITY {
                break;
            }
            self.now = next.min(horizon);
            if next > horizon {
                // The race has no memory, so a draw that comes too late can be forgotten.
                return Ok(Stop::Horizon);
            }
            match winner {
                Some((t, _)) if finish < alarm => self.fire(t, None)?,
                _ => self.ring()?,
            }
            self.cascade_start = self.firings;
        }
        Ok(Stop::Deadlock)
    }

    #[inline]
    fn is_failing(&mut self) -> bool {
        let Some(index) = self.plan.failure else {
            return false;
        };
        let in_passing = std::mem::take(&mut self.is_failing_in_passing);
        let is_failing =
            self.rewards[index].value != 0.0 || in_passing && self.plan.counts_instants;
        self.has_failed_in_passing |= in_passing && !is_failing;
        is_failing
    }

    /// Tests the condition of failure, which is this statistic, in a marking that lasts no time.
    #[cold]
    fn look_in_passing(&mut self, failure: usize) -> Result<()> {
        if let Statistic::Mean(condition) = &self.plan.statistics[failure]
            && !self.has_failed
        {
            self.is_failing_in_passing |=
                match self.plan.net.holds(condition, &self.tracker.marking) {
                    Err(_) if !self.plan.counts_instants => false,
                    holds => holds?,
                };
        }
        Ok(())
    }

    /// Fires the transition whose timer is due.
    fn ring(&mut self) -> Result<()> {
        let Some((t, timer)) = self.timers.ring() else {
            return Ok(());
        };
        self.fire(t, Some(timer))?;
        self.set_timers(t, self.plan.net.intensity(t, &self.tracker.marking)?)
    }

    /// Changes the marking, and moves the jobs with their tokens.
    #[inline(never)]
    fn fire_with_jobs(&mut self, t: TransitionId, timer: Option<u64>) -> Result<()> {
        let server = match timer {
            Some(number) => Server::This(self.timers.running_before(t, number)),
            None => Server::AnyOf(busy_servers(&self.plan.net, t, &self.tracker.marking)?),
        };
        self.tracker.fire(t)?;
        let firing = Firing {
            transition: t,
            server,
            now: self.now,
            marking: &self.tracker.marking,
            timers: &self.timers,
        };
        for jobs in &mut self.jobs {
            jobs.follow(&firing)?;
        }
        Ok(())
    }

    /// `timer` is the serial number of the one that rang, if any did.
    #[inline(always)]
    fn fire(&mut self, t: TransitionId, timer: Option<u64>) -> Result<()> {
        if self.jobs.is_empty() {
            self.tracker.fire(t)?;
        } else {
            self.fire_with_jobs(t, timer)?;
        }
        self.counts[t.index()] += 1;
        self.firings += 1;
        let changes = self.plan.changes[t.index()];
        for &p in &self.plan.changed[changes.places()] {
            // A signed integer becomes a float in one instruction.
            let tokens = self.tracker.marking[p as usize] as i64 as f64;
            self.tokens[p as usize].set(self.now, tokens);
        }
        for &index in &self.plan.changed[changes.statistics()] {
            self.stale.set(index as usize, true);
        }
        Ok(())
    }

    /// Fires immediate transitions until the marking is tangible, and brings everything up to date with it.
    #[inline(always)]
    fn settle(&mut self) -> Result<()> {
        loop {
            while let Some((t, rate)) = self.tracker.next_changed_timer()? {
                self.set_timers(t, rate)?;
            }
            let draw = || self.random.f64();
            let note_chance = |t: TransitionId, chance: f64| self.rates[t.index()].area += chance;
            let Some(t) = self.tracker.choose_immediate(draw, note_chance) else {
                break;
            };
            if let Some(failure) = self.plan.failure {
                self.look_in_passing(failure)?;
            }
            if self.firings - self.cascade_start > MAX_CASCADE {
                return Err(error!(
                    TimelessLoop,
                    "`{}` and other immediate transitions fired {} times in a row, and time stood still",
                    self.plan.net[t].name,
                    grouped(MAX_CASCADE)
                )
                .with_help("make one transition of the loop timed, or give the loop a way out"));
            }
            self.fire(t, None)?;
        }
        while let Some((t, rate)) = self.tracker.next_changed()? {
            self.race.set(t, rate);
            self.note_rate(t.index(), rate);
        }
        while let Some(index) = self.stale.pop() {
            if let Statistic::Mean(expr) = &self.plan.statistics[index] {
                let value = expr.at(&self.tracker.marking);
                if !value.is_finite() {
                    self.note_undefined(index)?;
                }
                let is_step = value != self.rewards[index].value && self.now > 0.0;
                self.steps[index] += u64::from(is_step);
                self.rewards[index].set(self.now, value);
            }
        }
        Ok(())
    }

    /// A measure that is undefined stops nothing, but a run cannot go on without its condition of failure.
    #[cold]
    fn note_undefined(&mut self, statistic: usize) -> Result<()> {
        let net = &self.plan.net;
        let marking = &self.tracker.marking;
        if self.plan.failure == Some(statistic)
            && let Statistic::Mean(condition) = &self.plan.statistics[statistic]
        {
            net.holds(condition, marking)?;
        }
        self.undefined_in[statistic].get_or_insert_with(|| marking.to_vec());
        Ok(())
    }

    #[inline(always)]
    fn note_rate(&mut self, t: usize, rate: f64) {
        let level = &mut self.rates[t];
        self.enabled[t] += f64::from(level.value > 0.0) * (self.now - level.since);
        level.set(self.now, rate);
    }

    /// How long `t` has been enabled, after which that starts again from 0.
    pub fn take_enabled(&mut self, t: usize) -> f64 {
        self.note_rate(t, self.rates[t].value);
        std::mem::take(&mut self.enabled[t])
    }

    fn set_timers(&mut self, t: TransitionId, rate: f64) -> Result<()> {
        self.note_rate(t.index(), rate);
        self.timers
            .set(t, &self.plan.net[t], rate, self.now, &mut self.random)
    }
}
