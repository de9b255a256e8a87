//! Sparse Gaussian elimination with Markowitz pivoting (Markowitz, 1957). [`Cone`] describes the steps.
//!
//! A pivot writes `(entries in its row − 1)·(entries in its column − 1)` entries: its fill. The pivots
//! are not sorted by that. Instead each pass takes all that are within a limit, and the limit grows.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;
use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Cone, Row, Scalar, Step, Var};
use crate::base::{Options, Result};

/// The most entries that one step of a reduction may write. Past that it fills more than it saves.
const MOST_FILL: usize = 1024;

/// The limit on fill in the first pass, which is enough for steps in series.
const FIRST_FILL: usize = 4;

/// Parallel steps cost a look at every column, so they wait until the limit on fill has reached this.
const PARALLEL_FROM: usize = 16;

/// An entry is in a map that may be half empty, in its column's list, and at last in a step.
const MEMORY_FACTOR: usize = 4;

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
    /// In a reduction it is kept out of parallel steps. In a solution it is eliminated last.
    marked: bool,
    eliminated: bool,
}

/// Which pivots are allowed.
#[derive(Clone, Copy, PartialEq)]
enum Pivots {
    /// Those that are alone with their sign in their row, and so a positive sum of the rest.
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
        let mut this = Self {
            rows: Vec::new(),
            columns,
            steps: Vec::new(),
            pending: VecDeque::new(),
            is_pending: Vec::new(),
            entries: 0,
            written: 0,
        };
        for (row, terms) in (0..).zip(equations) {
            let map = FxHashMap::with_capacity_and_hasher(terms.len(), FxBuildHasher);
            this.rows.push(map);
            this.is_pending.push(false);
            for (var, k) in terms {
                if !k.is_zero() {
                    this.add(row, var, k);
                }
            }
        }
        this
    }

    pub fn reduce(&mut self) {
        let mut most_fill = FIRST_FILL;
        while most_fill <= MOST_FILL && self.entries > 0 {
            self.revisit_all();
            while let Some(row) = self.next_pending() {
                self.try_pivot(row, Pivots::KeepingSigns, most_fill);
            }
            let has_merged = most_fill >= PARALLEL_FROM && self.merge_parallel();
            if !has_merged {
                most_fill *= 2;
            }
        }
    }

    /// Leaves only the rows in which rounding has destroyed a coefficient.
    pub fn solve(&mut self, options: &Options) -> Result<()> {
        for pivots in [Pivots::Unmarked, Pivots::Any] {
            let mut most_fill = FIRST_FILL;
            // No pivot fills more than the square of the entries, so a pass past that is the last.
            while self.entries > 0
                && most_fill / 2 <= MOST_FILL + self.entries.saturating_mul(self.entries)
            {
                self.revisit_all();
                while let Some(row) = self.next_pending() {
                    self.try_pivot(row, pivots, most_fill);
                    if most_fill > MOST_FILL {
                        self.check_limits(options)?;
                    }
                }
                most_fill += most_fill / 2;
            }
        }
        Ok(())
    }

    fn check_limits(&mut self, options: &Options) -> Result<()> {
        let doing = || "while solving the net's linear equations".to_owned();
        options.charge(ENTRY_WORK * std::mem::take(&mut self.written), doing)?;
        options.check_memory(self.entries * MEMORY_FACTOR * size_of::<(Var, S)>(), doing)
    }

    pub fn into_cone(self) -> Cone<S> {
        let live = (0..self.columns.len() as Var)
            .filter(|&var| !self.columns[var as usize].eliminated)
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
        for row in 0..self.rows.len() as u32 {
            self.revisit(row);
        }
    }

    fn revisit(&mut self, row: u32) {
        if !self.rows[row as usize].is_empty() && !self.is_pending[row as usize] {
            self.is_pending[row as usize] = true;
            self.pending.push_back(row);
        }
    }

    fn next_pending(&mut self) -> Option<u32> {
        let row = self.pending.pop_front()?;
        self.is_pending[row as usize] = false;
        Some(row)
    }

    /// Uses the row, if it has an allowed pivot that writes at most `most_fill` entries.
    fn try_pivot(&mut self, row: u32, pivots: Pivots, most_fill: usize) {
        let terms = &self.rows[row as usize];
        // A long row is passed over without being read, until the limit is at its widest.
        if terms.is_empty() || terms.len() > most_fill && most_fill < MOST_FILL {
            return;
        }
        let positive = terms.values().filter(|k| k.approx() > 0.0).count();
        let negative = terms.values().filter(|k| k.approx() < 0.0).count();
        let has_lost_coefficient = positive + negative < terms.len();
        if has_lost_coefficient {
            return;
        }
        if pivots == Pivots::KeepingSigns && (positive == 0 || negative == 0) {
            for (var, _) in self.take_row(row) {
                self.substitute(var, Vec::new());
            }
            return;
        }
        let is_allowed = |var: Var, k: &S| match pivots {
            Pivots::KeepingSigns if k.approx() > 0.0 => positive == 1,
            Pivots::KeepingSigns => negative == 1,
            Pivots::Unmarked => !self.columns[var as usize].marked,
            Pivots::Any => true,
        };
        let allowed = terms.iter().filter(|&(&var, k)| is_allowed(var, k));
        let shortest = allowed.map(|(&var, _)| var).min_by_key(|&var| {
            let column = &self.columns[var as usize];
            (column.count, column.marked, var)
        });
        if let Some(var) = shortest
            && (self.columns[var as usize].count as usize - 1) * (terms.len() - 1) <= most_fill
        {
            self.pivot(row, var, pivots == Pivots::KeepingSigns);
        }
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
        for &(var, _) in &terms {
            self.columns[var as usize].count -= 1;
        }
        self.entries -= terms.len();
        terms
    }

    fn take_column(&mut self, var: Var) -> Vec<(u32, S)> {
        let column = std::mem::replace(
            &mut self.columns[var as usize],
            Column {
                eliminated: true,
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
            for (term, k) in &terms {
                self.add(row, *term, k.times(&factor));
            }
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
                let hash = FxBuildHasher.hash_one((row, k.fingerprint()));
                hashes[var as usize] = hashes[var as usize].rotate_left(23) ^ hash;
            }
        }
        let mergeable = |var: &Var| {
            let column = &self.columns[*var as usize];
            column.count > 0 && !column.marked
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
        // The columns are all the same, so any one of them serves.
        let column = self.take_column(parts[0]);
        for &part in &parts[1..] {
            self.take_column(part);
        }
        for (row, k) in column {
            self.add(row, var, k);
        }
        self.steps.push(Step::Split { var, parts });
    }
}

fn sorted<S>(terms: FxHashMap<Var, S>) -> Row<S> {
    let mut terms: Row<S> = terms.into_iter().collect();
    terms.sort_unstable_by_key(|term| term.0);
    terms
}
