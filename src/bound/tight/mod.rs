//! A tighter upper bound, from a program that tracks a few sums of places.
//!
//! The plain programs see only means, so they let a pool work at its mean size all the time. This one has their
//! unknowns and rows once for each value of the tracked sums, and balances that link those copies. [`program`] has
//! the proof. Any choice of sums gives a true bound, so the [`search`] for good ones needs none.

mod candidates;
mod facts;
mod levels;
mod program;
mod region;
mod search;

use self::levels::Sum;
use self::search::{Tracking, search};
use super::{Bound, bound};
use crate::base::{Options, Result, SECOND};
use crate::net::Net;

/// The work of [`tight_bound`].
const WORK: u64 = SECOND;

/// The most places and transitions for which tracking is tried. Hardly a level of a larger net would fit.
const MOST_NODES: usize = 2000;

/// The tightest upper bound on the throughput of the reference that a fixed amount of work proves.
///
/// It is never above [`bound`], whose value is kept as [`Bound::plain_bound`]. The bottleneck and the limits are
/// those of the plain bound.
pub fn tight_bound(net: &Net, options: &Options) -> Result<Bound> {
    let plain = bound(net, options)?;
    let (value, tracked) = tightened(net, plain.bound.unwrap_or(f64::INFINITY), WORK, options)?;
    Ok(Bound {
        bound: value.is_finite().then_some(value),
        plain_bound: plain.bound,
        tracked,
        ..plain
    })
}

/// The best bound that `work` proves and the sums that it tracks, or `plain` and nothing if none helps.
pub(crate) fn tightened(
    net: &Net,
    plain: f64,
    work: u64,
    options: &Options,
) -> Result<(f64, Vec<String>)> {
    let mut best = Tracking {
        sums: Vec::new(),
        bound: plain,
    };
    if plain > 0.0 && net.places.len() + net.transitions.len() <= MOST_NODES {
        options.optional(work, |options| search(net, &mut best, options))?;
    }
    let name = |sum: &Sum| {
        let names: Vec<&str> = sum.iter().map(|&p| &*net[p].name).collect();
        names.join(" + ")
    };
    Ok((best.bound, best.sums.iter().map(name).collect()))
}
