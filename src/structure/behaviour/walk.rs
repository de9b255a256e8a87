//! Random walks in search of a deadlock that lies too deep for breadth-first search.
//!
//! A deadlock often needs every job to be in the wrong place at once, which a fair walk seldom brings
//! about. So each walk favours some transitions and starves others.

use std::num::Wrapping;

use fastrand::Rng;
use rustc_hash::FxHashMap;

use crate::base::{ErrorKind, Result, Tokens};
use crate::net::{Members, Net, PlaceId, Tracker, TransitionId, Wiring};

/// A firing that looks at more transitions than this counts as several.
const LOOKS: usize = 30;

/// The length of every other walk. Each longer kind is four times as long and half as frequent, as in
/// the restarts of Luby, Sinclair and Zuckerman (1993), up to this many doublings.
const SHORTEST_WALK: usize = 200;
const MOST_DOUBLINGS: u32 = 16;

/// A walk draws one of these numbers of enabled transitions, and fires its favourite among them.
/// With 1 it is fair.
const DRAWS: [usize; 3] = [1, 4, 16];

/// A firing sequence into a deadlock, if about `firings` in all find one; fewer where each firing has a
/// say in many transitions. Marks what fires on the way.
pub(super) fn find_deadlock(
    net: &Net,
    firings: usize,
    fired: &mut [bool],
) -> Result<Option<Vec<TransitionId>>> {
    let wiring = Wiring::new(net);
    let start = Tracker::new(&wiring)?;
    let mut left = firings;
    let mut round = 0u64;
    while left > 0 {
        let doublings = (2 * (round + 1).trailing_zeros()).min(MOST_DOUBLINGS);
        let length = (SHORTEST_WALK << doublings)
            .max(net.transitions.len())
            .min(left);
        let mut sequence = Vec::new();
        let mut tracker = start.clone();
        let rng = &mut Rng::with_seed(round);
        let is_dead = walk(net, &mut tracker, rng, length, LOOKS * left, &mut sequence);
        for t in &sequence {
            fired[t.index()] = true;
        }
        match is_dead {
            Ok(true) => return without_loops(net, &sequence).map(Some),
            Err(error) if error.kind() != ErrorKind::Overflow => return Err(error),
            _ => left = left.saturating_sub(length.max(tracker.looks / LOOKS)),
        }
        round += 1;
    }
    Ok(None)
}

/// Returns whether it ended in a deadlock.
fn walk(
    net: &Net,
    tracker: &mut Tracker,
    rng: &mut Rng,
    length: usize,
    looks: usize,
    sequence: &mut Vec<TransitionId>,
) -> Result<bool> {
    let favour: Vec<u8> = net.transitions.iter().map(|_| rng.u8(..)).collect();
    let draws = DRAWS[rng.usize(..DRAWS.len())];
    let mut enabled = Members::new(net.transitions.len());
    while sequence.len() < length && tracker.looks < looks {
        let next = match tracker.choose_immediate(|| rng.f64(), |_, _| {}) {
            Some(immediate) => immediate,
            None => {
                while let Some((t, rate)) = tracker.next_changed()? {
                    enabled.set(t.index(), rate > 0.0);
                }
                while let Some((t, rate)) = tracker.next_changed_timer()? {
                    enabled.set(t.index(), rate > 0.0);
                }
                let drawn = (0..draws).filter_map(|_| rng.choice(enabled.list()));
                let Some(&favourite) = drawn.max_by_key(|&&t| favour[t as usize]) else {
                    return Ok(true);
                };
                TransitionId::new(favourite as usize)
            }
        };
        tracker.fire(next)?;
        sequence.push(next);
    }
    Ok(false)
}

/// Cuts out each stretch that returns to a marking. Markings are compared by a random linear hash, so
/// the result is fired once more to make sure of it.
fn without_loops(net: &Net, sequence: &[TransitionId]) -> Result<Vec<TransitionId>> {
    let mut rng = Rng::with_seed(1);
    let keys: Vec<Wrapping<u128>> = net.places.iter().map(|_| Wrapping(rng.u128(..))).collect();
    let hash_of_written = |t: TransitionId, marking: &[Tokens]| -> Wrapping<u128> {
        let term = |p: PlaceId| keys[p.index()] * Wrapping(u128::from(marking[p.index()]));
        net[t].writes().map(term).sum()
    };
    // The hash of the marking after each number of firings, counted from that of the initial one.
    let mut hash = Wrapping(0);
    let mut hashes = vec![hash];
    let mut marking = net.initial();
    for &t in sequence {
        hash -= hash_of_written(t, &marking);
        net.fire(t, &mut marking)?;
        hash += hash_of_written(t, &marking);
        hashes.push(hash);
    }
    let last_visit: FxHashMap<_, usize> = hashes.iter().zip(0..).collect();

    let mut short = Vec::new();
    let mut index = last_visit[&hashes[0]];
    while let Some(&t) = sequence.get(index) {
        short.push(t);
        index = last_visit[&hashes[index + 1]];
    }
    if leads_to(net, &short, &marking) {
        Ok(short)
    } else {
        Ok(sequence.to_vec())
    }
}

fn leads_to(net: &Net, sequence: &[TransitionId], end: &[Tokens]) -> bool {
    let mut marking = net.initial();
    for &t in sequence {
        let is_enabled = net.intensity(t, &marking).is_ok_and(|speed| speed > 0.0);
        if !is_enabled || net.fire(t, &mut marking).is_err() {
            return false;
        }
    }
    marking == end
}
