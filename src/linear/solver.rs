//! The only door to the `microlp` solver: scale a linear program, solve it, and check the point.

use std::time::Instant;

use microlp::{ComparisonOp, LinearExpr, OptimizationDirection, SolveOutcome};

use super::lp::Optimum;
use super::refine::refine;
use super::scaling::{Scales, power_of_two};
use super::{Form, Outcome, Problem};
use crate::base::{Options, Result};

/// The solver's tolerances are absolute, so what it can tell apart depends on the scale.
#[derive(Clone, Copy)]
pub(super) struct Scaling {
    /// How many times rows and columns are brought toward 1.
    passes: usize,
    /// The size given to the largest term of the objective.
    objective: f64,
}

impl Scaling {
    /// The first suits nearly every program. The others differ from it, and from each other, widely.
    pub const ALL: [Self; 5] = [
        Self::new(4, 1024.0),
        Self::new(20, 1e9),
        Self::new(1, 1.0),
        Self::new(0, 1e6),
        Self::new(4, 1e15),
    ];

    const fn new(passes: usize, objective: f64) -> Self {
        Self { passes, objective }
    }
}

/// A row may miss by this share of the size of its terms. Thousands of pivots leave errors near it.
const ROW_TOLERANCE: f64 = 1e-10;

/// A scaled value this far below the largest may be rounding noise. The least that works is taken.
const NOISE_LEVELS: [f64; 4] = [1e-14, 1e-12, 1e-10, 1e-7];

/// The work, for each entry of a program, of building, scaling and checking it.
const SETUP_WORK: u64 = 400;

/// The work of one pivot, for each entry of the program. The factors of a large basis fill in, so it is more than 1.
const PIVOT_WORK: u64 = 6;

/// Solves with no regard to whole numbers. `None` if the solver fails, or its point breaks a row.
///
/// The solver cannot be stopped after a number of pivots. So a pivot for each row is charged before it
/// starts, and any more that it took afterwards.
pub(super) fn solve(
    problem: &Problem,
    objective: &Form,
    scaling: Scaling,
    options: &Options,
) -> Result<Option<Outcome>> {
    let doing = || "while solving a linear program".to_owned();
    let entries = problem.entries() as u64;
    let expected_pivots = problem.rows.len() as u64;
    options.charge(entries * (SETUP_WORK + PIVOT_WORK * expected_pivots), doing)?;

    let scales = Scales::new(problem, scaling.passes);
    let mut scaled = ScaledProblem::new(problem, objective, scaling, &scales);
    if let Some(deadline) = options.deadline {
        let left = deadline.saturating_duration_since(Instant::now());
        scaled.model.set_time_limit(left);
    }
    let answer = scaled.model.solve();
    options.check_time(doing)?;
    let solution = match answer {
        Ok(SolveOutcome::Solution(solution)) => solution,
        Err(microlp::Error::Infeasible) => return Ok(Some(Outcome::Infeasible)),
        Err(microlp::Error::Unbounded) => return Ok(Some(Outcome::Unbounded)),
        _ => return Ok(None),
    };
    let extra_pivots = solution
        .stats()
        .lp_iterations
        .saturating_sub(expected_pivots);
    options.charge(entries * PIVOT_WORK * extra_pivots, doing)?;

    let Some(point) = checked_point(problem, &scales, &scaled.point(&solution)) else {
        return Ok(None);
    };
    Ok(Some(Outcome::Optimal(Optimum {
        value: objective.at(&point),
        point,
        duals: Vec::new(),
    })))
}

/// A program in the solver's terms.
struct ScaledProblem {
    model: microlp::Problem,
    /// Each of our variables, as one of the solver's less another if it is free. The solver can call a
    /// program with free variables of its own unbounded when it is not.
    variables: Vec<(microlp::Variable, Option<microlp::Variable>)>,
}

impl ScaledProblem {
    fn new(problem: &Problem, objective: &Form, scaling: Scaling, scales: &Scales) -> Self {
        let largest_gain = scales
            .sizes(objective)
            .fold(f64::MIN_POSITIVE.sqrt(), f64::max);
        let objective_factor = power_of_two(scaling.objective / largest_gain);
        let mut model = microlp::Problem::new(OptimizationDirection::Maximize);
        let mut variables = Vec::new();
        for (var, variable) in problem.variables.iter().enumerate() {
            let unit = scales.columns[var];
            let gain = objective.coefficient(var) * objective_factor * unit;
            let positive = model.add_var(gain, (0.0, variable.upper / unit));
            let negative = variable
                .free
                .then(|| model.add_var(-gain, (0.0, f64::INFINITY)));
            variables.push((positive, negative));
        }
        for (row, factor) in problem.rows.iter().zip(&scales.rows) {
            let mut terms = LinearExpr::empty();
            for (&var, k) in &row.form.terms {
                let k = k * factor * scales.columns[var as usize];
                let (positive, negative) = variables[var as usize];
                terms.add(positive, k);
                if let Some(negative) = negative {
                    terms.add(negative, -k);
                }
            }
            let comparison = if row.equality {
                ComparisonOp::Eq
            } else {
                ComparisonOp::Ge
            };
            model.add_constraint(terms, comparison, -row.form.constant * factor);
        }
        Self { model, variables }
    }

    fn point(&self, solution: &microlp::Solution) -> Vec<f64> {
        let value = |variable| solution.var_value_raw(variable);
        self.variables
            .iter()
            .map(|&(positive, negative)| value(positive) - negative.map_or(0.0, value))
            .collect()
    }
}

/// The scaled point in the problem's own units, if some way of cleaning it satisfies every row.
fn checked_point(problem: &Problem, scales: &Scales, scaled: &[f64]) -> Option<Vec<f64>> {
    let cleaned = |noise: f64| without_noise(problem, scales, scaled, noise);
    // Refining is slow, so it comes last, and only at the two coarser levels.
    let refined = NOISE_LEVELS[2..]
        .iter()
        .map(|&noise| refine(problem, cleaned(noise), scales));
    let mut candidates = NOISE_LEVELS.into_iter().map(cleaned).chain(refined);
    candidates.find(|point| problem.holds_at(point, ROW_TOLERANCE))
}

/// The point in the problem's own units and within its limits, with tiny values set to 0.
fn without_noise(problem: &Problem, scales: &Scales, scaled: &[f64], noise: f64) -> Vec<f64> {
    let largest = scaled.iter().map(|x| x.abs()).fold(0.0, f64::max);
    let mut point = Vec::with_capacity(scaled.len());
    for (var, &x) in scaled.iter().enumerate() {
        let is_noise = x.abs() <= noise * largest;
        let value = if is_noise { 0.0 } else { x };
        point.push(problem.variables[var].clamp(value * scales.columns[var]));
    }
    point
}
