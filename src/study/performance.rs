//! The bound of a net, and its true throughput where that comes cheaply.

use serde::Serialize;

use super::truth::{try_exact, try_simulation};
use crate::base::{Options, Result};
use crate::bound::{STEADY_STATE, bound};
use crate::net::Net;
use crate::simulation::Estimate;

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
    /// The true value as simulated, if it could not.
    pub simulated: Option<Estimate>,
    /// What to keep in mind when reading the figures.
    pub warnings: Vec<String>,
}

impl Performance {
    pub(super) fn of(net: &Net, options: &Options) -> Result<Self> {
        let bound = bound(net, options)?;
        let (exact, states, no_exact, simulated) = Default::default();
        let mut performance = Self {
            bound: bound.bound,
            bottleneck: bound.bottleneck,
            exact,
            states,
            no_exact,
            simulated,
            warnings: bound.warnings,
        };
        match try_exact(net, 1, options)? {
            Ok(steady) => {
                // A finite chain has a steady state, so the bound no longer rests on that assumption.
                performance
                    .warnings
                    .retain(|warning| !warning.ends_with(STEADY_STATE));
                (performance.exact, performance.states) =
                    (Some(steady.reference_throughput()), Some(steady.states));
                performance.warnings.extend(steady.warnings);
            }
            Err(why) => {
                let simulated = try_simulation(net, options)?;
                performance.warnings.extend(
                    simulated
                        .as_ref()
                        .err()
                        .map(|why| format!("there is no simulated figure: {why}")),
                );
                (performance.no_exact, performance.simulated) = (
                    Some(why),
                    simulated.ok().map(|found| found.below(performance.bound)),
                );
            }
        }
        Ok(performance)
    }

    /// The true throughput, exact or simulated.
    pub(crate) fn truth(&self) -> Option<f64> {
        self.exact.or(self.simulated.map(|estimate| estimate.mean))
    }
}
