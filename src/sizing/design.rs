//! A design: tokens for the resources, and means for the priced transitions.

use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::base::{Named, Options, Result, Tokens, error};
use crate::bound::Laws;
use crate::net::{Net, Speed, Timing};
use crate::simulation::Estimate;

/// The resources and times with which a net meets a target.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Design {
    /// The throughput that the design was sized for.
    pub target: f64,
    /// The price of the changes. `None` if one of them has no price.
    pub cost: Option<f64>,
    /// The tokens of every resource.
    pub marking: Named<u64>,
    /// The mean of every transition that has a price.
    pub means: Named<f64>,
    /// What differs from the model.
    pub changes: Vec<Change>,
    /// The upper bound on the design's throughput. `None` if nothing bounds it.
    pub bound: Option<f64>,
    /// Its true throughput, if the chain was solved.
    pub exact: Option<f64>,
    /// Its true throughput as simulated, if the chain was not solved.
    pub simulated: Option<Estimate>,
    /// The true throughput that it should have: the target if one was given, and otherwise that of the
    /// net without faults.
    pub required: Option<f64>,
    /// Whether its true throughput is at least that: for certain if it is [`exact`](Self::exact), and
    /// otherwise because the whole simulated interval lies on one side. `None` if that is not known.
    pub holds: Option<bool>,
    /// The most that it was allowed to cost, if it was sized for a budget.
    pub budget: Option<f64>,
    /// What is proven of it, if it was sized for its true throughput.
    pub proof: Option<Proof>,
    /// A price below which no design truly reaches the target, if it was sized for that.
    pub lower_limit: Option<f64>,
    /// What to keep in mind before buying it.
    pub warnings: Vec<String>,
}

/// What a search for the best true design has shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Proof {
    /// Every better design was ruled out. Where times have prices, that takes a shorter mean never to
    /// lower the throughput, and with several of them it holds to within 0.01% of the price.
    Optimal,
    /// It is the best that was found.
    BestFound,
}

/// One thing that a design changes.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// The place or transition.
    pub name: String,
    /// Its tokens or its mean in the model.
    pub from: f64,
    /// The same in the design.
    pub to: f64,
    /// The price of the change, if it has one.
    pub cost: Option<f64>,
}

/// A design by index: the tokens of each place, and the mean of each transition that has a price.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Choice {
    pub tokens: Vec<Tokens>,
    pub means: Vec<Option<f64>>,
}

impl Choice {
    /// The net as it is.
    pub fn of(net: &Net) -> Self {
        Self {
            tokens: net.initial(),
            means: net
                .transitions
                .iter()
                .map(|t| t.price.and(t.mean()))
                .collect(),
        }
    }

    pub fn apply(&self, net: &Net) -> Net {
        let mut net = net.clone();
        net.places
            .iter_mut()
            .zip(&self.tokens)
            .for_each(|(place, &tokens)| place.tokens = tokens);
        for (t, mean) in net.transitions.iter_mut().zip(&self.means) {
            match *mean {
                // In the limit it takes no time, yet still yields to every immediate transition.
                Some(0.0) => {
                    (t.timing, t.speed) =
                        (Timing::Immediate { priority: 0 }, Speed::from_rate(1.0));
                    (t.delay, t.price) = (None, None);
                }
                Some(mean) if t.mean() != Some(mean) => t.speed = Speed::from_mean(mean),
                _ => {}
            }
        }
        net
    }

    pub fn changes(&self, net: &Net) -> Vec<Change> {
        let change = |name: &str, from: f64, to: f64, price: Option<f64>| {
            (from != to).then(|| Change {
                name: name.into(),
                from,
                to,
                cost: price.map(|price| price * (to - from).abs()),
            })
        };
        let places = net.places.iter().zip(&self.tokens);
        let places = places.filter_map(|(p, &to)| {
            change(
                &p.name,
                p.tokens as f64,
                to as f64,
                p.price.map(|price| price.price),
            )
        });
        let transitions = net.transitions.iter().zip(&self.means);
        places
            .chain(transitions.filter_map(|(t, &to)| {
                change(&t.name, t.mean()?, to?, t.price.map(|price| price.price))
            }))
            .collect()
    }

    /// The design, with its bound worked out afresh.
    pub fn design(&self, net: &Net, target: f64, options: &Options) -> Result<Design> {
        let (changes, bound) = (
            self.changes(net),
            Laws::new(&self.apply(net), options)?
                .upper_bound(options)?
                .value,
        );
        let exceeds = |&p: &crate::net::PlaceId| {
            net[p]
                .price
                .and_then(|price| price.max)
                .is_some_and(|max| self.tokens[p.index()] > max.max(net[p].tokens))
        };
        Ok(Design {
            target,
            cost: changes
                .iter()
                .try_fold(0.0, |sum, change| Some(sum + change.cost?)),
            marking: net
                .resources()
                .map(|p| (&net[p].name, self.tokens[p.index()]))
                .collect(),
            means: net
                .transition_names()
                .zip(&self.means)
                .filter_map(|(name, &mean)| Some((name, mean?)))
                .collect(),
            changes,
            bound: bound.is_finite().then_some(bound),
            exact: None,
            simulated: None,
            budget: None,
            proof: None,
            lower_limit: None,
            required: None,
            holds: None,
            warnings: net
                .resources()
                .filter(exceeds)
                .map(|p| {
                    format!(
                        "the design has more `{}` than its `max` allows",
                        net[p].name
                    )
                })
                .collect(),
        })
    }
}

impl Design {
    /// The net with this design's tokens and means. Fails if the design is of another net.
    pub fn apply(&self, net: &Net) -> Result<Net> {
        let (places, transitions): (FxHashMap<_, _>, FxHashMap<_, _>) = (
            net.place_names().zip(0..).collect(),
            net.transition_names().zip(0..).collect(),
        );
        let find = |index: &FxHashMap<&str, usize>, name: &str| {
            index
                .get(name)
                .copied()
                .ok_or_else(|| error!(Argument, "the design sets `{name}`, which this net lacks"))
        };
        let mut choice = Choice::of(net);
        for (name, &tokens) in self.marking.iter() {
            choice.tokens[find(&places, name)?] = tokens;
        }
        for (name, &mean) in self.means.iter() {
            choice.means[find(&transitions, name)?] = Some(mean);
        }
        Ok(choice.apply(net))
    }

    /// Sets the true throughput that the design should have, and whether it does.
    pub(crate) fn require(&mut self, required: Option<f64>) {
        let simulated = self
            .simulated
            .zip(required)
            .filter(|(found, required)| !(found.low < *required && *required <= found.high));
        self.required = required;
        self.holds = (self
            .exact
            .zip(required)
            .map(|(exact, required)| super::reaches(exact, required)))
        .or(simulated.map(|(found, required)| found.low >= required));
    }

    /// Whether the bound meets the target.
    pub(super) fn meets_bound(&self) -> bool {
        self.bound
            .is_none_or(|bound| super::reaches(bound, self.target))
    }
}
