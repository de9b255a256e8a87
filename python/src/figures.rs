//! The analyses that give figures of a model as it stands.

use std::collections::BTreeMap;

use petribound::{Error, ErrorKind, Formula, Nodes, Options, Result};
use pyo3::prelude::*;

use crate::model::Model;
use crate::output::Output;
use crate::work::Limits;

fn formula(text: Option<String>) -> Result<Option<Formula>> {
    text.as_deref().map(str::parse).transpose()
}

fn counting_instants(instants: bool, has_condition: bool, options: &Options) -> Result<Options> {
    if instants && !has_condition {
        return Err(Error::new(ErrorKind::Argument, "`instants` needs `until`"));
    }
    let mut options = options.clone();
    options.instants = instants;
    Ok(options)
}

#[pyfunction]
pub fn check(
    py: Python<'_>,
    model: Model,
    limits: Limits,
    reach: Option<String>,
) -> PyResult<Output> {
    limits.run(py, move |options| {
        let reach = formula(reach)?
            .map(|condition| petribound::reach(&model.0, &condition, options))
            .transpose()?;
        let mut check = petribound::check(&model.0.net()?, options)?;
        check.reach = reach;
        Output::of(&check)
    })
}

#[pyfunction]
pub fn semiflows(
    py: Python<'_>,
    model: Model,
    limits: Limits,
    transitions: bool,
    count: bool,
    basis: bool,
) -> PyResult<Output> {
    limits.run(py, move |options| {
        let net = model.0.net()?;
        let nodes = if transitions {
            Nodes::Transitions
        } else {
            Nodes::Places
        };
        // The count may need more bits than a JSON value has.
        let counted = |count: u128| Output::new(&BTreeMap::from([("count", count)]), count);
        match (basis, count) {
            (false, false) => Output::of_table(&petribound::semiflows(&net, nodes, options)?),
            (false, true) => counted(petribound::count_semiflows(&net, nodes, options)?),
            (true, false) => Output::of_table(&petribound::flow_basis(&net, nodes, options)?),
            (true, true) => counted(petribound::flow_basis(&net, nodes, options)?.len() as u128),
        }
    })
}

#[pyfunction]
pub fn visits(py: Python<'_>, model: Model, limits: Limits) -> PyResult<Output> {
    limits.run(py, move |options| {
        Output::of_table(&petribound::visits(&model.0.net()?, options)?)
    })
}

#[pyfunction]
pub fn bound(py: Python<'_>, model: Model, limits: Limits, tight: bool) -> PyResult<Output> {
    let bound = if tight {
        petribound::tight_bound
    } else {
        petribound::bound
    };
    limits.run(py, move |options| {
        Output::of_table(&bound(&model.0.net()?, options)?)
    })
}

#[pyfunction]
pub fn approximate(py: Python<'_>, model: Model, limits: Limits) -> PyResult<Output> {
    limits.run(py, move |options| {
        Output::of_table(&petribound::approximate(&model.0.net()?, options)?)
    })
}

#[pyfunction]
pub fn solve(py: Python<'_>, model: Model, limits: Limits, certify: bool) -> PyResult<Output> {
    let solve = if certify {
        petribound::solve_certified
    } else {
        petribound::solve
    };
    limits.run(py, move |options| {
        Output::of_table(&solve(&model.0.net()?, options)?)
    })
}

#[pyfunction]
pub fn transient(
    py: Python<'_>,
    model: Model,
    limits: Limits,
    at: Vec<f64>,
    until: Option<String>,
    instants: bool,
) -> PyResult<Output> {
    limits.run(py, move |options| {
        let options = &counting_instants(instants, until.is_some(), options)?;
        Output::of_table(&petribound::transient(
            &model.0,
            &at,
            formula(until)?.as_ref(),
            options,
        )?)
    })
}

#[pyfunction]
pub fn simulate(
    py: Python<'_>,
    model: Model,
    limits: Limits,
    at: Vec<f64>,
    until: Option<String>,
    instants: bool,
) -> PyResult<Output> {
    limits.run(py, move |options| {
        let options = &counting_instants(instants, until.is_some(), options)?;
        let until = formula(until)?;
        if at.is_empty() && until.is_none() {
            return Output::of_table(&petribound::simulate(&model.0.net()?, options)?);
        }
        Output::of_table(&petribound::simulate_transient(
            &model.0,
            &at,
            until.as_ref(),
            options,
        )?)
    })
}

#[pyfunction]
pub fn compare(py: Python<'_>, model: Model, limits: Limits) -> PyResult<Output> {
    limits.run(py, move |options| {
        Output::of_table(&petribound::compare(&model.0.net()?, options)?)
    })
}

#[pyfunction]
pub fn sensitivity(
    py: Python<'_>,
    model: Model,
    limits: Limits,
    measure: Option<String>,
) -> PyResult<Output> {
    limits.run(py, move |options| {
        let sensitivity = match formula(measure)? {
            Some(measure) => petribound::sensitivity_of(&model.0, &measure, options)?,
            None => petribound::sensitivity(&model.0, options)?,
        };
        Output::of_table(&sensitivity)
    })
}
