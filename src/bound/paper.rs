//! The slowest P-semiflow: `Γ = max y·Pre·D` subject to `y·C = 0`, `y·m0 = 1` and `y ≥ 0`.
//!
//! This is the program of Rodríguez, Júlvez and Merseguer. `Γ` is a cycle time, and `1/Γ` the bound.

use std::collections::{BTreeMap, BTreeSet};

use super::invariants::Owner;
use super::{Laws, UpperBound};
use crate::base::{Options, Result};
use crate::linear::{Cone, Form, Network, Outcome, Part, Precise, Problem, Row, Var};
use crate::net::PlaceId;

/// The programs of all the resources may have this many entries together, beyond `MOST_COPIES` times
/// those of the cone.
const MOST_ENTRIES: usize = 400_000;
const MOST_COPIES: usize = 4;

/// A ray of a cone, and its ratio of load to tokens.
#[derive(Default)]
struct Slowest {
    time: f64,
    /// Empty if the cone has no load.
    weights: Vec<f64>,
}

pub(super) fn upper_bound(
    laws: &Laws,
    ratios: &[f64],
    tokens: Vec<f64>,
    options: &Options,
) -> Result<UpperBound> {
    let invariants = &laws.invariants;
    let (loads, chosen) = invariants.totals(loads(laws, ratios));
    let (tokens, _) = invariants.totals(tokens);
    let slowest = slowest_in_cone(&invariants.cone, &loads, &tokens, options)?;
    Ok(UpperBound {
        value: slowest.time.recip(),
        semiflow: invariants.places(slowest.weights, &chosen),
        saturated: Vec::new(),
    })
}

/// `Pre·D`. Where timed transitions race, their demands overlap, so the largest counts.
fn loads(laws: &Laws, ratios: &[f64]) -> Vec<f64> {
    let mut loads = vec![0.0; laws.net.places.len()];
    for need in &laws.needs {
        let load = &mut loads[need.place.index()];
        *load = f64::max(*load, need.time * ratios[need.transition.index()]);
    }
    loads
}

/// The weights are those of the live variables, and 0 for the others.
fn slowest_in_cone(
    cone: &Cone<Precise>,
    loads: &[f64],
    tokens: &[f64],
    options: &Options,
) -> Result<Slowest> {
    let mut slowest = Slowest::default();
    let mut its_vars = Vec::new();
    for part in cone.parts() {
        let own = slowest_in_part(&part, &part.pick(loads), &part.pick(tokens), options)?;
        if own.time > slowest.time {
            slowest = own;
            its_vars = part.vars;
        }
    }
    let mut weights = vec![0.0; cone.size];
    for (var, weight) in its_vars.into_iter().zip(slowest.weights) {
        weights[var as usize] = weight;
    }
    Ok(Slowest {
        time: slowest.time,
        weights,
    })
}

/// The time is always worked out from the ray itself. Any ray gives a true bound, so one that is a
/// little short of the slowest errs on the safe side.
fn slowest_in_part(
    part: &Part<Precise>,
    loads: &[f64],
    tokens: &[f64],
    options: &Options,
) -> Result<Slowest> {
    if loads.iter().all(|&load| load == 0.0) {
        return Ok(Slowest::default());
    }
    let along = |weights: Vec<f64>| {
        let total = |of: &[f64]| weights.iter().zip(of).map(|(y, x)| y * x).sum::<f64>();
        let load = total(loads);
        let time = if load > 0.0 {
            load / total(tokens)
        } else {
            0.0
        };
        Slowest { time, weights }
    };
    if part.equations.is_empty() {
        return Ok(along(vec![1.0]));
    }
    if let Some(network) = Network::new(part)
        && let Some(cycle) = network.slowest_cycle(loads, tokens, options)?
    {
        let mut weights = vec![0.0; loads.len()];
        for edge in cycle {
            weights[edge] = 1.0;
        }
        return Ok(along(weights));
    }

    let mut cone = Problem::default();
    let y = part.declare(&mut cone);
    let total = |of: &[f64]| Form::sum(of.iter().copied().zip(&y));
    let at_most = |most: f64, of: &[f64]| total(of).times(-1.0).plus_constant(most);
    let heaviest = |rows: Vec<Form>| -> Result<Option<Vec<f64>>> {
        let mut problem = cone.clone();
        for row in rows {
            problem.require_non_negative(row);
        }
        Ok(match problem.maximise(&total(loads), options)? {
            Outcome::Optimal(best) => Some(y.iter().map(|y| best.value_of(y)).collect()),
            _ => None,
        })
    };
    if let Some(weights) = heaviest(vec![at_most(1.0, tokens)])? {
        return Ok(along(weights));
    }
    // The ratio has no limit, so some semiflow has work to do and no token to do it with.
    let empty = heaviest(vec![at_most(1.0, loads), at_most(0.0, tokens)])?;
    Ok(Slowest {
        time: f64::INFINITY,
        weights: empty.unwrap_or_default(),
    })
}

/// For each resource, the largest `y·Pre·D` over the semiflows in which it is the only resource and
/// has weight 1. `None` if that is too much work.
pub(super) fn own_demands(
    laws: &Laws,
    ratios: &[f64],
    options: &Options,
) -> Result<Option<Vec<(PlaceId, f64)>>> {
    let Some(regions) = regions(laws) else {
        return Ok(None);
    };
    let (loads, _) = laws.invariants.totals(loads(laws, ratios));
    let mut demands = Vec::new();
    for region in regions {
        options.check_time(|| "while finding what each resource needs".into())?;
        let demand = region.demand(laws, &loads, options)?;
        if demand > 0.0 && demand.is_finite() {
            demands.push((region.resource, demand));
        }
    }
    Ok(Some(demands))
}

/// The variables and equations that are connected to one resource, without passing through another.
struct Region {
    resource: PlaceId,
    vars: Vec<Var>,
    rows: BTreeSet<usize>,
}

/// `None` if together they are too large.
fn regions(laws: &Laws) -> Option<Vec<Region>> {
    let cone = &laws.invariants.cone;
    let mut rows_of = vec![Vec::new(); cone.size];
    for (index, row) in cone.equations.iter().enumerate() {
        for &(var, _) in row {
            rows_of[var as usize].push(index);
        }
    }
    let mut owned = BTreeMap::<PlaceId, Vec<Var>>::new();
    for &var in &cone.live {
        if let Owner::One(resource, _) = laws.invariants.owners[var as usize] {
            owned.entry(resource).or_default().push(var);
        }
    }
    let cone_entries: usize = cone.equations.iter().map(Vec::len).sum();
    let mut entries_left = MOST_ENTRIES + MOST_COPIES * cone_entries;
    let mut regions = Vec::new();
    for (resource, start) in owned {
        let region = Region::around(laws, resource, start, &rows_of);
        let rows = region.rows.iter().map(|&row| &cone.equations[row]);
        entries_left = entries_left.checked_sub(rows.map(Vec::len).sum())?;
        regions.push(region);
    }
    Some(regions)
}

impl Region {
    fn around(laws: &Laws, resource: PlaceId, start: Vec<Var>, rows_of: &[Vec<usize>]) -> Self {
        let invariants = &laws.invariants;
        let mut vars = BTreeSet::from_iter(start.iter().copied());
        let mut rows = BTreeSet::new();
        let mut pending = start;
        while let Some(var) = pending.pop() {
            for &row in &rows_of[var as usize] {
                if !rows.insert(row) {
                    continue;
                }
                for &(other, _) in &invariants.cone.equations[row] {
                    if invariants.owners[other as usize].allows(resource) && vars.insert(other) {
                        pending.push(other);
                    }
                }
            }
        }
        Self {
            resource,
            vars: vars.into_iter().collect(),
            rows,
        }
    }

    /// Without the other resources most of the cone falls away, so it is reduced again.
    fn demand(&self, laws: &Laws, loads: &[f64], options: &Options) -> Result<f64> {
        let invariants = &laws.invariants;
        let local =
            |&(var, k): &(Var, Precise)| Some((self.vars.binary_search(&var).ok()? as Var, k));
        let equation = |&row: &usize| -> Row<Precise> {
            let terms = &invariants.cone.equations[row];
            terms.iter().filter_map(local).collect()
        };
        let weight = |&var: &Var| match invariants.owners[var as usize] {
            Owner::One(_, weight) => weight,
            _ => 0.0,
        };
        let weights: Vec<f64> = self.vars.iter().map(weight).collect();
        let keep_apart = weights.iter().map(|&weight| weight > 0.0).collect();
        let cone = Cone::reduce(keep_apart, self.rows.iter().map(equation)).checked()?;

        let totals = |values| {
            let largest = |_: &[Var], parts: Vec<f64>| parts.into_iter().fold(0.0, f64::max);
            cone.push(values, |sum, k, value| *sum += k * value, largest)
        };
        let loads = self.vars.iter().map(|&var| loads[var as usize]).collect();
        Ok(slowest_in_cone(&cone, &totals(loads), &totals(weights), options)?.time)
    }
}
