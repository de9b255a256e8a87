//! A finished flow, stored compactly, since there can be millions.

use crate::linear::Var;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Flow {
    vars: Box<[Var]>,
    /// Empty if each is 1, as in most nets.
    weights: Box<[i64]>,
}

impl Flow {
    pub fn new(entries: &[(Var, i64)]) -> Self {
        let weighted = if entries.iter().all(|entry| entry.1 == 1) {
            &[]
        } else {
            entries
        };
        Self {
            vars: entries.iter().map(|entry| entry.0).collect(),
            weights: weighted.iter().map(|entry| entry.1).collect(),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (Var, i64)> + Clone {
        self.vars
            .iter()
            .enumerate()
            .map(|(at, &var)| (var, self.weights.get(at).copied().unwrap_or(1)))
    }

    pub fn bytes(&self) -> usize {
        // While the lists of the threads are joined, each flow is in two of them.
        2 * size_of::<Self>() + size_of_val(&*self.vars) + size_of_val(&*self.weights)
    }
}
