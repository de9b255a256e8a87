//! The bound of a net, and its true throughput where that comes cheaply.

use std::time::Duration;

use serde::Serialize;

use crate::base::text::grouped;
use crate::base::{ErrorKind, Options, Result};
use crate::bound::{STEADY_STATE, bound};
use crate::markov::exact_throughput;
use crate::net::Net;

/// The throughput of one net's reference transition.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Performance {
    /// An upper bound. `None` if nothing in the structure limits it.
    pub bound: Option<f64>,
    /// What sets the bound.
    pub bottleneck: Vec<String>,
    /// The true value, if the chain could be solved.
    pub exact: Option<f64>,
    /// The number of tangible markings, if it could.
    pub states: Option<usize>,
    /// Why it could not.
    pub no_exact: Option<String>,
    /// What to keep in mind when reading the figures.
    pub warnings: Vec<String>,
}

impl Performance {
    pub(super) fn of(net: &Net, options: &Options) -> Result<Self> {
        let bound = bound(net, options)?;
        let mut performance = Self {
            bound: bound.bound,
            bottleneck: bound.bottleneck,
            exact: None,
            states: None,
            no_exact: None,
            warnings: bound.warnings,
        };
        match try_exact(net, options)? {
            Ok(exact) => {
                // A finite chain has a steady state, so the bound no longer rests on that assumption.
                performance.warnings.retain(|warning| !warning.ends_with(STEADY_STATE));
                performance.warnings.extend(exact.warnings);
                (performance.exact, performance.states) = (Some(exact.throughput), Some(exact.states));
            }
            Err(why) => performance.no_exact = Some(why),
        }
        Ok(performance)
    }
}

pub(super) struct Exact {
    pub throughput: f64,
    pub states: usize,
    pub warnings: Vec<String>,
}

/// The most markings explored for an exact figure that nobody asked for: a second's work or so.
fn courtesy_states(net: &Net) -> usize {
    let size = net.places.len() + net.transitions.len();
    30_000_000 / (size * (1 + size / 200)).max(100)
}

/// The true throughput, or else why there is none. Only a fault in the model is an error.
pub(super) fn try_exact(net: &Net, options: &Options) -> Result<std::result::Result<Exact, String>> {
    const PATIENCE: Duration = Duration::from_secs(20);
    let limited = if options.max_states.is_some() {
        options.clone()
    } else {
        options.with_default_states(courtesy_states(net)).within(PATIENCE)
    };
    match exact_throughput(net, &limited) {
        Ok((throughput, steady)) => {
            Ok(Ok(Exact { throughput, states: steady.states, warnings: steady.warnings }))
        }
        Err(error) if error.kind().is_bad_input() || error.kind() == ErrorKind::TimelessLoop => Err(error),
        Err(error) if error.help().is_some_and(|help| help.contains("--max-states")) => Ok(Err(format!(
            "the chain is too large for an exact figure (more than {} markings; --max-states raises the limit)",
            grouped(limited.max_states.unwrap_or_default())
        ))),
        Err(error) => Ok(Err(error.message().into())),
    }
}
