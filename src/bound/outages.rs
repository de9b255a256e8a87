//! The laws by which the bound sees units that fail with time.
//!
//! The other laws only limit a throughput from above, so they would let such units never fail.
//!
//! - A timed transition with one input arc of weight 1, unlimited servers and no condition serves every token in its
//!   place. If its delay is exponential, it fires at `#place / mean` in every marking. If it has no rival, each token
//!   stays for one delay. Either way Little's law is an equality: `m(place) = mean·χ`.
//! - Transitions whose guard needs `k` tokens in such a place work only for a share `π` of the time, and by Markov's
//!   inequality `π ≤ m(place) / k`. The state equation holds in each of those markings, so their sum obeys it with
//!   `π·m0` for `m0`. That sum must have the tokens that Little's law asks for those transitions.

use std::collections::BTreeMap;

use super::laws::Need;
use crate::net::{Expr, Net, PlaceId, Timing, TransitionId};
use crate::structure::Throughputs;

/// A guard is tried with up to this many tokens. If it needs more, it is still true that it needs this many.
const MOST_TRIED: u32 = 256;

/// The transitions that work only while `place` has at least `tokens`.
pub(super) struct Gate {
    pub place: PlaceId,
    pub tokens: f64,
    /// Sorted.
    pub transitions: Vec<TransitionId>,
}

/// The arcs for which Little's law is an equality, where the visit ratios do not already say how often they fire.
///
/// One with a price is left out: a shorter mean could then lower the bound, and sizing takes it that none does.
pub(super) fn never_blocked(net: &Net, throughputs: &Throughputs) -> Vec<Need> {
    let Some(ratios) = &throughputs.ratios else {
        return Vec::new();
    };
    let takers = net.neighbours(|t| &t.inputs);
    let mut equalities = Vec::new();
    for id in net.transition_ids() {
        let t = &net[id];
        let (&[(place, 1)], Some(time)) = (&t.inputs.fixed[..], t.mean()) else {
            continue;
        };
        let servers = Timing::UNLIMITED;
        let serves_all = t.timing == Timing::Timed { servers }
            && t.inputs.varying.is_empty()
            && t.inhibitors.is_empty()
            && t.guard.is_none();
        let keeps_mean = t.delay.is_none() || takers[place.index()].len() == 1;
        if serves_all && keeps_mean && ratios[id.index()].is_none() && t.price.is_none() {
            equalities.push(Need {
                place,
                transition: id,
                time,
            });
        }
    }
    equalities
}

/// The gates on the places of these equalities.
pub(super) fn gates(net: &Net, equalities: &[Need]) -> Vec<Gate> {
    let mut is_drained = vec![false; net.places.len()];
    for equality in equalities {
        is_drained[equality.place.index()] = true;
    }
    let mut gated = BTreeMap::<(PlaceId, u32), Vec<TransitionId>>::new();
    for t in net.transition_ids().filter(|&t| net[t].is_timed()) {
        for condition in net[t].guard.iter().flat_map(Expr::conjuncts) {
            if let Some((place, tokens)) = fewest_tokens(&condition)
                && is_drained[place.index()]
            {
                gated.entry((place, tokens)).or_default().push(t);
            }
        }
    }
    let gate = |((place, tokens), transitions)| Gate {
        place,
        tokens: f64::from(tokens),
        transitions,
    };
    gated.into_iter().map(gate).collect()
}

/// If a condition reads one place and fails when that is empty: the place, and the tokens below which it fails.
fn fewest_tokens(condition: &Expr<PlaceId>) -> Option<(PlaceId, u32)> {
    let &place = condition.leaves().next()?;
    if condition.leaves().any(|&other| other != place) {
        return None;
    }
    let may_hold = |&tokens: &u32| condition.eval(|_| f64::from(tokens)) != 0.0;
    let fewest = (0..MOST_TRIED).find(may_hold).unwrap_or(MOST_TRIED);
    (fewest > 0).then_some((place, fewest))
}
