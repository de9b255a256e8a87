//! The measures of a net: expressions over means and throughputs.

use std::sync::Arc;

use super::scope::evaluation_order;
use super::{Blueprint, Expr, Net, Operator, PlaceId, Scope, Symbol, TransitionId};
use crate::base::{Error, Named, Result, Tokens, error};

/// A long-run average that a measure is made from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Statistic {
    /// The mean of a function of the marking. A probability is the mean of an indicator.
    Mean(Expr<PlaceId>),
    Throughput(TransitionId),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Term {
    Statistic(usize),
    Measure(usize),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Measures {
    pub statistics: Vec<Statistic>,
    pub definitions: Vec<(Arc<str>, Expr<Term>)>,
    /// Each measure comes after those that it uses.
    pub order: Vec<usize>,
    /// If this is set, a simulation needs to bring only the first so many to its precision.
    pub watched: Option<usize>,
}

impl Measures {
    pub(super) fn new(blueprint: &Blueprint, scope: &Scope) -> Result<Self> {
        let specs: Vec<_> = blueprint
            .measures
            .iter()
            .map(|spec| (&spec.name, Some(&spec.value)))
            .collect();
        let mut measures = Self {
            order: evaluation_order("measure", &specs, &scope.measures)?,
            ..Self::default()
        };
        for spec in &blueprint.measures {
            let expr = spec
                .value
                .expr
                .substitute(|symbol| measures.term(symbol, scope))?;
            measures.definitions.push((spec.name.text.clone(), expr));
        }
        Ok(measures)
    }

    fn term(&mut self, symbol: &Symbol, scope: &Scope) -> Result<Expr<Term>> {
        let statistic = match symbol {
            Symbol::Value(name) => {
                return match scope.measures.get(&**name) {
                    Some(&index) => Ok(Expr::leaf(Term::Measure(index))),
                    None => scope.param(name).map(Expr::number),
                };
            }
            Symbol::Tokens(place) => {
                return Err(error!(
                    Model,
                    "a measure reads the marking only inside P(…) or E(…)"
                )
                .at(&place.span)
                .with_help(format!("write E(#{place}) for the mean number of tokens")));
            }
            Symbol::Throughput(transition) => Statistic::Throughput(scope.transition(transition)?),
            Symbol::Expectation(inner) => Statistic::Mean(scope.expr(inner)?),
            Symbol::Probability(inner) => {
                Statistic::Mean(scope.expr(inner)?.apply(Operator::Ne, [Expr::number(0.0)]))
            }
        };
        self.statistics.push(statistic);
        Ok(Expr::leaf(Term::Statistic(self.statistics.len() - 1)))
    }

    /// The value of each measure, given that of each statistic. One that is undefined is NaN.
    pub fn values(&self, statistics: &[f64]) -> Vec<f64> {
        let mut values = vec![f64::NAN; self.definitions.len()];
        for &index in &self.order {
            values[index] = self.definitions[index].1.eval(|term| match *term {
                Term::Statistic(index) => statistics[index],
                Term::Measure(index) => values[index],
            });
        }
        values
    }

    /// How far each measure moves, in all, when each statistic is off by its own amount.
    pub fn errors(&self, statistics: &[f64], amounts: impl Iterator<Item = f64>) -> Vec<f64> {
        let values = self.values(statistics);
        let mut moved = statistics.to_vec();
        let mut errors = vec![0.0; values.len()];
        for (index, amount) in amounts.enumerate().filter(|&(_, amount)| amount > 0.0) {
            moved[index] += amount;
            for ((sum, moved), value) in errors.iter_mut().zip(self.values(&moved)).zip(&values) {
                *sum += (moved - value).abs();
            }
            moved[index] = statistics[index];
        }
        errors
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.definitions.iter().map(|definition| &*definition.0)
    }

    /// As [`values`](Self::values), by name; a measure that is undefined is an error.
    pub fn named(&self, statistics: &[f64]) -> Result<Named<f64>> {
        let value = |(name, value): (_, f64)| {
            if value.is_finite() {
                Ok((name, value))
            } else {
                Err(undefined(name))
            }
        };
        self.names()
            .zip(self.values(statistics))
            .map(value)
            .collect()
    }
}

impl Net {
    /// What a statistic averages, in one marking.
    #[inline]
    pub(crate) fn reward(&self, expr: &Expr<PlaceId>, marking: &[Tokens]) -> Result<f64> {
        Some(expr.at(marking))
            .filter(|value| value.is_finite())
            .ok_or_else(|| {
                error!(
                    Model,
                    "a measure is undefined in the marking {}",
                    self.describe(marking)
                )
                .with_help("cover that marking with `if(condition, value, otherwise)`")
            })
    }
}

fn undefined(measure: &str) -> Error {
    error!(
        NotApplicable,
        "measure `{measure}` is undefined: it divides by zero or leaves a function's domain"
    )
    .with_help("cover that case with `if(condition, value, otherwise)`")
}
