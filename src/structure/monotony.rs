//! Whether more tokens leave a firing possible. Inhibitors, guards and priorities can make them allow less.

use crate::base::Tokens;
use crate::net::{Expr, Node, Operator, PlaceId, Transition};

/// Whether extra tokens leave an enabled transition enabled, and its effect the same.
pub(crate) fn stays_enabled(t: &Transition, grows: &[bool]) -> bool {
    let bags = [&t.inputs, &t.outputs, &t.inhibitors];
    let mut read_by_weights = bags
        .into_iter()
        .flat_map(|bag| &bag.varying)
        .flat_map(|(_, weight)| weight.leaves());
    let mut conditions = t.guard.iter().chain(t.speed.varying());
    t.inhibitors.places().all(|p| !grows[p.index()])
        && read_by_weights.all(|p| !grows[p.index()])
        && conditions.all(|expr| stays_positive(expr, grows))
}

/// Whether extra tokens leave an immediate transition as enabled, or as disabled, as it is.
pub(crate) fn is_unmoved(t: &Transition, marking: &[Tokens], grows: &[bool]) -> bool {
    let lacks = |&(p, weight): &(PlaceId, Tokens)| marking[p.index()] < weight;
    let lacks_for_good = t
        .inputs
        .fixed
        .iter()
        .any(|arc| lacks(arc) && !grows[arc.0.index()]);
    let is_inhibited = !t.inhibitors.fixed.iter().all(lacks);
    if lacks_for_good || is_inhibited {
        return true;
    }
    if t.inputs.fixed.iter().any(lacks) {
        return false;
    }
    let varying_inputs = t.inputs.varying.iter().map(|&(p, _)| p);
    let in_expressions = t.expressions().flat_map(|expr| expr.leaves().copied());
    varying_inputs
        .chain(t.inhibitors.places())
        .chain(in_expressions)
        .all(|p| !grows[p.index()])
}

/// Whether an expression that is not zero stays so as the places grow.
fn stays_positive(expr: &Expr<PlaceId>, grows: &[bool]) -> bool {
    #[derive(Clone, Copy, PartialEq, PartialOrd)]
    enum Trend {
        /// Not negative, and the same however the places grow.
        Level,
        /// Not negative, and never falling.
        Rising,
        Unknown,
    }
    use {Operator::*, Trend::*};
    let trend = expr.fold(|node| match node {
        Node::Number(value) if value >= 0.0 => Level,
        Node::Leaf(p) if grows[p.index()] => Rising,
        Node::Leaf(_) => Level,
        Node::Apply(operator, trends) => match (operator, &trends[..]) {
            (_, trends) if trends.contains(&Unknown) => Unknown,
            (Add | Mul | Min | Max | And | Or | Sqrt | Floor | Ceil, _)
            | (Div | Gt | Ge, [_, Level])
            | (Lt | Le, [Level, _]) => {
                if trends.contains(&Rising) {
                    Rising
                } else {
                    Level
                }
            }
            (Eq | Ne | Lt | Le | Gt | Ge | Not, trends) if !trends.contains(&Rising) => Level,
            _ => Unknown,
        },
        Node::Number(_) => Unknown,
    });
    trend != Unknown || expr.leaves().all(|p| !grows[p.index()])
}
