//! The sums that may be worth tracking.

use super::facts::Facts;
use super::levels::Sum;
use crate::base::{Options, Result};
use crate::net::PlaceId;
use crate::structure::Split;

/// A resource whose own limit is this many times the plain bound is seldom short.
const PLENTIFUL: f64 = 2.0;

/// A place with at most this many tokens is cheap enough to try, whatever it holds.
const FEW_TOKENS: i64 = 4;

fn can_track(facts: &Facts, p: PlaceId) -> bool {
    facts.is_regular[p.index()] && !facts.region.is_fixed(p.index())
}

/// The units under repair and the like, the slowest first.
pub(super) fn slow_sums(facts: &Facts) -> Vec<Sum> {
    let groups = Split::of(facts.laws.net).groups.into_iter();
    let mut sums: Vec<Sum> = groups.map(|group| group.places).collect();
    sums.retain(|sum| sum.iter().all(|&p| can_track(facts, p)));
    sums
}

/// Each place in which tokens can wait, by itself, the smallest first. A large one that holds only plentiful
/// resources is left out, unless a guard, a rate or an inhibitor reads it.
pub(super) fn single_places(facts: &Facts, plain: f64, options: &Options) -> Result<Vec<Sum>> {
    let net = facts.laws.net;
    let immediates = net.transitions.iter().filter(|t| !t.is_timed());
    let Some(tangible) = facts.region.tangible(immediates, &facts.invariants) else {
        return Ok(Vec::new());
    };
    let mut is_plentiful = vec![false; net.places.len()];
    // An own limit ignores the queues at limited servers, in which a resource may yet run short.
    if facts.laws.caps.is_empty() {
        for (resource, limit) in facts.laws.limits_of_resources(options)?.unwrap_or_default() {
            is_plentiful[resource.index()] = limit.is_finite() && limit > PLENTIFUL * plain;
        }
    }
    let mut matters: Vec<bool> = tangible
        .high
        .iter()
        .map(|&high| high <= FEW_TOKENS)
        .collect();
    for invariant in &facts.invariants {
        if !invariant.weights.iter().any(|&(p, _)| is_plentiful[p]) {
            for &(p, _) in &invariant.weights {
                matters[p] = true;
            }
        }
    }
    for t in &net.transitions {
        let read = t.expressions().flat_map(|expr| expr.leaves().copied());
        for p in read.chain(t.inhibitors.places()) {
            matters[p.index()] = true;
        }
    }
    let mut places: Vec<PlaceId> = net.place_ids().collect();
    places.retain(|&p| can_track(facts, p) && matters[p.index()] && !tangible.is_fixed(p.index()));
    places.sort_by_key(|p| tangible.high[p.index()]);
    Ok(places.into_iter().map(|p| vec![p]).collect())
}
