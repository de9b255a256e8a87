//! A marking that moves by the firing rule, and keeps track of what it enables.
//!
//! A firing looks again only at the transitions that read what it changed. A pool may have thousands of
//! readers, so each listens to such a place only while its other inputs are there.

use super::firing::times_covered;
use super::wiring::{ALL_SERVERS, List};
use super::{Members, PlaceId, Timing, TransitionId, Wiring};
use crate::base::{Result, Tokens};

#[derive(Clone)]
pub(crate) struct Tracker<'a> {
    wiring: &'a Wiring<'a>,
    pub marking: Vec<Tokens>,
    /// The weight of each immediate transition, and the rate of each timed one that is not stale.
    intensities: Vec<f64>,
    immediates: Members,
    /// The exponential transitions whose rates may have changed, and likewise the other timed ones.
    stale: [Members; 2],
    listeners: Vec<Members>,
    scratch: Vec<TransitionId>,
    /// How often it has looked at a transition.
    pub looks: usize,
}

impl<'a> Tracker<'a> {
    pub fn new(wiring: &'a Wiring) -> Result<Self> {
        let (net, count) = (wiring.net, wiring.wires.len());
        let (immediates, stale, listeners) = (
            Members::new(count),
            [Members::new(count), Members::new(count)],
            wiring
                .crowds
                .iter()
                .map(|crowd| Members::new(crowd.len()))
                .collect(),
        );
        let mut tracker = Self {
            wiring,
            marking: net.initial(),
            intensities: vec![0.0; count],
            immediates,
            stale,
            listeners,
            scratch: Vec::new(),
            looks: 0,
        };
        net.transition_ids().try_for_each(|t| tracker.touch(t))?;
        Ok(tracker)
    }

    /// Becomes a copy of `other`, in the room that it has.
    pub fn reset(&mut self, other: &Self) {
        self.marking.clone_from(&other.marking);
        self.intensities.clone_from(&other.intensities);
        self.immediates.reset(&other.immediates);
        let theirs = other.stale.iter().chain(&other.listeners);
        self.stale
            .iter_mut()
            .chain(&mut self.listeners)
            .zip(theirs)
            .for_each(|(own, theirs)| own.reset(theirs));
    }

    #[inline]
    pub fn fire(&mut self, t: TransitionId) -> Result<()> {
        let (wiring, wires) = (self.wiring, &self.wiring.wires[t.index()]);
        if wires.plain.is_some() {
            let effect = wiring
                .list(wires, List::Effect)
                .iter()
                .map(|&(p, change)| (PlaceId::new(p as usize), change.into()));
            wiring.net.change(effect, &mut self.marking)?;
        } else {
            wiring.net.fire(t, &mut self.marking)?;
        }
        let readers = |list| {
            wiring
                .list(wires, list)
                .iter()
                .map(|reader| TransitionId::new(reader.0 as usize))
        };
        readers(List::Timed).for_each(|reader| self.mark_stale(reader));
        for reader in readers(List::Immediate) {
            self.refresh_immediate(reader)?;
        }
        for crowd in wiring
            .list(wires, List::WritesCrowds)
            .iter()
            .map(|crowd| crowd.0 as usize)
        {
            self.scratch.extend(
                self.listeners[crowd]
                    .list()
                    .iter()
                    .map(|&number| wiring.crowds[crowd][number as usize]),
            );
            while let Some(reader) = self.scratch.pop() {
                self.touch(reader)?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn mark_stale(&mut self, t: TransitionId) {
        self.stale[usize::from(self.wiring.wires[t.index()].has_timer)].set(t.index(), true);
    }

    fn touch(&mut self, t: TransitionId) -> Result<()> {
        if self.wiring.net[t].is_timed() {
            self.mark_stale(t);
            Ok(())
        } else {
            self.refresh_immediate(t)
        }
    }

    #[inline(always)]
    fn refresh_immediate(&mut self, t: TransitionId) -> Result<()> {
        self.refresh(t)
            .map(|weight| self.immediates.set(t.index(), weight > 0.0))
    }

    #[inline(always)]
    fn refresh(&mut self, t: TransitionId) -> Result<f64> {
        let (wiring, wires) = (self.wiring, &self.wiring.wires[t.index()]);
        self.looks += 1;
        for &(crowd, number) in wiring.list(wires, List::InCrowds) {
            let listens =
                times_covered(wiring.bag(wires, List::UncrowdedInputs), &self.marking) > 0;
            self.listeners[crowd as usize].set(number as usize, listens);
        }
        self.intensities[t.index()] = match wires.plain {
            Some((speed, servers)) => {
                let degree = times_covered(wiring.bag(wires, List::Inputs), &self.marking);
                speed
                    * if servers.get() == ALL_SERVERS {
                        degree
                    } else {
                        degree.min(servers.get().into())
                    } as i64 as f64
            }
            None => wiring.net.intensity(t, &self.marking)?,
        };
        Ok(self.intensities[t.index()])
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
            return enabled.next().inspect(|&t| offered(t, 1.0));
        }
        let top: Timing = enabled.clone().map(|t| self.wiring.net[t].timing).max()?;
        let mut rivals = enabled.filter(|&t| self.wiring.net[t].timing == top);
        let total: f64 = rivals.clone().map(|t| self.intensities[t.index()]).sum();
        rivals
            .clone()
            .for_each(|t| offered(t, self.intensities[t.index()] / total));
        let mut left = random() * total;
        let is_drawn = |t: &TransitionId| {
            left -= self.intensities[t.index()];
            left < 0.0
        };
        rivals.clone().find(is_drawn).or_else(|| rivals.next_back())
    }

    /// The next transition with a timer whose enabling may have changed. A timer also notices the
    /// markings that last no time, so these are due after every firing.
    #[inline]
    pub fn next_changed_timer(&mut self) -> Result<Option<(TransitionId, f64)>> {
        self.stale[1]
            .pop()
            .map(TransitionId::new)
            .map(|t| Ok((t, self.refresh(t)?)))
            .transpose()
    }

    /// In a tangible marking: the next exponential transition whose rate may have changed, and that rate.
    #[inline]
    pub fn next_changed(&mut self) -> Result<Option<(TransitionId, f64)>> {
        self.stale[0]
            .pop()
            .map(TransitionId::new)
            .map(|t| Ok((t, self.refresh(t)?)))
            .transpose()
    }
}
