//! The net: its nodes, its expressions and the firing rule.

mod arcs;
mod blueprint;
mod build;
mod delay;
mod expr;
mod firing;
mod follow;
mod formula;
mod ids;
mod index;
mod journey;
mod lumping;
mod measure;
mod members;
mod prices;
mod quantity;
mod reachable;
mod scope;
mod superpose;
mod tracker;
mod transition;
mod wiring;

use std::sync::Arc;

pub(crate) use arcs::Side;
pub use blueprint::TransitionSpec;
pub(crate) use blueprint::{
    ArcSpec, Blueprint, CostSpec, Extent, MeasureSpec, Pace, ParamSpec, PlaceSpec,
};
pub(crate) use delay::Delay;
pub use delay::{Distribution, Order, Timer};
pub(crate) use expr::{Expr, Node, Operator};
pub use formula::Formula;
pub(crate) use formula::{Element, Symbol};
pub(crate) use ids::{PlaceId, TransitionId};
pub(crate) use journey::{
    End, Fate, Journey, JourneyCall, JourneyFunction, JourneySpec, Move, NamedJourney, Passage,
};
pub(crate) use lumping::{Count, Lumping, Orbits};
pub(crate) use measure::{Measures, Statistic, Term};
pub(crate) use members::Members;
pub(crate) use prices::PricedParameter;
pub(crate) use quantity::Quantity;
pub(crate) use reachable::Reachable;
pub(crate) use scope::Scope;
pub(crate) use superpose::{Bindings, Renaming};
pub(crate) use tracker::Tracker;
pub(crate) use transition::{Bag, Speed, TimePrice, Timing, Transition};
pub(crate) use wiring::Wiring;

use crate::base::{Error, Named, Result, Tokens, error};

/// The most places, transitions, parameters, measures and prices in one net.
pub(crate) const MAX_STATEMENTS: usize = 2_000_000;

/// A stochastic Petri net with every number worked out, ready for analysis.
///
/// It comes from [`Model::net`](crate::Model::net), and carries the model's reference transition,
/// measures and prices.
#[derive(Clone, Debug)]
pub struct Net {
    pub(crate) places: Vec<Place>,
    pub(crate) transitions: Vec<Transition>,
    pub(crate) measures: Measures,
    pub(crate) journeys: Vec<NamedJourney>,
    reference: Option<TransitionId>,
    /// The parameters that have a price.
    pub(crate) parameters: Vec<PricedParameter>,
    /// The requirements that read the initial marking.
    requirements: Vec<Expr<PlaceId>>,
    /// The names that stand both for a node and for a parameter.
    shared_names: Vec<Arc<str>>,
    /// What an analysis that needs the timing reports, if some of it is missing.
    missing_timing: Option<Error>,
    /// Likewise for the initial marking.
    missing_marking: Option<Error>,
    /// Which places count replicas, if this net is the lumping of another.
    pub(crate) orbits: Orbits,
}

#[derive(Clone, Debug)]
pub(crate) struct Place {
    pub name: Arc<str>,
    pub tokens: Tokens,
    /// Whether the model gives it tokens or a price. The idle place of a process counts too.
    pub is_resource: bool,
    /// Whether its tokens are the load, which is never for sale.
    pub is_workload: bool,
    pub price: Option<UnitPrice>,
}

impl Place {
    /// One that an engine adds for itself.
    pub fn hidden(name: &str, tokens: Tokens) -> Self {
        Self {
            name: name.into(),
            tokens,
            is_resource: false,
            is_workload: false,
            price: None,
        }
    }
}

/// The price of one more token, and the most tokens in all.
#[derive(Clone, Copy, Debug)]
pub(crate) struct UnitPrice {
    pub price: f64,
    pub max: Option<Tokens>,
}

impl Net {
    /// The names of the places.
    pub fn place_names(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        self.places.iter().map(|place| &*place.name)
    }

    /// The names of the transitions.
    pub fn transition_names(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        self.transitions.iter().map(|transition| &*transition.name)
    }

    /// The number of input, output and inhibitor arcs.
    pub fn arc_count(&self) -> usize {
        self.transitions
            .iter()
            .map(|t| t.inputs.len() + t.outputs.len() + t.inhibitors.len())
            .sum()
    }

    /// The transition whose throughput is of interest, if the net has one.
    pub fn reference(&self) -> Option<&str> {
        self.reference.map(|t| &*self[t].name)
    }

    /// The tokens that each place starts with. Fails if one depends on a parameter with no value.
    pub fn initial_marking(&self) -> Result<Named<u64>> {
        self.require_marking()?;
        Ok(self.place_names().zip(self.initial()).collect())
    }

    /// Whether the initial marking meets the model's requirements.
    pub(crate) fn is_allowed(&self) -> bool {
        self.requirements
            .iter()
            .all(|requirement| requirement.at(&self.initial()) != 0.0)
    }

    /// Whether a parameter has the name of this node.
    pub(crate) fn has_parameter(&self, node: &str) -> bool {
        self.shared_names.iter().any(|name| **name == *node)
    }

    pub(crate) fn initial(&self) -> Vec<Tokens> {
        self.places.iter().map(|place| place.tokens).collect()
    }

    pub(crate) fn place_ids(&self) -> impl Iterator<Item = PlaceId> + Clone + use<> {
        (0..self.places.len()).map(PlaceId::new)
    }

    pub(crate) fn transition_ids(&self) -> impl Iterator<Item = TransitionId> + Clone + use<> {
        (0..self.transitions.len()).map(TransitionId::new)
    }

    pub(crate) fn resources(&self) -> impl Iterator<Item = PlaceId> + Clone {
        self.place_ids().filter(|&p| self[p].is_resource)
    }

    /// For each place, the transitions that have it in the bag that `side` picks.
    pub(crate) fn neighbours(&self, side: impl Fn(&Transition) -> &Bag) -> Vec<Vec<TransitionId>> {
        let mut neighbours = vec![Vec::new(); self.places.len()];
        for t in self.transition_ids() {
            for p in side(&self[t]).places() {
                neighbours[p.index()].push(t);
            }
        }
        neighbours
    }

    /// For each place, the `wanted` transitions whose firing it has a say in.
    pub(crate) fn readers(&self, wanted: impl Fn(&Transition) -> bool) -> Vec<Vec<TransitionId>> {
        let mut readers = vec![Vec::new(); self.places.len()];
        for t in self.transition_ids().filter(|&t| wanted(&self[t])) {
            for p in self[t].reads() {
                if readers[p.index()].last() != Some(&t) {
                    readers[p.index()].push(t);
                }
            }
        }

        readers
    }

    pub(crate) fn reference_id(&self) -> Result<TransitionId> {
        self.reference.ok_or_else(|| {
            error!(
                NotApplicable,
                "the net has no timed transition whose throughput could be measured"
            )
            .with_help("add one, or name a transition with `reference`")
        })
    }

    pub(crate) fn require_marking(&self) -> Result<()> {
        self.missing_marking.clone().map_or(Ok(()), Err)
    }

    pub(crate) fn require_timing(&self) -> Result<()> {
        self.missing_timing.clone().map_or(Ok(()), Err)
    }

    /// Fails unless both the marking and the timing are known.
    pub(crate) fn require_values(&self) -> Result<()> {
        self.require_timing().and(self.require_marking())
    }

    /// The first transition that can fire and whose delay is not exponential.
    pub(crate) fn general_delay(&self) -> Option<(&str, Delay)> {
        self.transitions
            .iter()
            .filter(|t| !t.is_switched_off())
            .find_map(|t| Some((&*t.name, t.delay?)))
    }

    /// Fails unless the net has a Markov chain.
    pub(crate) fn require_markovian(&self) -> Result<()> {
        self.require_values()?;
        self.require_journeys()?;
        let Some((name, delay)) = self.general_delay() else {
            return Ok(());
        };
        Err(error!(
            NotMarkovian,
            "the delay of `{name}` is {}, not exponential, so the net has no Markov chain",
            delay.distribution.name()
        )
        .with_help("`simulate` estimates such a net, and `bound` bounds it"))
    }

    /// The same net, with another reference transition.
    pub(crate) fn with_reference(&self, reference: TransitionId) -> Self {
        Self {
            reference: Some(reference),
            ..self.clone()
        }
    }

    /// The places that hold tokens, such as `2*up + down`.
    pub(crate) fn describe(&self, marking: &[Tokens]) -> String {
        let term = |(name, &tokens): (&str, &Tokens)| match tokens {
            0 => None,
            1 => Some(name.to_owned()),
            _ => Some(format!("{tokens}*{name}")),
        };
        let terms: Vec<String> = self.place_names().zip(marking).filter_map(term).collect();
        if terms.is_empty() {
            "empty".into()
        } else {
            terms.join(" + ")
        }
    }
}
