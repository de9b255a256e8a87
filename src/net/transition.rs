//! A transition with its numbers worked out.

use std::sync::Arc;

use super::{Delay, Expr, PlaceId};
use crate::base::Tokens;

#[derive(Clone, Debug)]
pub(crate) struct Transition {
    pub name: Arc<str>,
    pub inputs: Bag,
    pub outputs: Bag,
    pub inhibitors: Bag,
    pub guard: Option<Expr<PlaceId>>,
    pub timing: Timing,
    pub speed: Speed,
    /// `None` if it is exponential or immediate.
    pub delay: Option<Delay>,
    pub price: Option<TimePrice>,
    /// The column of the incidence matrix over the fixed arcs: sorted, with no zero.
    pub effect: Vec<(PlaceId, i64)>,
}

/// Arcs between a transition and places. A place stands in at most one of the two lists, once.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Bag {
    pub fixed: Vec<(PlaceId, Tokens)>,
    pub varying: Vec<(PlaceId, Expr<PlaceId>)>,
}

/// Of two immediate transitions, the one that compares greater fires first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Timing {
    Timed { servers: Tokens },
    Immediate { priority: u32 },
}

/// The rate of one server of a timed transition, or the weight of an immediate one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Speed {
    /// The mean is kept too, since `1 / (1 / mean)` is not always the mean that was written.
    Constant {
        rate: f64,
        mean: f64,
    },
    Varying(Expr<PlaceId>),
}

/// The price of one unit of time cut from a mean, and the least mean.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TimePrice {
    pub price: f64,
    pub min: f64,
}

impl Timing {
    pub const UNLIMITED: Tokens = Tokens::MAX;
}

impl Speed {
    pub fn from_mean(mean: f64) -> Self {
        Self::Constant {
            rate: mean.recip(),
            mean,
        }
    }

    pub fn from_rate(rate: f64) -> Self {
        Self::Constant {
            rate,
            mean: rate.recip(),
        }
    }

    pub fn constant(&self) -> Option<f64> {
        if let Self::Constant { rate, .. } = *self {
            Some(rate)
        } else {
            None
        }
    }

    pub fn varying(&self) -> Option<&Expr<PlaceId>> {
        if let Self::Varying(expr) = self {
            Some(expr)
        } else {
            None
        }
    }
}

impl Bag {
    pub fn len(&self) -> usize {
        self.fixed.len() + self.varying.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn places(&self) -> impl Iterator<Item = PlaceId> {
        self.fixed
            .iter()
            .map(|arc| arc.0)
            .chain(self.varying.iter().map(|arc| arc.0))
    }

    /// The weight of the fixed arc with `place`, if there is one.
    pub fn weight(&self, place: PlaceId) -> Option<Tokens> {
        self.fixed
            .binary_search_by_key(&place, |arc| arc.0)
            .ok()
            .map(|at| self.fixed[at].1)
    }
}

impl Transition {
    /// An immediate transition that an engine adds for itself, and that fires before any of a model's.
    pub fn foremost(name: &str, effect: Vec<(PlaceId, i64)>) -> Self {
        let arcs = |sign: i64| {
            let changes = effect.iter().filter(|(_, change)| change.signum() == sign);
            Bag {
                fixed: changes
                    .map(|&(p, change)| (p, change.unsigned_abs()))
                    .collect(),
                varying: Vec::new(),
            }
        };
        Self {
            name: name.into(),
            inputs: arcs(-1),
            outputs: arcs(1),
            inhibitors: Bag::default(),
            guard: None,
            timing: Timing::Immediate { priority: u32::MAX },
            speed: Speed::from_rate(1.0),
            delay: None,
            price: None,
            effect,
        }
    }

    pub fn is_timed(&self) -> bool {
        matches!(self.timing, Timing::Timed { .. })
    }

    /// The mean delay of a timed transition that can fire and whose rate is constant.
    pub fn mean(&self) -> Option<f64> {
        match self.speed {
            Speed::Constant { mean, .. } if self.is_timed() && mean.is_finite() => Some(mean),
            _ => None,
        }
    }

    /// Whether a rate, weight, guard or inhibitor of 0 keeps it from ever firing.
    pub fn is_switched_off(&self) -> bool {
        self.speed.constant() == Some(0.0)
            || self
                .guard
                .as_ref()
                .is_some_and(|guard| guard.as_number() == Some(0.0))
            || self.inhibitors.fixed.iter().any(|arc| arc.1 == 0)
    }

    /// Whether what it takes or gives depends on the marking.
    pub fn has_varying_arcs(&self) -> bool {
        !(self.inputs.varying.is_empty() && self.outputs.varying.is_empty())
    }

    /// Whether more than its fixed inputs has a say in its firing: a guard, an inhibitor or a formula of the marking.
    pub fn has_conditions(&self) -> bool {
        self.expressions().next().is_some() || !self.inhibitors.is_empty()
    }

    pub fn expressions(&self) -> impl Iterator<Item = &Expr<PlaceId>> {
        let arcs = [&self.inputs, &self.outputs, &self.inhibitors]
            .into_iter()
            .flat_map(|bag| &bag.varying);
        self.guard
            .iter()
            .chain(self.speed.varying())
            .chain(arcs.map(|arc| &arc.1))
    }

    pub fn expressions_mut(&mut self) -> impl Iterator<Item = &mut Expr<PlaceId>> {
        let speed = match &mut self.speed {
            Speed::Varying(speed) => Some(speed),
            Speed::Constant { .. } => None,
        };
        let arcs = [&mut self.inputs, &mut self.outputs, &mut self.inhibitors]
            .into_iter()
            .flat_map(|bag| &mut bag.varying);
        self.guard
            .iter_mut()
            .chain(speed)
            .chain(arcs.map(|arc| &mut arc.1))
    }

    /// The places whose tokens decide whether, how fast and with what effect it fires.
    pub fn reads(&self) -> impl Iterator<Item = PlaceId> {
        let in_expressions = self.expressions().flat_map(|expr| expr.leaves().copied());
        self.inputs
            .places()
            .chain(self.inhibitors.places())
            .chain(in_expressions)
    }

    /// The places whose tokens a firing may change.
    pub fn writes(&self) -> impl Iterator<Item = PlaceId> {
        let varying = self.inputs.varying.iter().chain(&self.outputs.varying);
        self.effect
            .iter()
            .map(|change| change.0)
            .chain(varying.map(|arc| arc.0))
    }
}
