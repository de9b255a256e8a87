//! The levels: the values that the tracked sums may take together, and the firings that lead between them.
//!
//! They are found by a search from the initial marking that rules a firing out only where [`Region`] does. So every
//! reachable marking is in one of them.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::facts::Facts;
use super::region::{Equation, Region};
use crate::base::{Options, Result};
use crate::net::{PlaceId, TransitionId};

/// The work to narrow a region, for each place and each term of an equation.
const NARROWING_WORK: u64 = 6;

/// Regular places, in order, of whose tokens the sum is tracked.
pub(super) type Sum = Vec<PlaceId>;

pub(super) struct Level {
    /// The invariants, and the value of each tracked sum.
    pub equations: Vec<Equation>,
    pub region: Region,
    /// Its markings in which time may pass.
    pub tangible: Option<Region>,
    pub firings: Vec<Firing>,
}

/// A choice that may be made in a level.
pub(super) struct Firing {
    pub choice: usize,
    /// The markings in which it may.
    pub region: Region,
    /// The level to which each member leads.
    pub targets: Vec<usize>,
}

/// `None` if there are more than `most`.
pub(super) fn levels(
    facts: &Facts,
    sums: &[Sum],
    most: usize,
    options: &Options,
) -> Result<Option<Vec<Level>>> {
    let net = facts.laws.net;
    let initial = |sum: &Sum| sum.iter().map(|&p| net[p].tokens as i64).sum();
    let mut values = IndexSet::<Vec<i64>, FxBuildHasher>::default();
    values.insert(sums.iter().map(initial).collect());
    let after = |value: &[i64], t: TransitionId| -> Vec<i64> {
        let mut value = value.to_vec();
        for (total, sum) in value.iter_mut().zip(sums) {
            for (_, change) in net[t].effect.iter().filter(|(p, _)| sum.contains(p)) {
                *total = total.saturating_add(*change);
            }
        }
        value
    };
    let terms = facts.invariants.iter().map(|flow| flow.weights.len());
    let size = net.places.len() + terms.sum::<usize>();
    let level_work = NARROWING_WORK * (size * facts.choices.len()) as u64;

    let mut levels = Vec::new();
    while let Some(value) = values.get_index(levels.len()).cloned() {
        options.charge(level_work, || "while listing the tracked values".into())?;
        let Some(mut level) = Level::new(facts, sums, &value).filter(|_| values.len() <= most)
        else {
            return Ok(None);
        };
        for (index, choice) in facts.choices.iter().enumerate() {
            let leader = &net[choice.leader];
            let from = if leader.is_timed() {
                level.tangible.as_ref()
            } else {
                Some(&level.region)
            };
            let Some(region) = from.and_then(|from| from.enabling(leader, &level.equations)) else {
                continue;
            };
            // Where one member may fire all may, so each must lead to a level that has a marking.
            let members = choice.members.iter();
            let next: Vec<Vec<i64>> = members.map(|&(t, _)| after(&value, t)).collect();
            let exists =
                |next: &Vec<i64>| values.contains(next) || Level::new(facts, sums, next).is_some();
            if next.iter().all(exists) {
                let targets = next.into_iter().map(|next| values.insert_full(next).0);
                level.firings.push(Firing {
                    choice: index,
                    region,
                    targets: targets.collect(),
                });
            }
        }
        levels.push(level);
    }
    Ok(Some(levels))
}

impl Level {
    /// The level with these values, without its firings. `None` if it has no marking.
    fn new(facts: &Facts, sums: &[Sum], values: &[i64]) -> Option<Self> {
        let mut equations = Vec::new();
        for (sum, &total) in sums.iter().zip(values) {
            let most: i64 = sum.iter().map(|p| facts.region.high[p.index()]).sum();
            if !(0..=most).contains(&total) {
                return None;
            }
            let weights = sum.iter().map(|p| (p.index(), 1)).collect();
            equations.push(Equation { weights, total });
        }
        equations.extend_from_slice(&facts.invariants);
        let region = facts.region.clone().narrowed(&equations)?;
        let transitions = facts.laws.net.transitions.iter();
        let immediates = transitions.filter(|t| !t.is_timed());
        Some(Self {
            tangible: region.tangible(immediates, &equations),
            equations,
            region,
            firings: Vec::new(),
        })
    }
}
