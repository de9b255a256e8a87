//! Linear functions of a program's variables.

use std::collections::BTreeMap;

use super::{Row, Scalar, Var};

/// A constant plus a weighted sum of variables.
#[derive(Clone, Debug, Default)]
pub(crate) struct Form {
    pub constant: f64,
    pub terms: BTreeMap<Var, f64>,
}

impl Form {
    pub fn constant(constant: f64) -> Self {
        Self {
            constant,
            terms: BTreeMap::new(),
        }
    }

    pub fn variable(var: Var) -> Self {
        Self {
            constant: 0.0,
            terms: BTreeMap::from([(var, 1.0)]),
        }
    }

    pub fn sum<'a>(terms: impl IntoIterator<Item = (f64, &'a Form)>) -> Self {
        terms
            .into_iter()
            .fold(Self::default(), |sum, (k, form)| sum.plus(k, form))
    }

    /// The sum that an equation makes of `forms`, which has an entry for each variable.
    pub fn of_row<S: Scalar>(row: &Row<S>, forms: &[Form]) -> Self {
        Self::sum(
            row.iter()
                .map(|(var, k)| (k.approx(), &forms[*var as usize])),
        )
    }

    /// Adds `k·other`.
    pub fn add(&mut self, k: f64, other: &Form) {
        if k != 0.0 {
            self.constant += k * other.constant;
            for (&var, coefficient) in &other.terms {
                *self.terms.entry(var).or_default() += k * coefficient;
            }
        }
    }

    /// `self + k·other`.
    pub fn plus(mut self, k: f64, other: &Form) -> Self {
        self.add(k, other);
        self
    }

    pub fn plus_constant(mut self, constant: f64) -> Self {
        self.constant += constant;
        self
    }

    pub fn coefficient(&self, var: usize) -> f64 {
        self.terms.get(&(var as Var)).copied().unwrap_or(0.0)
    }

    /// This form, with each variable replaced by its entry in `forms`.
    pub fn substituted(&self, forms: &[Form]) -> Self {
        let terms = self.terms.iter();
        Self::sum(terms.map(|(&var, &k)| (k, &forms[var as usize]))).plus_constant(self.constant)
    }

    pub fn times(&self, k: f64) -> Self {
        Self::default().plus(k, self)
    }

    /// Whether it is at least `other` wherever no variable is negative.
    pub fn covers(&self, other: &Form) -> bool {
        let excess = self.clone().plus(-1.0, other);
        excess
            .terms
            .values()
            .chain([&excess.constant])
            .all(|&k| k >= 0.0)
    }

    /// The summands at `point`, the constant among them.
    fn summands(&self, point: &[f64]) -> impl Iterator<Item = f64> {
        self.terms
            .iter()
            .map(|(&var, k)| k * point[var as usize])
            .chain([self.constant])
    }

    pub fn at(&self, point: &[f64]) -> f64 {
        self.summands(point).sum()
    }

    /// The sum of the sizes of the summands, beside which the value has its rounding error.
    pub fn size_at(&self, point: &[f64]) -> f64 {
        self.summands(point).map(f64::abs).sum()
    }
}
