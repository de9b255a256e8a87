//! What is for sale: more tokens, and shorter means.

use super::design::Choice;
use crate::base::text::significant;
use crate::base::{Result, Tokens, error};
use crate::bound::Laws;
use crate::net::{PlaceId, TransitionId};

/// The most units of one resource that the integer solver can count.
pub(super) const MOST_UNITS: f64 = 1e9;

/// What is for sale.
pub(super) struct Market<'a> {
    pub laws: &'a Laws<'a>,
    pub units: Vec<Offer<PlaceId>>,
    pub cuts: Vec<Offer<TransitionId>>,
    pub is_priced: bool,
}

/// Up to `most` extra tokens, or units of time off a mean, at `price` each.
pub(super) struct Offer<Node> {
    pub node: Node,
    pub price: f64,
    pub most: f64,
}

/// How much of each offer is taken: tokens, and then shares of the largest cut.
pub(super) type Amounts = Vec<f64>;

/// All the amounts from `low` to `high`.
#[derive(Clone)]
pub(super) struct Range {
    pub low: Amounts,
    pub high: Amounts,
}

impl<'a> Market<'a> {
    pub fn unit_prices(laws: &'a Laws) -> Self {
        let units = laws
            .net
            .resources()
            .map(|node| Offer {
                node,
                price: 1.0,
                most: f64::INFINITY,
            })
            .collect();
        Self {
            laws,
            units,
            cuts: Vec::new(),
            is_priced: false,
        }
    }

    pub fn model_prices(laws: &'a Laws) -> Self {
        let net = laws.net;
        let unit = |node: PlaceId| {
            let price = net[node].price?;
            Some(Offer {
                node,
                price: price.price,
                most: price.max.map_or(f64::INFINITY, |max| {
                    max.saturating_sub(net[node].tokens) as f64
                }),
            })
        };
        let cut = |node: TransitionId| {
            Some(Offer {
                node,
                price: net[node].price?.price,
                most: net[node].mean()? - net[node].price?.min,
            })
        };
        let cuts: Vec<_> = net
            .transition_ids()
            .filter_map(cut)
            .filter(|cut| cut.most > 0.0)
            .collect();
        let units = net
            .place_ids()
            .filter_map(unit)
            .filter(|unit| unit.most > 0.0)
            .collect();
        Self {
            laws,
            units,
            cuts,
            is_priced: true,
        }
    }

    /// Fails if a cut would change a visit ratio, or has none to be multiplied by.
    pub fn require_linear(&self) -> Result<()> {
        let laws = self.laws;
        let races = |t: TransitionId| {
            laws.throughputs
                .choices
                .iter()
                .any(|choice| choice.contains(&t))
        };
        match self
            .cuts
            .iter()
            .find(|cut| laws.ratio(cut.node).is_none() || races(cut.node))
        {
            Some(cut) if laws.throughputs.ratios.is_some() => Err(error!(
                NotApplicable,
                "the mean of `{}` has a price, but its visit ratio is not fixed, \
                 so the program is not linear",
                laws.net[cut.node].name
            )
            .with_help("`optimize --exact` needs no linear program; or remove that price")),
            _ => Ok(()),
        }
    }

    /// The price of an amount of 1 of each offer.
    pub fn prices(&self) -> impl Iterator<Item = f64> {
        self.units
            .iter()
            .map(|unit| unit.price)
            .chain(self.cuts.iter().map(|cut| cut.price * cut.most))
    }

    pub fn price(&self, amounts: &[f64]) -> f64 {
        self.prices()
            .zip(amounts)
            .map(|(price, amount)| price * amount)
            .sum()
    }

    pub fn everything(&self) -> Range {
        let high: Amounts = self
            .units
            .iter()
            .map(|unit| unit.most.min(MOST_UNITS))
            .chain(self.cuts.iter().map(|_| 1.0))
            .collect();
        Range {
            low: vec![0.0; high.len()],
            high,
        }
    }

    pub fn largest_share(&self, cut: &Offer<TransitionId>) -> f64 {
        self.laws.net[cut.node]
            .mean()
            .map_or(0.0, |mean| cut.most / mean)
    }

    pub fn choice(&self, amounts: &[f64]) -> Choice {
        let (net, mut choice) = (self.laws.net, Choice::of(self.laws.net));
        self.units
            .iter()
            .zip(amounts)
            .for_each(|(unit, &extra)| choice.tokens[unit.node.index()] += extra as Tokens);
        for (cut, &share) in self
            .cuts
            .iter()
            .zip(&amounts[self.units.len()..])
            .filter(|(_, share)| **share > 1e-13)
        {
            let least = net[cut.node].price.map_or(0.0, |price| price.min);
            // Twelve digits drop the solver's noise, so that 1260 is not 1259.9999999999998.
            let mean = significant(least + (1.0 - share) * cut.most, 12)
                .parse()
                .unwrap_or(least);
            choice.means[cut.node.index()] = Some(if share > 1.0 - 1e-13 {
                least
            } else {
                mean.max(least)
            });
        }
        choice
    }
}
