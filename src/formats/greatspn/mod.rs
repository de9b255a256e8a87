//! GreatSPN's formats, read as its solvers take them.

pub(super) mod classic;
mod formulas;
pub(super) mod project;
pub(super) mod write;

use super::drawing::{Drawing, unsupported};
use crate::base::{Name, Result};
use crate::net::{Expr, Formula, Node, Operator, Symbol};
use formulas::Foreign;

/// The editor draws in units of about this many pixels.
const PIXELS: f64 = 10.0;

/// An inhibitor of weight 0 never blocks in GreatSPN, and always blocks here.
fn inhibitor_weight(weight: Formula) -> Formula {
    match weight.constant() {
        Some(0.0) => 1e15.into(),
        Some(_) => weight,
        None => weight
            .clone()
            .with(Operator::Gt, 0)
            .apply(Operator::If, [weight, 1e15.into()]),
    }
}

/// GreatSPN's grammar lets `#p / 2` be either kind of division where a real number is wanted.
fn warn_of_division(formula: &Formula, drawing: &mut Drawing) {
    let mut is_ambiguous = false;
    // For each part: whether it is whole, and whether it reads the marking.
    Expr::fold(
        &formula.expr,
        |node: Node<Symbol, (bool, bool)>| match node {
            Node::Number(value) => (value.fract() == 0.0, false),
            Node::Leaf(symbol) => (matches!(symbol, Symbol::Tokens(_)), true),
            Node::Apply(operator, parts) => {
                let kind = (
                    parts.iter().all(|part| part.0),
                    parts.iter().any(|part| part.1),
                );
                is_ambiguous |= operator == Operator::Div && kind == (true, true);
                kind
            }
        },
    );
    if is_ambiguous {
        drawing.warn(format!(
            "`{formula}` divides whole numbers, and is read as keeping the remainder; \
             write Floor[…] if it should not"
        ));
    }
}

/// The delay of a general transition, if its distribution is the impulse `I[delay]`.
fn fixed_delay(distribution: &str, name: &Name) -> Result<Formula> {
    let impulse = distribution
        .trim()
        .strip_prefix('I')
        .and_then(|rest| rest.trim_start().strip_prefix('[')?.strip_suffix(']'));
    let refusal = || {
        unsupported(
            &format!("`{name}` has the general distribution `{distribution}`, which is"),
            &name.span,
        )
    };
    impulse
        .and_then(|delay| Foreign::REAL.parse(delay, &name.span).ok())
        .ok_or_else(refusal)
}
