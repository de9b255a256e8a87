//! A model's behaviour over time.

use crate::base::{Options, Result};
use crate::markov::{self, Transient};
use crate::model::Model;
use crate::net::Formula;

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
    match until {
        Some(until) => model
            .net_with(until)
            .and_then(|(net, until)| markov::transient(&net, times, Some(&until), options)),
        None => markov::transient(&model.net()?, times, None, options),
    }
}
