//! A linear program whose unknowns have known ranges, so that any multipliers of its rows prove an upper bound
//! (Neumaier and Shcherbina, 2004).
//!
//! Let `a(i)·x = b(i)` or `a(i)·x ≥ b(i)` be the rows, and `y` any vector that is not negative at an inequality.
//! Every feasible `x` has `c·x ≤ c·x + y·(A·x − b) = (c + y·A)·x − y·b`. With `0 ≤ x ≤ range`, that is at most
//! `max(c + y·A, 0)·range − y·b`. So the solver that finds `y` need not be trusted, nor converge.

use super::Var;

/// How many roundings a coefficient may be away from its true value.
const ROUNDINGS: f64 = 32.0;

/// A weighted sum of unknowns. Terms in one unknown stay apart, so that no cancellation hides their rounding.
#[derive(Clone, Debug, Default)]
pub(crate) struct Terms(pub(super) Vec<(Var, f64)>);

impl Terms {
    /// Adds `k·other`.
    pub fn add(&mut self, k: f64, other: &Self) {
        if k != 0.0 {
            let terms = other.0.iter().map(|&(var, own)| (var, k * own));
            self.0.extend(terms);
        }
    }

    /// `self + k·other`.
    pub fn plus(mut self, k: f64, other: &Self) -> Self {
        self.add(k, other);
        self
    }

    pub fn times(&self, k: f64) -> Self {
        Self::default().plus(k, self)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// `terms = constant`, or `terms ≥ constant`.
pub(super) struct RangedRow {
    pub terms: Terms,
    pub constant: f64,
    pub equality: bool,
}

#[derive(Default)]
pub(crate) struct RangedProblem {
    pub(super) ranges: Vec<f64>,
    pub(super) rows: Vec<RangedRow>,
}

impl RangedProblem {
    /// A new unknown that is at least 0. The caller knows it to be at most `range`, which may be infinite.
    /// That is no row: it serves only the proof, and as a scale.
    pub fn unknown(&mut self, range: f64) -> Terms {
        self.ranges.push(range);
        Terms(vec![(self.ranges.len() as Var - 1, 1.0)])
    }

    pub fn require_equal(&mut self, terms: Terms, constant: f64) {
        self.require(terms, constant, true);
    }

    pub fn require_non_negative(&mut self, terms: Terms) {
        if terms.0.iter().any(|&(_, k)| k < 0.0) {
            self.require(terms, 0.0, false);
        }
    }

    /// To leave out a row that has overflowed only relaxes the program.
    fn require(&mut self, terms: Terms, constant: f64, equality: bool) {
        if !terms.is_empty() && terms.0.iter().all(|(_, k)| k.is_finite()) {
            self.rows.push(RangedRow {
                terms,
                constant,
                equality,
            });
        }
    }

    pub fn row_count(&self) -> usize {
        self.rows.len()
    }

    /// The upper bound on `objective` that these multipliers prove, with all rounding counted against it.
    pub(super) fn bound_from(&self, objective: &Terms, multipliers: &[f64]) -> f64 {
        let mut costs = vec![RoundedSum::default(); self.ranges.len()];
        for &(var, k) in &objective.0 {
            costs[var as usize].add(k);
        }
        let mut bound = RoundedSum::default();
        for (row, &y) in self.rows.iter().zip(multipliers) {
            if row.equality || y > 0.0 {
                bound.add(-y * row.constant);
                for &(var, k) in &row.terms.0 {
                    costs[var as usize].add(y * k);
                }
            }
        }
        for (cost, range) in costs.iter().zip(&self.ranges) {
            if cost.most() > 0.0 {
                bound.add(cost.most() * range);
            }
        }
        bound.most()
    }
}

/// A sum in floating point, with what its error depends on.
#[derive(Clone, Copy, Default)]
struct RoundedSum {
    sum: f64,
    size: f64,
    count: f64,
}

impl RoundedSum {
    fn add(&mut self, term: f64) {
        self.sum += term;
        self.size += term.abs();
        self.count += 1.0;
    }

    /// At least the true sum. Infinite after an overflow.
    fn most(&self) -> f64 {
        let most = self.sum + (self.count + ROUNDINGS) * f64::EPSILON * self.size;
        if most.is_nan() { f64::INFINITY } else { most }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Options;

    /// The most of `3x + 2y` with `x + y + z = 4`, given twice, and `x ≤ 3y`. It is 11, at (3, 1, 0).
    fn example() -> (RangedProblem, Terms) {
        let mut problem = RangedProblem::default();
        let [x, y, z] = [4.0; 3].map(|range| problem.unknown(range));
        let total = x.clone().plus(1.0, &y).plus(1.0, &z);
        problem.require_equal(total.times(2.0), 8.0);
        problem.require_equal(total, 4.0);
        problem.require_non_negative(y.times(3.0).plus(-1.0, &x));
        (problem, x.times(3.0).plus(2.0, &y))
    }

    #[test]
    fn any_multipliers_prove_a_bound() {
        let (problem, objective) = example();
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..10_000 {
            let multipliers = [(); 3].map(|()| 6.0 * random.f64() - 3.0);
            assert!(problem.bound_from(&objective, &multipliers) >= 11.0);
        }
        let overflowed = [f64::NAN, 0.0, 0.0];
        assert_eq!(problem.bound_from(&objective, &overflowed), f64::INFINITY);
    }

    #[test]
    fn the_solver_finds_the_best_multipliers() {
        let (problem, objective) = example();
        let bound = problem.upper_bound(&objective, f64::INFINITY, &Options::default());
        assert!((11.0..11.0001).contains(&bound.unwrap().unwrap()));
    }
}
