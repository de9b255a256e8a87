//! A plain search of the markings, vanishing ones included.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Net, PlaceId, TransitionId};
use crate::base::{Result, Tokens};

/// The marked places, in order.
type Sparse = Box<[(PlaceId, Tokens)]>;

/// Markings in the order in which they were found. A caller expands them in any order that it likes.
pub(crate) struct Reachable<'a> {
    net: &'a Net,
    markings: IndexSet<Sparse, FxBuildHasher>,
    entries: usize,
}

impl<'a> Reachable<'a> {
    pub fn new(net: &'a Net) -> Self {
        Self {
            net,
            markings: IndexSet::default(),
            entries: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.markings.len()
    }

    pub fn bytes(&self) -> usize {
        self.entries * size_of::<(PlaceId, Tokens)>() + 100 * self.len()
    }

    pub fn marked(&self, index: usize) -> &[(PlaceId, Tokens)] {
        &self.markings[index]
    }

    pub fn marking(&self, index: usize) -> Vec<Tokens> {
        let mut marking = vec![0; self.net.places.len()];
        self.marked(index)
            .iter()
            .for_each(|&(p, tokens)| marking[p.index()] = tokens);
        marking
    }

    /// The index of the marking, which is added if it is new.
    pub fn intern(&mut self, marking: &[Tokens]) -> usize {
        let marked: Sparse = self
            .net
            .place_ids()
            .zip(marking.iter().copied())
            .filter(|entry| entry.1 > 0)
            .collect();
        let (length, (index, is_new)) = (marked.len(), self.markings.insert_full(marked));
        self.entries += if is_new { length } else { 0 };
        index
    }

    /// Each transition that may fire in a marking, with its rate or weight and where it leads.
    pub fn expand(&mut self, index: usize) -> Result<Vec<(TransitionId, f64, usize)>> {
        let (net, marking) = (self.net, self.marking(index));
        let fire = |(t, speed)| {
            let mut next = marking.clone();
            net.fire(t, &mut next)?;
            Ok((t, speed, self.intern(&next)))
        };
        net.firable(&marking)?.into_iter().map(fire).collect()
    }
}
