//! The simplex method in exact fractions, for the small programs that defeat floating point.
//!
//! Rates that are many orders of magnitude apart can leave no scaling at which the solver's answer
//! passes its checks. This is slow, but has no tolerances. Pivots follow Bland's rule (1977), which
//! cannot cycle.

use super::lp::Optimum;
use super::{Exact, Form, Outcome, Problem, Scalar};
use crate::base::{Options, Result};

/// The most entries in a tableau.
const LARGEST: usize = 20_000;

/// The work of updating one entry: a product and a sum of long fractions.
const ENTRY_WORK: u64 = 500;

/// Coefficients were rounded on their way here, so each row is relaxed by this share. Otherwise two
/// rows that should be the same could cut off the true optimum.
const RELAXATION: f64 = 1e-15;

/// A variable or a row, as it is or negated. A free variable, or an equation, is there both ways.
#[derive(Clone, Copy)]
struct Signed {
    index: usize,
    sign: f64,
}

fn signed(both_ways: impl Iterator<Item = bool>) -> Vec<Signed> {
    let mut all = Vec::new();
    for (index, both_ways) in both_ways.enumerate() {
        all.push(Signed { index, sign: 1.0 });
        if both_ways {
            all.push(Signed { index, sign: -1.0 });
        }
    }
    all
}

/// `None` unless the program is small, and its numbers are finite.
pub(super) fn solve(
    problem: &Problem,
    objective: &Form,
    options: &Options,
) -> Result<Option<Outcome>> {
    let constraints = problem.rows_and_limits();
    let columns = signed(problem.variables.iter().map(|variable| variable.free));
    let rows = signed(constraints.iter().map(|row| row.equality));
    if rows.len() * columns.len() > LARGEST {
        return Ok(None);
    }
    let line = |form: &Form, sign: f64, relaxation: f64| -> Option<Vec<Exact>> {
        let entry = |column: &Signed| {
            let k = form.coefficient(column.index) * sign * column.sign;
            if problem.variables[column.index].free {
                k
            } else {
                relaxed(k, relaxation)
            }
        };
        let constant = relaxed(sign * form.constant, relaxation);
        let entries = columns.iter().map(entry).chain([constant]);
        entries.map(|k| Exact::try_from(k).ok()).collect()
    };
    let lines = rows
        .iter()
        .map(|row| line(&constraints[row.index].form, row.sign, RELAXATION))
        .chain([line(objective, 1.0, 0.0)]);
    let Some(lines) = lines.collect() else {
        return Ok(None);
    };
    let mut tableau = Tableau {
        lines,
        nonbasic: (0..columns.len()).collect(),
        basic: (columns.len()..).take(rows.len()).collect(),
    };
    if !tableau.make_feasible(options)? {
        return Ok(Some(Outcome::Infeasible));
    }
    if !tableau.optimise(options)? {
        return Ok(Some(Outcome::Unbounded));
    }

    let float = |entry: &Exact| entry.to_f64().value();
    let mut point = vec![0.0; problem.variables.len()];
    for (line, &label) in tableau.lines.iter().zip(&tableau.basic) {
        if let Some(column) = columns.get(label) {
            point[column.index] += column.sign * float(&line[columns.len()]);
        }
    }
    let gains = &tableau.lines[rows.len()];
    let mut duals = vec![0.0; constraints.len()];
    for (gain, label) in gains.iter().zip(&tableau.nonbasic) {
        if let Some(row) = label.checked_sub(columns.len()) {
            duals[rows[row].index] -= rows[row].sign * float(gain);
        }
    }
    Ok(Some(Outcome::Optimal(Optimum {
        value: float(&gains[columns.len()]),
        point,
        duals,
    })))
}

/// A whole number is taken to be exact.
fn relaxed(k: f64, share: f64) -> f64 {
    if k.fract() == 0.0 {
        k
    } else {
        k + share * k.abs()
    }
}

/// Each basic variable, and last the objective, as coefficients of the others and a constant.
/// The labels number the columns first, and then the value of each row.
struct Tableau {
    lines: Vec<Vec<Exact>>,
    basic: Vec<usize>,
    nonbasic: Vec<usize>,
}

impl Tableau {
    /// Phase one: the dual simplex method with no objective. Returns whether there is a point.
    fn make_feasible(&mut self, options: &Options) -> Result<bool> {
        let constant = self.nonbasic.len();
        loop {
            let negative =
                (0..self.basic.len()).filter(|&row| self.lines[row][constant] < Exact::ZERO);
            let Some(row) = negative.min_by_key(|&row| self.basic[row]) else {
                return Ok(true);
            };
            let Some(column) = self.first_rising_column(row) else {
                return Ok(false);
            };
            self.pivot(row, column, options)?;
        }
    }

    /// Phase two. Returns whether there is an optimum.
    fn optimise(&mut self, options: &Options) -> Result<bool> {
        let objective = self.basic.len();
        let constant = self.nonbasic.len();
        while let Some(column) = self.first_rising_column(objective) {
            let room = |row: usize| -(&self.lines[row][constant] / &self.lines[row][column]);
            let falling = (0..objective).filter(|&row| self.lines[row][column] < Exact::ZERO);
            let Some(row) = falling.min_by_key(|&row| (room(row), self.basic[row])) else {
                return Ok(false);
            };
            self.pivot(row, column, options)?;
        }
        Ok(true)
    }

    /// Of the columns that raise a line, the one with the least label.
    fn first_rising_column(&self, line: usize) -> Option<usize> {
        (0..self.nonbasic.len())
            .filter(|&column| self.lines[line][column] > Exact::ZERO)
            .min_by_key(|&column| self.nonbasic[column])
    }

    fn pivot(&mut self, row: usize, column: usize, options: &Options) -> Result<()> {
        let mut solved = std::mem::take(&mut self.lines[row]);
        let scale = std::mem::replace(&mut solved[column], Exact::NEG_ONE).minus_reciprocal();
        for entry in &mut solved {
            *entry *= &scale;
        }
        let mut updated = solved.len() as u64;
        for (other, line) in self.lines.iter_mut().enumerate() {
            if other == row || line[column].is_zero() {
                continue;
            }
            let factor = std::mem::take(&mut line[column]);
            for (entry, k) in line.iter_mut().zip(&solved) {
                if !k.is_zero() {
                    *entry += k * &factor;
                    updated += 1;
                }
            }
        }
        self.lines[row] = solved;
        std::mem::swap(&mut self.basic[row], &mut self.nonbasic[column]);
        options.charge(ENTRY_WORK * updated, || {
            "while solving a linear program exactly".into()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_the_solver() {
        let (rng, options) = (&mut fastrand::Rng::with_seed(1), Options::default());
        for _ in 0..300 {
            let mut problem = Problem::default();
            let variables = [
                problem.variable(),
                problem.variable(),
                problem.variable_up_to(3.0),
                problem.free_variable(),
            ];
            let mut form = |constant: f64| {
                Form::sum(
                    variables
                        .iter()
                        .map(|variable| (f64::from(rng.i32(-4..3)), variable)),
                )
                .plus(1.0, &Form::constant(constant))
            };
            problem.require_zero(form(0.0));
            for constant in [-1.0, 2.0, 3.0, 4.0] {
                problem.require_non_negative(form(constant));
            }
            let objective = form(0.0).times(-1.0);
            match (
                solve(&problem, &objective, &options).unwrap().unwrap(),
                problem.maximise(&objective, &options).unwrap(),
            ) {
                (Outcome::Optimal(exact), Outcome::Optimal(float)) => {
                    let dual: f64 = problem
                        .rows_and_limits()
                        .iter()
                        .zip(&exact.duals)
                        .map(|(row, dual)| row.form.constant * dual)
                        .sum();
                    for value in [exact.value, exact.value_of(&objective), dual] {
                        assert!((value - float.value).abs() < 1e-9);
                    }
                }
                (Outcome::Unbounded, Outcome::Unbounded)
                | (Outcome::Infeasible, Outcome::Infeasible) => {}
                outcomes => panic!("{outcomes:?}"),
            }
        }
    }
}
