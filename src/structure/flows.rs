//! The conservation laws of a net, for asking whether two bags of tokens are worth the same.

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
        let columns: Vec<Vec<Vec<_>>> = added
            .iter()
            .map(|t| [varying_columns(t), vec![t.effect.clone()]].concat())
            .collect();
        let changed = |sign: i64| {
            columns
                .iter()
                .flatten()
                .flatten()
                .filter(|change| change.1.signum() == sign)
                .map(|change| change.0)
                .collect::<BTreeSet<_>>()
        };
        let (filled, emptied, is_old) = (changed(1), changed(-1), |p: &PlaceId| {
            p.index() < self.cone.size
        });
        let places: Vec<PlaceId> = filled
            .union(&emptied)
            .copied()
            .filter(|p| is_old(p) || filled.contains(p) && emptied.contains(p))
            .collect();
        let term = |&(p, k): &(PlaceId, i64)| {
            Some((places.binary_search(&p).ok()? as Var, Precise::integer(k)))
        };
        let binding = columns
            .iter()
            .enumerate()
            .filter(|&(index, _)| Some(index) != excused)
            .flat_map(|(_, columns)| columns);
        let equations = binding.map(|column| column.iter().filter_map(term).collect());
        // Once the new places are eliminated, what remains relates old ones, and must have held before.
        let mut broken = BTreeSet::new();
        for step in Cone::solve(
            places.iter().map(is_old).collect(),
            equations,
            &Options::default(),
        )?
        .checked()?
        .steps
        {
            if let Step::Sum { var, terms } = step
                && is_old(&places[var as usize])
            {
                let relation = terms
                    .into_iter()
                    .chain([(var, Precise::integer(-1))])
                    .map(|(var, k)| (places[var as usize], k));
                broken.extend(
                    self.worth_exactly(relation.filter(|term| is_old(&term.0)))
                        .into_keys(),
                );
            }
        }
        Ok(broken)
    }

    fn worth_exactly(
        &self,
        bag: impl Iterator<Item = (PlaceId, Precise)>,
    ) -> BTreeMap<PlaceId, f64> {
        let mut pending = BTreeMap::new();
        let add = |pending: &mut BTreeMap<(usize, Var), Precise>, var: Var, k: Precise| {
            let sum = pending
                .entry((self.step_of[var as usize], var))
                .or_insert(Precise::integer(0));
            *sum = sum.plus(&k);
        };
        bag.for_each(|(p, k)| add(&mut pending, p.index() as Var, k));
        let mut worth = BTreeMap::new();
        while let Some(((step, var), amount)) = pending.pop_first() {
            match self.cone.steps.get(step) {
                _ if amount.is_zero() => {}
                Some(Step::Sum { terms, .. }) => terms
                    .iter()
                    .for_each(|(term, k)| add(&mut pending, *term, k.times(&amount))),
                _ => drop(worth.insert(PlaceId::new(var as usize), amount.approx())),
            }
        }
        worth
    }
}
