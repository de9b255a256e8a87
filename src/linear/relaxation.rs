//! The linear relaxation of an integer program, solved and checked for one set of ranges after another.
//!
//! Take factors `y` for the rows, not negative for an inequality. Where the rows hold, the objective is
//! at most `objective + y·rows`, and the largest value of that within the ranges is found term by term.
//! So any `y` at all proves a bound, however it was found (Neumaier and Shcherbina, 2004). With no
//! objective, a bound below 0 proves that there is no point.

use super::lp::ROUNDING;
use super::tableau::{Claim, Tableau};
use super::{Form, Optimum, Outcome, Problem};
use crate::base::{Options, Result};

/// A row may miss by this share of the size of its terms, and a coefficient that is this small beside
/// its terms is 0.
const TOLERANCE: f64 = 1e-13;

/// The bound may exceed the value of the point by this share of the objective's terms.
pub(super) const GAP: f64 = 1e-11;

/// The most entries in a dense tableau. Past that, a sparse solution from the start is no slower.
const LARGEST_TABLEAU: usize = 4_000_000;

/// The work of one entry of the tableau, and of checking one entry of the program.
const TABLEAU_WORK: u64 = 2;
const CHECK_WORK: u64 = 30;

/// The values that a variable may take.
#[derive(Clone, Copy, Debug)]
pub(super) struct Range {
    pub low: f64,
    pub high: f64,
}

impl Range {
    pub fn of_variables(problem: &Problem) -> Vec<Self> {
        let variables = problem.variables.iter();
        variables
            .map(|variable| Self {
                low: variable.lower(),
                high: variable.upper,
            })
            .collect()
    }

    pub fn only(value: f64) -> Self {
        Self {
            low: value,
            high: value,
        }
    }

    pub fn clamp(self, value: f64) -> f64 {
        value.max(self.low).min(self.high)
    }
}

pub(super) enum Relaxed {
    Optimal(Vertex),
    Infeasible,
    Unbounded,
}

pub(super) struct Vertex {
    pub point: Vec<f64>,
    /// No point within the ranges has a higher value.
    pub bound: f64,
    /// The bound falls by the size of this for each unit that a variable moves from its upper limit,
    /// if this is positive, or else from its lower limit. 0 where that is not known.
    pub reduced_costs: Vec<f64>,
}

pub(super) struct Relaxation<'a> {
    problem: &'a Problem,
    objective: &'a Form,
    /// The tableau at the last optimum, if it gave that one.
    tableau: Option<Tableau>,
    entries: u64,
    /// The memory of a tableau, or 0 if none fits.
    pub bytes: usize,
}

impl<'a> Relaxation<'a> {
    pub fn new(problem: &'a Problem, objective: &'a Form, options: &Options) -> Self {
        let cells = (problem.rows.len() + 1) * (problem.variables.len() + 1);
        let bytes = cells * size_of::<f64>();
        let fits = cells <= LARGEST_TABLEAU && options.has_memory_for(2 * bytes);
        Self {
            problem,
            objective,
            tableau: None,
            entries: problem.entries() as u64,
            bytes: if fits { bytes } else { 0 },
        }
    }

    /// Goes on from the last optimum. If the answer fails its check, it starts a fresh tableau, which
    /// has gathered no rounding errors, and then turns to the general solver.
    pub fn solve(&mut self, ranges: &[Range], options: &Options) -> Result<Relaxed> {
        if let Some(tableau) = self.tableau.take()
            && let Some(relaxed) = self.solve_with(tableau, ranges, options)?
        {
            return Ok(relaxed);
        }
        if self.bytes > 0 {
            let tableau = Tableau::new(self.problem, self.objective);
            if let Some(relaxed) = self.solve_with(tableau, ranges, options)? {
                return Ok(relaxed);
            }
        }
        self.solve_in_general(ranges, options)
    }

    /// An estimate of what the objective loses for each unit that `var` falls, and for each that it rises.
    pub fn penalties(&self, var: usize) -> [f64; 2] {
        match &self.tableau {
            Some(tableau) => tableau.penalties(var),
            None => [self.objective.coefficient(var).abs(); 2],
        }
    }

    /// Keeps the tableau if its answer passes the check.
    fn solve_with(
        &mut self,
        mut tableau: Tableau,
        ranges: &[Range],
        options: &Options,
    ) -> Result<Option<Relaxed>> {
        let claim = tableau.solve(ranges);
        let work = TABLEAU_WORK * std::mem::take(&mut tableau.work) + CHECK_WORK * self.entries;
        options.charge(work, || "while solving an integer program".into())?;
        let relaxed = claim.and_then(|claim| self.checked(claim, ranges));
        if relaxed.is_some() {
            self.tableau = Some(tableau);
        }
        Ok(relaxed)
    }

    fn checked(&self, claim: Claim, ranges: &[Range]) -> Option<Relaxed> {
        match claim {
            Claim::Infeasible { factors } => {
                let sum = self.plus_rows(&Form::default(), &factors);
                let somewhere: Vec<f64> = ranges.iter().map(|range| range.clamp(0.0)).collect();
                let (most, size) = sum.largest(ranges, &somewhere);
                (most < -ROUNDING * size).then_some(Relaxed::Infeasible)
            }
            Claim::Optimal { point, duals } => {
                let sum = self.plus_rows(self.objective, &duals);
                let (bound, size) = sum.largest(ranges, &point);
                let value = self.objective.at(&point);
                let allowed = GAP * self.objective.size_at(&point) + ROUNDING * size;
                let is_optimal = bound.is_finite() && (bound - value).abs() <= allowed;
                if !is_optimal || !self.problem.holds_at(&point, TOLERANCE) {
                    return None;
                }
                Some(Relaxed::Optimal(Vertex {
                    point,
                    bound: bound.max(value),
                    reduced_costs: sum.coefficients.iter().map(Sum::beyond_noise).collect(),
                }))
            }
        }
    }

    /// `form + factors·rows`, which is at least `form` wherever the rows hold.
    fn plus_rows(&self, form: &Form, factors: &[f64]) -> Combination {
        let mut sum = Combination {
            constant: Sum::default(),
            coefficients: vec![Sum::default(); self.problem.variables.len()],
        };
        sum.add(1.0, form);
        for (row, &factor) in self.problem.rows.iter().zip(factors) {
            if factor > 0.0 || factor < 0.0 && row.equality {
                sum.add(factor, &row.form);
            }
        }
        sum
    }

    /// Solves from the start, with each variable counted from its lower limit.
    fn solve_in_general(&self, ranges: &[Range], options: &Options) -> Result<Relaxed> {
        let mut shifted = Problem::default();
        let mut variables = Vec::new();
        for &Range { low, high } in ranges {
            variables.push(if low == high {
                Form::constant(low)
            } else if low.is_finite() {
                shifted.variable_up_to(high - low).plus_constant(low)
            } else {
                shifted.free_variable()
            });
        }
        let lows: Vec<f64> = variables.iter().map(|form| form.constant).collect();
        for row in &self.problem.rows {
            let mut form = row.form.substituted(&variables);
            // A row that is met exactly at the lower limits must not fail by rounding.
            if form.constant.abs() <= TOLERANCE * row.form.size_at(&lows) {
                form.constant = 0.0;
            }
            shifted.require(form, row.equality);
        }
        let objective = self.objective.substituted(&variables);
        Ok(match shifted.maximise(&objective, options)? {
            Outcome::Infeasible => Relaxed::Infeasible,
            Outcome::Unbounded => Relaxed::Unbounded,
            Outcome::Optimal(best @ Optimum { value: bound, .. })
            | Outcome::Stopped { best, bound } => Relaxed::Optimal(Vertex {
                point: variables.iter().map(|form| best.value_of(form)).collect(),
                bound,
                reduced_costs: vec![0.0; ranges.len()],
            }),
        })
    }
}

/// A sum, and the size of the terms that went into it.
#[derive(Clone, Copy, Default)]
struct Sum {
    value: f64,
    size: f64,
}

impl Sum {
    fn add(&mut self, term: f64) {
        self.value += term;
        self.size += term.abs();
    }

    fn beyond_noise(&self) -> f64 {
        if self.value.abs() <= TOLERANCE * self.size {
            0.0
        } else {
            self.value
        }
    }
}

/// A weighted sum of forms.
struct Combination {
    constant: Sum,
    coefficients: Vec<Sum>,
}

impl Combination {
    fn add(&mut self, factor: f64, form: &Form) {
        self.constant.add(factor * form.constant);
        for (&var, k) in &form.terms {
            self.coefficients[var as usize].add(factor * k);
        }
    }

    /// The largest value within the ranges, and the size of its terms. A variable whose coefficient is
    /// only noise stays where it is in `point`.
    fn largest(&self, ranges: &[Range], point: &[f64]) -> (f64, f64) {
        let Sum {
            mut value,
            mut size,
        } = self.constant;
        for (var, coefficient) in self.coefficients.iter().enumerate() {
            let slope = coefficient.beyond_noise();
            let best = if slope > 0.0 {
                ranges[var].high
            } else if slope < 0.0 {
                ranges[var].low
            } else {
                point[var]
            };
            value += coefficient.value * best;
            size += coefficient.size * best.abs();
        }
        (value, size)
    }
}
