//! Letting the rest of the net go on seeing the jobs that a fault's net has taken in.
//!
//! The transformation rule moves tokens out of the faulty transition's inputs. So `#buffer` becomes `#buffer`
//! plus the jobs inside, and an inhibitor becomes a guard on that sum. The transition's own rate sees only the
//! jobs that it has yet to serve.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Fault;
use super::plan::Plan;
use crate::base::{Name, Result, error};
use crate::net::{
    ArcSpec, Blueprint, Formula, MeasureSpec, Net, Operator, PlaceId, Scope, Symbol, Transition,
    TransitionSpec,
};

/// The places of a fault's net that hold its jobs, each with the share of a job that a token there is.
/// The first is `ready`.
type Shares = Vec<(Name, f64)>;

/// For each plan, whether any formula or inhibitor reads an input of its transition.
pub(super) fn is_watched(blueprint: &mut Blueprint, plans: &[Plan]) -> Vec<bool> {
    let mut read: FxHashSet<Arc<str>> = blueprint
        .transitions
        .iter()
        .flat_map(|t| &t.inhibitors)
        .map(|arc| arc.place.text.clone())
        .collect();
    for formula in blueprint.formulas_mut() {
        read.extend(formula.symbols().into_iter().filter_map(|symbol| {
            if let Symbol::Tokens(place) = symbol {
                Some(place.text.clone())
            } else {
                None
            }
        }));
    }
    plans
        .iter()
        .map(|plan| plan.inputs.iter().any(|arc| read.contains(&arc.place.text)))
        .collect()
}

/// Follows a job through the fault's transitions. At a fork it stays with one branch. The fault's own
/// places are those from index `first` on.
pub(super) fn shares_of_job(
    fault: &Fault,
    plan: &Plan,
    fragment: &[&Transition],
    net: &Net,
    scope: &Scope,
    first: usize,
) -> Result<Shares> {
    let ids = |places: &mut dyn Iterator<Item = &Name>| {
        places
            .filter_map(|place| scope.find_place(place))
            .collect::<Vec<_>>()
    };
    let (inputs, exits) = (
        ids(&mut plan.inputs.iter().map(|arc| &arc.place)),
        ids(&mut plan.exits.iter()),
    );
    let enters = |t: &Transition| inputs.iter().all(|&p| t.inputs.weight(p).is_some());
    let leaves = |t: &Transition| {
        t.outputs.places().any(|p| exits.contains(&p))
            || t.outputs.places().all(|p| p.index() < first)
    };
    let mut shares = BTreeMap::<PlaceId, f64>::new();
    let held = |shares: &BTreeMap<PlaceId, f64>, arcs: &[(PlaceId, u64)]| {
        arcs.iter()
            .map(|(p, weight)| shares.get(p).unwrap_or(&0.0) * *weight as f64)
            .sum::<f64>()
    };
    let surplus = |shares: &_, t: &Transition| {
        f64::from(enters(t)) + held(shares, &t.inputs.fixed)
            - held(shares, &t.outputs.fixed)
            - f64::from(leaves(t))
    };
    let next = |shares: &BTreeMap<PlaceId, f64>, t: &Transition| {
        let left = Some(surplus(shares, t)).filter(|&left| left > 1e-9 && !leaves(t))?;
        t.outputs
            .fixed
            .iter()
            .find(|arc| arc.0.index() >= first && !shares.contains_key(&arc.0))
            .map(|&(p, weight)| (p, left / weight as f64))
    };
    loop {
        let known = shares.len();
        fragment
            .iter()
            .for_each(|t| shares.extend(next(&shares, t)));
        if shares.len() == known {
            break;
        }
    }
    if let Some(t) = fragment.iter().find(|t| {
        t.has_varying_arcs()
            || surplus(&shares, t).abs() > 1e-9
                && !(leaves(t) && held(&shares, &t.inputs.fixed) == 0.0)
    }) {
        return Err(error!(
            Model,
            "the model reads an input of `{}`, but the jobs inside fault `{}` cannot be counted past `{}`",
            fault.on,
            fault.name,
            t.name
        )
        .at(&fault.name.span)
        .with_help("count the jobs in a place of their own, which the fault does not take from"));
    }
    Ok(shares
        .into_iter()
        .map(|(p, share)| (Name::from(&*net[p].name), share))
        .collect())
}

pub(super) fn keep_counting_jobs(
    transitions: &mut [TransitionSpec],
    measures: &mut [MeasureSpec],
    plans: &[(&Plan, Shares)],
) {
    let count = |arc: &ArcSpec, shares: &[(Name, f64)]| {
        let inside = shares
            .iter()
            .map(|(place, share)| Formula::from(*share).times(Formula::tokens(place.clone())));
        let inside = inside
            .reduce(|a, b| a.with(Operator::Add, b))
            .unwrap_or(0.into());
        Formula::tokens(arc.place.clone()).with(Operator::Add, arc.weight.clone().times(inside))
    };
    let mut counts: FxHashMap<Arc<str>, (usize, Formula, Formula)> = FxHashMap::default();
    for (plan, shares) in plans {
        for arc in ArcSpec::merged(&plan.inputs) {
            counts.insert(
                arc.place.text.clone(),
                (
                    plan.transition.index(),
                    count(&arc, &shares[..shares.len().min(1)]),
                    count(&arc, shares),
                ),
            );
        }
    }
    let count_for = |reader: Option<usize>, symbol: &Symbol| {
        let Symbol::Tokens(place) = symbol else {
            return None;
        };
        let (owner, waiting, all) = counts.get(&place.text)?;
        Some(if reader == Some(*owner) {
            waiting.clone()
        } else {
            all.clone()
        })
    };
    for (index, transition) in transitions.iter_mut().enumerate() {
        let moved: Vec<ArcSpec> = transition
            .inhibitors
            .extract_if(.., |arc| counts.contains_key(&arc.place.text))
            .collect();
        moved.into_iter().for_each(|arc| {
            transition.require(Formula::tokens(arc.place).with(Operator::Lt, arc.weight))
        });
        transition
            .formulas_mut()
            .for_each(|formula| formula.rewrite(&|symbol| count_for(Some(index), symbol)));
    }
    measures
        .iter_mut()
        .for_each(|measure| measure.value.rewrite(&|symbol| count_for(None, symbol)));
}
