//! The timers of the transitions whose delays are not exponential: one for each busy server.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use crate::base::text::grouped;
use crate::base::{Result, Warning, error};
use crate::net::{Distribution, Net, Order, Timer, Transition, TransitionId};

/// The most timers that one transition runs at once.
const MAX_TIMERS: usize = 1_000_000;

/// When a timer rings. Alarms sort by their times.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Alarm {
    /// The bits of a float that is not negative sort as its value does.
    time_bits: u64,
    /// A random number that settles ties.
    lot: u64,
}

impl Alarm {
    #[inline]
    fn time(self) -> f64 {
        f64::from_bits(self.time_bits)
    }
}

#[derive(Clone, Default)]
pub(super) struct Timers {
    /// The event list: each running timer's alarm, transition and serial number.
    agenda: BTreeSet<(Alarm, TransitionId, u64)>,
    servers: rustc_hash::FxHashMap<TransitionId, Servers>,
    /// The serial number of the latest timer.
    started: u64,
    /// The transitions that state no order, and have lost a timer while they kept another.
    pub unordered: BTreeSet<TransitionId>,
}

#[derive(Clone, Default)]
struct Servers {
    /// By the order in which they started.
    running: BTreeMap<u64, Alarm>,
    /// The time that each paused timer has to go, in the same order.
    paused: BTreeMap<u64, f64>,
}

impl Timers {
    /// Stops them all.
    pub fn clear(&mut self) {
        self.agenda.clear();
        self.servers.clear();
    }

    /// When the next one rings.
    #[inline]
    pub fn next_time(&self) -> f64 {
        self.agenda
            .first()
            .map_or(f64::INFINITY, |(alarm, _, _)| alarm.time())
    }

    /// Ends the next one, and gives its serial number. The caller then says how many its transition still runs.
    pub fn ring(&mut self) -> Option<(TransitionId, u64)> {
        let (_, t, number) = self.agenda.pop_first()?;
        self.servers.get_mut(&t)?.running.remove(&number)?;
        Some((t, number))
    }

    /// How many timers `t` runs.
    pub fn running(&self, t: TransitionId) -> usize {
        self.servers
            .get(&t)
            .map_or(0, |servers| servers.running.len())
    }

    /// How many of them started before the one with this serial number.
    pub fn running_before(&self, t: TransitionId, number: u64) -> usize {
        self.servers
            .get(&t)
            .map_or(0, |servers| servers.running.range(..number).count())
    }

    /// Starts or stops timers until as many run as the transition's whole `rate` stands for.
    pub fn set(
        &mut self,
        id: TransitionId,
        t: &Transition,
        rate: f64,
        now: f64,
        random: &mut Rng,
    ) -> Result<()> {
        let Some((delay, mean)) = t.delay.zip(t.mean()) else {
            return Ok(());
        };
        let servers = self.servers.entry(id).or_default();
        let busy = (rate * mean).round() as usize;
        if busy > MAX_TIMERS {
            return Err(error!(
                Limit,
                "`{}` would run more timers at once than the limit of {}",
                t.name,
                grouped(MAX_TIMERS)
            )
            .with_help("give it fewer `servers`"));
        }
        if delay.order.is_none() && (1..servers.running.len()).contains(&busy) {
            self.unordered.insert(id);
        }
        while servers.running.len() > busy
            && let Some((number, alarm)) = servers.stop_one(delay.order.unwrap_or_default())
        {
            self.agenda.remove(&(alarm, id, number));
            if delay.timer == Timer::Continue {
                servers.paused.insert(number, alarm.time() - now);
            }
        }
        while servers.running.len() < busy {
            let (number, wait) = servers.paused.pop_first().unwrap_or_else(|| {
                self.started += 1;
                (self.started, sample(delay.distribution, mean, random))
            });
            let alarm = Alarm {
                time_bits: (now + wait).to_bits(),
                lot: random.u64(..),
            };
            servers.running.insert(number, alarm);
            self.agenda.insert((alarm, id, number));
        }
        Ok(())
    }
}

impl Servers {
    fn stop_one(&mut self, order: Order) -> Option<(u64, Alarm)> {
        match order {
            Order::Fifo => self.running.pop_first(),
            Order::Lifo => self.running.pop_last(),
        }
    }
}

/// A warning for each transition that is among the `unordered` ones of any run.
pub(super) fn order_warnings<'a>(
    net: &Net,
    unordered: impl Iterator<Item = &'a TransitionId>,
) -> Vec<Warning> {
    let transitions: BTreeSet<_> = unordered.collect();
    transitions
        .into_iter()
        .map(|&t| Warning::OrderNotStated(net[t].name.to_string()))
        .collect()
}

/// One delay with this mean.
fn sample(distribution: Distribution<f64>, mean: f64, random: &mut Rng) -> f64 {
    let mut exponential = || -(1.0 - random.f64()).ln();
    match distribution {
        Distribution::Exponential => mean * exponential(),
        Distribution::Fixed => mean,
        Distribution::Erlang(stages) => {
            mean / stages * (0..stages as u32).map(|_| exponential()).sum::<f64>()
        }
        Distribution::Uniform(half_width) => mean + half_width * (2.0 * random.f64() - 1.0),
        Distribution::Weibull(shape) => {
            mean / libm::tgamma(1.0 + shape.recip()) * exponential().powf(shape.recip())
        }
        Distribution::Lognormal(cv) => {
            // The transform of Box and Muller (1958).
            let normal =
                (2.0 * exponential()).sqrt() * (std::f64::consts::TAU * random.f64()).cos();
            let variance = (cv * cv).ln_1p();
            mean * (variance.sqrt() * normal - variance / 2.0).exp()
        }
    }
}
