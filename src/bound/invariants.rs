//! The weightings of places that no firing increases: the dual of the state equation.

use crate::base::{Options, Result};
use crate::linear::{Cone, Precise, Scalar, Var};
use crate::net::{Net, PlaceId};
use crate::structure::{Incidence, Throughputs};

/// The cone `{y ≥ 0 : y·C ≤ 0}`, reduced. Each live variable stands for a weighted set of places.
pub(super) struct Invariants {
    pub cone: Cone<Precise>,
    /// For each variable, the resources in its set.
    pub owners: Vec<Owner>,
    places: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Owner {
    #[default]
    Nobody,
    /// One resource, with this weight.
    One(PlaceId, f64),
    Several,
}

impl Invariants {
    pub fn new(net: &Net, throughputs: &Throughputs, options: &Options) -> Result<Self> {
        // Fixed visit ratios already show which transitions repeat, unless an arc varies.
        let repeats = match throughputs.fixed() {
            Some(ratios) if ratios.len() == throughputs.cone.size => {
                ratios.iter().map(|&ratio| ratio > 0.0).collect()
            }
            _ => throughputs.cone.support(options)?,
        };
        let cone = Incidence::active(net).weightings(&repeats, |p| net[p].is_resource)?;
        let owners = net.place_ids().map(|p| {
            if net[p].is_resource {
                Owner::One(p, 1.0)
            } else {
                Owner::Nobody
            }
        });
        let owners = cone.push(owners.collect(), Owner::add, |_, _| Owner::Nobody);
        Ok(Self {
            cone,
            owners,
            places: net.places.len(),
        })
    }

    /// A sum over the places, as one over the live variables. Parallel places count as the largest.
    /// Also returns which part that is, for each variable that was merged.
    pub fn totals(&self, values: Vec<f64>) -> (Vec<f64>, Vec<bool>) {
        let mut chosen = vec![false; self.cone.size];
        let largest = |parts: &[Var], values: Vec<f64>| {
            // Reversed, so that the first of equals is chosen.
            let best = (0..values.len())
                .rev()
                .max_by(|&a, &b| values[a].total_cmp(&values[b]))
                .unwrap_or(0);
            chosen[parts[best] as usize] = true;
            values[best]
        };
        let totals = self
            .cone
            .push(values, |sum, k, value| *sum += k * value, largest);
        (totals, chosen)
    }

    /// The weight of each place, from those of the live variables.
    pub fn places(&self, mut weights: Vec<f64>, chosen: &[bool]) -> Vec<(PlaceId, f64)> {
        self.cone.pull(
            &mut weights,
            |sum, k, weight| *sum += k.approx() * weight,
            |_, part| chosen[part as usize],
        );
        weights.truncate(self.places);
        weights
            .into_iter()
            .enumerate()
            .filter(|&(_, weight)| weight > 0.0)
            .map(|(p, weight)| (PlaceId::new(p), weight))
            .collect()
    }
}

impl Owner {
    fn add(&mut self, k: f64, other: &Self) {
        *self = match (*self, *other) {
            (owner, Self::Nobody) => owner,
            (Self::Nobody, Self::One(r, weight)) => Self::One(r, k * weight),
            (Self::One(r, own), Self::One(same, weight)) if r == same => {
                Self::One(r, own + k * weight)
            }
            _ => Self::Several,
        };
    }

    /// Whether the variable can be part of a semiflow that has no resource but `r`.
    pub fn allows(self, r: PlaceId) -> bool {
        matches!(self, Self::Nobody) || matches!(self, Self::One(owner, _) if owner == r)
    }
}
