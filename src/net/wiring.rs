//! Who reads what in a net, packed so that a firing touches little memory.
//!
//! In a large net the time of a firing goes to cache misses, so the lists of one transition lie side by side.

use super::{Net, PlaceId, Speed, Timing, Transition, TransitionId};
use crate::base::Tokens;

/// A place with more readers than this is crowded.
const CROWD: usize = 8;

/// It is the same for every tracker of a net.
pub(crate) struct Wiring<'a> {
    pub(super) net: &'a Net,
    pub(super) wires: Vec<Wires>,
    /// The lists of every transition: a place or a transition, and for an arc its weight.
    entries: Vec<(u32, i32)>,
    /// The readers of each crowded place.
    pub(super) crowds: Vec<Vec<TransitionId>>,
}

#[derive(Clone, Copy)]
pub(super) enum List {
    /// The fixed inputs and the effect of a plain transition.
    Inputs,
    Effect,
    /// The readers of the uncrowded places that it writes.
    Timed,
    Immediate,
    WritesCrowds,
    /// Each crowd that it is in, and its number there.
    InCrowds,
    /// The inputs of a crowd's member that are not crowded. A weight may be cut down to fit.
    UncrowdedInputs,
}

pub(super) struct Wires {
    /// Where each list begins, and the last ends.
    starts: [u32; 8],
    /// The speed and the servers of a plain transition: one with inputs, no inhibitors and no formulas.
    pub plain: Option<(f64, std::num::NonZeroU32)>,
    pub has_timer: bool,
}

/// An unlimited number of servers, among those that fit in a [`Wires`].
pub(super) const ALL_SERVERS: u32 = u32::MAX;

fn plain(t: &Transition) -> Option<(f64, std::num::NonZeroU32)> {
    let servers = match t.timing {
        Timing::Timed {
            servers: Timing::UNLIMITED,
        } => ALL_SERVERS,
        Timing::Timed { servers } => u32::try_from(servers)
            .ok()
            .filter(|&servers| servers < ALL_SERVERS)?,
        Timing::Immediate { .. } => 1,
    };
    let fits = t
        .inputs
        .fixed
        .iter()
        .chain(&t.outputs.fixed)
        .all(|arc| i32::try_from(arc.1).is_ok());
    let Speed::Constant { rate, .. } = t.speed else {
        return None;
    };
    (fits && !t.inputs.is_empty() && t.inhibitors.is_empty() && t.expressions().next().is_none())
        .then_some((rate, servers.try_into().ok()?))
}

impl<'a> Wiring<'a> {
    pub fn new(net: &'a Net) -> Self {
        let (readers, mut in_crowds) = (
            net.readers(|t| !t.is_switched_off()),
            vec![Vec::new(); net.transitions.len()],
        );
        let (mut wiring, mut crowd_of) = (
            Self {
                net,
                wires: Vec::new(),
                entries: Vec::new(),
                crowds: Vec::new(),
            },
            vec![None; readers.len()],
        );
        for (p, readers) in readers
            .iter()
            .enumerate()
            .filter(|(_, readers)| readers.len() > CROWD)
        {
            let crowd = *crowd_of[p].insert(wiring.crowds.len() as u32);
            readers
                .iter()
                .zip(0..)
                .for_each(|(t, number)| in_crowds[t.index()].push((crowd, number)));
            wiring.crowds.push(readers.clone());
        }
        let is_uncrowded = |p: &PlaceId| crowd_of[p.index()].is_none();
        for (t, in_crowds) in net.transitions.iter().zip(in_crowds) {
            let mut woken: Vec<_> = t
                .writes()
                .filter(is_uncrowded)
                .flat_map(|p| &readers[p.index()])
                .map(|reader| (reader.index() as u32, 0))
                .collect();
            woken.sort_unstable();
            woken.dedup();
            let (timed, immediate) = woken
                .into_iter()
                .partition(|reader| net.transitions[reader.0 as usize].is_timed());
            let input = |&(p, weight): &(PlaceId, Tokens)| {
                (p.index() as u32, weight.try_into().unwrap_or(i32::MAX))
            };
            let uncrowded = t
                .inputs
                .fixed
                .iter()
                .filter(|arc| !in_crowds.is_empty() && is_uncrowded(&arc.0))
                .map(input)
                .collect();
            let effect = t
                .effect
                .iter()
                .map(|&(p, change)| (p.index() as u32, change as i32))
                .collect();
            let crowds = t
                .writes()
                .filter_map(|p| Some((crowd_of[p.index()]?, 0)))
                .collect();
            let lists: [Vec<_>; 8] = [
                t.inputs.fixed.iter().map(input).collect(),
                effect,
                timed,
                immediate,
                crowds,
                in_crowds,
                uncrowded,
                Vec::new(),
            ];
            let starts =
                lists.map(|list| (wiring.entries.len() as u32, wiring.entries.extend(list)).0);
            wiring.wires.push(Wires {
                starts,
                plain: plain(t),
                has_timer: t.delay.is_some(),
            });
        }
        wiring
    }

    #[inline(always)]
    pub(super) fn list(&self, wires: &Wires, list: List) -> &[(u32, i32)] {
        &self.entries
            [wires.starts[list as usize] as usize..wires.starts[list as usize + 1] as usize]
    }

    /// A list of arcs.
    #[inline(always)]
    pub(super) fn bag(&self, wires: &Wires, list: List) -> impl Iterator<Item = (PlaceId, Tokens)> {
        self.list(wires, list)
            .iter()
            .map(|&(p, weight)| (PlaceId::new(p as usize), weight as Tokens))
    }
}
