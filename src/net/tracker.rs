//! A marking that moves by the firing rule, and keeps track of what it enables.
//!
//! A firing looks again only at the transitions that read what it changed. A pool may have thousands of
//! readers, so each listens to such a place only while its other inputs are there.

use super::{Net, Timing, TransitionId};
use crate::base::{Result, Tokens};

/// A place with more readers than this is crowded.
const CROWD: usize = 8;

/// Some of the numbers below a limit, in no order, with every operation in constant time.
#[derive(Clone, Default)]
pub(crate) struct Members {
    list: Vec<u32>,
    /// One more than each number's position in the list, or 0.
    positions: Vec<u32>,
}

impl Members {
    pub fn new(limit: usize) -> Self {
        Self { list: Vec::new(), positions: vec![0; limit] }
    }

    /// Becomes a copy of `other`, in the room that it has.
    pub fn reset(&mut self, other: &Self) {
        self.list.clone_from(&other.list);
        self.positions.clone_from(&other.positions);
    }

    pub fn list(&self) -> &[u32] {
        &self.list
    }

    #[inline]
    pub fn set(&mut self, number: usize, is_member: bool) {
        match (self.positions[number], is_member) {
            (0, true) => {
                self.list.push(number as u32);
                self.positions[number] = self.list.len() as u32;
            }
            (position @ 1.., false) => {
                self.positions[self.list[self.list.len() - 1] as usize] = position;
                self.list.swap_remove(position as usize - 1);
                self.positions[number] = 0;
            }
            _ => {}
        }
    }

    #[inline]
    pub fn pop(&mut self) -> Option<usize> {
        self.list.pop().map(|number| number as usize).inspect(|&number| self.positions[number] = 0)
    }
}

/// Who reads what. It is the same for every tracker of a net.
pub(crate) struct Wiring<'a> {
    net: &'a Net,
    transitions: Vec<Wires>,
    /// The readers of each crowded place.
    crowds: Vec<Vec<TransitionId>>,
}

#[derive(Clone, Default)]
struct Wires {
    /// The readers of the uncrowded places that it writes.
    immediate: Vec<TransitionId>,
    timed: Vec<TransitionId>,
    writes_crowds: Vec<usize>,
    /// Each crowd that it is in, and its number there.
    in_crowds: Vec<(usize, usize)>,
    uncrowded_inputs: Vec<(usize, Tokens)>,
    has_timer: bool,
}

impl<'a> Wiring<'a> {
    pub fn new(net: &'a Net) -> Self {
        let readers = net.readers(|t| !t.is_switched_off());
        let (mut transitions, mut crowds, mut crowd_of) =
            (vec![Wires::default(); net.transitions.len()], Vec::new(), vec![None; readers.len()]);
        for (p, readers) in readers.iter().enumerate().filter(|(_, readers)| readers.len() > CROWD) {
            readers
                .iter()
                .enumerate()
                .for_each(|(number, t)| transitions[t.index()].in_crowds.push((crowds.len(), number)));
            crowd_of[p] = Some(crowds.len());
            crowds.push(readers.clone());
        }
        for (t, wires) in net.transitions.iter().zip(&mut transitions) {
            let mut all: Vec<_> = t
                .writes()
                .filter(|p| crowd_of[p.index()].is_none())
                .flat_map(|p| &readers[p.index()])
                .copied()
                .collect();
            all.sort_unstable();
            all.dedup();
            (wires.timed, wires.immediate) = all.into_iter().partition(|&reader| net[reader].is_timed());
            wires.has_timer = t.delay.is_some();
            wires.writes_crowds = t.writes().filter_map(|p| crowd_of[p.index()]).collect();
            let inputs = t.inputs.fixed.iter().map(|&(p, weight)| (p.index(), weight));
            wires.uncrowded_inputs =
                inputs.filter(|arc| !wires.in_crowds.is_empty() && crowd_of[arc.0].is_none()).collect();
        }
        Self { net, transitions, crowds }
    }
}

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
}

impl<'a> Tracker<'a> {
    pub fn new(wiring: &'a Wiring) -> Result<Self> {
        let (net, count) = (wiring.net, wiring.transitions.len());
        let (immediates, stale, listeners) = (
            Members::new(count),
            [Members::new(count), Members::new(count)],
            wiring.crowds.iter().map(|crowd| Members::new(crowd.len())).collect(),
        );
        let mut tracker = Self {
            wiring,
            marking: net.initial(),
            intensities: vec![0.0; count],
            immediates,
            stale,
            listeners,
            scratch: Vec::new(),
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
        let wires = &self.wiring.transitions[t.index()];
        self.wiring.net.fire(t, &mut self.marking)?;
        wires.timed.iter().for_each(|&reader| self.mark_stale(reader));
        for &reader in &wires.immediate {
            self.refresh_immediate(reader)?;
        }
        for &crowd in &wires.writes_crowds {
            self.scratch.extend(
                self.listeners[crowd].list().iter().map(|&number| self.wiring.crowds[crowd][number as usize]),
            );
            while let Some(reader) = self.scratch.pop() {
                self.touch(reader)?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn mark_stale(&mut self, t: TransitionId) {
        self.stale[usize::from(self.wiring.transitions[t.index()].has_timer)].set(t.index(), true);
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
        self.refresh(t).map(|weight| self.immediates.set(t.index(), weight > 0.0))
    }

    #[inline(always)]
    fn refresh(&mut self, t: TransitionId) -> Result<f64> {
        let wires = &self.wiring.transitions[t.index()];
        if !wires.in_crowds.is_empty() {
            let listens = wires.uncrowded_inputs.iter().all(|&(p, weight)| self.marking[p] >= weight);
            wires.in_crowds.iter().for_each(|&(crowd, number)| self.listeners[crowd].set(number, listens));
        }
        self.intensities[t.index()] = self.wiring.net.intensity(t, &self.marking)?;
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
        let mut enabled = self.immediates.list().iter().map(|&t| TransitionId::new(t as usize));
        if enabled.len() <= 1 {
            return enabled.next().inspect(|&t| offered(t, 1.0));
        }
        let top: Timing = enabled.clone().map(|t| self.wiring.net[t].timing).max()?;
        let mut rivals = enabled.filter(|&t| self.wiring.net[t].timing == top);
        let total: f64 = rivals.clone().map(|t| self.intensities[t.index()]).sum();
        rivals.clone().for_each(|t| offered(t, self.intensities[t.index()] / total));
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
        self.stale[1].pop().map(TransitionId::new).map(|t| Ok((t, self.refresh(t)?))).transpose()
    }

    /// In a tangible marking: the next exponential transition whose rate may have changed, and that rate.
    #[inline]
    pub fn next_changed(&mut self) -> Result<Option<(TransitionId, f64)>> {
        self.stale[0].pop().map(TransitionId::new).map(|t| Ok((t, self.refresh(t)?))).transpose()
    }
}
