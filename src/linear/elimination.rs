//! Sparse elimination, cheapest pivots first. [`Cone`] describes the steps.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::{Cone, Row, Scalar, Step, Var};
use crate::base::{Options, Result};

/// The most entries that one step of a reduction may write. Past that it fills more than it saves.
const MOST_FILL: usize = 1024;

/// The work of writing one entry: a product, a sum and a look into a map.
const ENTRY_WORK: u64 = 60;

pub(super) struct Elimination<S> {
    /// Maps, since a short equation is often added to a very long one.
    rows: Vec<FxHashMap<Var, S>>,
    columns: Vec<Column>,
    steps: Vec<Step<S>>,
    /// The rows that have changed since they were last looked at.
    pending: VecDeque<u32>,
    is_pending: Vec<bool>,
    entries: usize,
    /// The entries written since work was last charged.
    written: u64,
}

#[derive(Default)]
struct Column {
    /// Every row that has the variable, and perhaps some that have lost it.
    rows: Vec<u32>,
    count: u32,
    marked: bool,
    gone: bool,
}

/// Which pivots are allowed.
#[derive(Clone, Copy, PartialEq)]
enum Pivots {
    KeepingSigns,
    Unmarked,
    Any,
}

impl<S: Scalar> Elimination<S> {
    pub fn new(marked: Vec<bool>, equations: impl IntoIterator<Item = Row<S>>) -> Self {
        let columns = marked
            .into_iter()
            .map(|marked| Column {
                marked,
                ..Column::default()
            })
            .collect();
        let (rows, steps, pending, is_pending) = Default::default();
        let mut this = Self {
            rows,
            columns,
            steps,
            pending,
            is_pending,
            entries: 0,
            written: 0,
        };
        for (row, terms) in equations.into_iter().enumerate() {
            this.rows.push(FxHashMap::with_capacity_and_hasher(
                terms.len(),
                Default::default(),
            ));
            this.is_pending.push(false);
            terms
                .into_iter()
                .filter(|term| !term.1.is_zero())
                .for_each(|(var, k)| this.add(row as u32, var, k));
        }
        this
    }

    pub fn reduce(&mut self) {
        let mut budget = 4;
        while budget <= MOST_FILL && self.entries > 0 {
            self.revisit_all();
            while self.pivot_next(Pivots::KeepingSigns, budget) {}
            // Parallel steps cost a look at every column, so they wait until they are needed.
            if budget < 16 || !self.merge_parallel() {
                budget *= 2;
            }
        }
    }

    pub fn solve(&mut self, options: &Options) -> Result<()> {
        for pivots in [Pivots::Unmarked, Pivots::Any] {
            let mut budget = 4;
            while self.entries > 0
                && budget / 2 <= MOST_FILL + self.entries.saturating_mul(self.entries)
            {
                self.revisit_all();
                while self.pivot_next(pivots, budget) {
                    if budget > MOST_FILL {
                        let doing = || "while solving the net's linear equations".to_owned();
                        options.charge(ENTRY_WORK * std::mem::take(&mut self.written), doing)?;
                        options.check_memory(self.entries * 4 * size_of::<(Var, S)>(), doing)?;
                    }
                }
                budget += budget / 2;
            }
        }
        Ok(())
    }

    pub fn into_cone(self) -> Cone<S> {
        let live = (0..self.columns.len() as Var)
            .filter(|&var| !self.columns[var as usize].gone)
            .collect();
        let equations = self
            .rows
            .into_iter()
            .filter(|row| !row.is_empty())
            .map(sorted)
            .collect();
        Cone {
            size: self.columns.len(),
            steps: self.steps,
            live,
            equations,
        }
    }

    fn revisit_all(&mut self) {
        (0..self.rows.len() as u32).for_each(|row| self.revisit(row));
    }

    fn revisit(&mut self, row: u32) {
        if !self.rows[row as usize].is_empty()
            && !std::mem::replace(&mut self.is_pending[row as usize], true)
        {
            self.pending.push_back(row);
        }
    }

    /// Looks at one pending row, and uses it if that writes at most `budget` entries.
    fn pivot_next(&mut self, pivots: Pivots, budget: usize) -> bool {
        let Some(row) = self.pending.pop_front() else {
            return false;
        };
        self.is_pending[row as usize] = false;
        let terms = &self.rows[row as usize];
        // A long row is passed over without being read, until the budget is at its widest.
        if terms.is_empty() || terms.len() > budget && budget < MOST_FILL {
            return true;
        }
        let positive = terms.values().filter(|k| k.approx() > 0.0).count();
        let negative = terms.values().filter(|k| k.approx() < 0.0).count();
        if positive + negative < terms.len() {
            return true;
        }
        if pivots == Pivots::KeepingSigns && positive.min(negative) == 0 {
            let vars = self.take_row(row);
            vars.into_iter()
                .for_each(|(var, _)| self.substitute(var, Vec::new()));
            return true;
        }
        let allowed = |(&var, k): (&Var, &S)| {
            let column = &self.columns[var as usize];
            let allowed = match pivots {
                Pivots::KeepingSigns => (if k.approx() > 0.0 { positive } else { negative }) == 1,
                Pivots::Unmarked => !column.marked,
                Pivots::Any => true,
            };
            allowed.then_some((column.count as usize, column.marked, var))
        };
        if let Some((count, _, var)) = terms.iter().filter_map(allowed).min()
            && (count - 1) * (terms.len() - 1) <= budget
        {
            self.pivot(row, var, pivots == Pivots::KeepingSigns);
        }
        true
    }

    fn pivot(&mut self, row: u32, var: Var, spread_mark: bool) {
        let scale = self.rows[row as usize][&var].minus_reciprocal();
        let mut terms = self.take_row(row);
        terms.retain(|term| term.0 != var);
        let marked = spread_mark && self.columns[var as usize].marked;
        for (term, k) in &mut terms {
            *k = scale.times(k);
            self.columns[*term as usize].marked |= marked;
        }
        self.substitute(var, terms);
    }

    fn take_row(&mut self, row: u32) -> Row<S> {
        let terms = sorted(std::mem::take(&mut self.rows[row as usize]));
        terms
            .iter()
            .for_each(|&(var, _)| self.columns[var as usize].count -= 1);
        self.entries -= terms.len();
        terms
    }

    fn take_column(&mut self, var: Var) -> Vec<(u32, S)> {
        let column = std::mem::replace(
            &mut self.columns[var as usize],
            Column {
                gone: true,
                ..Column::default()
            },
        );
        self.entries -= column.count as usize;
        column
            .rows
            .into_iter()
            .filter_map(|row| Some((row, self.rows[row as usize].remove(&var)?)))
            .collect()
    }

    fn substitute(&mut self, var: Var, terms: Row<S>) {
        for (row, factor) in self.take_column(var) {
            terms
                .iter()
                .for_each(|(term, k)| self.add(row, *term, k.times(&factor)));
            // A row that was long keeps its table, and reading it would cost as much as before.
            let terms = &mut self.rows[row as usize];
            if terms.capacity() > 8 * terms.len() + 16 {
                terms.shrink_to_fit();
            }
            self.revisit(row);
        }
        self.steps.push(Step::Sum { var, terms });
    }

    fn add(&mut self, row: u32, var: Var, k: S) {
        self.written += 1;
        let column = &mut self.columns[var as usize];
        match self.rows[row as usize].entry(var) {
            Entry::Vacant(slot) => {
                slot.insert(k);
                column.rows.push(row);
                column.count += 1;
                self.entries += 1;
            }
            Entry::Occupied(mut slot) => {
                *slot.get_mut() = slot.get().plus(&k);
                if slot.get().is_zero() {
                    slot.remove();
                    column.count -= 1;
                    self.entries -= 1;
                }
            }
        }
    }

    /// Merges the unmarked variables that have the same column. Returns whether any did.
    fn merge_parallel(&mut self) -> bool {
        let mut hashes = vec![0u64; self.columns.len()];
        for (row, terms) in self.rows.iter().enumerate() {
            for (&var, k) in terms {
                let hash = std::hash::BuildHasher::hash_one(
                    &rustc_hash::FxBuildHasher,
                    (row, k.fingerprint()),
                );
                hashes[var as usize] = hashes[var as usize].rotate_left(23) ^ hash;
            }
        }
        let mergeable = |var: &Var| {
            matches!(
                self.columns[*var as usize],
                Column {
                    count: 1..,
                    marked: false,
                    ..
                }
            )
        };
        let mut vars: Vec<Var> = (0..self.columns.len() as Var).filter(mergeable).collect();
        vars.sort_by_key(|&var| hashes[var as usize]);
        let before = self.steps.len();
        for alike in vars
            .chunk_by(|&a, &b| hashes[a as usize] == hashes[b as usize])
            .filter(|alike| alike.len() > 1)
        {
            let parts: Vec<Var> = alike
                .iter()
                .copied()
                .filter(|&var| self.same_column(var, alike[0]))
                .collect();
            if parts.len() > 1 {
                self.merge(parts);
            }
        }
        self.steps.len() > before
    }

    fn same_column(&self, a: Var, b: Var) -> bool {
        let same = |&row: &u32| self.rows[row as usize].get(&a) == self.rows[row as usize].get(&b);
        self.columns[a as usize].count == self.columns[b as usize].count
            && self.columns[a as usize].rows.iter().all(same)
    }

    fn merge(&mut self, parts: Vec<Var>) {
        let var = self.columns.len() as Var;
        self.columns.push(Column::default());
        let column = parts
            .iter()
            .map(|&part| self.take_column(part))
            .reduce(|first, _| first);
        column
            .into_iter()
            .flatten()
            .for_each(|(row, k)| self.add(row, var, k));
        self.steps.push(Step::Split { var, parts });
    }
}

fn sorted<S>(terms: FxHashMap<Var, S>) -> Row<S> {
    let mut terms: Row<S> = terms.into_iter().collect();
    terms.sort_unstable_by_key(|term| term.0);
    terms
}
