//! Linear functions that a marking-dependent rate is proven never to exceed.
//!
//! They come from interval arithmetic (Moore, 1966), with planes above the expression carried along.

use crate::linear::{Form, Var};
use crate::net::{Expr, Node, Operator, PlaceId};

/// Functions of the tokens, each with no negative coefficient, that are at least `rate` in every marking.
pub(super) fn upper_limits(rate: &Expr<PlaceId>) -> Vec<Form> {
    let Envelope { high, above, .. } = Envelope::of(rate, |_| [0.0, f64::INFINITY]);
    // A limit must hold where the transition is disabled too, so it may never be negative.
    let limits = above.into_iter().chain([Form::constant(high)]);
    let limits = limits.map(|form| Form {
        constant: form.constant.max(0.0),
        ..form
    });
    limits
        .filter(|form| {
            form.terms
                .values()
                .chain([&form.constant])
                .all(|k| k.is_finite())
        })
        .collect()
}

/// A range that holds the value of `expr` while each place stays in its range of `tokens`.
pub(super) fn range(expr: &Expr<PlaceId>, tokens: impl Fn(PlaceId) -> [f64; 2]) -> [f64; 2] {
    let Envelope { low, high, .. } = Envelope::of(expr, tokens);
    [low, high]
}

/// What is known of an expression over some markings: its range, and rising planes above it.
#[derive(Clone)]
struct Envelope {
    low: f64,
    high: f64,
    above: Vec<Form>,
}

/// Sums of minima have exponentially many planes. Any few of them are still true.
const MOST_PLANES: usize = 8;

impl Envelope {
    fn of(expr: &Expr<PlaceId>, tokens: impl Fn(PlaceId) -> [f64; 2]) -> Self {
        expr.fold(|node| match node {
            Node::Number(value) => Self::between(value, value),
            Node::Leaf(&p) => {
                let [low, high] = tokens(p);
                Self::between(low, high).under([Form::variable(p.index() as Var)])
            }
            Node::Apply(operator, operands) => Self::apply(operator, &operands),
        })
    }

    /// A condition, from whether it may hold and whether it may fail.
    fn truth(may_hold: bool, may_fail: bool) -> Self {
        Self::between(f64::from(!may_fail), f64::from(may_hold))
    }

    fn may_hold(&self) -> bool {
        self.low != 0.0 || self.high != 0.0
    }

    fn may_fail(&self) -> bool {
        self.low <= 0.0 && self.high >= 0.0
    }

    /// An end that is NaN is unknown.
    fn between(low: f64, high: f64) -> Self {
        let or = |value: f64, unknown: f64| if value.is_nan() { unknown } else { value };
        Self {
            low: or(low, f64::NEG_INFINITY),
            high: or(high, f64::INFINITY),
            above: Vec::new(),
        }
    }

    /// The same range, below these planes.
    fn under(self, planes: impl IntoIterator<Item = Form>) -> Self {
        Self {
            above: planes
                .into_iter()
                .filter(|plane| !plane.terms.is_empty())
                .take(MOST_PLANES)
                .collect(),
            ..self
        }
    }

    fn planes(&self) -> impl Iterator<Item = Form> + Clone {
        self.above
            .iter()
            .cloned()
            .chain(self.high.is_finite().then(|| Form::constant(self.high)))
    }

    fn scaled_planes(&self, factor: f64) -> impl Iterator<Item = Form> {
        self.above
            .iter()
            .filter(move |_| factor.is_finite())
            .map(move |plane| plane.times(factor))
    }

    fn apply(operator: Operator, operands: &[Self]) -> Self {
        use Operator::*;
        let a = &operands[0];
        let b = &operands[operands.len() - 1];
        let rising = |f: fn(f64) -> f64| Self::between(f(a.low), f(a.high));
        let may_meet = a.low <= b.high && b.low <= a.high;
        let may_differ = a.low < b.high || b.low < a.high;
        match operator {
            Add => a.plus(b),
            Sub => a.plus(&Self::between(-b.high, -b.low)),
            Neg => Self::between(-a.high, -a.low),
            Mul => a.times(b),
            Div if b.low >= 0.0 => a.divided_by(b),
            Min => Self::between(a.low.min(b.low), a.high.min(b.high))
                .under(a.above.iter().chain(&b.above).cloned()),
            Max => a.or(b),
            If if !a.may_fail() => operands[1].clone(),
            If if !a.may_hold() => b.clone(),
            If => operands[1].or(b),
            Floor => rising(f64::floor).under(a.above.clone()),
            Ceil => rising(f64::ceil),
            Sqrt => rising(f64::sqrt),
            Exp => rising(f64::exp),
            Ln => rising(f64::ln),
            Index => Self::between(1.0, b.high.max(1.0)),
            Abs => Self::between(a.low.max(0.0), a.high.max(-a.low)),
            Pow if a.low >= 0.0 => {
                Self::spanning([a.low, a.high].map(|a| [a.powf(b.low), a.powf(b.high)]))
            }
            Not => Self::truth(a.may_fail(), a.may_hold()),
            And => Self::truth(a.may_hold() && b.may_hold(), a.may_fail() || b.may_fail()),
            Or => Self::truth(a.may_hold() || b.may_hold(), a.may_fail() && b.may_fail()),
            Eq => Self::truth(may_meet, may_differ),
            Ne => Self::truth(may_differ, may_meet),
            Lt => Self::truth(a.low < b.high, a.high >= b.low),
            Le => Self::truth(a.low <= b.high, a.high > b.low),
            Gt => Self::truth(a.high > b.low, a.low <= b.high),
            Ge => Self::truth(a.high >= b.low, a.low < b.high),
            Div | Pow => Self::between(f64::NAN, f64::NAN),
        }
    }

    /// The range of an operation that is monotone in each operand, from its values at the corners.
    fn spanning(corners: [[f64; 2]; 2]) -> Self {
        let corners = corners.as_flattened().iter().copied();
        Self::between(
            corners.clone().fold(f64::NAN, f64::min),
            corners.fold(f64::NAN, f64::max),
        )
    }

    fn plus(&self, other: &Self) -> Self {
        let sums = self
            .planes()
            .flat_map(|a| other.planes().map(move |b| b.plus(1.0, &a)));
        Self::between(self.low + other.low, self.high + other.high).under(sums)
    }

    fn times(&self, other: &Self) -> Self {
        let product = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
        let range = Self::spanning(
            [self.low, self.high].map(|a| [product(a, other.low), product(a, other.high)]),
        );
        let planes = |a: &'_ Self, b: &'_ Self| {
            let valid = b.low >= 0.0 && (a.low >= 0.0 || b.low == b.high);
            a.scaled_planes(b.high)
                .filter(|_| valid)
                .collect::<Vec<_>>()
        };
        range.under([planes(self, other), planes(other, self)].concat())
    }

    /// For a divisor that is never negative. The range comes from true quotients, since a product with a
    /// rounded reciprocal can fall just short of a whole number, and `floor` would then lose all of 1.
    fn divided_by(&self, divisor: &Self) -> Self {
        // `abs` turns -0 into 0.
        let ends = [divisor.low.abs(), divisor.high.abs()];
        let range = Self::spanning([self.low, self.high].map(|a| ends.map(|end| a / end)));
        let reciprocal = Self::between(ends[1].recip(), ends[0].recip());
        range.under(self.times(&reciprocal).above)
    }

    /// Either of two values: a plane over one serves if it also clears the other.
    fn or(&self, other: &Self) -> Self {
        let raised = |a: &Self, floor: f64| -> Vec<Form> {
            let planes = a.above.iter().filter(|_| floor.is_finite());
            planes
                .map(|plane| Form {
                    constant: plane.constant.max(floor),
                    ..plane.clone()
                })
                .collect()
        };
        Self::between(self.low.min(other.low), self.high.max(other.high))
            .under([raised(self, other.high), raised(other, self.high)].concat())
    }
}
