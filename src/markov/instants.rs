//! A condition of failure in the markings that last no time.
//!
//! The chain has only tangible markings. So a further transition, which fires before all others, notes in a place of
//! its own that the condition has held.

use super::transient::{TimePoint, Transient, reliability, transient as with_measures};
use crate::base::{ErrorKind, Options, Result, Warning, unless_limited};
use crate::net::{Expr, Net, Operator, Place, PlaceId, Transition};

/// Two solutions of chains that are in effect the same may differ by this many times the sum of their errors.
const NOISE: f64 = 3.0;

/// The exact figures at each of `times`, and the reliability if there is a condition `until`.
pub(crate) fn transient(
    net: &Net,
    times: &[f64],
    until: Option<&Expr<PlaceId>>,
    options: &Options,
) -> Result<Transient> {
    let Some(until) = until.filter(|until| can_pass_at_once(net, until)) else {
        return with_measures(net, times, until, options);
    };
    let (noting, has_held) = noting(net, until);
    if options.instants {
        return reliability(&noting, times, &has_held, options)?.with_measures_of(net, options);
    }
    let mut transient = with_measures(net, times, Some(until), options)?;
    // A failure that comes sooner shortens the mean, unless that is infinite.
    let compared = if transient.mttf.is_some() { &[] } else { times };
    let is_changed = match reliability(&noting, compared, &has_held, options) {
        // The condition is undefined in such a marking, and only the tangible ones were asked about.
        Err(error) if error.kind() == ErrorKind::Model => false,
        other => unless_limited(other)?.is_some_and(|other| differ(&transient, &other)),
    };
    if is_changed {
        transient.warnings.push(Warning::FailsInPassing.to_string());
    }
    Ok(transient)
}

/// Whether an immediate transition changes a place that the condition reads.
fn can_pass_at_once(net: &Net, condition: &Expr<PlaceId>) -> bool {
    let mut is_read = vec![false; net.places.len()];
    for p in condition.leaves() {
        is_read[p.index()] = true;
    }
    let immediates = net.transitions.iter().filter(|t| !t.is_timed());
    immediates
        .flat_map(Transition::writes)
        .any(|p| is_read[p.index()])
}

/// The net with a place that is emptied once the condition has held, and the condition that it is empty.
fn noting(net: &Net, condition: &Expr<PlaceId>) -> (Net, Expr<PlaceId>) {
    let mut noting = net.clone();
    let intact = PlaceId::new(net.places.len());
    noting.places.push(Place::hidden("(no failure yet)", 1));
    noting.transitions.push(Transition {
        guard: Some(condition.clone()),
        ..Transition::foremost("(the condition of failure)", vec![(intact, -1)])
    });
    (noting, Expr::leaf(intact).apply(Operator::Not, []))
}

fn differ(a: &Transient, b: &Transient) -> bool {
    let share = NOISE * (a.error + b.error + f64::EPSILON);
    let pairs = [
        (a.mttf, b.mttf),
        (a.failure_probability, b.failure_probability),
    ];
    let are_apart = |pair, error: f64| match pair {
        (Some(a), Some(b)) => f64::abs(a - b) > share * f64::max(a, b) + NOISE * error,
        (a, b) => a != b,
    };
    let error = |point: &TimePoint| point.errors.unreliability.unwrap_or(0.0);
    let mut points = a.points.iter().zip(&b.points);
    pairs.into_iter().any(|pair| are_apart(pair, 0.0))
        || points.any(|(a, b)| are_apart((a.unreliability, b.unreliability), error(a) + error(b)))
}
