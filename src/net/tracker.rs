//! A marking that moves by the firing rule, and keeps track of what it enables.
//!
//! A firing looks again only at the transitions that read what it changed, as with the dependency graph of Gibson
//! and Bruck (2000). A hub, such as a pool, may have thousands of readers. So each of them listens to it only while its
//! other inputs are there.

use super::firing::{as_float, times_covered};
use super::wiring::{ALL_SERVERS, List};
use super::{Members, PlaceId, Timing, TransitionId, Wiring};
use crate::base::{Result, Tokens};

#[derive(Clone)]
pub(crate) struct Tracker<'a> {
    wiring: &'a Wiring<'a>,
    pub marking: Vec<Tokens>,
    /// The weight of each immediate transition, and the rate of each timed one that is not stale.
    intensities: Vec<f64>,
    /// The immediate transitions that are enabled.
    immediates: Members,
    /// The timed transitions whose rates may have changed: at [`EXPONENTIAL`] and at [`WITH_TIMER`].
    stale: [Members; 2],
    /// For each hub, the readers that listen to it.
    listeners: Vec<Members>,
    /// Room for the listeners of one hub, which change while they are looked at.
    scratch: Vec<TransitionId>,
    /// How often it has looked at a transition.
    pub looks: usize,
}

const EXPONENTIAL: usize = 0;
const WITH_TIMER: usize = 1;

impl<'a> Tracker<'a> {
    /// Starts in the initial marking.
    pub fn new(wiring: &'a Wiring) -> Result<Self> {
        let count = wiring.wires.len();
        let listeners = wiring
            .hubs
            .iter()
            .map(|readers| Members::new(readers.len()));
        let mut tracker = Self {
            wiring,
            marking: wiring.net.initial(),
            intensities: vec![0.0; count],
            immediates: Members::new(count),
            stale: [Members::new(count), Members::new(count)],
            listeners: listeners.collect(),
            scratch: Vec::new(),
            looks: 0,
        };
        for t in wiring.net.transition_ids() {
            tracker.notify(t)?;
        }
        Ok(tracker)
    }

    /// Becomes a copy of `other`, in the room that it has.
    pub fn reset(&mut self, other: &Self) {
        self.marking.clone_from(&other.marking);
        self.intensities.clone_from(&other.intensities);
        self.immediates.reset(&other.immediates);
        for (own, theirs) in self.stale.iter_mut().zip(&other.stale) {
            own.reset(theirs);
        }
        for (own, theirs) in self.listeners.iter_mut().zip(&other.listeners) {
            own.reset(theirs);
        }
    }

    /// Fires a transition that is enabled, and notifies the readers of what it has changed.
    #[inline]
    pub fn fire(&mut self, t: TransitionId) -> Result<()> {
        let wiring = self.wiring;
        let wires = &wiring.wires[t.index()];
        if wires.plain.is_some() {
            let effect = wiring
                .list(wires, List::Effect)
                .iter()
                .map(|&(p, change)| (PlaceId::new(p as usize), change.into()));
            wiring.net.change(effect, &mut self.marking)?;
        } else {
            wiring.net.fire(t, &mut self.marking)?;
        }
        for &(reader, _) in wiring.list(wires, List::TimedReaders) {
            self.mark_stale(TransitionId::new(reader as usize));
        }
        for &(reader, _) in wiring.list(wires, List::ImmediateReaders) {
            self.refresh_immediate(TransitionId::new(reader as usize))?;
        }
        for &(hub, _) in wiring.list(wires, List::WrittenHubs) {
            let readers = &wiring.hubs[hub as usize];
            let listening = self.listeners[hub as usize].list().iter();
            self.scratch
                .extend(listening.map(|&number| readers[number as usize]));
            while let Some(reader) = self.scratch.pop() {
                self.notify(reader)?;
            }
        }
        Ok(())
    }

    /// A place that `t` reads has changed. A timed transition can wait until its rate is asked for.
    fn notify(&mut self, t: TransitionId) -> Result<()> {
        if self.wiring.net[t].is_timed() {
            self.mark_stale(t);
            Ok(())
        } else {
            self.refresh_immediate(t)
        }
    }

    #[inline(always)]
    fn mark_stale(&mut self, t: TransitionId) {
        let has_timer = self.wiring.wires[t.index()].has_timer;
        let kind = if has_timer { WITH_TIMER } else { EXPONENTIAL };
        self.stale[kind].set(t.index(), true);
    }

    #[inline(always)]
    fn refresh_immediate(&mut self, t: TransitionId) -> Result<()> {
        let weight = self.refresh(t)?;
        self.immediates.set(t.index(), weight > 0.0);
        Ok(())
    }

    /// Works out the rate or weight of `t`, and whether it listens to its hubs.
    #[inline(always)]
    fn refresh(&mut self, t: TransitionId) -> Result<f64> {
        let wiring = self.wiring;
        let wires = &wiring.wires[t.index()];
        self.looks += 1;
        for &(hub, number) in wiring.list(wires, List::ReadHubs) {
            let listens = times_covered(wiring.bag(wires, List::OtherInputs), &self.marking) > 0;
            self.listeners[hub as usize].set(number as usize, listens);
        }
        let intensity = match wires.plain {
            Some((speed, servers)) => {
                let mut busy = times_covered(wiring.bag(wires, List::Inputs), &self.marking);
                if servers.get() != ALL_SERVERS {
                    busy = busy.min(servers.get().into());
                }
                speed * as_float(busy)
            }
            None => wiring.net.intensity(t, &self.marking)?,
        };
        self.intensities[t.index()] = intensity;
        Ok(intensity)
    }

    /// One of the immediate transitions that may fire, by weight. `random` gives a number in `[0, 1)`,
    /// and `offered` is shown each candidate with its chance.
    #[inline]
    pub fn choose_immediate(
        &self,
        random: impl FnOnce() -> f64,
        mut offered: impl FnMut(TransitionId, f64),
    ) -> Option<TransitionId> {
        let mut enabled = self
            .immediates
            .list()
            .iter()
            .map(|&t| TransitionId::new(t as usize));
        if enabled.len() <= 1 {
            let only = enabled.next()?;
            offered(only, 1.0);
            return Some(only);
        }
        let net = self.wiring.net;
        let top: Timing = enabled.clone().map(|t| net[t].timing).max()?;
        let mut candidates = enabled.filter(|&t| net[t].timing == top);
        let weight = |t: TransitionId| self.intensities[t.index()];
        let total: f64 = candidates.clone().map(weight).sum();
        for t in candidates.clone() {
            offered(t, weight(t) / total);
        }
        let mut left = random() * total;
        for t in candidates.clone() {
            left -= weight(t);
            if left < 0.0 {
                return Some(t);
            }
        }
        // Rounding has left a little over.
        candidates.next_back()
    }

    /// The next transition with a timer whose enabling may have changed. A timer also notices the
    /// markings that last no time, so these are due after every firing.
    #[inline]
    pub fn next_changed_timer(&mut self) -> Result<Option<(TransitionId, f64)>> {
        self.next_stale(WITH_TIMER)
    }

    /// In a tangible marking: the next exponential transition whose rate may have changed, and that rate.
    #[inline]
    pub fn next_changed(&mut self) -> Result<Option<(TransitionId, f64)>> {
        self.next_stale(EXPONENTIAL)
    }

    #[inline(always)]
    fn next_stale(&mut self, kind: usize) -> Result<Option<(TransitionId, f64)>> {
        let Some(index) = self.stale[kind].pop() else {
            return Ok(None);
        };
        let t = TransitionId::new(index);
        Ok(Some((t, self.refresh(t)?)))
    }
}
