//! What is for sale in a model, and the net that each purchase gives.

use super::offer::{Item, Offer, Rounding};
use crate::base::{Named, Tokens};
use crate::model::Target;
use crate::net::{Net, PlaceId};

pub(crate) struct Market<'a> {
    pub net: &'a Net,
    pub(super) offers: Vec<Offer>,
}

/// How much of each offer is taken.
pub(super) type Amounts = Vec<f64>;

/// All the amounts from `low` to `high`.
#[derive(Clone, Debug)]
pub(super) struct Range {
    pub low: Amounts,
    pub high: Amounts,
}

impl<'a> Market<'a> {
    /// What the model's `cost` lines offer.
    pub fn new(net: &'a Net) -> Self {
        let mut offers = Vec::new();
        for p in net.place_ids() {
            let Some(price) = net[p].price else { continue };
            offers.push(Offer {
                item: Item::Units(p),
                from: net[p].tokens as f64,
                to: price
                    .max
                    .map_or(f64::INFINITY, |max| max.max(net[p].tokens) as f64),
                price: Some(price.price),
            });
        }
        for t in net.transition_ids() {
            let Some((price, mean)) = net[t].price.zip(net[t].mean()) else {
                continue;
            };
            offers.push(Offer {
                item: Item::Mean(t),
                from: mean,
                to: price.min.min(mean),
                price: Some(price.price),
            });
        }
        offers.retain(|offer| offer.most() > 0.0);
        Self { net, offers }
    }

    /// Any number of units of every resource, whatever the model's prices.
    pub fn of_all_resources(net: &'a Net) -> Self {
        let offer = |p: PlaceId| Offer {
            item: Item::Units(p),
            from: net[p].tokens as f64,
            to: f64::INFINITY,
            price: None,
        };
        let offers = net.resources().map(offer).collect();
        Self { net, offers }
    }

    /// The net that these amounts buy: the same that `--set` gives.
    pub(super) fn apply(&self, amounts: &[f64]) -> Net {
        let mut net = self.net.clone();
        for (offer, value) in self.purchases(amounts) {
            match offer.item {
                Item::Units(p) => net[p].tokens = value as Tokens,
                Item::Mean(t) => net[t].set_mean(value),
            }
        }
        net
    }

    /// Each offer of which something is bought, with its new value.
    pub(super) fn purchases(&self, amounts: &[f64]) -> impl Iterator<Item = (&Offer, f64)> {
        let values = self.offers.iter().zip(amounts);
        values
            .map(|(offer, &amount)| (offer, offer.value(amount)))
            .filter(|(offer, value)| *value != offer.from)
    }

    pub(super) fn name(&self, offer: &Offer) -> &'a str {
        match offer.item {
            Item::Units(p) => &self.net[p].name,
            Item::Mean(t) => &self.net[t].name,
        }
    }

    /// What the model's `cost` line asks for a unit of the way.
    pub(super) fn listed_price(&self, offer: &Offer) -> Option<f64> {
        match offer.item {
            Item::Units(p) => self.net[p].price.map(|price| price.price),
            Item::Mean(_) => offer.price,
        }
    }

    /// The purchases as [`Model::set`](crate::Model::set) takes them.
    pub(super) fn settings(&self, amounts: &[f64]) -> Named<f64> {
        let setting = |(offer, value): (&Offer, f64)| {
            let name = self.name(offer);
            let target = match offer.item {
                _ if !self.net.has_parameter(name) => Target::First,
                Item::Units(_) => Target::Tokens,
                Item::Mean(_) => Target::Mean,
            };
            (target.spelling(name), value)
        };
        self.purchases(amounts).map(setting).collect()
    }

    pub(super) fn price(&self, amounts: &[f64]) -> f64 {
        let prices = self.offers.iter().zip(amounts);
        prices.fold(0.0, |sum, (offer, amount)| sum + offer.rate() * amount)
    }

    pub(super) fn nothing(&self) -> Amounts {
        vec![0.0; self.offers.len()]
    }

    pub(super) fn everything(&self) -> Range {
        Range {
            low: self.nothing(),
            high: self.offers.iter().map(Offer::most).collect(),
        }
    }

    pub(super) fn rounded(&self, amounts: &[f64], rounding: Rounding) -> Amounts {
        let amounts = self.offers.iter().zip(amounts);
        amounts
            .map(|(offer, &amount)| offer.rounded(amount, rounding))
            .collect()
    }

    /// The indices of the offers that come in whole steps.
    pub(super) fn whole(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.offers.len()).filter(|&index| self.offers[index].is_whole())
    }

    /// The indices of those that come in any amount.
    pub(super) fn continuous(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.offers.len()).filter(|&index| !self.offers[index].is_whole())
    }
}

impl Range {
    /// The point that lies this share of the way from `low` to `high`.
    pub fn along(&self, share: f64) -> Amounts {
        let ends = self.low.iter().zip(&self.high);
        ends.map(|(low, high)| {
            if share < 1.0 {
                low + share * (high - low)
            } else {
                *high
            }
        })
        .collect()
    }
}
