//! Expressions in the PRISM language.
//!
//! PRISM works out a sum, product or power of integers in 32 bits. So every number is written as a real, and where
//! both operands are integers, the first is multiplied by `1.0`. PRISM's `=` also tells −0.0 from 0.0, which its
//! `<=` and `>=` do not.

use crate::formats::syntax::{Notation, print, typed};
use crate::net::{Expr, Node, Operator, PlaceId};

/// Passed to [`print`], this puts brackets around all but a number, a name or a call.
const OPERAND: u8 = u8::MAX;

/// The variable of each place.
pub(super) struct Variables(pub Vec<String>);

impl Variables {
    pub fn name(&self, place: PlaceId) -> &str {
        &self.0[place.index()]
    }

    /// A real number that can stand as an operand.
    pub fn value(&self, expr: &Expr<PlaceId>) -> String {
        print(&in_reals(&typed(expr, false)).into_real(), self, OPERAND)
    }

    /// A condition that can stand as an operand.
    pub fn condition(&self, expr: &Expr<PlaceId>) -> String {
        print(&in_reals(&typed(expr, true)).expr, self, OPERAND)
    }
}

/// A part of an expression, and whether PRISM gives it the type `int`.
struct Part {
    expr: Expr<PlaceId>,
    is_integer: bool,
}

impl Part {
    fn into_real(self) -> Expr<PlaceId> {
        if self.is_integer {
            Expr::number(1.0).apply(Operator::Mul, [self.expr])
        } else {
            self.expr
        }
    }
}

/// The same expression with no arithmetic between two integers.
fn in_reals(expr: &Expr<PlaceId>) -> Part {
    expr.fold(|node| match node {
        Node::Number(value) => Part {
            expr: Expr::number(value),
            is_integer: false,
        },
        Node::Leaf(&place) => Part {
            expr: Expr::leaf(place),
            is_integer: true,
        },
        Node::Apply(operator, operands) => apply(operator, operands),
    })
}

fn apply(operator: Operator, mut operands: Vec<Part>) -> Part {
    use Operator::*;
    // The language cannot check an index.
    if operator == Index {
        return operands.remove(0);
    }
    if matches!(operator, Eq | Ne) && may_compare_signed_zeros(&operands) {
        return equality(operator, operands);
    }
    let first_number = usize::from(operator == If);
    let are_integers = operands[first_number..].iter().all(|part| part.is_integer);
    let first = operands.remove(0);
    let first = match operator {
        Add | Sub | Mul | Div | Pow if are_integers => first.into_real(),
        _ => first.expr,
    };
    Part {
        expr: first.apply(operator, operands.into_iter().map(|part| part.expr)),
        is_integer: match operator {
            Floor | Ceil => true,
            Neg | Abs | Min | Max | If => are_integers,
            _ => false,
        },
    }
}

fn may_compare_signed_zeros(operands: &[Part]) -> bool {
    let is_nonzero = |part: &Part| part.expr.as_number().is_some_and(|value| value != 0.0);
    let has_no_sign =
        |part: &Part| part.is_integer || part.expr.as_number().is_some_and(f64::is_sign_positive);
    !operands.iter().any(is_nonzero) && !operands.iter().all(has_no_sign)
}

/// `a = b` as `a <= b & a >= b`, and `a != b` as `a < b | a > b`.
fn equality(operator: Operator, mut operands: Vec<Part>) -> Part {
    use Operator::*;
    let [below, join, above] = if operator == Eq {
        [Le, And, Ge]
    } else {
        [Lt, Or, Gt]
    };
    let a = operands.remove(0).expr;
    let b = operands.remove(0).expr;
    let first = a.clone().apply(below, [b.clone()]);
    Part {
        expr: first.apply(join, [a.apply(above, [b])]),
        is_integer: false,
    }
}

/// Whether the text would be too long to write. Each `abs` and each test of equality repeats its operands, so
/// nesting them doubles the text at each level.
pub(super) fn is_too_deep(expr: &Expr<PlaceId>) -> bool {
    const MOST_DOUBLINGS: u32 = 16;
    let doublings = typed(expr, true).fold(|node: Node<PlaceId, u32>| match node {
        Node::Apply(operator, operands) => {
            let repeats = matches!(operator, Operator::Abs | Operator::Eq | Operator::Ne);
            operands.into_iter().max().unwrap_or(0) + u32::from(repeats)
        }
        _ => 0,
    });
    doublings > MOST_DOUBLINGS
}

/// A number of the type `double`.
pub(super) fn real_number(value: f64) -> String {
    let text = format!("{value:?}");
    if value.is_nan() {
        // A branch that is never taken may have no finite value.
        "(0.0 / 0.0)".into()
    } else if value.is_infinite() {
        format!("({:.1} / 0.0)", value.signum())
    } else if text.contains('.') {
        text
    } else {
        text.replace('e', ".0e")
    }
}

/// Storm takes `pow(-a, 2)` for `-pow(a, 2)`, so a base that begins with a sign is subtracted from 0.
fn power(base: &str, exponent: &str) -> String {
    match base.strip_prefix('-') {
        Some(rest) => format!("pow(0.0 - {rest}, {exponent})"),
        None => format!("pow({base}, {exponent})"),
    }
}

impl Notation<PlaceId> for Variables {
    const POWER_IS_A_CALL: bool = true;

    fn leaf(&self, place: &PlaceId) -> String {
        self.name(*place).into()
    }

    fn number(&self, value: f64) -> String {
        real_number(value)
    }

    fn infix(&self, symbol: &'static str) -> &'static str {
        match symbol {
            "==" => "=",
            "&&" => "&",
            "||" => "|",
            _ => symbol,
        }
    }

    fn call(&self, function: &str, arguments: &[String]) -> String {
        const E: f64 = std::f64::consts::E;
        match (function, arguments) {
            ("if", [condition, then, otherwise]) => {
                format!("(({condition}) ? ({then}) : ({otherwise}))")
            }
            ("abs", [x]) => format!("max({x}, -({x}))"),
            ("pow", [base, exponent]) => power(base, exponent),
            ("sqrt", [x]) => power(x, "0.5"),
            ("exp", [x]) => format!("pow({E}, {x})"),
            ("ln", [x]) => format!("log({x}, {E})"),
            _ => format!("{function}({})", arguments.join(", ")),
        }
    }
}
