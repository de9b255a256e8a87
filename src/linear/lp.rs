//! Linear and integer programs whose answers are checked.
//!
//! A solver's word is not taken. Its point must satisfy the rows, and for a linear program a point
//! of the dual with the same value must too, which proves that both are optimal.

use super::cone::lost_precision;
use super::solver::{self, Scaling};
use super::{Form, Var, simplex};
use crate::base::{Options, Result};

#[derive(Clone, Debug, Default)]
pub(crate) struct Problem {
    pub(super) variables: Vec<Variable>,
    pub(super) rows: Vec<Constraint>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Variable {
    /// Otherwise it is at least 0.
    pub free: bool,
    pub upper: f64,
    pub integer: bool,
}

/// `form ≥ 0`, or `form = 0`.
#[derive(Clone, Debug)]
pub(super) struct Constraint {
    pub form: Form,
    pub equality: bool,
}

#[derive(Debug)]
pub(crate) enum Outcome {
    Optimal(Optimum),
    Infeasible,
    Unbounded,
}

#[derive(Debug)]
pub(crate) struct Optimum {
    pub value: f64,
    pub(super) point: Vec<f64>,
    /// What a unit more of each row's constant is worth. Empty for an integer program.
    pub duals: Vec<f64>,
}

impl Optimum {
    pub fn value_of(&self, form: &Form) -> f64 {
        form.at(&self.point)
    }
}

/// The relative difference allowed between the primal and the dual optimum.
const GAP: f64 = 1e-9;

impl Problem {
    fn push(&mut self, free: bool, upper: f64, integer: bool) -> Form {
        self.variables.push(Variable {
            free,
            upper,
            integer,
        });
        Form::variable(self.variables.len() as Var - 1)
    }

    /// A new variable that is at least 0.
    pub fn variable(&mut self) -> Form {
        self.variable_up_to(f64::INFINITY)
    }

    pub fn variable_up_to(&mut self, upper: f64) -> Form {
        self.push(false, upper, false)
    }

    pub fn free_variable(&mut self) -> Form {
        self.push(true, f64::INFINITY, false)
    }

    pub fn integer_up_to(&mut self, upper: f64) -> Form {
        self.push(false, upper, true)
    }

    /// Adds the row `form ≥ 0`, and returns its index.
    pub fn require_non_negative(&mut self, form: Form) -> usize {
        self.require(form, false)
    }

    pub fn require_zero(&mut self, form: Form) -> usize {
        self.require(form, true)
    }

    fn require(&mut self, mut form: Form, equality: bool) -> usize {
        form.terms.retain(|_, k| *k != 0.0);
        self.rows.push(Constraint { form, equality });
        self.rows.len() - 1
    }

    /// Tries one scaling after another until an answer passes its checks.
    pub fn maximise(&self, objective: &Form, options: &Options) -> Result<Outcome> {
        let is_integer = self.variables.iter().any(|variable| variable.integer);
        let dual = (!is_integer).then(|| self.dual(objective));
        for scaling in Scaling::ALL {
            let Some(primal) = solver::solve(self, objective, scaling, options)? else {
                continue;
            };
            let Some((dual, dual_objective)) = &dual else {
                return Ok(primal);
            };
            match (
                primal,
                solver::solve(dual, dual_objective, scaling, options)?,
            ) {
                (Outcome::Optimal(primal), Some(Outcome::Optimal(dual))) => {
                    let size: f64 = dual_objective.summands(&dual.point).map(f64::abs).sum();
                    if (primal.value + dual.value).abs() <= GAP * size.max(primal.value.abs()) {
                        return Ok(Outcome::Optimal(Optimum {
                            value: primal.value.max(-dual.value),
                            duals: dual.point,
                            ..primal
                        }));
                    }
                }
                (Outcome::Unbounded, Some(Outcome::Infeasible)) => return Ok(Outcome::Unbounded),
                (Outcome::Infeasible, Some(Outcome::Unbounded | Outcome::Infeasible)) => {
                    return Ok(Outcome::Infeasible);
                }
                _ => {}
            }
        }
        let exact = if is_integer {
            None
        } else {
            simplex::solve(self, objective, options)?
        };
        exact.ok_or_else(lost_precision)
    }

    pub fn is_large(&self) -> bool {
        self.rows.len() + self.variables.len() > 1500
    }

    /// A value that the objective is proven not to pass, and the price of each row. It needs only the dual,
    /// which the solver takes for the best.
    pub fn ceiling(&self, objective: &Form, options: &Options) -> Result<Option<(f64, Vec<f64>)>> {
        let (dual, dual_objective) = self.dual(objective);
        Ok(dual
            .good_point(&dual_objective, options)?
            .map(|dual| (0.0 - dual.value, dual.point)))
    }

    /// A point that satisfies the rows, and that the solver takes for the best. That is not proven.
    pub fn good_point(&self, objective: &Form, options: &Options) -> Result<Option<Optimum>> {
        for scaling in Scaling::ALL {
            if let Some(Outcome::Optimal(point)) = solver::solve(self, objective, scaling, options)?
            {
                return Ok(Some(point));
            }
        }
        Ok(None)
    }

    /// The rows, and after them a row for each upper limit.
    pub(super) fn with_limits(&self) -> Vec<Constraint> {
        let limit = |(var, variable): (Var, &Variable)| {
            let form = Form::constant(variable.upper).plus(-1.0, &Form::variable(var));
            variable.upper.is_finite().then_some(Constraint {
                form,
                equality: false,
            })
        };
        self.rows
            .iter()
            .cloned()
            .chain((0..).zip(&self.variables).filter_map(limit))
            .collect()
    }

    /// The dual, with its objective negated so that it too is maximised.
    fn dual(&self, objective: &Form) -> (Problem, Form) {
        let mut columns = vec![Form::default(); self.variables.len()];
        objective
            .terms
            .iter()
            .for_each(|(&var, k)| columns[var as usize].constant = -k);
        let (mut dual, mut dual_objective) =
            (Problem::default(), Form::constant(-objective.constant));
        for row in self.with_limits() {
            let price = dual.push(row.equality, f64::INFINITY, false);
            dual_objective.add(-row.form.constant, &price);
            row.form
                .terms
                .iter()
                .for_each(|(&var, k)| columns[var as usize].add(-k, &price));
        }
        for (column, variable) in columns.into_iter().zip(&self.variables) {
            dual.require(column, variable.free);
        }
        (dual, dual_objective)
    }
}
