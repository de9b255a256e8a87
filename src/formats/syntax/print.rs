//! Expressions as text, with no more brackets than they need.

use super::expression::{COMPARISON, FUNCTIONS, INFIX, SIGN};
use crate::base::text::number;
use crate::net::{Expr, Node, Operator};

/// How a format spells an expression, where it differs from `.pn`.
pub(in crate::formats) trait Notation<L> {
    const POWER_IS_A_CALL: bool = false;

    fn leaf(&self, leaf: &L) -> String;

    fn number(&self, value: f64) -> String {
        number(value)
    }

    fn infix(&self, symbol: &'static str) -> &'static str {
        symbol
    }

    fn call(&self, function: &str, arguments: &[String]) -> String {
        format!("{function}({})", arguments.join(", "))
    }
}

const ATOM: u8 = u8::MAX;

/// The text, in brackets if its outermost operator binds less tightly than `least`.
pub(in crate::formats) fn print<L>(
    expr: &Expr<L>,
    notation: &impl Notation<L>,
    least: u8,
) -> String {
    let printed = expr.fold(|node| match node {
        Node::Number(value) => (
            notation.number(value),
            if value < 0.0 { SIGN } else { ATOM },
        ),
        Node::Leaf(leaf) => (notation.leaf(leaf), ATOM),
        Node::Apply(operator, operands) => apply(operator, operands, notation),
    });
    bracketed(printed, least)
}

fn bracketed((text, binding): (String, u8), least: u8) -> String {
    if binding < least {
        format!("({text})")
    } else {
        text
    }
}

fn apply<L, N: Notation<L>>(
    operator: Operator,
    operands: Vec<(String, u8)>,
    notation: &N,
) -> (String, u8) {
    let mut operands = operands.into_iter();
    let mut next = |least: u8| operands.next().map(|operand| bracketed(operand, least));
    if let Some(&(symbol, _, binding)) = INFIX
        .iter()
        .find(|infix| infix.1 == operator && !(N::POWER_IS_A_CALL && operator == Operator::Pow))
    {
        let left = next(binding + u8::from(operator == Operator::Pow || binding == COMPARISON))
            .unwrap_or_default();
        return (
            left + " " + notation.infix(symbol) + " " + &next(binding + 1).unwrap_or_default(),
            binding,
        );
    }
    match FUNCTIONS
        .iter()
        .chain(&[("pow", Operator::Pow)])
        .find(|function| function.1 == operator)
    {
        Some((name, _)) => (
            notation.call(name, &std::iter::from_fn(|| next(0)).collect::<Vec<_>>()),
            ATOM,
        ),
        None if operator == Operator::Neg => (format!("-{}", next(ATOM).unwrap_or_default()), SIGN),
        None => (
            format!("!{}", next(ATOM).unwrap_or_default()),
            COMPARISON - 1,
        ),
    }
}
