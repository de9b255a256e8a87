//! The limits that guards, inhibitors and rates set on places, which the state equation does not see.

use super::envelope::range;
use crate::base::{MAX_TOKENS, Options, Result, SECOND, Tokens};
use crate::net::{Expr, Net, PlaceId, Transition, TransitionId};
use crate::structure::place_bounds;

/// The work for the structural bounds. Those that it finds hold without the rest, and most of the caller's is left.
const BOUNDS_WORK: u64 = SECOND / 2;

pub(super) struct Ceilings<'a> {
    net: &'a Net,
    /// The structural bound of each place, if one was found.
    structural: Vec<Option<Tokens>>,
    fillers: Vec<Vec<TransitionId>>,
}

impl<'a> Ceilings<'a> {
    pub fn new(net: &'a Net, options: &Options) -> Result<Self> {
        Ok(Self {
            net,
            structural: place_bounds(net, &options.with_work(BOUNDS_WORK))?.most,
            fillers: net.neighbours(|t| &t.outputs),
        })
    }

    /// The most tokens in `p`, if the structure or its conditions give a limit.
    pub fn most(&self, p: PlaceId) -> Option<Tokens> {
        let limits = [self.structural[p.index()], self.by_conditions(p)];
        limits.into_iter().flatten().min()
    }

    /// The most tokens in `p`, if something fills it and each transition that does is stopped by enough of them.
    pub fn by_conditions(&self, p: PlaceId) -> Option<Tokens> {
        let mut most = None;
        for t in self.fillers[p.index()].iter().map(|&t| &self.net[t]) {
            let gain = t.outputs.weight(p)?;
            let gain = gain.saturating_sub(t.inputs.weight(p).unwrap_or(0));
            if gain > 0 && !t.is_switched_off() {
                most = most.max(Some(self.fewest_to_stop(t, p)? + gain - 1));
            }
        }
        Some(most?.max(self.net[p].tokens))
    }

    /// A count of tokens in `p` from which on `t` is never enabled, found by bisection.
    pub fn fewest_to_stop(&self, t: &Transition, p: PlaceId) -> Option<Tokens> {
        if !self.stops(t, p, MAX_TOKENS) {
            return None;
        }
        let (mut low, mut high) = (0, MAX_TOKENS);
        while low < high {
            let middle = low.midpoint(high);
            if self.stops(t, p, middle) {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        Some(high)
    }

    /// Whether `t` is disabled whenever `p` has so many tokens or more.
    fn stops(&self, t: &Transition, p: PlaceId, tokens: Tokens) -> bool {
        let range = |expr: &Expr<PlaceId>| {
            range(expr, |q| {
                if q == p {
                    [tokens as f64, f64::INFINITY]
                } else {
                    up_to(self.structural[q.index()])
                }
            })
        };
        let inhibits = |(q, weight): &(PlaceId, _)| *q == p && range(weight)[1] <= tokens as f64;
        t.inhibitors
            .weight(p)
            .is_some_and(|weight| weight <= tokens)
            || t.inhibitors.varying.iter().any(inhibits)
            || t.guard.iter().any(|guard| range(guard) == [0.0, 0.0])
            || t.speed
                .varying()
                .is_some_and(|speed| range(speed)[1] <= 0.0)
    }

    /// A value that `expr` exceeds in no reachable marking. It may be infinite.
    pub fn highest(&self, expr: &Expr<PlaceId>) -> f64 {
        range(expr, |p| up_to(self.most(p)))[1]
    }
}

fn up_to(most: Option<Tokens>) -> [f64; 2] {
    [0.0, most.map_or(f64::INFINITY, |most| most as f64)]
}
