//! Multilevel aggregation, for chains that sweeps alone solve slowly.
//!
//! A sweep evens out each state against those that feed it, but barely moves probability between
//! distant or weakly linked parts of the chain. So states are grouped with their main feeders, the
//! groups form a smaller chain, and its solution rescales each group. That chain is solved in the
//! same way, down to one that is small enough to solve directly.

use rayon::prelude::*;

use super::gth::Envelope;
use super::sweep::Sweeper;
use super::{CHUNK, FLOOR, larger};
use crate::base::{Options, Result};
use crate::markov::generator::{Generator, State, split_at_each, starts};
use crate::markov::rates::Rates;

/// A chain of at most this many states is solved directly.
const COARSEST: usize = 64;

/// The sweeps before and after each correction.
const SWEEPS: usize = 2;

/// A feeder is strong if it brings at least this share of what the strongest does.
const STRONG: f64 = 0.3;

const NONE: u32 = u32::MAX;

/// The groups of one chain's states, and the chain between them.
pub(super) struct Level {
    group: Vec<State>,
    /// The states of group `g` are `members[member_starts[g]..member_starts[g + 1]]`.
    member_starts: Vec<u32>,
    members: Vec<State>,
    /// For each arc, the arc between groups that it is part of.
    slots: Vec<u32>,
    /// Its rates are the flows between groups, so its solution is the factor for each group.
    coarse: Generator,
    factors: Vec<f64>,
    /// `None` if the chain between the groups is solved directly.
    below: Option<Box<(Level, Sweeper)>>,
}

impl Level {
    /// `x` says where the flows are strong, and need only be rough.
    pub fn new(chain: &Generator, x: &[f64], group_size: usize) -> Self {
        let (group, groups) = groups(chain, x, group_size);
        let member_starts = starts(groups, group.iter().copied());
        let mut members: Vec<State> = (0..chain.len() as State).collect();
        members.par_sort_by_key(|&state| group[state as usize]);
        let (coarse, slots) = coarsen(chain, &group, &member_starts, &members);
        let mut level =
            Self { group, member_starts, members, slots, coarse, factors: vec![1.0; groups], below: None };
        level.restrict(chain, x);
        if groups > COARSEST {
            level.below = Some(Box::new((
                Self::new(&level.coarse, &level.factors, group_size),
                Sweeper::new(&level.coarse),
            )));
        }
        level
    }

    /// Improves `x` by one cycle: sweeps, a correction of the groups, and sweeps again.
    pub fn cycle(
        &mut self,
        chain: &Generator,
        sweeper: &mut Sweeper,
        x: &mut [f64],
        options: &Options,
    ) -> Result<()> {
        (0..SWEEPS).for_each(|_| sweeper.sweep(chain, x, 1.0));
        self.restrict(chain, x);
        if let Some((below, sweeper)) = self.below.as_deref_mut() {
            self.factors.fill(1.0);
            // A second visit makes up for what plain groups lose, where it is cheap enough.
            for _ in 0..if 4 * self.coarse.sources.len() <= chain.sources.len() { 2 } else { 1 } {
                below.cycle(&self.coarse, sweeper, &mut self.factors, options)?;
            }
        } else {
            self.factors = Envelope::new(&self.coarse).solve(&self.coarse, options)?;
        }
        let masses = x.iter().zip(&self.group).map(|(x, &group)| (x, x * self.factors[group as usize]));
        let (before, after) = masses.fold((0.0, 0.0), |sums, masses| (sums.0 + masses.0, sums.1 + masses.1));
        let scale: f64 = before / after;
        x.iter_mut()
            .zip(&self.group)
            .for_each(|(x, &group)| *x = larger(*x * (self.factors[group as usize] * scale), FLOOR));
        (0..SWEEPS).for_each(|_| sweeper.sweep(chain, x, 0.9));
        Ok(())
    }

    /// Sets the rates between the groups to the flows that `x` gives.
    fn restrict(&mut self, chain: &Generator, x: &[f64]) {
        let Generator { starts, sources, rates: Rates::Plain(flows), exits } = &mut self.coarse else {
            return;
        };
        let groups = exits.len();
        let share = |index: usize| index * CHUNK..groups.min((index + 1) * CHUNK);
        let ends = (0..groups.div_ceil(CHUNK)).map(|index| starts[share(index).end] as usize);
        split_at_each(flows, ends).into_par_iter().enumerate().for_each(|(index, flows)| {
            let (groups, first) = (share(index), starts[index * CHUNK]);
            flows.fill(f64::MIN_POSITIVE);
            for &state in &self.members
                [self.member_starts[groups.start] as usize..self.member_starts[groups.end] as usize]
            {
                for arc in chain.arcs_into(state as usize) {
                    if let Some(flow) = flows.get_mut(self.slots[arc].wrapping_sub(first) as usize) {
                        *flow += x[chain.sources[arc] as usize] * chain.rates.get(arc);
                    }
                }
            }
        });
        exits.fill(0.0);
        sources.iter().zip(&*flows).for_each(|(&source, flow)| exits[source as usize] += flow);
    }
}

/// Groups each state with those that feed it most. Returns each state's group, and their number.
fn groups(chain: &Generator, x: &[f64], size: usize) -> (Vec<State>, usize) {
    let feeders = |state: usize| {
        let inflows = chain.incoming(state).map(|(source, rate)| (source, x[source] * rate));
        let strongest = inflows.clone().fold(0.0, |strongest, inflow| larger(strongest, inflow.1));
        inflows
            .filter(move |inflow| inflow.1 >= STRONG * strongest)
            .map(move |(source, inflow)| (source, inflow / strongest))
    };
    let stronger = |a: &(usize, f64), b: &(usize, f64)| a.1.total_cmp(&b.1);
    let (mut group, mut count, mut free) = (vec![NONE; chain.len()], 0, Vec::new());
    for seed in 0..chain.len() {
        if group[seed] != NONE {
            continue;
        }
        let (mut newest, mut members) = (Some(seed), 0);
        free.clear();
        while let Some(member) = newest.filter(|_| members < size) {
            (group[member], members) = (count, members + 1);
            free.extend(feeders(member));
            free.retain(|feeder| group[feeder.0] == NONE);
            newest = free.iter().copied().rev().max_by(stronger).map(|feeder| feeder.0);
        }
        // A state whose feeders are all taken joins the strongest of them.
        match feeders(seed).max_by(stronger) {
            Some((feeder, _)) if members == 1 => group[seed] = group[feeder],
            _ => count += 1,
        }
    }
    (group, count as usize)
}

/// The arcs between groups, with no rates yet, and which of them each arc of the chain is part of.
fn coarsen(
    chain: &Generator,
    group: &[State],
    member_starts: &[u32],
    members: &[State],
) -> (Generator, Vec<u32>) {
    let groups = member_starts.len() - 1;
    let (mut starts, mut sources, mut slots) = (vec![0], Vec::new(), vec![NONE; chain.sources.len()]);
    let mut latest_slot = vec![NONE; groups];
    for (target, range) in (0..).zip(member_starts.windows(2)) {
        let first = sources.len() as u32;
        for arc in members[range[0] as usize..range[1] as usize]
            .iter()
            .flat_map(|&state| chain.arcs_into(state as usize))
        {
            let source = group[chain.sources[arc] as usize];
            if source != target {
                let slot = &mut latest_slot[source as usize];
                if *slot == NONE || *slot < first {
                    *slot = sources.len() as u32;
                    sources.push(source);
                }
                slots[arc] = *slot;
            }
        }
        starts.push(sources.len() as u32);
    }
    (
        Generator {
            starts,
            rates: Rates::Plain(vec![0.0; sources.len()]),
            sources,
            exits: vec![0.0; groups],
        },
        slots,
    )
}
