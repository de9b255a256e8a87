//! Geometric-mean scaling of a program's rows and columns.
//!
//! Every factor is a power of two, so scaling rounds nothing.

use super::{Form, Problem};

/// A factor for each row, and the unit in which each variable is measured.
pub(super) struct Scales {
    pub rows: Vec<f64>,
    pub columns: Vec<f64>,
}

impl Scales {
    /// Brings columns and rows toward 1, `passes` times. The constants count as a column whose unit
    /// is fixed.
    pub fn new(problem: &Problem, passes: usize) -> Self {
        let mut scales = Self {
            rows: vec![1.0; problem.rows.len()],
            columns: vec![1.0; problem.variables.len()],
        };
        for _ in 0..passes {
            scales.balance_columns(problem);
            scales.balance_rows(problem);
        }
        scales
    }

    /// The size of each coefficient of `form`, in the scaled variables.
    pub fn sizes(&self, form: &Form) -> impl Iterator<Item = f64> {
        form.terms
            .iter()
            .map(|(&var, k)| k.abs() * self.columns[var as usize])
    }

    fn balance_rows(&mut self, problem: &Problem) {
        for (index, row) in problem.rows.iter().enumerate() {
            let mut spread = Spread::EMPTY;
            for size in self.sizes(&row.form).chain([row.form.constant.abs()]) {
                spread.include(size);
            }
            self.rows[index] = spread.centring_factor();
        }
    }

    fn balance_columns(&mut self, problem: &Problem) {
        let mut spreads = vec![Spread::EMPTY; self.columns.len()];
        for (row, factor) in problem.rows.iter().zip(&self.rows) {
            for (&var, k) in &row.form.terms {
                spreads[var as usize].include(k.abs() * factor);
            }
        }
        for (var, spread) in spreads.into_iter().enumerate() {
            // In a unit far above its upper limit, a variable would look fixed.
            let largest_unit = power_of_two(problem.variables[var].upper);
            self.columns[var] = spread.centring_factor().min(largest_unit);
        }
    }
}

/// The least and the greatest of some sizes, zeros aside.
#[derive(Clone, Copy)]
struct Spread {
    least: f64,
    greatest: f64,
}

impl Spread {
    const EMPTY: Self = Self {
        least: f64::INFINITY,
        greatest: 0.0,
    };

    fn include(&mut self, size: f64) {
        if size > 0.0 {
            self.least = self.least.min(size);
            self.greatest = self.greatest.max(size);
        }
    }

    /// The factor that brings the geometric mean of the two to about 1.
    fn centring_factor(self) -> f64 {
        power_of_two((self.least.sqrt() * self.greatest.sqrt()).recip())
    }
}

/// The nearest power of two, or 1 for a number that is not positive.
pub(super) fn power_of_two(x: f64) -> f64 {
    if x > 0.0 {
        x.log2().round().exp2()
    } else {
        1.0
    }
}
