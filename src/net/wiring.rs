//! Who reads what in a net, packed so that a firing touches little memory.
//!
//! In a large net the time of a firing goes to cache misses, so the lists of one transition lie side by side.

use std::num::NonZeroU32;

use super::{Net, PlaceId, Speed, Timing, Transition, TransitionId};
use crate::base::Tokens;

/// A place with more readers than this is a *hub*. For a few, keeping a set of those that listen would cost more
/// than looking at each.
const MAX_DIRECT_READERS: usize = 8;

/// The dependency graph of a net. It is the same for every tracker of that net.
pub(crate) struct Wiring<'a> {
    pub(super) net: &'a Net,
    /// For each transition, where its lists are.
    pub(super) wires: Vec<Wires>,
    /// The lists of every transition, end to end.
    entries: Vec<Entry>,
    /// The readers of each hub.
    pub(super) hubs: Vec<Vec<TransitionId>>,
}

/// The index of a place, a transition or a hub, and a number whose meaning depends on the [`List`].
pub(super) type Entry = (u32, i32);

/// The lists that each transition has.
#[derive(Clone, Copy)]
pub(super) enum List {
    /// The fixed inputs, with their weights. A weight may be cut down to fit, but not in a plain transition.
    Inputs,
    /// The places that a plain transition changes, and by how much.
    Effect,
    /// The timed readers of the places that it writes, hubs aside.
    TimedReaders,
    /// Likewise the immediate ones.
    ImmediateReaders,
    /// The hubs that it writes.
    WrittenHubs,
    /// Each hub that it reads, and its number among that hub's readers.
    ReadHubs,
    /// If it reads a hub: its inputs that are not hubs, as in `Inputs`.
    OtherInputs,
}

const LISTS: usize = List::OtherInputs as usize + 1;

pub(super) struct Wires {
    /// Where each list begins, and the last ends.
    starts: [u32; LISTS + 1],
    /// The speed and the servers of a *plain* transition: one with inputs, no inhibitors and no formulas, whose
    /// numbers fit here. Its lists say all that there is to know of it.
    pub plain: Option<(f64, NonZeroU32)>,
    pub has_timer: bool,
}

/// An unlimited number of servers, among those that fit in a [`Wires`].
pub(super) const ALL_SERVERS: u32 = u32::MAX;

fn plain(t: &Transition) -> Option<(f64, NonZeroU32)> {
    if t.inputs.is_empty() || !t.inhibitors.is_empty() || t.expressions().next().is_some() {
        return None;
    }
    let mut arcs = t.inputs.fixed.iter().chain(&t.outputs.fixed);
    if arcs.any(|&(_, weight)| i32::try_from(weight).is_err()) {
        return None;
    }
    let Speed::Constant { rate, .. } = t.speed else {
        return None;
    };
    let servers = match t.timing {
        Timing::Immediate { .. } => 1,
        Timing::Timed { servers } if servers == Timing::UNLIMITED => ALL_SERVERS,
        Timing::Timed { servers } if servers < Tokens::from(ALL_SERVERS) => servers as u32,
        Timing::Timed { .. } => return None,
    };
    Some((rate, NonZeroU32::new(servers)?))
}

/// Who reads each place.
struct Readers {
    of_place: Vec<Vec<TransitionId>>,
    /// For each place that is a hub, its index among the hubs.
    hub_of: Vec<Option<u32>>,
}

impl Readers {
    fn is_hub(&self, place: PlaceId) -> bool {
        self.hub_of[place.index()].is_some()
    }

    /// The lists of one transition, in the order of [`List`].
    fn lists(&self, net: &Net, t: &Transition, read_hubs: Vec<Entry>) -> [Vec<Entry>; LISTS] {
        let mut inputs = Vec::new();
        let mut other_inputs = Vec::new();
        for &(place, weight) in &t.inputs.fixed {
            let entry = (place.index() as u32, weight.try_into().unwrap_or(i32::MAX));
            inputs.push(entry);
            if !read_hubs.is_empty() && !self.is_hub(place) {
                other_inputs.push(entry);
            }
        }
        let effect = t.effect.iter();
        let effect = effect
            .map(|&(place, change)| (place.index() as u32, change as i32))
            .collect();

        let mut written_hubs = Vec::new();
        let mut affected: Vec<TransitionId> = Vec::new();
        for place in t.writes() {
            match self.hub_of[place.index()] {
                Some(hub) => written_hubs.push((hub, 0)),
                None => affected.extend(&self.of_place[place.index()]),
            }
        }
        affected.sort_unstable();
        affected.dedup();
        let mut timed = Vec::new();
        let mut immediate = Vec::new();
        for reader in affected {
            let list = if net[reader].is_timed() {
                &mut timed
            } else {
                &mut immediate
            };
            list.push((reader.index() as u32, 0));
        }
        [
            inputs,
            effect,
            timed,
            immediate,
            written_hubs,
            read_hubs,
            other_inputs,
        ]
    }
}

impl<'a> Wiring<'a> {
    pub fn new(net: &'a Net) -> Self {
        let of_place = net.readers(|t| !t.is_switched_off());
        let mut hubs = Vec::new();
        let mut hub_of = vec![None; of_place.len()];
        let mut read_hubs = vec![Vec::new(); net.transitions.len()];
        for (place, readers) in of_place.iter().enumerate() {
            if readers.len() > MAX_DIRECT_READERS {
                let hub = hubs.len() as u32;
                hub_of[place] = Some(hub);
                for (reader, number) in readers.iter().zip(0..) {
                    read_hubs[reader.index()].push((hub, number));
                }
                hubs.push(readers.clone());
            }
        }

        let readers = Readers { of_place, hub_of };
        let mut wires = Vec::new();
        let mut entries = Vec::new();
        for (t, read_hubs) in net.transitions.iter().zip(read_hubs) {
            let mut starts = [entries.len() as u32; LISTS + 1];
            for (index, list) in readers.lists(net, t, read_hubs).into_iter().enumerate() {
                entries.extend(list);
                starts[index + 1] = entries.len() as u32;
            }
            wires.push(Wires {
                starts,
                plain: plain(t),
                has_timer: t.delay.is_some(),
            });
        }
        Self {
            net,
            wires,
            entries,
            hubs,
        }
    }

    #[inline(always)]
    pub(super) fn list(&self, wires: &Wires, list: List) -> &[Entry] {
        let start = wires.starts[list as usize] as usize;
        let end = wires.starts[list as usize + 1] as usize;
        &self.entries[start..end]
    }

    /// A list of arcs.
    #[inline(always)]
    pub(super) fn bag(&self, wires: &Wires, list: List) -> impl Iterator<Item = (PlaceId, Tokens)> {
        self.list(wires, list)
            .iter()
            .map(|&(p, weight)| (PlaceId::new(p as usize), weight as Tokens))
    }
}
