//! The cone `{x ≥ 0 : A·x = 0}`, as a smaller cone and the steps that lead back from it.
//!
//! Semiflows, throughputs and the duals of the state equation are all such cones. Three steps
//! shrink one without losing anything:
//!
//! - an equation whose terms all have one sign makes each of its variables 0;
//! - a variable that is alone with its sign in an equation is a positive sum of the others
//!   (series and free-choice steps);
//! - variables with the same column count only through their sum (parallel steps).
//!
//! The second is the step of Fourier–Motzkin elimination that adds no variable.

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::elimination::Elimination;
use super::lp::Optimum;
use super::{Form, Network, Outcome, Precise, Problem, Scalar};
use crate::base::{Error, Options, Result, error};

pub(crate) type Var = u32;
pub(crate) type Row<S> = Vec<(Var, S)>;

#[derive(Clone, Debug)]
pub(crate) enum Step<S> {
    /// `var` is this combination of later variables: 0 if there are none.
    Sum { var: Var, terms: Row<S> },
    /// The new variable `var` is the sum of `parts`, which may share it in any way.
    Split { var: Var, parts: Vec<Var> },
}

#[derive(Clone, Debug)]
pub(crate) struct Cone<S> {
    /// The number of variables, with those that parallel steps added.
    pub size: usize,
    pub steps: Vec<Step<S>>,
    /// The variables that remain, in order.
    pub live: Vec<Var>,
    /// The equations that remain.
    pub equations: Vec<Row<S>>,
}

/// Variables and equations that share nothing with the rest of the cone.
pub(crate) struct Part<'a, S> {
    pub vars: Vec<Var>,
    pub equations: Vec<&'a Row<S>>,
}

impl<S: Scalar> Cone<S> {
    /// Reduces the cone over `keep_apart.len()` variables. A variable that is kept apart takes part
    /// in no parallel step, and neither does any that it is a sum of.
    pub fn reduce(keep_apart: Vec<bool>, equations: impl IntoIterator<Item = Row<S>>) -> Self {
        let mut elimination = Elimination::new(keep_apart, equations);
        elimination.reduce();
        elimination.into_cone()
    }

    /// Solves `A·x = 0` with no regard to signs. No equation remains, and the live variables are
    /// free. Variables marked `last` are the last to be expressed through others.
    pub fn solve(
        last: Vec<bool>,
        equations: impl IntoIterator<Item = Row<S>>,
        options: &Options,
    ) -> Result<Self> {
        let mut elimination = Elimination::new(last, equations);
        elimination.solve(options)?;
        let cone = elimination.into_cone();
        if cone.equations.is_empty() {
            Ok(cone)
        } else {
            Err(lost_precision())
        }
    }

    /// Carries a linear function of the variables over to the live ones. `add(sum, k, value)` adds
    /// `k·value`, and `merge` joins the values of parallel variables.
    pub fn push<T: Default>(
        &self,
        mut values: Vec<T>,
        mut add: impl FnMut(&mut T, f64, &T),
        mut merge: impl FnMut(&[Var], Vec<T>) -> T,
    ) -> Vec<T> {
        values.resize_with(self.size, T::default);
        for step in &self.steps {
            match step {
                Step::Sum { var, terms } => {
                    let value = std::mem::take(&mut values[*var as usize]);
                    for (term, k) in terms {
                        add(&mut values[*term as usize], k.approx(), &value);
                    }
                }
                Step::Split { var, parts } => {
                    let taken = parts
                        .iter()
                        .map(|&part| std::mem::take(&mut values[part as usize]))
                        .collect();
                    values[*var as usize] = merge(parts, taken);
                }
            }
        }
        values
    }

    /// Fills in every variable from the live ones. `share(var, part)` says whether `part` takes the
    /// value of the parallel variable `var`.
    pub fn pull<T: Clone + Default>(
        &self,
        values: &mut [T],
        mut add: impl FnMut(&mut T, &S, &T),
        mut share: impl FnMut(Var, Var) -> bool,
    ) {
        for step in self.steps.iter().rev() {
            match step {
                Step::Sum { var, terms } => {
                    let mut sum = T::default();
                    for (term, k) in terms {
                        add(&mut sum, k, &values[*term as usize]);
                    }
                    values[*var as usize] = sum;
                }
                Step::Split { var, parts } => {
                    for &part in parts.iter().filter(|&&part| share(*var, part)) {
                        values[part as usize] = values[*var as usize].clone();
                    }
                }
            }
        }
    }

    /// Fills in the form of every variable from those of the live ones.
    pub fn expand_forms(&self, forms: &mut [Form]) {
        self.pull(forms, |sum, k, form| sum.add(k.approx(), form), |_, _| true);
    }

    /// The independent parts of what remains.
    pub fn parts(&self) -> Vec<Part<'_, S>> {
        let mut sets = UnionFind::<Var>::new(self.size);
        for pair in self.equations.iter().flat_map(|row| row.windows(2)) {
            sets.union(pair[0].0, pair[1].0);
        }
        let mut parts = Vec::new();
        let mut index = FxHashMap::default();
        for &var in &self.live {
            let at = *index.entry(sets.find_mut(var)).or_insert(parts.len());
            if at == parts.len() {
                parts.push(Part {
                    vars: Vec::new(),
                    equations: Vec::new(),
                });
            }
            parts[at].vars.push(var);
        }
        for row in &self.equations {
            parts[index[&sets.find_mut(row[0].0)]].equations.push(row);
        }
        parts
    }
}

impl<S: Scalar> Part<'_, S> {
    pub fn position(&self, var: Var) -> usize {
        self.vars.partition_point(|&other| other < var)
    }

    /// Of a value for each variable of the cone, those of this part.
    pub fn pick(&self, values: &[f64]) -> Vec<f64> {
        self.vars.iter().map(|&var| values[var as usize]).collect()
    }

    /// The equations, with each variable numbered by its position in the part.
    pub fn local_equations(&self) -> impl Iterator<Item = Row<S>> {
        self.equations.iter().map(|row| {
            row.iter()
                .map(|(var, k)| (self.position(*var) as Var, k.clone()))
                .collect()
        })
    }

    /// Adds the part to a program, and returns its variables there.
    pub fn declare(&self, problem: &mut Problem) -> Vec<Form> {
        let values: Vec<Form> = self.vars.iter().map(|_| problem.variable()).collect();
        self.require_of(&values, problem);
        values
    }

    fn require_of(&self, values: &[Form], problem: &mut Problem) {
        for row in self.local_equations() {
            problem.require_zero(Form::of_row(&row, values));
        }
    }
}

impl Cone<Precise> {
    /// Fails if rounding destroyed a coefficient that is still in use.
    pub fn checked(self) -> Result<Self> {
        let sums = self.steps.iter().filter_map(|step| {
            if let Step::Sum { terms, .. } = step {
                Some(terms)
            } else {
                None
            }
        });
        let lost = sums
            .chain(&self.equations)
            .flatten()
            .any(|(_, k)| k.approx().is_nan());
        if lost {
            Err(lost_precision())
        } else {
            Ok(self)
        }
    }

    /// For each variable, whether it is positive anywhere in the cone.
    pub fn support(&self, options: &Options) -> Result<Vec<bool>> {
        let mut support = vec![false; self.size];
        for part in self.parts() {
            let positive = if part.equations.is_empty() {
                vec![true]
            } else {
                part.support(options)?
            };
            for (&var, is_positive) in part.vars.iter().zip(positive) {
                support[var as usize] = is_positive;
            }
        }
        self.pull(&mut support, |any, _, &term| *any |= term, |_, _| true);
        Ok(support)
    }
}

impl Part<'_, Precise> {
    /// Each variable is a share of at most 1 plus a rest. A cone can be scaled, so the largest sum
    /// of shares gives a whole share to every variable that can be positive (Freund, Roundy and Todd, 1985).
    fn support(&self, options: &Options) -> Result<Vec<bool>> {
        if let Some(network) = Network::new(self) {
            return Ok(network.on_cycle(|_| true));
        }
        let mut problem = Problem::default();
        let shares: Vec<Form> = self
            .vars
            .iter()
            .map(|_| problem.variable_up_to(1.0))
            .collect();
        let values: Vec<Form> = shares
            .iter()
            .map(|share| problem.variable().plus(1.0, share))
            .collect();
        self.require_of(&values, &mut problem);
        let total = Form::sum(shares.iter().map(|share| (1.0, share)));
        let positive = |point: Optimum| {
            shares
                .iter()
                .map(|share| point.value_of(share) > 0.5)
                .collect::<Vec<_>>()
        };
        // The program's own dual is slow to solve, and all that needs proof is that the rest are 0.
        if let Some(support) = problem.feasible_point(&total, options)?.map(positive)
            && self.is_zero_outside(&support, options)?
        {
            return Ok(support);
        }
        match problem.maximise(&total, options)? {
            Outcome::Optimal(best) => Ok(positive(best)),
            _ => Err(lost_precision()),
        }
    }

    /// Whether the equations add up to one with no negative term, and a positive one outside the support.
    fn is_zero_outside(&self, support: &[bool], options: &Options) -> Result<bool> {
        if !support.contains(&false) {
            return Ok(true);
        }
        let mut problem = Problem::default();
        let mut terms = vec![Form::default(); support.len()];
        for row in &self.equations {
            let factor = problem.free_variable();
            for (var, k) in *row {
                terms[self.position(*var)].add(k.approx(), &factor);
            }
        }
        for (term, &is_inside) in terms.into_iter().zip(support) {
            let least = if is_inside { 0.0 } else { 1.0 };
            problem.require_non_negative(term.plus_constant(-least));
        }
        Ok(problem.feasible_point(&Form::default(), options)?.is_some())
    }
}

pub(crate) fn lost_precision() -> Error {
    error!(
        NoConvergence,
        "the weights or rates of the net span too many orders of magnitude to solve reliably"
    )
    .with_help(
        "set negligible rates and probabilities to 0, or bring the extreme ones closer together",
    )
}
