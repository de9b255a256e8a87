//! Moving one number of a model a little.

use crate::model::Model;
use crate::net::{Net, Transition};

/// The first small change that leaves the model valid, and its net. A count moves by one, and any other number by
/// `share` of itself. It goes up if it can: a probability may be 1 already.
pub(super) fn nudged(
    model: &Model,
    net: &Net,
    name: &str,
    value: f64,
    share: f64,
) -> Option<(f64, Net)> {
    if value == 0.0 {
        return None;
    }
    let with = |tried: f64| Some((tried, model.clone().set(name, tried).ok()?.net().ok()?));
    let by_share = || with(value + value * share).or_else(|| with(value - value * share));
    if value.fract() != 0.0 {
        return by_share();
    }
    // A whole number is a count unless it can have a fraction, and that changes a rate, a weight or a delay.
    let halfway = with(value + 0.5).or_else(|| with(value - 0.5));
    if halfway.is_some_and(|(_, moved)| differ_in_timing(net, &moved)) {
        return by_share();
    }
    with(value + 1.0)
        .or_else(|| with(value - 1.0))
        .or_else(by_share)
}

fn differ_in_timing(a: &Net, b: &Net) -> bool {
    let timing = |t: &Transition| (t.speed.clone(), t.delay.map(|delay| delay.distribution));
    !a.transitions
        .iter()
        .map(timing)
        .eq(b.transitions.iter().map(timing))
}
