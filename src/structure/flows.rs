//! The conservation laws of a net, for asking whether two bags of tokens are worth the same.

use std::collections::BTreeMap;

use super::Incidence;
use crate::base::{Options, Result};
use crate::linear::{Cone, Precise, Scalar, Step, Var};
use crate::net::{Net, PlaceId};

/// Every solution of `y·C = 0`, in terms of the resources where possible.
pub(crate) struct Flows {
    cone: Cone<Precise>,
    /// For each place, the step that expresses it through others; the number of steps if it is free.
    step_of: Vec<usize>,
}

impl Flows {
    pub fn new(net: &Net) -> Result<Self> {
        let resources = net.places.iter().map(|place| place.is_resource).collect();
        let cone =
            Cone::solve(resources, Incidence::new(net).column_equations(), &Options::default())?.checked()?;
        let mut step_of = vec![cone.steps.len(); cone.size];
        for (index, Step::Sum { var, .. } | Step::Split { var, .. }) in cone.steps.iter().enumerate() {
            step_of[*var as usize] = index;
        }
        Ok(Self { cone, step_of })
    }

    /// The bag of free places that every conservation law values as it does `bag`.
    /// For a place in a process, that is what a job there holds.
    pub fn worth(&self, bag: impl IntoIterator<Item = (PlaceId, i64)>) -> BTreeMap<PlaceId, f64> {
        let mut pending = BTreeMap::new();
        let add = |pending: &mut BTreeMap<(usize, Var), Precise>, var: Var, k: Precise| {
            let sum = pending.entry((self.step_of[var as usize], var)).or_insert(Precise::integer(0));
            *sum = sum.plus(&k);
        };
        bag.into_iter().for_each(|(p, k)| add(&mut pending, p.index() as Var, Precise::integer(k)));
        let mut worth = BTreeMap::new();
        while let Some(((step, var), amount)) = pending.pop_first() {
            match self.cone.steps.get(step) {
                _ if amount.is_zero() => {}
                Some(Step::Sum { terms, .. }) => {
                    terms.iter().for_each(|(term, k)| add(&mut pending, *term, k.times(&amount)))
                }
                _ => drop(worth.insert(PlaceId::new(var as usize), amount.approx())),
            }
        }
        worth
    }
}
