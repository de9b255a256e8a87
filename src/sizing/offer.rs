//! One thing that is for sale.

use crate::base::text::significant;
use crate::net::{PlaceId, TransitionId};

/// The digits of a value that can be bought in any amount. A design is evaluated with the very values that are
/// printed, and ten digits keep what that costs below the solvers' tolerance.
const DIGITS: i32 = 10;

/// An amount this near a whole number, or this share of its last digit from a round value, is off only by a solver's
/// rounding.
const WHOLE_NOISE: f64 = 1e-9;
const DIGIT_NOISE: f64 = 1e-4;

/// A number of the model that can be moved from its value toward another.
///
/// How much of it is taken is its *amount*: the distance from the model's value, counted in steps if it has them.
#[derive(Clone, Debug)]
pub(super) struct Offer {
    pub item: Item,
    pub from: f64,
    /// It is infinite for units with no `max`.
    pub to: f64,
    pub step: Option<f64>,
    /// For each unit of the way.
    pub price: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Item {
    Units(PlaceId),
    Mean(TransitionId),
    /// By its index among the net's priced parameters.
    Parameter(usize),
}

/// Which way to round an amount.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rounding {
    Less,
    More,
}

impl Offer {
    /// Whether it comes in whole steps only.
    pub fn is_whole(&self) -> bool {
        self.step.is_some()
    }

    pub fn is_parameter(&self) -> bool {
        matches!(self.item, Item::Parameter(_))
    }

    /// The greatest amount.
    pub fn most(&self) -> f64 {
        let distance = (self.to - self.from).abs();
        self.step
            .map_or(distance, |step| (distance / step + WHOLE_NOISE).floor())
    }

    /// The price of an amount of 1. Where the model gives none, every unit counts the same.
    pub fn rate(&self) -> f64 {
        self.price.unwrap_or(1.0) * self.step.unwrap_or(1.0)
    }

    fn direction(&self) -> f64 {
        (self.to - self.from).signum()
    }

    /// The tokens, the mean or the parameter's value, for an amount that has been [`rounded`](Self::rounded).
    pub fn value(&self, amount: f64) -> f64 {
        let distance = amount * self.step.unwrap_or(1.0);
        let value = self.from + self.direction() * distance;
        if amount <= 0.0 || matches!(self.item, Item::Units(_)) {
            value
        } else if distance >= (self.to - self.from).abs() * (1.0 - 1e-14) {
            self.to
        } else {
            let digits = self.digits(value);
            significant(value, digits as usize).parse().unwrap_or(value)
        }
    }

    /// A probability near 1 needs more, to keep those of its complement.
    fn digits(&self, value: f64) -> i32 {
        let nines = if self.is_parameter() && value < 1.0 {
            -(1.0 - value).log10()
        } else {
            0.0
        };
        (DIGITS + nines.max(0.0) as i32).min(14)
    }

    /// The nearest amount on one side that can be bought.
    pub fn rounded(&self, amount: f64, rounding: Rounding) -> f64 {
        let amount = amount.clamp(0.0, self.most());
        if self.is_whole() {
            return match rounding {
                Rounding::Less => (amount + WHOLE_NOISE).floor(),
                Rounding::More => (amount - WHOLE_NOISE).ceil().abs(),
            };
        }
        let value = self.from + self.direction() * amount;
        if amount == 0.0 || amount == self.most() || value == 0.0 {
            return amount;
        }
        let unit = 10f64.powi(value.abs().log10().floor() as i32 + 1 - self.digits(value));
        let multiple = if (rounding == Rounding::More) == (self.direction() > 0.0) {
            (value / unit - DIGIT_NOISE).ceil()
        } else {
            (value / unit + DIGIT_NOISE).floor()
        };
        (self.direction() * (multiple * unit - self.from)).clamp(0.0, self.most())
    }

    /// The amount that counts as a large change after `amount` has been bought: twice the units, or the whole range.
    pub fn scale(&self, amount: f64) -> f64 {
        match self.item {
            Item::Units(_) => self.value(amount).max(1.0),
            Item::Mean(_) | Item::Parameter(_) => self.most(),
        }
    }
}
