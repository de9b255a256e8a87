//! Checking a simulation against the chain, where that is so small that it costs nothing.
//!
//! No run shows a part of the chain that none came near, such as a second mode behind a rare event, or a
//! closed class that one start in a hundred leads to.

use super::{Estimate, Simulation};
use crate::base::Options;
use crate::base::text::significant;
use crate::markov::solve;
use crate::net::Net;

const MOST_NODES: usize = 200;
const MOST_STATES: usize = 2000;

/// Chance alone does not put an estimate this many half-widths off.
const FAR: f64 = 3.0;

/// What the simulation has missed, if the chain shows anything.
pub(super) fn contradiction(
    net: &Net,
    simulation: &Simulation,
    options: &Options,
) -> Option<String> {
    if net.places.len() + net.transitions.len() > MOST_NODES {
        return None;
    }
    let steady = solve(
        net,
        &Options {
            max_states: Some(MOST_STATES),
            progress: None,
            ..options.clone()
        },
    )
    .ok()?;
    let reference = net.reference().and_then(|name| {
        Some((
            name,
            simulation.throughput.get(name)?,
            steady.throughput.get(name)?,
        ))
    });
    let measures = simulation
        .measures
        .iter()
        .filter_map(|(name, found)| Some((name, found, steady.measures.get(name)?)));
    let is_far = |found: &Estimate, exact: f64| {
        (found.mean - exact).abs() > FAR * found.half_width() + 1e-6 * exact.abs()
    };
    let (name, _, &exact) = reference
        .into_iter()
        .chain(measures)
        .find(|(_, found, exact)| is_far(found, **exact))?;
    Some(format!(
        "the runs have missed a part of the chain that is hard to reach: `solve` gives {} for `{name}`",
        significant(exact, 6)
    ))
}
