//! Resource assignment, algorithm 1 of Rodríguez, Júlvez and Merseguer: give each resource what its own
//! semiflows need.

use super::relaxation::ROUNDING;
use super::{Design, Market, Relaxation};
use crate::base::{MAX_TOKENS, Options, Result, error};

use crate::net::{Net, PlaceId};

/// The fewest extra resources with which the bound reaches `target`. Prices play no part.
pub(crate) fn assign(net: &Net, target: f64, options: &Options) -> Result<Design> {
    let market = Market::of_all_resources(net);
    let relaxation = Relaxation::new(&market, options)?;
    let resources: Vec<PlaceId> = net.resources().filter(|&p| !net[p].is_workload).collect();
    let capacity = relaxation.capacity_for(target);
    let mut amounts = market.nothing();
    for (resource, demand) in relaxation.laws.own_demands(options)?.unwrap_or_default() {
        let needed = whole_units(capacity * demand);
        if needed > MAX_TOKENS as f64 {
            let name = &net[resource].name;
            return Err(error!(
                Limit,
                "the target needs more units of `{name}` than can be counted"
            )
            .with_help("check the target, and its unit of time"));
        }
        if let Ok(index) = resources.binary_search(&resource) {
            amounts[index] = (needed - net[resource].tokens as f64).max(0.0);
        }
    }
    let design = relaxation.design(&amounts, target)?;
    if design.meets_bound() {
        return Ok(design);
    }
    // Each of those counts is needed. If they are not enough, resources share a semiflow, or the visit ratios
    // are open, or no marking reaches the target.
    relaxation.cheapest(target)
}

/// Rounds up, except that 2.0000000000000004 is 2.
fn whole_units(needed: f64) -> f64 {
    (needed - (needed * ROUNDING / 2.0).min(0.01)).ceil()
}
