//! A primal-dual interior-point method with a predictor and a corrector (Mehrotra, 1992).
//!
//! It only proposes multipliers. [`RangedProblem::bound_from`] says what they prove.

use super::cholesky::{Cholesky, Line};
use super::ranged::{RangedProblem, Terms};
use crate::base::{Options, Result};

/// Programs that converge take 10 to 40 steps.
const MOST_STEPS: usize = 60;

/// The steps that must fit into the work for a program to be begun.
const USUAL_STEPS: u64 = 20;

/// The relative distance from the optimum at which to stop.
const TOLERANCE: f64 = 1e-7;

/// Within this relative distance the iterates tell where the optimum is, and prove bounds that are worth having.
const NEAR: f64 = 0.05;

/// Near the optimum, this many steps in a row that prove nothing better mean that precision has run out.
const MOST_IDLE_STEPS: usize = 4;

/// A step goes this share of the way to the boundary.
const STEP_SHARE: f64 = 0.995;

/// The first dual slacks. The method does best from a start above the optimal ones.
const FIRST_SLACK: f64 = 100.0;

/// The work of a step for each entry of the matrix, and for each entry of its factor.
const MATRIX_WORK: u64 = 40;
const FACTOR_WORK: u64 = 10;

impl RangedProblem {
    /// A proven upper bound on `objective`, which must never be negative. It is infinite if none was found, and
    /// `None` if the work that is left would not do. The search ends early if the optimum seems to be above `cutoff`.
    pub fn upper_bound(
        &self,
        objective: &Terms,
        cutoff: f64,
        options: &Options,
    ) -> Result<Option<f64>> {
        if objective.is_empty() {
            return Ok(Some(0.0));
        }
        let most_products = options.work_left() / USUAL_STEPS;
        let standard = Standard::new(self, objective);
        let size = self.rows.len();
        let Some(mut factor) = Cholesky::new(size, &standard.columns, most_products, options)?
        else {
            return Ok(None);
        };
        let entries: usize = standard.columns.iter().map(Vec::len).sum();
        let step_work =
            factor.products() + FACTOR_WORK * factor.entries() + MATRIX_WORK * entries as u64;

        let mut point = Point {
            x: vec![1.0; standard.columns.len()],
            y: vec![0.0; size],
            z: vec![FIRST_SLACK; standard.columns.len()],
        };
        let mut best = f64::INFINITY;
        let mut idle_steps = 0;
        for _ in 0..MOST_STEPS {
            match options.charge(step_work, || "while solving a linear program".into()) {
                Err(_) if best.is_finite() && !options.is_past_deadline() => break,
                charged => charged?,
            }
            let distance = standard.step(&mut point, &mut factor) * standard.cost_scale;
            let bound = self.bound_from(objective, &standard.multipliers(&point));
            if bound < 0.0 {
                // The rows contradict each other.
                return Ok(Some(f64::INFINITY));
            }
            let is_near = distance < NEAR * bound;
            if bound < best {
                best = bound;
                idle_steps = 0;
            } else if is_near {
                idle_steps += 1;
            }
            let is_hopeless = is_near && bound.is_finite() && best - 2.0 * distance > cutoff;
            let has_converged = best.is_finite() && distance < TOLERANCE * best;
            if has_converged || is_hopeless || idle_steps == MOST_IDLE_STEPS || distance.is_nan() {
                break;
            }
        }
        Ok(Some(best))
    }
}

/// The least `costs·x` with `A·x = right` and `x ≥ 0`, scaled so that unknowns and rows are of size 1.
struct Standard {
    columns: Vec<Line>,
    costs: Vec<f64>,
    right: Vec<f64>,
    /// What each row, and the objective, were divided by.
    row_scales: Vec<f64>,
    cost_scale: f64,
}

/// The unknowns, the multipliers and the dual slacks; or a change in them.
struct Point {
    x: Vec<f64>,
    y: Vec<f64>,
    z: Vec<f64>,
}

impl Standard {
    fn new(problem: &RangedProblem, objective: &Terms) -> Self {
        let scaled = |&(var, k): &(u32, f64)| match problem.ranges[var as usize] {
            range if range.is_normal() => k * range,
            _ => k,
        };
        let largest = |terms: &Terms| {
            let sizes = terms.0.iter().map(|term| scaled(term).abs());
            sizes.fold(f64::MIN_POSITIVE, f64::max)
        };
        let mut columns = vec![Line::new(); problem.ranges.len()];
        let mut right = Vec::new();
        let mut row_scales = Vec::new();
        for (index, row) in (0..).zip(&problem.rows) {
            let scale = largest(&row.terms);
            for term in &row.terms.0 {
                let column = &mut columns[term.0 as usize];
                match column.last_mut() {
                    Some((last, value)) if *last == index => *value += scaled(term) / scale,
                    _ => column.push((index, scaled(term) / scale)),
                }
            }
            if !row.equality {
                columns.push(vec![(index, -1.0)]);
            }
            right.push(row.constant / scale);
            row_scales.push(scale);
        }
        let cost_scale = largest(objective);
        let mut costs = vec![0.0; columns.len()];
        for term in &objective.0 {
            costs[term.0 as usize] -= scaled(term) / cost_scale;
        }
        Self {
            columns,
            costs,
            right,
            row_scales,
            cost_scale,
        }
    }

    /// The multipliers of the rows as they were given.
    fn multipliers(&self, point: &Point) -> Vec<f64> {
        let scaled = point.y.iter().zip(&self.row_scales);
        scaled.map(|(y, row)| y * self.cost_scale / row).collect()
    }

    /// `from − A·x`.
    fn remainder(&self, from: &[f64], x: &[f64]) -> Vec<f64> {
        let mut remainder = from.to_vec();
        for (column, x) in self.columns.iter().zip(x) {
            for &(row, value) in column {
                remainder[row as usize] -= value * x;
            }
        }
        remainder
    }

    /// `from − y·A`.
    fn dual_remainder(&self, from: &[f64], y: &[f64]) -> Vec<f64> {
        let mut remainder = from.to_vec();
        for (column, rest) in self.columns.iter().zip(&mut remainder) {
            for &(row, value) in column {
                *rest -= value * y[row as usize];
            }
        }
        remainder
    }

    /// Moves the point, and estimates how far its value is then from the optimum.
    fn step(&self, point: &mut Point, factor: &mut Cholesky) -> f64 {
        let Point { x, y, z } = &*point;
        let unknowns = 0..x.len();
        let ratios: Vec<f64> = unknowns.clone().map(|j| x[j] / z[j]).collect();
        factor.factorise(&ratios);
        let primal = self.remainder(&self.right, x);
        let mut dual = self.dual_remainder(&self.costs, y);
        advance(&mut dual, -1.0, z);

        // Newton's step toward feasibility and the products `x·z = targets`.
        let newton = |targets: &[f64]| {
            let free = |j: usize| targets[j] / z[j] - x[j];
            let change = |dz: &[f64]| -> Vec<f64> {
                let changes = unknowns.clone().map(|j| free(j) - ratios[j] * dz[j]);
                changes.collect()
            };
            let dy = factor.solve(&self.remainder(&primal, &change(&dual)));
            let dz = self.dual_remainder(&dual, &dy);
            Point {
                x: change(&dz),
                y: dy,
                z: dz,
            }
        };
        let predictor = newton(&vec![0.0; x.len()]);
        let primal_length = longest_step(x, &predictor.x).min(1.0);
        let dual_length = longest_step(z, &predictor.z).min(1.0);
        let product = |j: usize| {
            (x[j] + primal_length * predictor.x[j]) * (z[j] + dual_length * predictor.z[j])
        };
        let gap = dot(x, z);
        let shrinkage = unknowns.clone().map(product).sum::<f64>() / gap;
        let centre = shrinkage.min(1.0).powi(3) * gap / x.len() as f64;
        let target = |j: usize| centre - predictor.x[j] * predictor.z[j];
        let corrector = newton(&unknowns.clone().map(target).collect::<Vec<_>>());

        let primal_length = (STEP_SHARE * longest_step(x, &corrector.x)).min(1.0);
        let dual_length = (STEP_SHARE * longest_step(z, &corrector.z)).min(1.0);
        advance(&mut point.x, primal_length, &corrector.x);
        advance(&mut point.y, dual_length, &corrector.y);
        advance(&mut point.z, dual_length, &corrector.z);
        let violation = dot(&self.remainder(&self.right, &point.x), &point.y);
        dot(&point.x, &point.z) + violation.abs()
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn advance(values: &mut [f64], length: f64, changes: &[f64]) {
    for (value, change) in values.iter_mut().zip(changes) {
        *value += length * change;
    }
}

/// The multiple of `changes` at which the first of `values` reaches 0.
fn longest_step(values: &[f64], changes: &[f64]) -> f64 {
    let mut longest = f64::INFINITY;
    for (value, &change) in values.iter().zip(changes) {
        if change < 0.0 {
            longest = longest.min(-value / change);
        }
    }
    longest
}
