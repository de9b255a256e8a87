//! GreatSPN's arithmetic, as its solver DSPN-Tool defines it in `Language.h`.
//!
//! The same text means one thing among integers, where `7 / 2` is 3, and another among real numbers.
//! Which applies is known only when all of it has been read, so a [`Term`] keeps both meanings.

use crate::net::{Expr, Operator, Symbol};

/// A part of an expression.
#[derive(Clone)]
pub(super) struct Term {
    /// Its value among real numbers.
    real: Expr<Symbol>,
    /// Its value among integers, unless something in it is a real number.
    integer: Option<Expr<Symbol>>,
    /// Whether it is sure not to be negative, so that rounding down is rounding toward zero.
    is_natural: bool,
    reads_marking: bool,
    /// Whether `real` keeps the remainder of a count of tokens, which the editor's token game drops.
    pub keeps_remainder: bool,
}

impl Term {
    pub fn real(expr: Expr<Symbol>) -> Self {
        Self {
            is_natural: expr.as_number().is_some_and(|value| value >= 0.0),
            real: expr,
            integer: None,
            reads_marking: false,
            keeps_remainder: false,
        }
    }

    pub fn integer(expr: Expr<Symbol>) -> Self {
        Self {
            integer: Some(expr.clone()),
            ..Self::real(expr)
        }
    }

    /// `#place`
    pub fn tokens(expr: Expr<Symbol>) -> Self {
        Self {
            is_natural: true,
            reads_marking: true,
            ..Self::integer(expr)
        }
    }

    pub fn number(value: impl Into<f64>) -> Self {
        Self::integer(Expr::number(value.into()))
    }

    pub fn size(&self) -> usize {
        self.real
            .size()
            .max(self.integer.as_ref().map_or(0, Expr::size))
    }

    /// Its value, if it names nothing and has the same value among integers.
    pub fn constant(&self) -> Option<f64> {
        let value = |expr: &Expr<Symbol>| expr.clone().simplified().as_number();
        let real = value(&self.real)?;
        self.integer
            .as_ref()
            .is_none_or(|integer| value(integer) == Some(real))
            .then_some(real)
    }

    pub fn into_real(self) -> Expr<Symbol> {
        self.real
    }

    /// The term as it is worked out where an integer is wanted. One with a real number in it stays real.
    pub fn among_integers(mut self) -> Self {
        if let Some(integer) = &self.integer {
            self.real = integer.clone();
            self.keeps_remainder = false;
        }
        self
    }

    /// The term as it is worked out where a real number is wanted.
    pub fn among_reals(self) -> Self {
        Self {
            integer: None,
            ..self
        }
    }

    /// The term, known to be whole: its real value is its integer value too.
    fn whole(self) -> Self {
        Self {
            integer: Some(self.real.clone()),
            ..self
        }
    }

    /// An operator that does the same to integers and to real numbers.
    pub fn apply(mut self, operator: Operator, others: impl IntoIterator<Item = Term>) -> Self {
        let mut reals = Vec::new();
        let mut integers = Vec::new();
        for other in others {
            self.is_natural &= other.is_natural;
            self.reads_marking |= other.reads_marking;
            self.keeps_remainder |= other.keeps_remainder;
            reals.push(other.real);
            integers.push(other.integer);
        }
        self.real = self.real.apply(operator, reals);
        let integers: Option<Vec<_>> = integers.into_iter().collect();
        self.integer = self
            .integer
            .zip(integers)
            .map(|(first, rest)| first.apply(operator, rest));
        self.is_natural = match operator {
            Operator::Neg | Operator::Sub | Operator::Ln => false,
            Operator::Abs | Operator::Sqrt | Operator::Exp => true,
            _ => self.is_natural,
        };
        self
    }

    pub fn with(self, operator: Operator, other: Term) -> Self {
        self.apply(operator, [other])
    }

    /// A comparison is made among integers if both of its sides allow it.
    pub fn compare(self, operator: Operator, other: Term) -> Self {
        let comparison = self.with(operator, other).among_integers().whole();
        Self {
            is_natural: true,
            ..comparison
        }
    }

    /// `Floor` or `Ceil`, which make an integer of a real number.
    pub fn rounded(self, operator: Operator) -> Self {
        let keeps_remainder = self.keeps_remainder && operator != Operator::Floor;
        let rounded = self.among_reals().apply(operator, []).whole();
        Self {
            keeps_remainder,
            ..rounded
        }
    }

    /// Its whole part, as a cast to `int` gives it.
    fn whole_part(self) -> Self {
        Self {
            real: toward_zero(self.real, self.is_natural),
            integer: self.integer,
            ..self
        }
    }

    /// Among integers, the result of an operator is cut toward zero.
    fn cut(mut self) -> Self {
        self.integer = self
            .integer
            .map(|exact| toward_zero(exact, self.is_natural));
        self
    }

    pub fn divided_by(self, divisor: Term) -> Self {
        let mut quotient = self.with(Operator::Div, divisor).cut();
        quotient.keeps_remainder |= quotient.integer.is_some() && quotient.reads_marking;
        quotient
    }

    pub fn power(self, exponent: Term) -> Self {
        let stays_whole = exponent.is_natural;
        let power = self.with(Operator::Pow, exponent);
        if stays_whole { power } else { power.cut() }
    }

    /// The remainder has the sign of the dividend, as with C's `%` and `fmod`.
    pub fn modulo(self, divisor: Term) -> Self {
        let is_natural = self.is_natural;
        let times = self
            .clone()
            .with(Operator::Div, divisor.clone())
            .cut()
            .whole_part();
        let remainder = self.with(Operator::Sub, times.with(Operator::Mul, divisor));
        Self {
            is_natural,
            ..remainder
        }
    }

    /// The ways to choose `k` of this many. GreatSPN makes it 0, and not 1, for none and for all.
    pub fn binomial(self, k: u32) -> Self {
        if k == 0 {
            return Self::number(0);
        }
        let n = self.whole_part();
        let mut ways = n.clone();
        for chosen in 1..k {
            // Each partial product is itself a binomial coefficient, so the division is exact.
            let left = n.clone().with(Operator::Sub, Self::number(chosen));
            ways = ways
                .with(Operator::Mul, left)
                .with(Operator::Div, Self::number(chosen + 1));
        }
        let value = n
            .with(Operator::Gt, Self::number(k))
            .apply(Operator::If, [ways, Self::number(0)]);
        Self {
            is_natural: true,
            ..value
        }
    }
}

fn toward_zero(value: Expr<Symbol>, is_natural: bool) -> Expr<Symbol> {
    let down = value.clone().apply(Operator::Floor, []);
    if is_natural {
        return down;
    }
    // Rounding up gives the greater number only below zero.
    let up = value
        .apply(Operator::Ceil, [])
        .apply(Operator::Min, [Expr::number(0.0)]);
    down.apply(Operator::Max, [up])
}
