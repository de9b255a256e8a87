//! A plain search of the markings, vanishing ones included.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Net, PlaceId, TransitionId};
use crate::base::{Result, Tokens};

/// The marked places, in order.
type Sparse = Box<[(PlaceId, Tokens)]>;

/// About what a marking takes beside its entries: its allocation, and its slot in a table that grows by doubling.
const BYTES_PER_MARKING: usize = 100;

/// Markings in the order in which they were found. A caller expands them in any order that it likes.
pub(crate) struct Reachable<'a> {
    net: &'a Net,
    markings: IndexSet<Sparse, FxBuildHasher>,
    /// The marked places of all the markings together.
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
        self.entries * size_of::<(PlaceId, Tokens)>() + BYTES_PER_MARKING * self.len()
    }

    pub fn marked(&self, index: usize) -> &[(PlaceId, Tokens)] {
        &self.markings[index]
    }

    pub fn marking(&self, index: usize) -> Vec<Tokens> {
        let mut marking = vec![0; self.net.places.len()];
        for &(place, tokens) in self.marked(index) {
            marking[place.index()] = tokens;
        }
        marking
    }

    /// The index of the marking, which is added if it is new.
    pub fn intern(&mut self, marking: &[Tokens]) -> usize {
        let marked: Sparse = self
            .net
            .place_ids()
            .zip(marking.iter().copied())
            .filter(|&(_, tokens)| tokens > 0)
            .collect();
        let length = marked.len();
        let (index, is_new) = self.markings.insert_full(marked);
        if is_new {
            self.entries += length;
        }
        index
    }

    /// Each transition that may fire in a marking, with its rate or weight and where it leads.
    pub fn expand(&mut self, index: usize) -> Result<Vec<(TransitionId, f64, usize)>> {
        let marking = self.marking(index);
        let mut successors = Vec::new();
        for (t, speed) in self.net.firable(&marking)? {
            let mut next = marking.clone();
            self.net.fire(t, &mut next)?;
            successors.push((t, speed, self.intern(&next)));
        }
        Ok(successors)
    }
}
