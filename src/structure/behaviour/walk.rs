//! Random walks in search of a deadlock that lies too deep for breadth-first search.
//!
//! A deadlock often needs every job to be in the wrong place at once, which a fair walk seldom brings
//! about. So each walk favours some transitions and starves others.

use fastrand::Rng;
use rustc_hash::FxHashMap;

use crate::base::{ErrorKind, Result};
use crate::net::{Members, Net, Tracker, TransitionId, Wiring};

/// A firing that looks at more transitions than this counts as several.
const LOOKS: usize = 30;

/// A firing sequence into a deadlock, if about `firings` in all find one; fewer where each firing has a
/// say in many transitions. Marks what fires on the way.
pub(super) fn find_deadlock(
    net: &Net,
    firings: usize,
    fired: &mut [bool],
) -> Result<Option<Vec<TransitionId>>> {
    let (wiring, mut left) = (Wiring::new(net), firings);
    let start = Tracker::new(&wiring)?;
    for round in 0u64.. {
        // Walks of each length get about the same share of the firings.
        let length = (200 << (2 * (round + 1).trailing_zeros()).min(16))
            .max(net.transitions.len())
            .min(left);
        let (mut sequence, mut tracker) = (Vec::new(), start.clone());
        let is_dead = walk(
            net,
            &mut tracker,
            &mut Rng::with_seed(round),
            length,
            LOOKS * left,
            &mut sequence,
        );
        sequence.iter().for_each(|t| fired[t.index()] = true);
        match is_dead {
            Ok(true) => return without_loops(net, &sequence).map(Some),
            Err(error) if error.kind() != ErrorKind::Overflow => return Err(error),
            _ => left = left.saturating_sub(length.max(tracker.looks / LOOKS)),
        }
        if left == 0 {
            break;
        }
    }
    Ok(None)
}

fn walk(
    net: &Net,
    tracker: &mut Tracker,
    rng: &mut Rng,
    length: usize,
    looks: usize,
    sequence: &mut Vec<TransitionId>,
) -> Result<bool> {
    let (favour, rivals): (Vec<u8>, usize) = (
        net.transitions.iter().map(|_| rng.u8(..)).collect(),
        [1, 4, 16][rng.usize(..3)],
    );
    let mut timed = Members::new(net.transitions.len());
    while sequence.len() < length && tracker.looks < looks {
        let next = match tracker.choose_immediate(|| rng.f64(), |_, _| {}) {
            Some(immediate) => immediate,
            None => {
                while let Some((t, rate)) = tracker
                    .next_changed()
                    .transpose()
                    .or_else(|| tracker.next_changed_timer().transpose())
                    .transpose()?
                {
                    timed.set(t.index(), rate > 0.0);
                }
                let drawn =
                    (0..rivals).filter_map(|_| rng.choice(timed.list()).map(|&t| t as usize));
                let Some(favourite) = drawn.max_by_key(|&t| favour[t]) else {
                    return Ok(true);
                };
                TransitionId::new(favourite)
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
    let (mut rng, mut marking) = (Rng::with_seed(1), net.initial());
    let keys: Vec<u128> = net.places.iter().map(|_| rng.u128(..)).collect();
    let (mut hash, mut hashes, mut last_at) = (0u128, Vec::new(), FxHashMap::from_iter([(0, 0)]));
    for (index, &t) in sequence.iter().enumerate() {
        let part = |marking: &[u64]| {
            net[t].writes().fold(0u128, |sum, p| {
                sum.wrapping_add(keys[p.index()].wrapping_mul(marking[p.index()].into()))
            })
        };
        hashes.push(hash);
        hash = hash.wrapping_sub(part(&marking));
        net.fire(t, &mut marking)?;
        hash = hash.wrapping_add(part(&marking));
        last_at.insert(hash, index + 1);
    }
    let kept = std::iter::successors(Some(last_at[&0]), |&index| {
        hashes.get(index + 1).map(|hash| last_at[hash])
    });
    let (short, mut again): (Vec<_>, _) = (
        kept.filter_map(|index| sequence.get(index))
            .copied()
            .collect(),
        net.initial(),
    );
    let is_same = short.iter().all(|&t| {
        net.intensity(t, &again).is_ok_and(|speed| speed > 0.0) && net.fire(t, &mut again).is_ok()
    }) && again == marking;
    Ok(if is_same { short } else { sequence.to_vec() })
}
