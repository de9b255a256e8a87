//! The paper's algorithm 1: give each resource what its own semiflows need.

use super::design::Choice;
use super::ilp::{check_target, too_many};
use super::market::Market;
use super::{Design, SLACK};
use crate::base::{MAX_TOKENS, Options, Result, Tokens};
use crate::bound::Laws;
use crate::net::Net;

/// The fewest extra resources with which the bound reaches `target`. Prices play no part.
pub(crate) fn assign(net: &Net, target: f64, options: &Options) -> Result<Design> {
    check_target(target)?;
    let laws = Laws::new(net, options)?;
    let mut choice = Choice::of(net);
    for (r, demand) in laws.own_demands(options)?.unwrap_or_default() {
        let needed = units(target * demand);
        if needed > MAX_TOKENS as f64 {
            return Err(too_many(&net[r].name));
        }
        choice.tokens[r.index()] = net[r].tokens.max(needed as Tokens);
    }
    let design = choice.design(net, target, options)?;
    // Each of those counts is needed. If they are not enough, resources share a semiflow, or the
    // visit ratios are open, or no marking reaches the target.
    if design.meets_bound() {
        Ok(design)
    } else {
        Market::unit_prices(&laws).cheapest(target, options)
    }
}

/// The ceiling, but for rounding.
pub(super) fn units(needed: f64) -> f64 {
    (needed - (needed * SLACK / 2.0).min(0.01)).ceil()
}
