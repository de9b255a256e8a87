//! The P-flows of a net: its conservation laws, for asking whether two bags of tokens are worth the same.

use std::collections::{BTreeMap, BTreeSet};

use super::Incidence;
use super::incidence::varying_columns;
use crate::base::{Options, Result};
use crate::linear::{Cone, Precise, Scalar, Step, Var};
use crate::net::{Net, PlaceId, Transition};

/// Every solution of `y·C = 0`, in terms of the resources where possible.
pub(crate) struct Flows {
    cone: Cone<Precise>,
    /// For each place, the step that expresses it through others; the number of steps if it is free.
    step_of: Vec<usize>,
}

impl Flows {
    pub fn new(net: &Net) -> Result<Self> {
        let resources = net.places.iter().map(|place| place.is_resource).collect();
        let cone = Cone::solve(
            resources,
            Incidence::new(net).column_equations(),
            &Options::default(),
        )?
        .checked()?;
        let mut step_of = vec![cone.steps.len(); cone.size];
        for (index, Step::Sum { var, .. } | Step::Split { var, .. }) in
            cone.steps.iter().enumerate()
        {
            step_of[*var as usize] = index;
        }
        Ok(Self { cone, step_of })
    }

    /// The bag of free places that every conservation law values as it does `bag`.
    /// For a place in a process, that is what a job there holds.
    pub fn worth(&self, bag: impl IntoIterator<Item = (PlaceId, i64)>) -> BTreeMap<PlaceId, f64> {
        self.worth_exactly(bag.into_iter().map(|(p, k)| (p, Precise::integer(k))))
    }

    /// The free places whose laws do not survive when `added` joins the net. Those transitions may have
    /// places of their own, numbered after the net's. One of these that is only filled, or only emptied,
    /// is worth nothing: what goes there is lost. The transition that is `excused` need not balance.
    pub fn broken_by(
        &self,
        added: &[&Transition],
        excused: Option<usize>,
    ) -> Result<BTreeSet<PlaceId>> {
        let mut filled = BTreeSet::new();
        let mut emptied = BTreeSet::new();
        let mut must_balance = Vec::new();
        for (index, t) in added.iter().enumerate() {
            let mut columns = varying_columns(t);
            columns.push(t.effect.clone());
            for &(p, change) in columns.iter().flatten() {
                if change > 0 {
                    filled.insert(p);
                } else {
                    emptied.insert(p);
                }
            }
            if Some(index) != excused {
                must_balance.extend(columns);
            }
        }
        let is_old = |p: &PlaceId| p.index() < self.cone.size;
        let mut places: Vec<PlaceId> = filled.union(&emptied).copied().collect();
        places.retain(|p| is_old(p) || filled.contains(p) && emptied.contains(p));

        let term = |&(p, k): &(PlaceId, i64)| {
            Some((places.binary_search(&p).ok()? as Var, Precise::integer(k)))
        };
        let equations = must_balance
            .iter()
            .map(|column| column.iter().filter_map(term).collect());
        let last = places.iter().map(is_old).collect();
        let solved = Cone::solve(last, equations, &Options::default())?.checked()?;

        // Once the new places are eliminated, what remains relates old ones, and must have held before.
        let mut broken = BTreeSet::new();
        for step in solved.steps {
            if let Step::Sum { var, mut terms } = step
                && is_old(&places[var as usize])
            {
                terms.push((var, Precise::integer(-1)));
                let relation = terms.into_iter().map(|(var, k)| (places[var as usize], k));
                let excess = self.worth_exactly(relation.filter(|(p, _)| is_old(p)));
                broken.extend(excess.into_keys());
            }
        }
        Ok(broken)
    }

    /// Back-substitution, in the order of the steps, of only the places that the bag leads to.
    fn worth_exactly(
        &self,
        bag: impl Iterator<Item = (PlaceId, Precise)>,
    ) -> BTreeMap<PlaceId, f64> {
        let add = |pending: &mut BTreeMap<(usize, Var), Precise>, var: Var, k: Precise| {
            let sum = pending
                .entry((self.step_of[var as usize], var))
                .or_insert(Precise::integer(0));
            *sum = sum.plus(&k);
        };
        let mut pending = BTreeMap::new();
        for (p, k) in bag {
            add(&mut pending, p.index() as Var, k);
        }
        let mut worth = BTreeMap::new();
        while let Some(((step, var), amount)) = pending.pop_first() {
            if amount.is_zero() {
                continue;
            }
            if let Some(Step::Sum { terms, .. }) = self.cone.steps.get(step) {
                for (term, k) in terms {
                    add(&mut pending, *term, k.times(&amount));
                }
            } else {
                worth.insert(PlaceId::new(var as usize), amount.approx());
            }
        }
        worth
    }
}
