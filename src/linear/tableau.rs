//! The dual simplex method (Lemke, 1954) on a dense tableau, with limits on the variables.
//!
//! The nodes of a branch and bound differ only in those limits, so a few pivots lead from the optimum of
//! one to that of the next. Nothing here is trusted: [`super::relaxation`] checks each answer against
//! the program's own rows.

use super::relaxation::Range;
use super::scaling::Scales;
use super::{Form, Problem};

/// A sum this much smaller than its terms is taken for 0.
const CANCELLED: f64 = 1e-11;

/// A basic variable may pass its limit by this share of the terms that make it up.
const FEASIBILITY: f64 = 1e-14;

/// Ratios this near count as tied, and then the larger pivot is the safer.
const TIED: f64 = 1e-12;

/// As in the first scaling that the general solver tries.
const SCALING_PASSES: usize = 4;

/// The variables are numbered as in the program, and after them comes the value of each row.
pub(super) struct Tableau {
    /// For each basic variable, and last for the objective: the coefficients of the nonbasic variables,
    /// and a constant.
    lines: Vec<Vec<f64>>,
    basic: Vec<usize>,
    nonbasic: Vec<usize>,
    ranges: Vec<Range>,
    values: Vec<f64>,
    /// The unit in which each variable is compared with the others.
    units: Vec<f64>,
    /// The entries that were read or written since the caller last took this.
    pub work: u64,
}

/// What the tableau claims, with the factor for each row that would prove it.
pub(super) enum Claim {
    Optimal { point: Vec<f64>, duals: Vec<f64> },
    Infeasible { factors: Vec<f64> },
}

impl Tableau {
    /// Starts with the value of each row as a basic variable.
    pub fn new(problem: &Problem, objective: &Form) -> Self {
        let columns = problem.variables.len();
        let size = columns + problem.rows.len();
        let line = |form: &Form| {
            let coefficients = (0..columns).map(|var| form.coefficient(var));
            coefficients.chain([form.constant]).collect()
        };
        let forms = problem.rows.iter().map(|row| &row.form);
        let mut ranges = Range::of_variables(problem);
        ranges.extend(problem.rows.iter().map(|row| Range {
            low: 0.0,
            high: if row.equality { 0.0 } else { f64::INFINITY },
        }));
        let scales = Scales::new(problem, SCALING_PASSES);
        let mut units = scales.columns;
        units.extend(scales.rows.iter().map(|factor| factor.recip()));
        Self {
            lines: forms.chain([objective]).map(line).collect(),
            basic: (columns..size).collect(),
            nonbasic: (0..columns).collect(),
            ranges,
            values: vec![0.0; size],
            units,
            work: (problem.rows.len() * columns) as u64,
        }
    }

    /// Solves with the program's variables in `ranges`. `None` if the objective would gain without end
    /// from some nonbasic variable, so that this method cannot start, or if the pivots do not end.
    pub fn solve(&mut self, ranges: &[Range]) -> Option<Claim> {
        self.ranges[..ranges.len()].copy_from_slice(ranges);
        self.move_to_best_limits()?;
        // A solution from the start takes about a pivot for each row. Many more mean a cycle.
        for _ in 0..20 + 4 * self.values.len() {
            let Some((row, direction)) = self.most_infeasible_row() else {
                return Some(Claim::Optimal {
                    point: self.values[..ranges.len()].to_vec(),
                    duals: self.row_factors(self.basic.len(), 1.0),
                });
            };
            let Some((column, _)) = self.ratio_test(row, direction) else {
                return Some(Claim::Infeasible {
                    factors: self.row_factors(row, direction),
                });
            };
            let leaving = self.basic[row];
            self.values[leaving] = self.ranges[leaving].clamp(self.values[leaving]);
            self.pivot(row, column);
        }
        None
    }

    /// The least that the objective loses for each unit that `var` falls, and for each that it rises
    /// (the penalties of Driebeek, 1966).
    pub fn penalties(&self, var: usize) -> [f64; 2] {
        let Some(row) = self.basic.iter().position(|&basic| basic == var) else {
            return [0.0; 2];
        };
        [-1.0, 1.0].map(|direction| match self.ratio_test(row, direction) {
            Some((_, loss)) => loss,
            None => f64::INFINITY,
        })
    }

    fn gains(&self) -> &[f64] {
        &self.lines[self.basic.len()]
    }

    /// Puts each nonbasic variable where the objective likes it best, which makes the basis dual feasible.
    fn move_to_best_limits(&mut self) -> Option<()> {
        for (column, &var) in self.nonbasic.iter().enumerate() {
            let gain = self.gains()[column];
            let range = self.ranges[var];
            let value = if gain > 0.0 {
                range.high
            } else if gain < 0.0 || range.low.is_finite() {
                range.low
            } else {
                0.0
            };
            if !value.is_finite() {
                return None;
            }
            self.values[var] = value;
        }
        Some(())
    }

    /// Works out the basic variables. Returns the row of the one that is furthest outside its range,
    /// with 1 if it must rise and -1 if it must fall.
    fn most_infeasible_row(&mut self) -> Option<(usize, f64)> {
        let values = self.nonbasic.iter().map(|&var| self.values[var]);
        let nonzero: Vec<(usize, f64)> = values
            .chain([1.0])
            .enumerate()
            .filter(|&(_, value)| value != 0.0)
            .collect();
        self.work += (self.basic.len() * nonzero.len() + self.values.len()) as u64;
        let mut worst = None;
        let mut worst_distance = 0.0;
        for (row, &var) in self.basic.iter().enumerate() {
            let mut value = 0.0;
            let mut size = 0.0;
            for &(column, x) in &nonzero {
                let term = self.lines[row][column] * x;
                value += term;
                size += term.abs();
            }
            let miss = self.ranges[var].clamp(value) - value;
            if miss.abs() <= FEASIBILITY * size {
                value = self.ranges[var].clamp(value);
            } else if miss.abs() / self.units[var] > worst_distance {
                worst_distance = miss.abs() / self.units[var];
                worst = Some((row, miss.signum()));
            }
            self.values[var] = value;
        }
        worst
    }

    /// The column that moves the variable of `row` in `direction` at the least loss, and that loss for
    /// each unit.
    fn ratio_test(&self, row: usize, direction: f64) -> Option<(usize, f64)> {
        let mut best = None;
        let mut least_loss = f64::INFINITY;
        let mut best_pivot = 0.0;
        for (column, &var) in self.nonbasic.iter().enumerate() {
            let effect = direction * self.lines[row][column];
            let can_help = effect > 0.0 && self.values[var] < self.ranges[var].high
                || effect < 0.0 && self.values[var] > self.ranges[var].low;
            if !can_help {
                continue;
            }
            let loss = (self.gains()[column] / effect).abs();
            let pivot = effect.abs() * self.units[var];
            let is_tied = loss <= least_loss * (1.0 + TIED);
            if loss < least_loss * (1.0 - TIED) || is_tied && pivot > best_pivot {
                best = Some((column, loss));
                least_loss = loss;
                best_pivot = pivot;
            }
        }
        best
    }

    /// Exchanges the basic variable of `row` with the nonbasic one of `column`.
    fn pivot(&mut self, row: usize, column: usize) {
        let pivot = std::mem::replace(&mut self.lines[row][column], -1.0);
        let mut solved = Vec::new();
        for (index, entry) in self.lines[row].iter_mut().enumerate() {
            if *entry != 0.0 {
                *entry /= -pivot;
                solved.push((index, *entry));
            }
        }
        for (other, line) in self.lines.iter_mut().enumerate() {
            if other == row || line[column] == 0.0 {
                continue;
            }
            let factor = std::mem::take(&mut line[column]);
            for &(index, k) in &solved {
                let sum = line[index] + factor * k;
                // A constant is not structure: what is left of it may be a true shortfall.
                let is_constant = index == self.nonbasic.len();
                let tolerance = if is_constant { FEASIBILITY } else { CANCELLED };
                let is_cancelled = sum.abs() <= tolerance * line[index].abs();
                line[index] = if is_cancelled { 0.0 } else { sum };
            }
            self.work += solved.len() as u64;
        }
        std::mem::swap(&mut self.basic[row], &mut self.nonbasic[column]);
    }

    /// The multiple of each of the program's rows that went into `sign` times a line.
    fn row_factors(&self, line: usize, sign: f64) -> Vec<f64> {
        let first_row = self.nonbasic.len();
        let mut factors = vec![0.0; self.basic.len()];
        for (&var, k) in self.nonbasic.iter().zip(&self.lines[line]) {
            if var >= first_row {
                factors[var - first_row] = -sign * k;
            }
        }
        if let Some(&var) = self.basic.get(line)
            && var >= first_row
        {
            factors[var - first_row] = sign;
        }
        factors
    }
}
