//! For formats that keep truth values and numbers apart.

use crate::net::{Expr, Node, Operator};

struct Typed<L> {
    expr: Expr<L>,
    is_truth: bool,
}

impl<L> Typed<L> {
    fn number(expr: Expr<L>) -> Self {
        Self {
            expr,
            is_truth: false,
        }
    }

    /// The expression as a `truth` value, or else as a number.
    fn converted(self, truth: bool) -> Expr<L> {
        match (self.is_truth, truth) {
            (false, true) => self.expr.apply(Operator::Ne, [Expr::number(0.0)]),
            (true, false) => self.expr.apply(Operator::If, [1.0, 0.0].map(Expr::number)),
            _ => self.expr,
        }
    }
}

/// The same expression with every conversion written out. The result is a `truth` value or a number.
pub(in crate::formats) fn typed<L: Clone>(expr: &Expr<L>, truth: bool) -> Expr<L> {
    let whole = expr.fold(|node| match node {
        Node::Number(value) => Typed::number(Expr::number(value)),
        Node::Leaf(leaf) => Typed::number(Expr::leaf(leaf.clone())),
        Node::Apply(operator, operands) => apply(operator, operands),
    });
    whole.converted(truth)
}

fn apply<L>(operator: Operator, mut operands: Vec<Typed<L>>) -> Typed<L> {
    use Operator::*;
    let is_logical = matches!(operator, Not | And | Or);
    let first = operands.remove(0).converted(is_logical || operator == If);
    let others = operands
        .into_iter()
        .map(|operand| operand.converted(is_logical));
    Typed {
        expr: first.apply(operator, others),
        is_truth: is_logical || matches!(operator, Eq | Ne | Lt | Le | Gt | Ge),
    }
}
