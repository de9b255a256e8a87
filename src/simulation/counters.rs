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
        t.inputs
            .varying
            .iter()
            .chain(&t.outputs.varying)
            .for_each(|arc| counters.varies[arc.0.index()] = true);
    }
    let mut counted = net.clone();
    for t in &mut counted.transitions {
        let speed = if let Speed::Varying(expr) = &mut t.speed {
            Some(expr)
        } else {
            None
        };
        t.guard
            .iter_mut()
            .chain(speed)
            .for_each(|expr| *expr = counters.shorten(expr));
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

enum Part {
    Sum(Vec<PlaceId>),
    Other(Expr<PlaceId>),
}

impl Counters<'_> {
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
        match part {
            Part::Other(expr) => expr,
            Part::Sum(places)
                if places.len() >= LONG && !places.iter().any(|p| self.varies[p.index()]) =>
            {
                Expr::leaf(PlaceId::new(
                    self.net.places.len() + self.sums.insert_full(places).0,
                ))
            }
            Part::Sum(places) => places[1..].iter().fold(Expr::leaf(places[0]), |sum, &p| {
                sum.apply(Operator::Add, [Expr::leaf(p)])
            }),
        }
    }

    fn add_to(&self, net: &mut Net) {
        let mut counters_of = vec![Vec::new(); net.places.len()];
        for places in &self.sums {
            places
                .iter()
                .for_each(|p| counters_of[p.index()].push(PlaceId::new(net.places.len())));
            let tokens = places
                .iter()
                .fold(0, |sum, &p| (sum + net[p].tokens).min(2 * MAX_TOKENS));
            net.places.push(Place {
                name: "(a sum of places)".into(),
                tokens,
                is_resource: false,
                price: None,
            });
        }
        for t in &mut net.transitions {
            let mut changes = BTreeMap::<PlaceId, i64>::new();
            for &(p, change) in &t.effect {
                for &counter in &counters_of[p.index()] {
                    changes
                        .entry(counter)
                        .and_modify(|sum| *sum = sum.saturating_add(change))
                        .or_insert(change);
                }
            }
            t.effect
                .extend(changes.into_iter().filter(|change| change.1 != 0));
        }
    }
}
