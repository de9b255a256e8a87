//! One history of a net.

use fastrand::Rng;

use super::counters::with_counters;
use super::race::Race;
use super::timers::Timers;
use crate::base::text::grouped;
use crate::base::{Options, Result, error};
use crate::net::{Members, Net, Statistic, Tracker, Transition, TransitionId, Wiring};

/// The most firings in a row that take no time.
const MAX_CASCADE: u64 = 10_000_000;

/// What the runs of one simulation share.
pub(super) struct Plan {
    pub net: Net,
    pub statistics: Vec<Statistic>,
    /// A statistic that counts as failure while it is not 0.
    pub failure: Option<usize>,
    /// For each transition, the places and the statistics that it may change, as two ranges of `changed`.
    changes: Vec<[u32; 3]>,
    changed: Vec<u32>,
}

impl Plan {
    pub fn new(net: &Net, mut statistics: Vec<Statistic>) -> Self {
        let net = with_counters(net, &mut statistics);
        let mut readers = vec![Vec::new(); net.places.len()];
        for (index, statistic) in statistics.iter().enumerate() {
            if let Statistic::Mean(expr) = statistic {
                expr.leaves()
                    .for_each(|p| readers[p.index()].push(index as u32));
            }
        }
        let mut changed = Vec::new();
        let changes = |t: &Transition| {
            let mut read: Vec<u32> = t
                .writes()
                .flat_map(|p| &readers[p.index()])
                .copied()
                .collect();
            read.sort_unstable();
            read.dedup();
            [
                t.writes().map(|p| p.index() as u32).collect(),
                read,
                Vec::new(),
            ]
            .map(|list| (changed.len() as u32, changed.extend(list)).0)
        };
        Self {
            changes: net.transitions.iter().map(changes).collect(),
            changed,
            net,
            statistics,
            failure: None,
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
    timers: Timers,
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
    /// How often each reward has changed.
    pub steps: Vec<u64>,
    stale: Members,
    pub has_failed: bool,
    /// The firings up to the last that took time.
    settled: u64,
}

impl<'a> Run<'a> {
    pub fn new(plan: &'a Plan, wiring: &'a Wiring) -> Result<Self> {
        let (transitions, statistics) = (plan.net.transitions.len(), plan.statistics.len());
        let mut stale = Members::new(statistics);
        (0..statistics).for_each(|index| stale.set(index, true));
        Ok(Self {
            plan,
            tracker: Tracker::new(wiring)?,
            race: Race::new(transitions),
            timers: Timers::default(),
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
            stale,
            has_failed: false,
            settled: 0,
        })
    }

    /// A copy that draws other numbers.
    pub fn restarted(&self, random: Rng) -> Self {
        Self {
            random,
            ..self.clone()
        }
    }

    /// Goes back to `start`, which has not moved yet, and goes on with its own random numbers.
    pub fn reset(&mut self, start: &Self) {
        self.tracker.reset(&start.tracker);
        self.stale.reset(&start.stale);
        self.tokens.clone_from(&start.tokens);
        self.race.clear();
        self.timers = Timers::default();
        self.enabled.fill(0.0);
        [&mut self.counts, &mut self.steps]
            .into_iter()
            .for_each(|counts| counts.fill(0));
        [&mut self.rates, &mut self.rewards]
            .into_iter()
            .for_each(|levels| levels.fill(Level::default()));
        (self.now, self.firings, self.settled, self.has_failed) = (0.0, 0, 0, false);
    }

    /// Goes on until `horizon`, but not far past `most` firings in all. It stops at the first failure too.
    pub fn advance(&mut self, horizon: f64, most: u64, options: &Options) -> Result<Stop> {
        for step in 1u64.. {
            self.settle()?;
            if !self.has_failed
                && self
                    .plan
                    .failure
                    .is_some_and(|index| self.rewards[index].value != 0.0)
            {
                self.has_failed = true;
                return Ok(Stop::Failure);
            }
            if self.firings >= most || step % 4096 == 0 && options.is_past_deadline() {
                return Ok(Stop::Limit);
            }
            let (winner, alarm) = (self.race.draw(&mut self.random), self.timers.next_time());
            let finish = winner.map_or(f64::INFINITY, |winner| self.now + winner.1);
            let next = finish.min(alarm);
            if next == f64::INFINITY {
                break;
            }
            // The race has no memory, so a draw that comes too late can be forgotten.
            self.now = next.min(horizon);
            match winner {
                _ if next > horizon => return Ok(Stop::Horizon),
                Some((t, _)) if finish < alarm => self.fire(t)?,
                _ => self.ring()?,
            }
            self.settled = self.firings;
        }
        Ok(Stop::Deadlock)
    }

    fn ring(&mut self) -> Result<()> {
        let Some(t) = self.timers.ring() else {
            return Ok(());
        };
        self.fire(t)?;
        self.set_timers(t, self.plan.net.intensity(t, &self.tracker.marking)?)
    }

    #[inline(always)]
    fn fire(&mut self, t: TransitionId) -> Result<()> {
        self.tracker.fire(t)?;
        self.counts[t.index()] += 1;
        self.firings += 1;
        let [places, statistics, end] = self.plan.changes[t.index()].map(|start| start as usize);
        for p in self.plan.changed[places..statistics]
            .iter()
            .map(|&p| p as usize)
        {
            self.tokens[p].set(self.now, self.tracker.marking[p] as i64 as f64);
        }
        self.plan.changed[statistics..end]
            .iter()
            .for_each(|&index| self.stale.set(index as usize, true));
        Ok(())
    }

    /// Fires immediate transitions until the marking is tangible, and brings everything up to date with it.
    #[inline(always)]
    fn settle(&mut self) -> Result<()> {
        loop {
            while let Some((t, rate)) = self.tracker.next_changed_timer()? {
                self.set_timers(t, rate)?;
            }
            let (random, rates) = (&mut self.random, &mut self.rates);
            let Some(t) = self
                .tracker
                .choose_immediate(|| random.f64(), |t, chance| rates[t.index()].area += chance)
            else {
                break;
            };
            if self.firings - self.settled > MAX_CASCADE {
                return Err(error!(
                    TimelessLoop,
                    "`{}` and other immediate transitions fired {} times in a row, and time stood still",
                    self.plan.net[t].name,
                    grouped(MAX_CASCADE)
                )
                .with_help("make one transition of the loop timed, or give the loop a way out"));
            }
            self.fire(t)?;
        }
        while let Some((t, rate)) = self.tracker.next_changed()? {
            self.race.set(t, rate);
            self.note_rate(t.index(), rate);
        }
        while let Some(index) = self.stale.pop() {
            if let Statistic::Mean(expr) = &self.plan.statistics[index] {
                let value = self.plan.net.reward(expr, &self.tracker.marking)?;
                self.steps[index] += u64::from(value != self.rewards[index].value);
                self.rewards[index].set(self.now, value);
            }
        }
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
