//! Proof that a net is unbounded, so that exploring it need not run into a limit.
//!
//! A path that ends with more tokens than it began with can be fired again, as long as the extra
//! tokens change nothing on the way.

use super::Rules;
use super::markings::Markings;
use super::vanishing::Cascade;
use crate::base::text::{grouped, names};
use crate::base::{Result, Tokens, error};
use crate::markov::generator::State;
use crate::net::{Expr, Net, Node, Operator, PlaceId, Transition};

/// How far back a path is followed, and how many that gain tokens are tried.
const LONGEST_PATH: usize = 200;
const ATTEMPTS: usize = 4;

/// Fails if the path to one of the newest markings can be repeated for ever.
pub(super) fn check(rules: &Rules, markings: &Markings, parents: &[State]) -> Result<()> {
    let parent = |state: State| {
        parents
            .get(state as usize)
            .copied()
            .filter(|&parent| parent != state)
    };
    let newest = markings.len() as State - 1;
    for last in [newest, newest - newest / 16, newest - newest / 5] {
        let path: Vec<State> = std::iter::successors(Some(last), |&state| parent(state))
            .take(LONGEST_PATH)
            .collect();
        let end = markings.marking(last);
        let gains = |&length: &usize| {
            markings
                .marking(path[length])
                .iter()
                .zip(&end)
                .all(|(before, after)| before <= after)
        };
        for length in (1..path.len()).filter(gains).take(ATTEMPTS) {
            let grows: Vec<bool> = markings
                .marking(path[length])
                .iter()
                .zip(&end)
                .map(|(before, after)| before < after)
                .collect();
            let may_stop = rules
                .stop
                .is_some_and(|stop| stop.leaves().any(|p| grows[p.index()]));
            if !may_stop
                && path[..=length]
                    .windows(2)
                    .all(|step| repeats(rules, markings, step[1], step[0], &grows).unwrap_or(false))
            {
                let places = names(
                    rules
                        .net
                        .place_names()
                        .zip(grows)
                        .filter(|place| place.1)
                        .map(|place| place.0),
                );
                return Err(error!(
                    Unbounded,
                    "the net is unbounded: the tokens in {places} can grow without end"
                )
                .with_help(
                    "limit them with an inhibitor or a capacity place, or use `bound` or `simulate`",
                ));
            }
        }
    }
    Ok(())
}

/// Whether the step is still possible with any number of extra tokens in the places that grow.
fn repeats(
    rules: &Rules,
    markings: &Markings,
    from: State,
    to: State,
    grows: &[bool],
) -> Result<bool> {
    let (net, from, to) = (rules.net, markings.marking(from), markings.marking(to));
    for &t in rules
        .timed
        .iter()
        .filter(|&&t| stays_enabled(&net[t], grows))
    {
        if net.intensity(t, &from)? > 0.0 {
            let cascade = Cascade::after(rules, t, &from)?;
            let immediates = || net.transitions.iter().filter(|t| !t.is_timed());
            if cascade.tangible().any(|end| end.1 == to) {
                return Ok(cascade
                    .markings
                    .iter()
                    .all(|marking| immediates().all(|t| is_unmoved(t, marking, grows))));
            }
        }
    }
    Ok(false)
}

fn stays_enabled(t: &Transition, grows: &[bool]) -> bool {
    let arcs = [&t.inputs, &t.outputs, &t.inhibitors]
        .into_iter()
        .flat_map(|bag| &bag.varying);
    t.inhibitors.places().all(|p| !grows[p.index()])
        && arcs
            .flat_map(|arc| arc.1.leaves())
            .all(|p| !grows[p.index()])
        && t.guard
            .iter()
            .chain(t.speed.varying())
            .all(|expr| stays_positive(expr, grows))
}

/// Whether extra tokens leave an immediate transition as enabled, or as disabled, as it is.
fn is_unmoved(t: &Transition, marking: &[Tokens], grows: &[bool]) -> bool {
    let lacks = |&(p, weight): &(PlaceId, Tokens)| marking[p.index()] < weight;
    if t.inputs
        .fixed
        .iter()
        .any(|arc| lacks(arc) && !grows[arc.0.index()])
        || !t.inhibitors.fixed.iter().all(lacks)
    {
        return true;
    }
    let varying = t
        .inputs
        .varying
        .iter()
        .map(|arc| arc.0)
        .chain(t.inhibitors.places());
    let mut read = varying.chain(t.expressions().flat_map(|expr| expr.leaves().copied()));
    !t.inputs.fixed.iter().any(lacks) && read.all(|p| !grows[p.index()])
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
        Node::Leaf(p) => [Level, Rising][usize::from(grows[p.index()])],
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

/// A remark on the places that hold far more tokens than the net began with, if there are any.
pub(super) fn suspects(net: &Net, markings: &Markings) -> String {
    let at_first = net.initial().into_iter().fold(100, Tokens::saturating_add);
    let places = net
        .place_names()
        .zip(markings.most_tokens())
        .filter(|place| place.1 / 4 > at_first);
    let fullest = places.max_by_key(|place| place.1);
    fullest.map_or(String::new(), |(name, tokens)| {
        format!(
            ". The net may be unbounded: `{name}` has reached {} tokens",
            grouped(tokens)
        )
    })
}
