//! Long sums of places, kept up to date as places of their own.
//!
//! `#unit.up` over a thousand replicas would otherwise be added up again after each firing.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::base::MAX_TOKENS;
use crate::net::{Expr, Net, Node, Operator, Place, PlaceId, Speed, Statistic};

/// The fewest terms that are worth a counter.
const LONG: usize = 12;

/// The net with a counter after its own places for each long sum that it or the `statistics` read.
pub(super) fn with_counters(net: &Net, statistics: &mut [Statistic]) -> Net {
    let mut counters = Counters {
        net,
        sums: IndexSet::default(),
        varies: vec![false; net.places.len()],
    };
    for t in &net.transitions {
        for (p, _) in t.inputs.varying.iter().chain(&t.outputs.varying) {
            counters.varies[p.index()] = true;
        }
    }
    let mut counted = net.clone();
    for t in &mut counted.transitions {
        if let Some(guard) = &mut t.guard {
            *guard = counters.shorten(guard);
        }
        if let Speed::Varying(speed) = &mut t.speed {
            *speed = counters.shorten(speed);
        }
    }
    for statistic in statistics {
        if let Statistic::Mean(expr) = statistic {
            *expr = counters.shorten(expr);
        }
    }
    counters.add_to(&mut counted);
    counted
}

struct Counters<'a> {
    net: &'a Net,
    sums: IndexSet<Vec<PlaceId>, FxBuildHasher>,
    /// The places that a marking-dependent arc changes, which no fixed effect can follow.
    varies: Vec<bool>,
}

/// A part of an expression: a plain sum of places, or anything else.
enum Part {
    Sum(Vec<PlaceId>),
    Other(Expr<PlaceId>),
}

impl Counters<'_> {
    /// The expression with a counter in place of each long sum.
    fn shorten(&mut self, expr: &Expr<PlaceId>) -> Expr<PlaceId> {
        let whole = expr.fold(|node| match node {
            Node::Number(value) => Part::Other(Expr::number(value)),
            Node::Leaf(&p) => Part::Sum(vec![p]),
            Node::Apply(operator, mut operands) => {
                if let (Operator::Add, [Part::Sum(first), Part::Sum(second)]) =
                    (operator, &mut operands[..])
                {
                    first.append(second);
                    return operands.swap_remove(0);
                }
                let mut operands: Vec<_> =
                    operands.into_iter().map(|part| self.expr(part)).collect();
                Part::Other(operands.remove(0).apply(operator, operands))
            }
        });
        self.expr(whole)
    }

    fn expr(&mut self, part: Part) -> Expr<PlaceId> {
        let places = match part {
            Part::Other(expr) => return expr,
            Part::Sum(places) => places,
        };
        if places.len() >= LONG && !places.iter().any(|p| self.varies[p.index()]) {
            let (counter, _) = self.sums.insert_full(places);
            return Expr::leaf(PlaceId::new(self.net.places.len() + counter));
        }
        let mut sum = Expr::leaf(places[0]);
        for &p in &places[1..] {
            sum = sum.apply(Operator::Add, [Expr::leaf(p)]);
        }
        sum
    }

    /// Adds the counters as places, and to each transition its effect on them.
    fn add_to(&self, net: &mut Net) {
        let mut counters_of = vec![Vec::new(); net.places.len()];
        for places in &self.sums {
            let counter = PlaceId::new(net.places.len());
            for p in places {
                counters_of[p.index()].push(counter);
            }
            // A sum past the limit on tokens stays past it, but does not wrap around.
            let tokens = places
                .iter()
                .fold(0, |sum, &p| (sum + net[p].tokens).min(2 * MAX_TOKENS));
            net.places.push(Place::hidden("(a sum of places)", tokens));
        }
        for t in &mut net.transitions {
            let mut changes = BTreeMap::<PlaceId, i64>::new();
            for &(p, change) in &t.effect {
                for &counter in &counters_of[p.index()] {
                    let sum = changes.entry(counter).or_default();
                    *sum = sum.saturating_add(change);
                }
            }
            t.effect
                .extend(changes.into_iter().filter(|change| change.1 != 0));
        }
    }
}
