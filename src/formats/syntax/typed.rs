//! For formats that keep truth values and numbers apart.

use crate::net::{Expr, Node, Operator};

/// An expression, and whether it is a truth value.
struct Typed<L>(Expr<L>, bool);

impl<L> Typed<L> {
    fn to(self, truth: bool) -> Expr<L> {
        match (self.1, truth) {
            (false, true) => self.0.apply(Operator::Ne, [Expr::number(0.0)]),
            (true, false) => self
                .0
                .apply(Operator::If, [Expr::number(1.0), Expr::number(0.0)]),
            _ => self.0,
        }
    }
}

/// The same expression with every conversion written out. The result is a `truth` value or a number.
pub(in crate::formats) fn typed<L: Clone>(expr: &Expr<L>, truth: bool) -> Expr<L> {
    use Operator::*;
    let whole = expr.fold(|node: Node<L, Typed<L>>| match node {
        Node::Number(value) => Typed(Expr::number(value), false),
        Node::Leaf(leaf) => Typed(Expr::leaf(leaf.clone()), false),
        Node::Apply(operator, operands) => {
            let wants_truth =
                |index: usize| matches!(operator, Not | And | Or) || operator == If && index == 0;
            let mut operands = operands
                .into_iter()
                .enumerate()
                .map(|(index, operand)| operand.to(wants_truth(index)));
            let first = operands.next().unwrap_or(Expr::number(f64::NAN));
            Typed(
                first.apply(operator, operands),
                matches!(operator, Not | And | Or | Eq | Ne | Lt | Le | Gt | Ge),
            )
        }
    });
    whole.to(truth)
}
