//! The numbers that elimination works in. Both kinds know exactly when they are zero.

use twofloat::TwoFloat;

pub(crate) trait Scalar: Clone + PartialEq {
    fn integer(value: i64) -> Self;
    fn plus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    /// `-1 / self`, for a number that is not zero.
    fn minus_reciprocal(&self) -> Self;
    fn is_zero(&self) -> bool;
    /// NaN if rounding has left nothing of the value.
    fn approx(&self) -> f64;
    /// The same for equal numbers.
    fn fingerprint(&self) -> u64;
}

/// A fraction of any size.
pub(crate) type Exact = dashu_ratio::RBig;

impl Scalar for Exact {
    fn integer(value: i64) -> Self {
        value.into()
    }

    fn plus(&self, other: &Self) -> Self {
        self + other
    }

    fn times(&self, other: &Self) -> Self {
        if self.is_one() {
            other.clone()
        } else {
            self * other
        }
    }

    fn minus_reciprocal(&self) -> Self {
        Self::NEG_ONE / self
    }

    fn is_zero(&self) -> bool {
        self.is_zero()
    }

    fn approx(&self) -> f64 {
        match i32::try_from(self.numerator()) {
            Ok(small) if self.is_int() => small.into(),
            // A fraction too small for a float still has a sign.
            _ => Some(self.to_f64_fast())
                .filter(|x| *x != 0.0)
                .unwrap_or(f64::MIN_POSITIVE * self.sign()),
        }
    }

    fn fingerprint(&self) -> u64 {
        self.approx().to_bits()
    }
}

/// A real number of fixed size: 31 digits of its value, and its exact residue modulo a prime.
///
/// Probabilities make exact fractions grow without limit, and plain floats cannot tell a redundant
/// equation from one with a rare event in it. The residue settles that: it is zero whenever the
/// exact value is, and otherwise with a chance of 2⁻⁶⁴.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Precise {
    value: TwoFloat,
    residue: u64,
}

const PRIME: u64 = u64::MAX - 58;

/// A sum this much smaller than its terms has fewer than ten digits left.
const CANCELLED: f64 = 1e-21;

fn product(a: u64, b: u64) -> u64 {
    (u128::from(a) * u128::from(b) % u128::from(PRIME)) as u64
}

fn power(mut base: u64, mut exponent: u64) -> u64 {
    let mut result = 1;
    while exponent > 0 {
        if exponent & 1 == 1 {
            result = product(result, base);
        }
        base = product(base, base);
        exponent >>= 1;
    }
    result
}

impl Precise {
    /// Exactly the positive, normal float `x`.
    pub fn positive(x: f64) -> Self {
        let mantissa = x.to_bits() & ((1 << 52) - 1) | 1 << 52;
        let exponent = (x.to_bits() >> 52) as i64 - 1075;
        let two_or_half = if exponent >= 0 { 2 } else { PRIME / 2 + 1 };
        Self {
            value: x.into(),
            residue: product(mantissa, power(two_or_half, exponent.unsigned_abs())),
        }
    }

    pub fn negated(self) -> Self {
        self.times(&Self::integer(-1))
    }
}

impl PartialEq for Precise {
    fn eq(&self, other: &Self) -> bool {
        self.residue == other.residue
    }
}

impl Scalar for Precise {
    fn integer(value: i64) -> Self {
        Self {
            value: value.into(),
            residue: if value < 0 {
                PRIME - value.unsigned_abs()
            } else {
                value as u64
            },
        }
    }

    fn plus(&self, other: &Self) -> Self {
        let (sum, carry) = self.residue.overflowing_add(other.residue);
        let residue = if carry || sum >= PRIME {
            sum.wrapping_sub(PRIME)
        } else {
            sum
        };
        let value = match self.value + other.value {
            _ if residue == 0 => 0.0.into(),
            value if value.hi().abs() <= CANCELLED * self.value.hi().abs() => TwoFloat::NAN,
            value => value,
        };
        Self { value, residue }
    }

    fn times(&self, other: &Self) -> Self {
        match (self.residue, other.residue) {
            (0, _) | (_, 1) => *self,
            (_, 0) | (1, _) => *other,
            (a, b) => Self {
                value: self.value * other.value,
                residue: product(a, b),
            },
        }
    }

    fn minus_reciprocal(&self) -> Self {
        if self.residue == 1 || self.residue == PRIME - 1 {
            return self.negated();
        }
        // One step of Newton's method doubles the digits of the plain reciprocal.
        let guess = self.value.hi().recip();
        let value = (1.0 - self.value * guess) * guess + guess;
        Self {
            value,
            residue: power(self.residue, PRIME - 2),
        }
        .negated()
    }

    fn is_zero(&self) -> bool {
        self.residue == 0
    }

    fn approx(&self) -> f64 {
        let value = self.value.hi();
        if value.is_normal() || self.is_zero() {
            value
        } else {
            f64::NAN
        }
    }

    fn fingerprint(&self) -> u64 {
        self.residue
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rare_event_survives_cancellation_and_a_redundant_sum_is_zero() {
        let (one, rare) = (Precise::integer(1), Precise::positive(1e-15));
        let minus_common = one.plus(&rare).minus_reciprocal();
        let rest = one.plus(&minus_common);
        assert!((rest.approx() * (1e15 + 1.0) - 1.0).abs() < 1e-14);
        assert!(rest.plus(&rare.times(&minus_common)).is_zero());
    }

    #[test]
    fn a_value_lost_to_rounding_is_undefined_and_not_zero() {
        let one = Precise::integer(1);
        let rest = one.plus(&one.plus(&Precise::positive(1e-40)).minus_reciprocal());
        assert!(!rest.is_zero() && rest.approx().is_nan());
    }
}
