//! The only door to the LP solver: scale a program, solve it, and check the point.

use std::time::Instant;

use good_lp::solvers::{SolutionStatus, WithTimeLimit};
use good_lp::{Expression, ProblemVariables, ResolutionError, Solution, SolverModel};

use super::lp::{Constraint, Optimum};
use super::refine::refine;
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
    pub const ALL: [Self; 5] = [
        Self {
            passes: 4,
            objective: 1024.0,
        },
        Self {
            passes: 20,
            objective: 1e9,
        },
        Self {
            passes: 1,
            objective: 1.0,
        },
        Self {
            passes: 0,
            objective: 1e6,
        },
        Self {
            passes: 4,
            objective: 1e15,
        },
    ];
}

/// A row may miss by this share of the size of its terms.
const SLACK: f64 = 1e-10;
/// A scaled value this far below the largest may be rounding noise. The least of these that works is taken.
const NOISES: [f64; 4] = [1e-14, 1e-12, 1e-10, 1e-7];

/// `None` if the solver fails, or returns a point that breaks a row.
pub(super) fn solve(
    problem: &Problem,
    objective: &Form,
    scaling: Scaling,
    options: &Options,
) -> Result<Option<Outcome>> {
    let scales = Scales::new(problem, scaling.passes);
    let mut variables = ProblemVariables::new();
    // The solver can call a program with free variables unbounded when it is not, so each is given
    // as the difference of two that are not free.
    let declare = |(variable, unit): (&super::lp::Variable, &f64)| {
        let definition = good_lp::variable().min(0).max(variable.upper / unit);
        let positive = variables.add(if variable.integer {
            definition.integer()
        } else {
            definition
        });
        if variable.free {
            positive - variables.add(good_lp::variable().min(0))
        } else {
            Expression::from(positive)
        }
    };
    let handles: Vec<_> = problem
        .variables
        .iter()
        .zip(&scales.columns)
        .map(declare)
        .collect();
    let scaled = |form: &Form, factor: f64| {
        let mut expression = Expression::from(form.constant * factor);
        for (&var, k) in &form.terms {
            expression.add_mul(
                k * factor * scales.columns[var as usize],
                &handles[var as usize],
            );
        }
        expression
    };
    let largest = scales
        .sizes(objective)
        .fold(f64::MIN_POSITIVE.sqrt(), f64::max);
    let goal = scaled(
        &Form {
            constant: 0.0,
            ..objective.clone()
        },
        power_of_two(scaling.objective / largest),
    );
    let mut model = variables.maximise(goal).using(good_lp::microlp);
    for (row, &factor) in problem.rows.iter().zip(&scales.rows) {
        let expression = scaled(&row.form, factor);
        model.add_constraint(if row.equality {
            expression.eq(0)
        } else {
            expression.geq(0)
        });
    }
    if let Some(deadline) = options.deadline {
        model = model.with_time_limit(
            deadline
                .saturating_duration_since(Instant::now())
                .as_secs_f64(),
        );
    }
    let answer = model.solve();
    options.check_time(|| "while solving a linear program".into())?;
    Ok(match answer {
        Ok(solution) if matches!(solution.status(), SolutionStatus::Optimal) => {
            let point = scales.checked(
                problem,
                handles.iter().map(|handle| solution.eval(handle)).collect(),
            );
            point.map(|point| {
                Outcome::Optimal(Optimum {
                    value: objective.at(&point),
                    point,
                    duals: Vec::new(),
                })
            })
        }
        Err(ResolutionError::Infeasible) => Some(Outcome::Infeasible),
        Err(ResolutionError::Unbounded) => Some(Outcome::Unbounded),
        _ => None,
    })
}

/// A factor for each row, and the unit in which each variable is measured.
struct Scales {
    rows: Vec<f64>,
    columns: Vec<f64>,
}

impl Scales {
    /// Geometric scaling. The constants count as a column whose unit is fixed.
    fn new(problem: &Problem, passes: usize) -> Self {
        let mut scales = Self {
            rows: vec![1.0; problem.rows.len()],
            columns: vec![1.0; problem.variables.len()],
        };
        for _ in 0..passes {
            scales.balance_columns(problem);
            for (index, Constraint { form, .. }) in problem.rows.iter().enumerate() {
                let sizes = scales.sizes(form).chain([form.constant.abs()]);
                scales.rows[index] = sizes.fold(Spread::EMPTY, Spread::with).centring_factor();
            }
        }
        scales
    }

    fn balance_columns(&mut self, problem: &Problem) {
        let mut spreads = vec![Spread::EMPTY; self.columns.len()];
        for (row, factor) in problem.rows.iter().zip(&self.rows) {
            for (&var, k) in &row.form.terms {
                spreads[var as usize] = spreads[var as usize].with(k.abs() * factor);
            }
        }
        for ((unit, spread), variable) in
            self.columns.iter_mut().zip(spreads).zip(&problem.variables)
        {
            if !variable.integer {
                *unit = spread.centring_factor().min(power_of_two(variable.upper));
            }
        }
    }

    fn sizes(&self, form: &Form) -> impl Iterator<Item = f64> {
        form.terms
            .iter()
            .map(|(&var, k)| k.abs() * self.columns[var as usize])
    }

    /// The scaled point in the problem's own units, if some way of cleaning it satisfies every row.
    fn checked(&self, problem: &Problem, scaled: Vec<f64>) -> Option<Vec<f64>> {
        let cleaned = |noise: f64| self.cleaned(problem, &scaled, noise);
        let refined = NOISES[2..]
            .iter()
            .map(|&noise| refine(problem, cleaned(noise), &self.rows, &self.columns));
        let mut points = NOISES.into_iter().map(cleaned).chain(refined);
        let holds = |point: &[f64], Constraint { form, equality }: &Constraint| {
            let miss = if *equality {
                form.at(point).abs()
            } else {
                -form.at(point)
            };
            miss <= SLACK * form.summands(point).map(f64::abs).sum::<f64>()
        };
        points.find(|point| problem.rows.iter().all(|row| holds(point, row)))
    }

    fn cleaned(&self, problem: &Problem, scaled: &[f64], noise: f64) -> Vec<f64> {
        let noise = noise
            * scaled
                .iter()
                .fold(0.0, |largest: f64, x| largest.max(x.abs()));
        let clean = |((&x, unit), variable): ((&f64, &f64), &super::lp::Variable)| match x * unit {
            _ if x.abs() <= noise || x < 0.0 && !variable.free => 0.0,
            x if variable.integer => x.round(),
            x => x.min(variable.upper),
        };
        scaled
            .iter()
            .zip(&self.columns)
            .zip(&problem.variables)
            .map(clean)
            .collect()
    }
}

/// The least and the greatest of some sizes, zeros aside.
#[derive(Clone, Copy)]
struct Spread(f64, f64);

impl Spread {
    const EMPTY: Self = Self(f64::INFINITY, 0.0);

    fn with(self, size: f64) -> Self {
        if size > 0.0 {
            Self(self.0.min(size), self.1.max(size))
        } else {
            self
        }
    }

    fn centring_factor(self) -> f64 {
        power_of_two((self.0.sqrt() * self.1.sqrt()).recip())
    }
}

/// The nearest power of two, since scaling by one rounds nothing.
fn power_of_two(x: f64) -> f64 {
    if x > 0.0 {
        x.log2().round().exp2()
    } else {
        1.0
    }
}
