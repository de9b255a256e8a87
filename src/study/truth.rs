//! The true throughput of a net: exact if its chain is small enough, and otherwise simulated.

use crate::base::text::grouped;
use crate::base::{ErrorKind, Limit, Options, Result};
use crate::markov::{SteadyState, solve};
use crate::net::Net;
use crate::simulation::{Estimate, simulate};

/// A value, or why there is none.
pub(super) type OrWhy<T> = std::result::Result<T, String>;

/// The most markings explored for an exact figure that nobody asked for: a second's work or so.
pub(super) fn courtesy_states(net: &Net) -> usize {
    let size = net.places.len() + net.transitions.len();
    30_000_000 / (size * (1 + size / 200)).max(100)
}

/// The options for a simulation that nobody asked for: a few seconds at most, and three times as rough.
pub(super) fn briefly(net: &Net, options: &Options) -> Options {
    let firings = 80_000_000 / (1 + (net.places.len() + net.transitions.len()) as u64 / 200);
    Options {
        precision: (3.0 * options.precision).min(0.5),
        ..options.with_default_firings(firings)
    }
}

/// The options under which a chain gets `patience` times the usual courtesy, unless the user set a limit.
pub(super) fn courtesy(net: &Net, patience: usize, options: &Options) -> Options {
    match options.max_states {
        Some(_) => options.clone(),
        None => options.with_default_states(patience * courtesy_states(net)),
    }
}

/// Only a fault in the model is an error.
fn or_why<T>(result: Result<T>, options: &Options) -> Result<OrWhy<T>> {
    match result {
        Err(error) if error.kind().is_bad_input() || error.kind() == ErrorKind::TimelessLoop => {
            Err(error)
        }
        Err(error) if error.limit() == Some(Limit::States) => Ok(Err(format!(
            "the chain is too large for an exact figure (more than {} markings; --max-states raises the limit)",
            grouped(options.max_states.unwrap_or_default())
        ))),
        result => Ok(result.map_err(|error| error.message().into())),
    }
}

/// The steady state without the measures, if it comes within `patience` times the usual courtesy.
pub(super) fn try_exact(
    net: &Net,
    patience: usize,
    options: &Options,
) -> Result<OrWhy<SteadyState>> {
    let limited = courtesy(net, patience, options);
    or_why(
        net.reference_id()
            .and_then(|_| solve(&net.without_measures(), &limited)),
        &limited,
    )
}

/// The reference throughput from a brief simulation. Its interval holds, but may be wider than the precision.
pub(super) fn try_simulation(net: &Net, options: &Options) -> Result<OrWhy<Estimate>> {
    let simulation = or_why(
        simulate(&net.without_measures(), &briefly(net, options)),
        options,
    )?;
    Ok(simulation.and_then(|simulation| {
        simulation
            .reference_throughput()
            .filter(|_| simulation.is_settled)
            .ok_or_else(|| simulation.reason.unwrap_or_default())
    }))
}
