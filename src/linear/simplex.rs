//! The simplex method in exact fractions, for the small programs that defeat floating point.
//!
//! Rates that are many orders of magnitude apart can leave no scaling at which the solver's answer
//! passes its checks. This is slow, but has no tolerances.

use super::lp::Optimum;
use super::{Exact, Form, Outcome, Problem, Scalar};
use crate::base::{Options, Result};

/// The most entries in a tableau.
const LARGEST: usize = 20_000;

/// Coefficients were rounded on their way here, so each row gives way by this much. Otherwise two
/// rows that should be the same could cut off the true optimum.
const GIVE: f64 = 1e-15;

/// `None` unless the program is small, and feasible where every variable is 0.
pub(super) fn solve(
    problem: &Problem,
    objective: &Form,
    options: &Options,
) -> Result<Option<Outcome>> {
    // Each column is a variable with a sign, and each row a constraint with a sign.
    let signs = |both: bool| [1.0, -1.0].into_iter().take(1 + usize::from(both));
    let columns: Vec<(u32, f64)> = (0..)
        .zip(&problem.variables)
        .flat_map(|(var, kind)| signs(kind.free).map(move |sign| (var, sign)))
        .collect();
    let constraints = problem.with_limits();
    let rows: Vec<(usize, f64)> = constraints
        .iter()
        .enumerate()
        .flat_map(|(row, kind)| signs(kind.equality).map(move |sign| (row, sign)))
        .collect();
    if rows.len() * columns.len() > LARGEST
        || rows
            .iter()
            .any(|&(row, sign)| sign * constraints[row].form.constant < 0.0)
    {
        return Ok(None);
    }
    let line = |form: &Form, sign: f64, give: f64| {
        let entry = |&(var, own_sign): &(u32, f64)| {
            let k = form.terms.get(&var).map_or(0.0, |k| k * sign * own_sign);
            if problem.variables[var as usize].free || k.fract() == 0.0 {
                k
            } else {
                k + give * k.abs()
            }
        };
        columns
            .iter()
            .map(entry)
            .chain([sign * form.constant])
            .map(|k| Exact::try_from(k).ok())
            .collect::<Option<Vec<Exact>>>()
    };
    let lines = rows
        .iter()
        .map(|&(row, sign)| line(&constraints[row].form, sign, GIVE))
        .chain([line(objective, 1.0, 0.0)]);
    let Some(lines) = lines.collect() else {
        return Ok(None);
    };
    let mut tableau = Tableau {
        lines,
        nonbasic: (0..columns.len()).collect(),
        basic: (columns.len()..).take(rows.len()).collect(),
    };
    if !tableau.optimise(options)? {
        return Ok(Some(Outcome::Unbounded));
    }
    let (mut point, mut duals) = (
        vec![0.0; problem.variables.len()],
        vec![0.0; constraints.len()],
    );
    let value = |entry: &Exact| entry.to_f64().value();
    for (line, &label) in tableau
        .lines
        .iter()
        .zip(&tableau.basic)
        .filter(|(_, label)| **label < columns.len())
    {
        point[columns[label].0 as usize] += columns[label].1 * value(&line[columns.len()]);
    }
    for (cost, label) in tableau.lines[rows.len()]
        .iter()
        .zip(&tableau.nonbasic)
        .filter_map(|(cost, label)| Some((cost, label.checked_sub(columns.len())?)))
    {
        duals[rows[label].0] -= rows[label].1 * value(cost);
    }
    Ok(Some(Outcome::Optimal(Optimum {
        value: value(&tableau.lines[rows.len()][columns.len()]),
        point,
        duals,
    })))
}

/// Each basic variable, and last the objective, as coefficients of the others and a constant.
struct Tableau {
    lines: Vec<Vec<Exact>>,
    basic: Vec<usize>,
    nonbasic: Vec<usize>,
}

impl Tableau {
    /// Pivots by Bland's rule, which cannot cycle. Returns whether there is an optimum.
    fn optimise(&mut self, options: &Options) -> Result<bool> {
        let (rows, columns) = (self.basic.len(), self.nonbasic.len());
        while let Some(column) = (0..columns)
            .filter(|&column| self.lines[rows][column] > Exact::ZERO)
            .min_by_key(|&column| self.nonbasic[column])
        {
            let room = |&row: &usize| {
                (
                    -(&self.lines[row][columns] / &self.lines[row][column]),
                    self.basic[row],
                )
            };
            let Some(row) = (0..rows)
                .filter(|&row| self.lines[row][column] < Exact::ZERO)
                .min_by_key(room)
            else {
                return Ok(false);
            };
            self.pivot(row, column);
            options.check_time(|| "while solving a linear program exactly".into())?;
        }
        Ok(true)
    }

    fn pivot(&mut self, row: usize, column: usize) {
        let mut solved = std::mem::take(&mut self.lines[row]);
        let scale = std::mem::replace(&mut solved[column], Exact::NEG_ONE).minus_reciprocal();
        solved.iter_mut().for_each(|entry| *entry *= &scale);
        for line in self
            .lines
            .iter_mut()
            .filter(|line| line.get(column).is_some_and(|k| !k.is_zero()))
        {
            let factor = std::mem::take(&mut line[column]);
            line.iter_mut()
                .zip(&solved)
                .filter(|(_, k)| !k.is_zero())
                .for_each(|(entry, k)| *entry += k * &factor);
        }
        self.lines[row] = solved;
        std::mem::swap(&mut self.basic[row], &mut self.nonbasic[column]);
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
            (1..5).for_each(|constant| _ = problem.require_non_negative(form(constant.into())));
            let objective = form(0.0).times(-1.0);
            match (
                solve(&problem, &objective, &options).unwrap().unwrap(),
                problem.maximise(&objective, &options).unwrap(),
            ) {
                (Outcome::Optimal(exact), Outcome::Optimal(float)) => {
                    let dual: f64 = problem
                        .with_limits()
                        .iter()
                        .zip(&exact.duals)
                        .map(|(row, dual)| row.form.constant * dual)
                        .sum();
                    [exact.value, exact.value_of(&objective), dual]
                        .iter()
                        .for_each(|value| assert!((value - float.value).abs() < 1e-9));
                }
                (Outcome::Unbounded, Outcome::Unbounded) => {}
                outcomes => panic!("{outcomes:?}"),
            }
        }
    }
}
