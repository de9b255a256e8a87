//! The paper's program: `Γ = max y·Pre·D` subject to `y·C = 0`, `y·m0 = 1` and `y ≥ 0`.

use std::collections::{BTreeMap, BTreeSet};

use super::invariants::Owner;
use super::{Ceiling, Laws};
use crate::base::{Options, Result};
use crate::linear::{Cone, Form, Network, Outcome, Precise, Problem, Row, Scalar, Var};
use crate::net::PlaceId;

/// The entries that the programs of all the resources may have together, beyond the cone's own.
const MOST_ENTRIES: usize = 400_000;

pub(super) fn ceiling(laws: &Laws, ratios: &[f64], options: &Options) -> Result<Ceiling> {
    let invariants = &laws.invariants;
    let (loads, chosen) = invariants.totals(loads(laws, ratios));
    let (tokens, _) = invariants.totals(
        laws.net
            .places
            .iter()
            .map(|place| place.tokens as f64)
            .collect(),
    );
    let mut slowest = (0.0, Vec::new());
    for part in invariants.cone.parts() {
        let pick = |values: &[f64]| {
            part.vars
                .iter()
                .map(|&var| values[var as usize])
                .collect::<Vec<_>>()
        };
        let (time, weights) = cycle_time(
            part.local_equations().collect(),
            pick(&loads),
            pick(&tokens),
            options,
        )?;
        if time > slowest.0 {
            slowest = (time, part.vars.iter().copied().zip(weights).collect());
        }
    }
    let mut weights = vec![0.0; invariants.cone.size];
    slowest
        .1
        .into_iter()
        .for_each(|(var, weight)| weights[var as usize] = weight);
    Ok(Ceiling {
        value: slowest.0.recip(),
        semiflow: invariants.places(weights, &chosen),
        saturated: Vec::new(),
    })
}

/// `Pre·D`. Where timed transitions race, their demands overlap, so the largest counts.
fn loads(laws: &Laws, ratios: &[f64]) -> Vec<f64> {
    let mut loads = vec![0.0; laws.net.places.len()];
    for need in &laws.needs {
        loads[need.place.index()] =
            (need.time * ratios[need.transition.index()]).max(loads[need.place.index()]);
    }
    loads
}

/// The largest ratio of load to tokens in a cone, and where it is reached.
fn cycle_time(
    equations: Vec<Row<Precise>>,
    loads: Vec<f64>,
    tokens: Vec<f64>,
    options: &Options,
) -> Result<(f64, Vec<f64>)> {
    if loads.iter().all(|&load| load == 0.0) {
        return Ok((0.0, Vec::new()));
    }
    if let ([], [load], [tokens]) = (&equations[..], &loads[..], &tokens[..]) {
        return Ok((load / tokens, vec![1.0]));
    }
    if let Some(cycle) = Network::new(loads.len(), &equations)
        .map(|network| network.slowest_cycle(&loads, &tokens, options))
        .transpose()?
        .flatten()
    {
        let (total, mut weights) = (
            |of: &[f64]| cycle.iter().map(|&var| of[var]).sum::<f64>(),
            vec![0.0; loads.len()],
        );
        cycle.iter().for_each(|&var| weights[var] = 1.0);
        return Ok((
            if cycle.is_empty() {
                0.0
            } else {
                total(&loads) / total(&tokens)
            },
            weights,
        ));
    }
    let mut problem = Problem::default();
    let y: Vec<Form> = loads.iter().map(|_| problem.variable()).collect();
    let weighted = |weights: &[f64]| Form::sum(weights.iter().copied().zip(&y));
    for row in &equations {
        problem.require_zero(Form::sum(
            row.iter().map(|(var, k)| (k.approx(), &y[*var as usize])),
        ));
    }
    let with = |rows: [Form; 2]| {
        let mut problem = problem.clone();
        rows.into_iter()
            .for_each(|row| _ = problem.require_non_negative(row));
        Ok(match problem.maximise(&weighted(&loads), options)? {
            Outcome::Optimal(best) => {
                Some((best.value, y.iter().map(|y| best.value_of(y)).collect()))
            }
            _ => None,
        })
    };
    let at_most_one = |weights: &[f64]| Form::constant(1.0).plus(-1.0, &weighted(weights));
    if let Some(slowest) = with([at_most_one(&tokens), Form::default()])? {
        return Ok(slowest);
    }
    // The ratio has no limit, so some semiflow has work to do and no token to do it with.
    let empty: Result<_> = with([at_most_one(&loads), weighted(&tokens).times(-1.0)]);
    Ok((
        f64::INFINITY,
        empty?.map(|empty| empty.1).unwrap_or_default(),
    ))
}

/// For each resource, the largest `y·Pre·D` over the semiflows in which it is the only resource and
/// has weight 1. `None` if that would take too long.
pub(super) fn own_demands(
    laws: &Laws,
    ratios: &[f64],
    options: &Options,
) -> Result<Option<Vec<(PlaceId, f64)>>> {
    let (cone, owners) = (&laws.invariants.cone, &laws.invariants.owners);
    let (loads, _) = laws.invariants.totals(self::loads(laws, ratios));
    let (mut rows_of, mut owned) = (
        vec![Vec::new(); cone.size],
        BTreeMap::<PlaceId, Vec<Var>>::new(),
    );
    for (index, row) in cone.equations.iter().enumerate() {
        row.iter()
            .for_each(|term| rows_of[term.0 as usize].push(index));
    }
    for &var in &cone.live {
        if let Owner::One(r, _) = owners[var as usize] {
            owned.entry(r).or_default().push(var);
        }
    }
    let (mut budget, mut regions) = (
        MOST_ENTRIES + 4 * rows_of.iter().map(Vec::len).sum::<usize>(),
        Vec::new(),
    );
    for (r, start) in owned {
        let (vars, rows) = reach(start, &rows_of, &cone.equations, |var| {
            owners[var as usize].allows(r)
        });
        let Some(rest) =
            budget.checked_sub(rows.iter().map(|&row| cone.equations[row].len()).sum())
        else {
            return Ok(None);
        };
        budget = rest;
        regions.push((r, vars, rows));
    }
    let mut demands = Vec::new();
    for (r, vars, rows) in regions {
        options.check_time(|| "while finding what each resource needs".into())?;
        let local = |(var, k): &(Var, Precise)| Some((vars.binary_search(var).ok()? as Var, *k));
        let equations = rows
            .iter()
            .map(|&row| cone.equations[row].iter().filter_map(local).collect());
        let weight = |&var: &Var| {
            if let Owner::One(_, weight) = owners[var as usize] {
                weight
            } else {
                0.0
            }
        };
        let (own_loads, weights) = (
            vars.iter().map(|&var| loads[var as usize]).collect(),
            vars.iter().map(weight).collect(),
        );
        demands.push((
            r,
            reduced_cycle_time(equations, own_loads, weights, options)?,
        ));
    }
    demands.retain(|&(_, demand)| demand > 0.0 && demand.is_finite());
    Ok(Some(demands))
}

/// The allowed variables, and the equations, that are connected to `start`.
fn reach(
    start: Vec<Var>,
    rows_of: &[Vec<usize>],
    equations: &[Row<Precise>],
    allowed: impl Fn(Var) -> bool,
) -> (Vec<Var>, BTreeSet<usize>) {
    let (mut vars, mut rows, mut pending) =
        (BTreeSet::from_iter(start.clone()), BTreeSet::new(), start);
    while let Some(var) = pending.pop() {
        for &row in rows_of[var as usize]
            .iter()
            .filter(|&&row| rows.insert(row))
        {
            pending.extend(
                equations[row]
                    .iter()
                    .map(|term| term.0)
                    .filter(|&var| allowed(var) && vars.insert(var)),
            );
        }
    }
    (vars.into_iter().collect(), rows)
}

/// Without the other resources most of a cone falls away, so it is reduced again.
fn reduced_cycle_time(
    equations: impl Iterator<Item = Row<Precise>>,
    loads: Vec<f64>,
    tokens: Vec<f64>,
    options: &Options,
) -> Result<f64> {
    let cone = Cone::reduce(
        tokens.iter().map(|&tokens| tokens > 0.0).collect(),
        equations,
    )
    .checked()?;
    let total = |values| {
        cone.push(
            values,
            |sum, k, value| *sum += k * value,
            |_, parts| parts.into_iter().fold(0.0, f64::max),
        )
    };
    let (loads, tokens) = (total(loads), total(tokens));
    cone.parts().iter().try_fold(0.0, |slowest: f64, part| {
        let pick = |values: &[f64]| {
            part.vars
                .iter()
                .map(|&var| values[var as usize])
                .collect::<Vec<_>>()
        };
        Ok(slowest.max(
            cycle_time(
                part.local_equations().collect(),
                pick(&loads),
                pick(&tokens),
                options,
            )?
            .0,
        ))
    })
}
