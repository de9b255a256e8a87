//! Moving a point that the solver found back onto its vertex.
//!
//! Thousands of pivots leave a point off by 1e-9 or so. It is plain from the point which rows are tight and
//! which variables are at a limit, so the least change that makes those rows exact is a least-squares problem.

use super::Problem;

/// A row that is this near to 0, beside the size of its terms, is tight.
const TIGHT: f64 = 1e-6;
const MOST_STEPS: usize = 3000;

fn squared(vector: &[f64]) -> f64 {
    vector.iter().map(|value| value * value).sum()
}

/// `factors` and `units` scale the rows and the variables. The caller checks the result.
pub(super) fn refine(
    problem: &Problem,
    mut point: Vec<f64>,
    factors: &[f64],
    units: &[f64],
) -> Vec<f64> {
    let can_move = |var: usize| {
        point[var] != 0.0
            && point[var] != problem.variables[var].upper
            && !problem.variables[var].integer
    };
    let (mut rows, mut misses) = (Vec::new(), Vec::new());
    for (row, factor) in problem.rows.iter().zip(factors) {
        let value = row.form.at(&point);
        if row.equality || value <= TIGHT * row.form.summands(&point).map(f64::abs).sum::<f64>() {
            let terms = row
                .form
                .terms
                .iter()
                .map(|(&var, k)| (var as usize, k * factor * units[var as usize]));
            rows.push(terms.filter(|term| can_move(term.0)).collect());
            misses.push(-value * factor);
        }
    }
    for (var, change) in least_squares(&rows, misses, point.len())
        .into_iter()
        .enumerate()
    {
        let (moved, variable) = (point[var] + change * units[var], &problem.variables[var]);
        point[var] = if variable.free {
            moved
        } else {
            moved.max(0.0).min(variable.upper)
        };
    }
    point
}

/// The `x` that brings `rows·x` nearest to `rest`, by conjugate gradients.
fn least_squares(rows: &[Vec<(usize, f64)>], mut rest: Vec<f64>, size: usize) -> Vec<f64> {
    let gradient = |rest: &[f64]| {
        let mut gradient = vec![0.0; size];
        rows.iter()
            .zip(rest)
            .for_each(|(row, rest)| row.iter().for_each(|&(var, k)| gradient[var] += k * rest));
        gradient
    };
    let (mut x, mut direction) = (vec![0.0; size], gradient(&rest));
    let (mut slope, goal) = (squared(&direction), 1e-14 * squared(&direction));
    for _ in 0..MOST_STEPS {
        let image: Vec<f64> = rows
            .iter()
            .map(|row| row.iter().map(|&(var, k)| k * direction[var]).sum())
            .collect();
        let step = slope / squared(&image);
        if slope <= goal || !step.is_finite() {
            break;
        }
        x.iter_mut()
            .zip(&direction)
            .for_each(|(x, direction)| *x += step * direction);
        rest.iter_mut()
            .zip(&image)
            .for_each(|(rest, image)| *rest -= step * image);
        let next = gradient(&rest);
        let turn = squared(&next) / std::mem::replace(&mut slope, squared(&next));
        direction
            .iter_mut()
            .zip(next)
            .for_each(|(direction, next)| *direction = next + turn * *direction);
    }
    x
}
