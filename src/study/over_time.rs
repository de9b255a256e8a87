//! A model's behaviour over time.

use crate::base::{Options, Result};
use crate::markov::{self, Transient};
use crate::model::Model;
use crate::net::Formula;
use crate::simulation::{self, SimulatedTransient};

/// The exact measures at each of `times`, and averaged up to each.
///
/// With a failure condition `until`, it also gives the reliability and the mean time to failure. The
/// condition is tested in tangible markings.
///
/// ```
/// let duplex = petribound::load("nets/duplex.pn")?;
/// let result = petribound::transient(&duplex, &[1000.0], Some(&"#up == 0".parse()?), &Default::default())?;
/// assert!((result.mttf.unwrap() - 8575.0).abs() < 1e-6);
/// # Ok::<(), petribound::Error>(())
/// ```
pub fn transient(
    model: &Model,
    times: &[f64],
    until: Option<&Formula>,
    options: &Options,
) -> Result<Transient> {
    let (net, until) = model.net_with_any(until)?;
    markov::transient(&net, times, until.as_ref(), options)
}

/// As [`transient`], by simulation: for a chain that is too large, or delays that are not exponential.
pub fn simulate_transient(
    model: &Model,
    times: &[f64],
    until: Option<&Formula>,
    options: &Options,
) -> Result<SimulatedTransient> {
    let (net, until) = model.net_with_any(until)?;
    simulation::simulate_transient(&net, times, until.as_ref(), options)
}
