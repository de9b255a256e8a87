//! One thing that is for sale.

use crate::base::text::significant;
use crate::net::{PlaceId, TransitionId};

/// The digits of a value that can be bought in any amount. A design is evaluated with the very values that are
/// printed, and ten digits keep what that costs below the solvers' tolerance.
const DIGITS: i32 = 10;

/// A number of the model that can be moved from its value toward another, at a price for each unit of the way.
#[derive(Clone, Debug)]
pub(super) struct Offer {
    pub item: Item,
    pub from: f64,
    /// It is infinite for units with no `max`.
    pub to: f64,
    pub price: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Item {
    Units(PlaceId),
    Mean(TransitionId),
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
        matches!(self.item, Item::Units(_))
    }

    /// The greatest amount. An amount is the distance from the model's value.
    pub fn most(&self) -> f64 {
        (self.to - self.from).abs()
    }

    /// The price of an amount of 1. Where the model gives none, every unit counts the same.
    pub fn rate(&self) -> f64 {
        self.price.unwrap_or(1.0)
    }

    fn direction(&self) -> f64 {
        (self.to - self.from).signum()
    }

    /// The tokens or the mean, for an amount that has been [`rounded`](Self::rounded).
    pub fn value(&self, amount: f64) -> f64 {
        let value = self.from + self.direction() * amount;
        if amount >= self.most() {
            self.to
        } else if amount <= 0.0 || self.is_whole() {
            value
        } else {
            significant(value, DIGITS as usize).parse().unwrap_or(value)
        }
    }

    /// The nearest amount on one side that can be bought.
    pub fn rounded(&self, amount: f64, rounding: Rounding) -> f64 {
        let amount = amount.clamp(0.0, self.most());
        let value = self.from + self.direction() * amount;
        if amount == 0.0 || amount == self.most() || value == 0.0 {
            return amount;
        }
        let unit = if self.is_whole() {
            1.0
        } else {
            10f64.powi(value.abs().log10().floor() as i32 + 1 - DIGITS)
        };
        // A value this near a multiple of the unit is that multiple, but for a solver's rounding.
        let noise = if self.is_whole() { 1e-9 } else { 1e-4 };
        let goes_up = (rounding == Rounding::More) == (self.direction() > 0.0);
        let multiple = if goes_up {
            (value / unit - noise).ceil()
        } else {
            (value / unit + noise).floor()
        };
        (self.direction() * (multiple * unit - self.from)).clamp(0.0, self.most())
    }

    /// The amount that counts as a large change after `amount` has been bought: twice the units, or the whole range.
    pub fn scale(&self, amount: f64) -> f64 {
        if self.is_whole() {
            self.value(amount).max(1.0)
        } else {
            self.most()
        }
    }
}
