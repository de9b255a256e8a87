//! The analyses that say what to buy.

use std::sync::Arc;

use petribound::{Objective, Question, Result, Sizing};
use pyo3::prelude::*;

use crate::model::Model;
use crate::output::Output;
use crate::work::Limits;

/// An analysis that is kept, so that its report need not do it again.
#[pyclass(frozen, from_py_object, module = "petribound._core")]
#[derive(Clone)]
pub struct Analysis(Arc<petribound::Analysis>);

#[pyfunction]
pub fn analyze(
    py: Python<'_>,
    model: Model,
    limits: Limits,
    target: Option<f64>,
) -> PyResult<(Output, Analysis)> {
    limits.run(py, move |options| {
        let analysis = petribound::analyze(&model.0, target, options)?;
        Ok((Output::of(&analysis)?, Analysis(Arc::new(analysis))))
    })
}

/// The report as an HTML page.
#[pyfunction]
pub fn report(
    py: Python<'_>,
    model: Model,
    limits: Limits,
    target: Option<f64>,
    analysis: Option<Analysis>,
    title: String,
) -> PyResult<String> {
    limits.run(py, move |options| {
        let report = match analysis {
            Some(kept) => petribound::report_on((*kept.0).clone(), &model.0, target, options)?,
            None => petribound::report(&model.0, target, options)?,
        };
        Ok(report.to_html(&title))
    })
}

#[pyfunction]
pub fn assign(
    py: Python<'_>,
    model: Model,
    limits: Limits,
    target: Option<f64>,
) -> PyResult<Output> {
    limits.run(py, move |options| {
        Output::of_table(&petribound::assign(&model.0, target, options)?)
    })
}

/// The keywords of `optimize`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Wanted {
    target: Option<f64>,
    goals: Vec<String>,
    minimize: Option<String>,
    maximize: Option<String>,
    budget: Option<f64>,
    exact: bool,
    frontier: bool,
}

impl Wanted {
    fn question(&self) -> Result<Question> {
        let mut question = Question::new(if self.exact {
            Sizing::Truth
        } else {
            Sizing::Bound
        });
        question.target = self.target;
        question.budget = self.budget;
        question.goals = self
            .goals
            .iter()
            .map(|goal| goal.parse())
            .collect::<Result<_>>()?;
        question.objective = match (&self.minimize, &self.maximize) {
            (Some(measure), _) => Some(Objective::Minimize(measure.parse()?)),
            (_, Some(measure)) => Some(Objective::Maximize(measure.parse()?)),
            _ => None,
        };
        Ok(question)
    }
}

#[pyfunction]
pub fn optimize(py: Python<'_>, model: Model, limits: Limits, wanted: Wanted) -> PyResult<Output> {
    limits.run_to_end(py, move |options| {
        let question = wanted.question()?;
        if !wanted.frontier {
            return Output::of_table(&petribound::size(&model.0, &question, options)?);
        }
        let frontier = petribound::trace(&model.0, &question, options)?;
        let mut output = Output::of_table(&frontier)?;
        output.svg = Some(frontier.to_svg());
        Ok(output)
    })
}
