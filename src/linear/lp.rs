//! Linear and integer programs whose answers are checked.
//!
//! A solver's word is not taken. Its point must satisfy the rows, and a point of the dual with the same
//! value must too, which proves that both are optimal. That there is no point is accepted only with a
//! sum of the rows that no point can satisfy (Farkas's lemma).

use super::cone::lost_precision;
use super::solver::{self, Scaling};
use super::{Form, Var, integer, simplex};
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

impl Variable {
    pub fn lower(&self) -> f64 {
        if self.free { f64::NEG_INFINITY } else { 0.0 }
    }

    pub fn clamp(&self, value: f64) -> f64 {
        value.max(self.lower()).min(self.upper)
    }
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
    /// A limit ended the search of an integer program. No point has a value above `bound`.
    Stopped {
        best: Optimum,
        bound: f64,
    },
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
const DUALITY_GAP: f64 = 1e-9;

/// An answer that passes its checks only with more tolerance than this may be the wrong one of two
/// vertices that lie close together, as availabilities near 1 do. A small program is then solved exactly.
const SHARP: f64 = 1e-13;

/// The most rows times variables for which that takes only milliseconds.
const SMALL: usize = 900;

/// A sum this much smaller than its terms may owe its sign to rounding.
pub(super) const ROUNDING: f64 = 1e-15;

/// From this many rows and variables on, a solution takes long enough to be worth saving.
const LARGE: usize = 1500;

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
        self.push(false, upper.floor(), true)
    }

    /// Adds the row `form ≥ 0`, and returns its index.
    pub fn require_non_negative(&mut self, form: Form) -> usize {
        self.require(form, false)
    }

    pub fn require_zero(&mut self, form: Form) -> usize {
        self.require(form, true)
    }

    pub(super) fn require(&mut self, mut form: Form, equality: bool) -> usize {
        form.terms.retain(|_, k| *k != 0.0);
        self.rows.push(Constraint { form, equality });
        self.rows.len() - 1
    }

    /// Only an integer program can end as [`Outcome::Stopped`]. A limit that is met before there is
    /// any point is an error.
    pub fn maximise(&self, objective: &Form, options: &Options) -> Result<Outcome> {
        if self.variables.iter().any(|variable| variable.integer) {
            integer::maximise(self, objective, options)
        } else {
            self.maximise_linear(objective, options)
        }
    }

    /// Tries one scaling after another until an answer passes its checks, and then exact fractions.
    fn maximise_linear(&self, objective: &Form, options: &Options) -> Result<Outcome> {
        for scaling in Scaling::ALL {
            if let Some(outcome) = self.proven_outcome(objective, scaling, options)? {
                return Ok(outcome);
            }
        }
        simplex::solve(self, objective, options)?.ok_or_else(lost_precision)
    }

    fn proven_outcome(
        &self,
        objective: &Form,
        scaling: Scaling,
        options: &Options,
    ) -> Result<Option<Outcome>> {
        let primal = match solver::solve(self, objective, scaling, options)? {
            None => return Ok(None),
            Some(Outcome::Infeasible) => {
                let is_proven = self.has_farkas_certificate(scaling, options)?;
                return Ok(is_proven.then_some(Outcome::Infeasible));
            }
            Some(primal) => primal,
        };
        let (dual, dual_objective) = self.dual(objective);
        let dual_outcome = solver::solve(&dual, &dual_objective, scaling, options)?;
        let (primal, factors) = match (primal, dual_outcome) {
            (Outcome::Optimal(primal), Some(Outcome::Optimal(factors))) => (primal, factors),
            (Outcome::Unbounded, Some(Outcome::Infeasible)) => return Ok(Some(Outcome::Unbounded)),
            _ => return Ok(None),
        };
        let gap = (primal.value + factors.value).abs();
        let size = dual_objective
            .size_at(&factors.point)
            .max(primal.value.abs());
        if gap.is_nan() || gap > DUALITY_GAP * size {
            return Ok(None);
        }
        let is_sharp = || {
            gap <= SHARP * size
                && self.holds_at(&primal.point, SHARP)
                && dual.holds_at(&factors.point, SHARP)
        };
        // Rounded coefficients can make the exact program quite another, so the two must agree.
        if self.rows.len() * self.variables.len() <= SMALL
            && !is_sharp()
            && let Some(Outcome::Optimal(exact)) = simplex::solve(self, objective, options)?
            && (exact.value - primal.value).abs() <= DUALITY_GAP * size
        {
            return Ok(Some(Outcome::Optimal(exact)));
        }
        Ok(Some(Outcome::Optimal(Optimum {
            // The higher of the two, so that a bound errs on its safe side.
            value: primal.value.max(-factors.value),
            point: primal.point,
            duals: factors.point,
        })))
    }

    /// Whether some multiples of the rows add up to one that is negative at every point.
    fn has_farkas_certificate(&self, scaling: Scaling, options: &Options) -> Result<bool> {
        let (mut dual, shortfall) = self.dual(&Form::default());
        dual.require_zero(shortfall.clone().plus_constant(-1.0));
        Ok(
            match solver::solve(&dual, &Form::default(), scaling, options)? {
                Some(Outcome::Optimal(factors)) => {
                    factors.value_of(&shortfall) > ROUNDING * shortfall.size_at(&factors.point)
                }
                _ => false,
            },
        )
    }

    pub fn is_large(&self) -> bool {
        self.rows.len() + self.variables.len() > LARGE
    }

    /// The coefficients, rows and variables together: what one pass over the program reads.
    pub fn entries(&self) -> usize {
        let coefficients: usize = self.rows.iter().map(|row| row.form.terms.len()).sum();
        coefficients + self.rows.len() + self.variables.len()
    }

    /// Whether no row misses by more than `tolerance` of the size of its terms.
    pub(super) fn holds_at(&self, point: &[f64], tolerance: f64) -> bool {
        self.rows.iter().all(|row| {
            let value = row.form.at(point);
            let miss = if row.equality { value.abs() } else { -value };
            miss <= tolerance * row.form.size_at(point)
        })
    }

    /// A value that the objective is proven not to pass, and the dual value of each row. Only the dual
    /// is solved, and the solver's word is taken that no lower value can be proven.
    pub fn dual_bound(
        &self,
        objective: &Form,
        options: &Options,
    ) -> Result<Option<(f64, Vec<f64>)>> {
        let (dual, dual_objective) = self.dual(objective);
        let best = dual.feasible_point(&dual_objective, options)?;
        Ok(best.map(|best| (0.0 - best.value, best.point)))
    }

    /// A point that satisfies the rows, and that the solver takes for the best. That is not proven.
    pub fn feasible_point(&self, objective: &Form, options: &Options) -> Result<Option<Optimum>> {
        for scaling in Scaling::ALL {
            if let Some(Outcome::Optimal(point)) = solver::solve(self, objective, scaling, options)?
            {
                return Ok(Some(point));
            }
        }
        Ok(None)
    }

    /// The rows, and after them a row for each upper limit.
    pub(super) fn rows_and_limits(&self) -> Vec<Constraint> {
        let mut rows = self.rows.clone();
        for (var, variable) in (0..).zip(&self.variables) {
            if variable.upper.is_finite() {
                rows.push(Constraint {
                    form: Form::constant(variable.upper).plus(-1.0, &Form::variable(var)),
                    equality: false,
                });
            }
        }
        rows
    }

    /// The dual, with its objective negated so that it too is maximised.
    fn dual(&self, objective: &Form) -> (Problem, Form) {
        let mut columns = vec![Form::default(); self.variables.len()];
        for (&var, k) in &objective.terms {
            columns[var as usize].constant = -k;
        }
        let mut dual = Problem::default();
        let mut dual_objective = Form::constant(-objective.constant);
        for row in self.rows_and_limits() {
            let factor = dual.push(row.equality, f64::INFINITY, false);
            dual_objective.add(-row.form.constant, &factor);
            for (&var, k) in &row.form.terms {
                columns[var as usize].add(-k, &factor);
            }
        }
        for (column, variable) in columns.into_iter().zip(&self.variables) {
            dual.require(column, variable.free);
        }
        (dual, dual_objective)
    }
}
