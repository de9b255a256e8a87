//! A model's behaviour over time.

use crate::base::text::names;
use crate::base::{Options, Result};
use crate::markov::{self, Transient};
use crate::model::Model;
use crate::net::{Formula, Net};
use crate::simulation::{self, SimulatedTransient};

/// The exact measures at each of `times`, and averaged up to each.
///
/// With a failure condition `until`, it also gives the reliability and the mean time to failure. The
/// condition is tested in tangible markings, and with [`Options::instants`] in those that last no time too.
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
    let until = until.map(|until| model.condition(until)).transpose()?;
    let (net, warning) = net_over_time(model)?;
    let mut transient = markov::transient(&net, times, until.as_ref(), options)?;
    transient.warnings.extend(warning);
    Ok(transient)
}

/// As [`transient`], by simulation: for a chain that is too large, or delays that are not exponential.
pub fn simulate_transient(
    model: &Model,
    times: &[f64],
    until: Option<&Formula>,
    options: &Options,
) -> Result<SimulatedTransient> {
    let until = until.map(|until| model.condition(until)).transpose()?;
    let (net, warning) = net_over_time(model)?;
    let mut transient = simulation::simulate_transient(&net, times, until.as_ref(), options)?;
    transient.warnings.extend(warning);
    Ok(transient)
}

/// The net without the measures of journeys, since Little's law holds only in the long run, and a warning of them.
fn net_over_time(model: &Model) -> Result<(Net, Option<String>)> {
    let (model, measures) = model.without_journeys()?;
    let warning = measures
        .filter(|measures| !measures.is_empty())
        .map(|measures| {
            format!(
                "a journey has figures only in the long run, so none is given for {}",
                names(&measures)
            )
        });
    Ok((model.net()?, warning))
}
