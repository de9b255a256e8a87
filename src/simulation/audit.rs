//! Checking a simulation against the chain, where that is so small that it costs nothing.
//!
//! No run shows a part of the chain that none came near, such as a second mode behind a rare event, or a
//! closed class that one start in a hundred leads to.

use super::{Estimate, Simulation};
use crate::base::Options;
use crate::base::text::{number, significant};
use crate::markov::{SteadyState, solve};
use crate::net::Net;

/// A chain within these limits is solved in a few milliseconds.
const MOST_NODES: usize = 200;
const MOST_STATES: usize = 2000;

/// Chance alone does not put an estimate this many half-widths off.
const FAR: f64 = 3.0;

/// The share of a figure that a simulation's sums may lose to rounding. It must stay far below the
/// complement of an availability.
const ROUNDING: f64 = 1e-12;

/// The exact steady state, if the net has one that costs nothing and is within the limit on states.
pub(super) fn solve_if_small(net: &Net, options: &Options) -> Option<SteadyState> {
    if net.places.len() + net.transitions.len() > MOST_NODES {
        return None;
    }
    // A tolerance that the chain cannot meet must not switch the check off.
    let options = Options {
        max_states: Some(
            options
                .max_states
                .map_or(MOST_STATES, |most| most.min(MOST_STATES)),
        ),
        tolerance: Options::default().tolerance,
        progress: None,
        ..options.clone()
    };
    solve(net, &options).ok()
}

/// What the simulation has missed, if the chain shows anything.
pub(super) fn contradiction(
    net: &Net,
    simulation: &Simulation,
    steady: &SteadyState,
) -> Option<String> {
    let check = |name: &str, found: &Estimate, exact: f64, exact_error: f64| {
        let allowed = FAR * found.half_width() + exact_error + ROUNDING * exact.abs();
        ((found.mean - exact).abs() > allowed).then(|| {
            format!(
                "the runs have missed a part of the chain that is hard to reach: `solve` gives {} for `{name}`",
                apart_from(exact, found.mean)
            )
        })
    };
    let of_reference = net.reference().and_then(|name| {
        let exact = *steady.throughput.get(name)?;
        check(
            name,
            simulation.throughput.get(name)?,
            exact,
            steady.error * exact,
        )
    });
    of_reference.or_else(|| {
        simulation.measures.iter().find_map(|(name, found)| {
            check(
                name,
                found,
                *steady.measures.get(name)?,
                *steady.measure_errors.get(name)?,
            )
        })
    })
}

/// `exact` with six digits, or with all of them if six would not tell it from `found`.
fn apart_from(exact: f64, found: f64) -> String {
    let short = significant(exact, 6);
    if short == significant(found, 6) {
        number(exact)
    } else {
        short
    }
}
