//! Iterative refinement: moving a point that the solver found back onto its vertex.
//!
//! Thousands of pivots leave a point off by 1e-9 or so. It is plain from the point which rows are tight
//! and which variables are at a limit, so the least change that makes those rows exact is a
//! least-squares problem. That is solved by conjugate gradients (CGLS; Hestenes and Stiefel, 1952).

use super::Problem;
use super::scaling::Scales;

/// A row that is this near to 0, beside the size of its terms, is tight.
const TIGHT: f64 = 1e-6;

/// The iteration ends when the squared gradient has fallen by this factor: seven more digits.
const REDUCTION: f64 = 1e-14;

/// By then the iteration has cost about as much as the solver did.
const MOST_STEPS: usize = 3000;

/// The caller checks the result.
pub(super) fn refine(problem: &Problem, mut point: Vec<f64>, scales: &Scales) -> Vec<f64> {
    let can_move = |var: usize| point[var] != 0.0 && point[var] != problem.variables[var].upper;
    let mut tight_rows = Vec::new();
    let mut residuals = Vec::new();
    for (row, factor) in problem.rows.iter().zip(&scales.rows) {
        let value = row.form.at(&point);
        if row.equality || value <= TIGHT * row.form.size_at(&point) {
            let terms = row.form.terms.iter();
            let scaled =
                terms.map(|(&var, k)| (var as usize, k * factor * scales.columns[var as usize]));
            tight_rows.push(scaled.filter(|&(var, _)| can_move(var)).collect());
            residuals.push(-value * factor);
        }
    }
    let changes = least_squares(&tight_rows, residuals, point.len());
    for (var, change) in changes.into_iter().enumerate() {
        point[var] = problem.variables[var].clamp(point[var] + change * scales.columns[var]);
    }
    point
}

/// The `x` that brings `rows·x` nearest to `residuals`.
fn least_squares(rows: &[Vec<(usize, f64)>], mut residuals: Vec<f64>, size: usize) -> Vec<f64> {
    let gradient_of = |residuals: &[f64]| {
        let mut gradient = vec![0.0; size];
        for (row, residual) in rows.iter().zip(residuals) {
            for &(var, k) in row {
                gradient[var] += k * residual;
            }
        }
        gradient
    };
    let mut x = vec![0.0; size];
    let mut direction = gradient_of(&residuals);
    let mut gradient_norm = squared_norm(&direction);
    let goal = REDUCTION * gradient_norm;
    for _ in 0..MOST_STEPS {
        let image: Vec<f64> = rows
            .iter()
            .map(|row| row.iter().map(|&(var, k)| k * direction[var]).sum())
            .collect();
        let step = gradient_norm / squared_norm(&image);
        if gradient_norm <= goal || !step.is_finite() {
            break;
        }
        add_multiple(&mut x, step, &direction);
        add_multiple(&mut residuals, -step, &image);

        let mut next_direction = gradient_of(&residuals);
        let next_norm = squared_norm(&next_direction);
        add_multiple(&mut next_direction, next_norm / gradient_norm, &direction);
        direction = next_direction;
        gradient_norm = next_norm;
    }
    x
}

fn squared_norm(vector: &[f64]) -> f64 {
    vector.iter().map(|value| value * value).sum()
}

fn add_multiple(sum: &mut [f64], factor: f64, vector: &[f64]) {
    for (sum, value) in sum.iter_mut().zip(vector) {
        *sum += factor * value;
    }
}
