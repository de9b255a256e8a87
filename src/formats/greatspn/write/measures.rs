//! Measures as GreatSPN's performance indices.
//!
//! An index is a sum of terms `P{condition}`, `E{integer}` and `X{transition}`. Each may have a factor before it,
//! which is one number or one parameter. So a measure can be written if it is linear in its statistics.

use rustc_hash::FxHashMap;

use super::Writer;
use super::expression::real_number;
use crate::base::{Result, error};
use crate::formats::xml::attributes;
use crate::net::{Blueprint, Formula, Net, Node, Operator, Symbol};

/// Measures that use each other can double in length at each step, so writing them out has a limit.
const MAX_TERMS: usize = 10_000;

/// `factor * variable`, in which the factor has only numbers and parameters.
#[derive(Clone)]
pub(super) struct Term {
    factor: Formula,
    /// `None` in a constant term.
    pub variable: Option<Formula>,
}

/// For each measure, its terms, whose variables are single statistics; `None` if it is not linear in them.
pub(super) fn linear_forms(blueprint: &Blueprint, net: &Net) -> Vec<Option<Vec<Term>>> {
    let measures = &blueprint.measures;
    let mut forms: FxHashMap<&str, Option<Vec<Term>>> = measures
        .iter()
        .map(|measure| (&*measure.name, None))
        .collect();
    // A net in which a measure lacks a parameter's value has no order, and then that of the file serves.
    let mut order = net.measures.order.clone();
    if order.is_empty() {
        order.extend(0..measures.len());
    }
    for index in order {
        let form = measure_terms(&measures[index].value, &forms);
        forms.insert(&measures[index].name, form);
    }
    measures
        .iter()
        .map(|measure| forms[&*measure.name].clone())
        .collect()
}

fn measure_terms(
    measure: &Formula,
    earlier: &FxHashMap<&str, Option<Vec<Term>>>,
) -> Option<Vec<Term>> {
    let mut statistics = Vec::new();
    for term in terms(measure, |name| earlier.contains_key(name)) {
        let Some(variable) = &term.variable else {
            statistics.push(term);
            continue;
        };
        let parts = match variable.expr.as_leaf()? {
            Symbol::Value(name) => earlier.get(&**name)?.clone()?,
            Symbol::Expectation(inner) => expectation_terms(inner),
            _ => vec![Term::of(variable.clone())],
        };
        statistics.extend(scaled(parts, Operator::Mul, &term.factor));
        if statistics.len() > MAX_TERMS {
            return None;
        }
    }
    Some(statistics)
}

/// Moves the constant factors out of `E(inner)`, since only integers may stand inside.
fn expectation_terms(inner: &Formula) -> Vec<Term> {
    let mut parts = terms(inner, |_| false);
    let is_plain = |term: &Term| {
        term.variable.is_some()
            && term
                .factor
                .constant()
                .is_some_and(|factor| factor.abs() == 1.0)
    };
    if parts.iter().all(is_plain) {
        parts = vec![Term::of(inner.clone())];
    }
    for part in &mut parts {
        let variable = part.variable.take();
        part.variable = variable.map(|inner| Formula::of(Symbol::Expectation(Box::new(inner))));
    }
    parts
}

/// A part of a formula, and the same as a sum of terms.
struct Expansion {
    formula: Formula,
    /// `None` if the part is constant.
    terms: Option<Vec<Term>>,
}

impl Expansion {
    fn take_terms(&mut self) -> Vec<Term> {
        self.terms.take().unwrap_or_else(|| {
            vec![Term {
                factor: self.formula.clone(),
                variable: None,
            }]
        })
    }
}

/// The formula as a sum of terms. A part that is not linear becomes the variable of one term.
fn terms(formula: &Formula, is_measure: impl Fn(&str) -> bool) -> Vec<Term> {
    let mut whole = formula.expr.fold(|node| match node {
        Node::Number(value) => Expansion {
            formula: value.into(),
            terms: None,
        },
        Node::Leaf(symbol) => {
            let is_param = matches!(symbol, Symbol::Value(name) if !is_measure(name));
            let formula = Formula::of(symbol.clone());
            let terms = (!is_param).then(|| vec![Term::of(formula.clone())]);
            Expansion { formula, terms }
        }
        Node::Apply(operator, operands) => expand(operator, operands),
    });
    whole.take_terms()
}

fn expand(operator: Operator, mut operands: Vec<Expansion>) -> Expansion {
    use Operator::*;
    let is_constant = operands.iter().all(|operand| operand.terms.is_none());
    let negated = |terms| scaled(terms, Mul, &Formula::from(-1));
    let linear = match (operator, &mut operands[..]) {
        _ if is_constant => None,
        (Neg, [a]) => Some(negated(a.take_terms())),
        (Add | Sub, [a, b]) => {
            let mut sum = a.take_terms();
            let others = b.take_terms();
            sum.extend(if operator == Sub {
                negated(others)
            } else {
                others
            });
            Some(sum)
        }
        (Mul | Div, [a, b]) if b.terms.is_none() => {
            Some(scaled(a.take_terms(), operator, &b.formula))
        }
        (Mul, [a, b]) if a.terms.is_none() => Some(scaled(b.take_terms(), Mul, &a.formula)),
        _ => None,
    };
    let first = operands.remove(0).formula;
    let formula = first.apply(
        operator,
        operands.into_iter().map(|operand| operand.formula),
    );
    let terms = match linear {
        None if !is_constant => Some(vec![Term::of(formula.clone())]),
        linear => linear,
    };
    Expansion { formula, terms }
}

/// The terms multiplied or divided by a constant.
fn scaled(terms: Vec<Term>, operator: Operator, by: &Formula) -> Vec<Term> {
    let scale = |term: Term| Term {
        factor: match operator {
            Operator::Mul => term.factor.times(by.clone()),
            _ => term.factor.with(operator, by.clone()),
        },
        ..term
    };
    terms.into_iter().map(scale).collect()
}

impl Term {
    fn of(variable: Formula) -> Self {
        Self {
            factor: 1.into(),
            variable: Some(variable),
        }
    }
}

impl Writer<'_> {
    /// The page of measures. One that cannot be written is left out, with a warning.
    pub(super) fn measures_page(&mut self, forms: &[Option<Vec<Term>>]) -> String {
        let mut formulas = String::new();
        for (measure, form) in self.blueprint.measures.iter().zip(forms) {
            let what = format!("measure `{}`", measure.name);
            let index = match form {
                Some(terms) => self.index(terms, &what),
                None => Err(error!(
                    Unsupported,
                    "GreatSPN takes only a sum of P, E and X with constant factors"
                )),
            };
            match index {
                Ok(index) => {
                    let attributes = attributes([
                        ("comment", Some(measure.name.to_string())),
                        ("expr", Some(index)),
                        ("language", Some("PERFORMANCE_INDEX".into())),
                    ]);
                    formulas += &format!("      <formula{attributes}/>\n");
                }
                Err(why) => self
                    .warnings
                    .push(format!("{what} is left out: {}", why.message())),
            }
        }
        if formulas.is_empty() {
            return formulas;
        }
        format!(
            "  <measures gspn-name=\"net\" name=\"measures\">\n    <assignments/>\n    <greatspn/>\n    \
             <formulas>\n{formulas}    </formulas>\n  </measures>\n"
        )
    }

    fn index(&mut self, terms: &[Term], what: &str) -> Result<String> {
        let mut index = String::new();
        for term in terms {
            let statistic = self.statistic(term.variable.as_ref(), what)?;
            let (is_negative, factor) = self.factor(&term.factor, what)?;
            index += match (index.is_empty(), is_negative) {
                (true, false) => "",
                // An index cannot begin with a sign.
                (true, true) => "P{False} - ",
                (false, false) => " + ",
                (false, true) => " - ",
            };
            index += &factor;
            index += &statistic;
        }
        Ok(index)
    }

    /// Whether the term is subtracted, and what stands before its statistic.
    fn factor(&mut self, factor: &Formula, what: &str) -> Result<(bool, String)> {
        if let Some(param) = self.lone_param(factor) {
            return Ok((false, format!("{} ", param.name)));
        }
        let value = self.value(factor, &format!("a factor of {what}"))?;
        let text = if value.abs() == 1.0 {
            String::new()
        } else {
            format!("{} ", real_number(value.abs()))
        };
        Ok((value < 0.0, text))
    }

    fn statistic(&mut self, variable: Option<&Formula>, what: &str) -> Result<String> {
        match variable.and_then(|variable| variable.expr.as_leaf()) {
            Some(Symbol::Throughput(transition)) => {
                self.scope.transition(transition)?;
                Ok(format!("X{{{}}}", self.vocabulary.nodes[&**transition]))
            }
            Some(Symbol::Probability(condition)) => {
                let condition = self.vocabulary.condition(condition)?;
                Ok(format!("P{{{}}}", self.noting_translation(condition, what)))
            }
            Some(Symbol::Expectation(inner)) => match self.vocabulary.integer(inner)? {
                Some(integer) => Ok(format!("E{{{}}}", self.noting_translation(integer, what))),
                None => Err(error!(
                    Unsupported,
                    "GreatSPN takes the mean only of an integer, and `{inner}` may have a fraction"
                )),
            },
            _ => Ok("P{True}".into()),
        }
    }
}
