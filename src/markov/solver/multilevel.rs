//! Multilevel aggregation, for chains that sweeps alone solve slowly.
//!
//! A sweep evens out each state against those that feed it, but barely moves probability between
//! distant or weakly linked parts of the chain. So states are grouped with their main feeders, the
//! groups form a smaller chain, and its solution rescales each group. That chain is solved in the
//! same way, down to one that is small enough to solve directly.

use std::ops::Range;

use rayon::prelude::*;

use super::gth::Envelope;
use super::sweep::Sweeper;
use super::{CHUNK, FLOOR, larger};
use crate::base::{Options, Result};
use crate::markov::generator::{Generator, State, split_at_each};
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
        let (coarse, slots) = coarsen(chain, &group, groups);
        let mut level = Self {
            group,
            slots,
            coarse,
            factors: vec![1.0; groups],
            below: None,
        };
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
            for _ in 0..if 4 * self.coarse.sources.len() <= chain.sources.len() {
                2
            } else {
                1
            } {
                below.cycle(&self.coarse, sweeper, &mut self.factors, options)?;
            }
        } else {
            self.factors = Envelope::new(&self.coarse).solve(&self.coarse, options)?;
        }
        let masses = x
            .iter()
            .zip(&self.group)
            .map(|(x, &group)| (x, x * self.factors[group as usize]));
        let (before, after) = masses.fold((0.0, 0.0), |sums, masses| {
            (sums.0 + masses.0, sums.1 + masses.1)
        });
        let scale: f64 = before / after;
        x.iter_mut().zip(&self.group).for_each(|(x, &group)| {
            *x = larger(*x * (self.factors[group as usize] * scale), FLOOR)
        });
        (0..SWEEPS).for_each(|_| sweeper.sweep(chain, x, 0.9));
        Ok(())
    }

    /// Sets the rates between the groups to the flows that `x` gives.
    fn restrict(&mut self, chain: &Generator, x: &[f64]) {
        let Generator {
            starts,
            sources,
            rates: Rates::Plain(flows),
            exits,
        } = &mut self.coarse
        else {
            return;
        };
        // Each thread takes some groups, and passes over the states in order, as memory likes it.
        let share = exits
            .len()
            .div_ceil(rayon::current_num_threads())
            .max(CHUNK / 8);
        let shares: Vec<Range<usize>> = (0..exits.len())
            .step_by(share)
            .map(|low| low..exits.len().min(low + share))
            .collect();
        (
            split_at_each(
                flows,
                shares.iter().map(|groups| starts[groups.end] as usize),
            ),
            &shares,
        )
            .into_par_iter()
            .for_each(|(flows, groups)| {
                flows.fill(f64::MIN_POSITIVE);
                let states = self
                    .group
                    .iter()
                    .enumerate()
                    .filter(|(_, group)| groups.contains(&(**group as usize)))
                    .map(|state| state.0);
                Sweeper::add_flows(chain, x, states, &self.slots, starts[groups.start], flows);
            });
        exits.fill(0.0);
        for arcs in starts
            .windows(2)
            .map(|arcs| arcs[0] as usize..arcs[1] as usize)
        {
            // The flow within a group moves nothing.
            flows[arcs.end - 1] = 0.0;
            sources[arcs.clone()]
                .iter()
                .zip(&flows[arcs])
                .for_each(|(&source, flow)| exits[source as usize] += flow);
        }
    }
}

/// Groups each state with those that feed it most. Returns each state's group, and their number.
///
/// A feeder joins only if its flow matters to the group as a whole, or to the feeder itself. So a
/// rare state between two common regions joins one of them, and does not tie them together.
fn groups(chain: &Generator, x: &[f64], size: usize) -> (Vec<State>, usize) {
    let feeders = |state: usize| {
        chain
            .incoming(state)
            .filter(move |arc| arc.0 != state)
            .map(|(source, rate)| (source, x[source] * rate))
    };
    let main_inflow: Vec<f64> = (0..chain.len())
        .into_par_iter()
        .map(|state| feeders(state).fold(0.0, |most, feeder| larger(most, feeder.1)))
        .collect();
    let stronger = |a: &(usize, f64), b: &(usize, f64)| a.1.total_cmp(&b.1);
    let (mut group, mut count, mut free) = (vec![NONE; chain.len()], 0, Vec::new());
    for seed in 0..chain.len() {
        if group[seed] != NONE {
            continue;
        }
        let (mut newest, mut members, mut busiest) = (Some(seed), 0, 0.0);
        free.clear();
        while let Some(member) = newest.filter(|_| members < size) {
            (group[member], members, busiest) =
                (count, members + 1, larger(busiest, main_inflow[member]));
            free.extend(feeders(member).filter(|feeder| feeder.1 >= STRONG * main_inflow[member]));
            free.retain(|feeder| group[feeder.0] == NONE);
            let strengths = free
                .iter()
                .map(|&(feeder, flow)| (feeder, flow / busiest.min(main_inflow[feeder])));
            newest = strengths
                .rev()
                .filter(|feeder| feeder.1 >= STRONG)
                .max_by(|a, b| a.1.min(1.0).total_cmp(&b.1.min(1.0)))
                .map(|feeder| feeder.0);
        }
        // A state whose feeders are all taken joins the strongest of them.
        match feeders(seed)
            .filter(|feeder| group[feeder.0] != NONE)
            .max_by(stronger)
        {
            Some((feeder, _)) if members == 1 => group[seed] = group[feeder],
            _ => count += 1,
        }
    }
    (group, count as usize)
}

/// The arcs between groups, with no rates yet, and which of them each arc of the chain is part of. The
/// last arc into each group is from itself, so that every arc has a slot and none needs a test.
fn coarsen(chain: &Generator, group: &[State], groups: usize) -> (Generator, Vec<u32>) {
    let mut members: Vec<State> = (0..chain.len() as State).collect();
    members.par_sort_by_key(|&state| group[state as usize]);
    let (mut starts, mut sources, mut slots) = (vec![0], Vec::new(), vec![0; chain.sources.len()]);
    let mut slot_of = vec![NONE; groups];
    for members in members.chunk_by(|&a, &b| group[a as usize] == group[b as usize]) {
        let (first, own) = (sources.len(), group[members[0] as usize]);
        let arcs = members
            .iter()
            .flat_map(|&state| chain.arcs_into(state as usize))
            .map(|arc| (arc, group[chain.sources[arc] as usize]));
        for (_, source) in arcs.clone().filter(|arc| arc.1 != own) {
            if !(first..NONE as usize).contains(&(slot_of[source as usize] as usize)) {
                slot_of[source as usize] = first as u32;
                sources.push(source);
            }
        }
        sources[first..].sort_unstable();
        sources.push(own);
        (first as u32..)
            .zip(&sources[first..])
            .for_each(|(slot, &source)| slot_of[source as usize] = slot);
        arcs.for_each(|(arc, source)| slots[arc] = slot_of[source as usize]);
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
