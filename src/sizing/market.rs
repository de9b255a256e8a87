//! What is for sale in a model.

use super::offer::{Item, Offer, Rounding};
use crate::base::Result;
use crate::model::Model;
use crate::net::{Net, PlaceId};

pub(crate) struct Market<'a> {
    pub net: &'a Net,
    /// It is needed only to move parameters.
    pub(super) model: Option<&'a Model>,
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
    /// The units and the times that the model's `cost` lines offer.
    pub fn of_nodes(net: &'a Net) -> Self {
        let mut offers = Vec::new();
        for p in net.place_ids().filter(|&p| !net[p].is_workload) {
            let Some(price) = net[p].price else { continue };
            offers.push(Offer {
                item: Item::Units(p),
                from: net[p].tokens as f64,
                to: price
                    .max
                    .map_or(f64::INFINITY, |max| max.max(net[p].tokens) as f64),
                step: Some(1.0),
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
                step: None,
                price: Some(price.price),
            });
        }
        offers.retain(|offer| offer.most() > 0.0);
        Self {
            net,
            model: None,
            offers,
        }
    }

    /// All that they offer, parameters too. `net` is the model's.
    pub fn new(model: &'a Model, net: &'a Net) -> Result<Self> {
        if !net.parameters.is_empty() {
            model.require_fixed_prices()?;
        }
        let mut market = Self::of_nodes(net);
        market.model = Some(model);
        for (index, parameter) in net.parameters.iter().enumerate() {
            market.offers.push(Offer {
                item: Item::Parameter(index),
                from: parameter.value,
                to: parameter.to,
                step: parameter.step,
                price: Some(parameter.price),
            });
        }
        market.offers.retain(|offer| offer.most() > 0.0);
        Ok(market)
    }

    /// Any number of units of every resource, whatever the model's prices.
    pub fn of_all_resources(net: &'a Net) -> Self {
        let offer = |p: PlaceId| Offer {
            item: Item::Units(p),
            from: net[p].tokens as f64,
            to: f64::INFINITY,
            step: Some(1.0),
            price: None,
        };
        let offers = net
            .resources()
            .filter(|&p| !net[p].is_workload)
            .map(offer)
            .collect();
        Self {
            net,
            model: None,
            offers,
        }
    }

    pub fn has_parameters(&self) -> bool {
        self.offers.iter().any(Offer::is_parameter)
    }

    /// The price of everything, where what has no `max` counts with half as many units again.
    pub fn ample_budget(&self) -> f64 {
        let ample = |offer: &Offer| {
            if offer.most().is_finite() {
                offer.most()
            } else {
                (offer.scale(0.0) / 2.0).ceil()
            }
        };
        self.price(&self.offers.iter().map(ample).collect::<Amounts>())
    }

    pub(super) fn name(&self, offer: &Offer) -> &'a str {
        match offer.item {
            Item::Units(p) => &self.net[p].name,
            Item::Mean(t) => &self.net[t].name,
            Item::Parameter(index) => &self.net.parameters[index].name,
        }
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
    /// Split in the middle of one offer.
    pub fn halves(&self, offer: usize) -> [Self; 2] {
        let middle = self.low[offer].midpoint(self.high[offer]);
        let mut halves = [self.clone(), self.clone()];
        halves[0].high[offer] = middle;
        halves[1].low[offer] = middle;
        halves
    }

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
