//! The generator of a Markov chain, stored by the arcs into each state: compressed sparse columns.

use std::ops::Range;

use rayon::prelude::*;

use super::rates::Rates;

pub(super) type State = u32;

/// The fewest states whose arcs are worth a thread's pass over the others.
const LEAST_SHARE: usize = 1 << 14;

/// The rates between distinct states.
#[derive(Clone)]
pub(super) struct Generator {
    /// The arcs into state `i` are `starts[i]..starts[i + 1]`, in the order of their sources.
    pub starts: Vec<u32>,
    pub sources: Vec<State>,
    pub rates: Rates,
    /// The total rate out of each state.
    pub exits: Vec<f64>,
}

impl Generator {
    /// From arcs `(source, target, rate)`, in any order.
    pub fn from_arcs(states: usize, arcs: impl IntoIterator<Item = (State, State, f64)>) -> Self {
        let mut arcs: Vec<_> = arcs
            .into_iter()
            .filter(|&(source, target, rate)| source != target && rate > 0.0)
            .collect();
        arcs.par_sort_by_key(|&(source, target, _)| (target, source));
        let mut exits = vec![0.0; states];
        for &(source, _, rate) in &arcs {
            exits[source as usize] += rate;
        }
        let starts = starts(states, arcs.iter().map(|&(_, target, _)| target));
        let (sources, rates) = arcs
            .into_iter()
            .map(|(source, _, rate)| (source, rate))
            .unzip();
        Self {
            starts,
            sources,
            rates: Rates::Plain(rates),
            exits,
        }
    }

    /// Turns the outgoing arcs around.
    pub fn from_outgoing(outgoing: &Outgoing) -> Self {
        let (starts, exits) = rayon::join(
            || starts(outgoing.len(), outgoing.targets.iter().copied()),
            || outgoing.exits(),
        );
        let (sources, rates) = match &outgoing.rates {
            Rates::Coded { codes, palette } => {
                let (sources, codes) = outgoing.scatter(&starts, codes);
                (
                    sources,
                    Rates::Coded {
                        codes,
                        palette: palette.clone(),
                    },
                )
            }
            Rates::Plain(rates) => {
                let (sources, rates) = outgoing.scatter(&starts, rates);
                (sources, Rates::Plain(rates))
            }
        };
        Self {
            starts,
            sources,
            rates,
            exits,
        }
    }

    pub fn len(&self) -> usize {
        self.exits.len()
    }

    pub fn bytes(&self) -> usize {
        12 * self.len() + (4 + self.rates.bytes_each()) * self.sources.len()
    }

    #[inline]
    pub fn arcs_into(&self, state: usize) -> Range<usize> {
        self.starts[state] as usize..self.starts[state + 1] as usize
    }

    #[inline]
    pub fn sources_of(&self, state: usize) -> &[State] {
        &self.sources[self.arcs_into(state)]
    }

    /// The first state that leads to `state`, or else itself. State 0 does not count, since resets often
    /// tie it to every other.
    pub fn first_source(&self, state: usize) -> usize {
        self.sources_of(state)
            .iter()
            .find(|&&source| source != 0)
            .map_or(state, |&source| source as usize)
    }

    /// The source and rate of each arc into `state`.
    #[inline]
    pub fn incoming(&self, state: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.arcs_into(state)
            .map(|arc| (self.sources[arc] as usize, self.rates.get(arc)))
    }

    /// Every arc, as `(source, target, rate)`.
    pub fn arcs(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..self.len()).flat_map(|target| {
            self.incoming(target)
                .map(move |(source, rate)| (source, target, rate))
        })
    }

    /// For each state, whether a path through `allowed` states leads from it to `goal`.
    pub fn reaches(&self, goal: usize, allowed: impl Fn(usize) -> bool) -> Vec<bool> {
        // Most paths lead down to lower numbers, so one pass in order settles nearly all of them. A state
        // ahead of the cursor is only marked, and waits for its turn.
        let mut reaches = vec![false; self.len()];
        reaches[goal] = true;
        let mut pending = Vec::new();
        for cursor in 0..self.len() {
            if reaches[cursor] {
                pending.push(cursor);
            }
            while let Some(state) = pending.pop() {
                let sources = self.sources_of(state);
                let passed = sources
                    .iter()
                    .take_while(|&&source| (source as usize) < cursor)
                    .count();
                let (behind, ahead) = sources.split_at(passed);
                for &source in ahead {
                    reaches[source as usize] |= allowed(source as usize);
                }
                for &source in behind {
                    let source = source as usize;
                    if !reaches[source] && allowed(source) {
                        reaches[source] = true;
                        pending.push(source);
                    }
                }
            }
        }
        reaches
    }
}

/// Where each state's share of a list begins, when the list is sorted by these owners.
fn starts(states: usize, owners: impl Iterator<Item = State>) -> Vec<u32> {
    let mut starts = vec![0; states + 1];
    for owner in owners {
        starts[owner as usize + 1] += 1;
    }
    for state in 0..states {
        starts[state + 1] += starts[state];
    }
    starts
}

/// Splits `items` at the given positions.
pub(super) fn split_at_each<T>(
    mut items: &mut [T],
    ends: impl Iterator<Item = usize>,
) -> Vec<&mut [T]> {
    let mut start = 0;
    let mut parts = Vec::with_capacity(ends.size_hint().0);
    for end in ends {
        let (part, rest) = items.split_at_mut(end - start);
        parts.push(part);
        items = rest;
        start = end;
    }
    parts
}

/// Cuts `0..count` into a range for each thread, but into none shorter than `least` before the last.
pub(super) fn thread_shares(count: usize, least: usize) -> Vec<Range<usize>> {
    let share = count.div_ceil(rayon::current_num_threads()).max(least);
    (0..count)
        .step_by(share)
        .map(|start| start..count.min(start + share))
        .collect()
}

/// The arcs out of each state, as exploration finds them. None is a self-loop.
pub(super) struct Outgoing {
    pub starts: Vec<u32>,
    pub targets: Vec<State>,
    pub rates: Rates,
}

impl Outgoing {
    pub fn new() -> Self {
        Self {
            starts: vec![0],
            targets: Vec::new(),
            rates: Rates::default(),
        }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn bytes(&self) -> usize {
        4 * self.len() + (4 + self.rates.bytes_each()) * self.targets.len()
    }

    /// The total rate out of each state.
    pub fn exits(&self) -> Vec<f64> {
        (0..self.len())
            .map(|state| self.arcs_from(state).map(|arc| self.rates.get(arc)).sum())
            .collect()
    }

    pub fn arcs_from(&self, state: usize) -> Range<usize> {
        self.starts[state] as usize..self.starts[state + 1] as usize
    }

    /// Sorts the arcs by target. Each thread takes a range of targets, so no two write the same entry.
    fn scatter<T: Copy + Default + Send + Sync>(
        &self,
        starts: &[u32],
        rates: &[T],
    ) -> (Vec<State>, Vec<T>) {
        let mut sources = vec![0; rates.len()];
        let mut values = vec![T::default(); rates.len()];
        let ranges = thread_shares(self.len(), LEAST_SHARE);
        let ends = || ranges.iter().map(|range| starts[range.end] as usize);
        let shares = (
            split_at_each(&mut sources, ends()),
            split_at_each(&mut values, ends()),
            &ranges,
        );
        shares.into_par_iter().for_each(|(sources, values, range)| {
            let offset = starts[range.start];
            let mut next_slots: Vec<u32> = starts[range.clone()]
                .iter()
                .map(|start| start - offset)
                .collect();
            for source in self.leading_into(range.clone()) {
                let arcs = self.arcs_from(source);
                for (&target, &rate) in self.targets[arcs.clone()].iter().zip(&rates[arcs]) {
                    // A target before the range wraps around, so one test finds those on either side.
                    if let Some(slot) =
                        next_slots.get_mut((target as usize).wrapping_sub(range.start))
                    {
                        sources[*slot as usize] = source as State;
                        values[*slot as usize] = rate;
                        *slot += 1;
                    }
                }
            }
        });
        (sources, values)
    }

    /// The states from the first to the last that has an arc into `targets`.
    fn leading_into(&self, targets: Range<usize>) -> Range<usize> {
        let is_within =
            |target: &State| (*target as usize).wrapping_sub(targets.start) < targets.len();
        let source = |arc: usize| self.starts.partition_point(|&start| start as usize <= arc) - 1;
        let first = self.targets.iter().position(is_within);
        let last = self.targets.iter().rposition(is_within);
        match (first, last) {
            (Some(first), Some(last)) => source(first)..source(last) + 1,
            _ => 0..0,
        }
    }
}
