//! The measures of a net: expressions over means and throughputs.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::scope::evaluation_order;
use super::{
    Blueprint, Expr, NamedJourney, Operator, Passage, PlaceId, Scope, Symbol, TransitionId,
};
use crate::base::{Named, Result, Undefined, Warning, error};

/// A long-run average that a measure is made from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Statistic {
    /// The mean of a function of the marking. A probability is the mean of an indicator.
    Mean(Expr<PlaceId>),
    Throughput(TransitionId),
    /// A figure of the time that the journey with this index takes.
    Passage(usize, Passage),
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
    /// The statistics that the mean of a journey is made from, each with the index of that journey.
    pub of_means: FxHashMap<usize, usize>,
}

impl Measures {
    pub(super) fn new(
        blueprint: &Blueprint,
        scope: &Scope,
        journeys: &[NamedJourney],
    ) -> Result<Self> {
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
                .substitute(|symbol| measures.term(symbol, scope, journeys))?;
            measures.definitions.push((spec.name.text.clone(), expr));
        }
        Ok(measures)
    }

    fn term(
        &mut self,
        symbol: &Symbol,
        scope: &Scope,
        journeys: &[NamedJourney],
    ) -> Result<Expr<Term>> {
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
            Symbol::TokensAt(element) => return Err(scope.unknown_array(&element.array)),
            Symbol::PlaceAt(element) => return Err(element.not_a_number()),
            Symbol::Journey(call) => {
                let (journey, value) = call.statistics(journeys, scope)?;
                return Ok(self.add_statistics(&value, Some(journey)));
            }
            Symbol::Throughput(transition) => Statistic::Throughput(scope.transition(transition)?),
            Symbol::Expectation(inner) => Statistic::Mean(scope.expr(inner)?),
            Symbol::Probability(inner) => {
                Statistic::Mean(scope.expr(inner)?.apply(Operator::Ne, [Expr::number(0.0)]))
            }
        };
        Ok(self.add_statistic(statistic))
    }

    /// The same value over new statistics. It is a figure of the `journey` with that index, if one is given.
    pub(super) fn add_statistics(
        &mut self,
        value: &Expr<Statistic>,
        journey: Option<usize>,
    ) -> Expr<Term> {
        let Ok(value) = value.substitute(|statistic| {
            let mean_of = journey.filter(|_| !matches!(statistic, Statistic::Passage(..)));
            self.of_means
                .extend(mean_of.map(|journey| (self.statistics.len(), journey)));
            Ok::<_, Infallible>(self.add_statistic(statistic.clone()))
        });
        value
    }

    fn add_statistic(&mut self, statistic: Statistic) -> Expr<Term> {
        self.statistics.push(statistic);
        Expr::leaf(Term::Statistic(self.statistics.len() - 1))
    }

    /// The value of each measure, given that of each statistic. One that is undefined is NaN.
    pub fn values(&self, statistics: &[f64]) -> Vec<f64> {
        let mut values = vec![f64::NAN; self.definitions.len()];
        for &index in &self.order {
            values[index] = self.value(index, statistics, &values);
        }
        values
    }

    fn value(&self, index: usize, statistics: &[f64], values: &[f64]) -> f64 {
        // An infinity must not pass for a number, as it would in `1 / E(1 / #a)`.
        let finite = |value: f64| if value.is_finite() { value } else { f64::NAN };
        finite(self.definitions[index].1.eval(|term| match *term {
            Term::Statistic(index) => finite(statistics[index]),
            Term::Measure(index) => values[index],
        }))
    }

    /// For each measure, its value if it uses no statistic.
    pub fn constants(&self) -> Vec<Option<f64>> {
        let unknown = vec![f64::NAN; self.statistics.len()];
        let uses = self.undefined_statistics(&unknown);
        let values = self.values(&unknown).into_iter().zip(uses);
        values
            .map(|(value, used)| (used.is_none() && value.is_finite()).then_some(value))
            .collect()
    }

    /// How far each measure moves, in all, when each statistic is off by its own amount.
    pub fn errors(&self, statistics: &[f64], amounts: impl Iterator<Item = f64>) -> Vec<f64> {
        // The readers of each statistic and measure, by their positions in the order.
        let mut of_statistics = vec![Vec::new(); statistics.len()];
        let mut of_measures = vec![Vec::new(); self.definitions.len()];
        for (position, &index) in self.order.iter().enumerate() {
            for term in self.definitions[index].1.leaves() {
                match *term {
                    Term::Statistic(read) => of_statistics[read].push(position),
                    Term::Measure(read) => of_measures[read].push(position),
                }
            }
        }
        let values = self.values(statistics);
        let (mut moved, mut moved_values) = (statistics.to_vec(), values.clone());
        let mut errors = vec![0.0; values.len()];
        for (statistic, amount) in amounts.enumerate().filter(|&(_, amount)| amount > 0.0) {
            moved[statistic] += amount;
            let mut pending = BTreeSet::from_iter(&of_statistics[statistic]);
            let mut affected = Vec::new();
            while let Some(&position) = pending.pop_first() {
                let index = self.order[position];
                moved_values[index] = self.value(index, &moved, &moved_values);
                pending.extend(&of_measures[index]);
                affected.push(index);
            }
            for index in affected {
                errors[index] += (moved_values[index] - values[index]).abs();
                moved_values[index] = values[index];
            }
            moved[statistic] = statistics[statistic];
        }
        errors
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.definitions.iter().map(|definition| &*definition.0)
    }

    /// The first measure whose own definition has this statistic.
    pub fn user_of(&self, statistic: usize) -> Option<&str> {
        let is_it = |term: &Term| matches!(*term, Term::Statistic(used) if used == statistic);
        let mut definitions = self.definitions.iter();
        let user = definitions.find(|(_, expr)| expr.leaves().any(is_it))?;
        Some(&user.0)
    }

    /// One item for each measure, by name, without the measures whose `values` are undefined.
    pub fn defined<T>(&self, values: &[f64], items: impl IntoIterator<Item = T>) -> Named<T> {
        let named = self.names().zip(items).zip(values);
        named
            .filter(|(_, value)| value.is_finite())
            .map(|(item, _)| item)
            .collect()
    }

    /// For each measure, a statistic that it uses, itself or through other measures, and that is undefined.
    pub fn undefined_statistics(&self, statistics: &[f64]) -> Vec<Option<usize>> {
        let mut found = vec![None; self.definitions.len()];
        for &index in &self.order {
            let first = self.definitions[index]
                .1
                .leaves()
                .find_map(|term| match *term {
                    Term::Statistic(used) => (!statistics[used].is_finite()).then_some(used),
                    Term::Measure(used) => found[used],
                });
            found[index] = first;
        }
        found
    }

    /// A warning for each measure that is undefined. `marking` describes one in which a statistic is.
    pub fn warnings(
        &self,
        statistics: &[f64],
        time: Option<f64>,
        marking: impl Fn(usize) -> Option<String>,
    ) -> Vec<Warning> {
        let values = self.values(statistics);
        let culprits = self.undefined_statistics(statistics);
        let mut warnings = Vec::new();
        for (index, name) in self.names().enumerate() {
            if values[index].is_finite() {
                continue;
            }
            let cause = match culprits[index] {
                Some(statistic) if matches!(self.statistics[statistic], Statistic::Passage(..)) => {
                    Undefined::NoPassageTime
                }
                Some(statistic) => Undefined::InMarking(marking(statistic)),
                None => Undefined::OfAverages,
            };
            warnings.push(Warning::Undefined {
                measure: name.into(),
                time,
                cause,
            });
        }
        warnings
    }
}
