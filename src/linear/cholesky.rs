//! The sparse Cholesky factor of `A·D·Aᵀ`, for one `A` and many diagonal `D`.
//!
//! The rows are ordered by minimum degree (Tinney and Walker, 1967), and the factor is found column by column
//! from the left. A row that depends on earlier ones is passed over.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::base::{Options, Result};

/// A pivot below this share of its diagonal entry is rounding: its row depends on earlier ones.
const LEAST_PIVOT: f64 = 1e-14;

/// The work to visit an entry of the graph while the rows are ordered.
const ORDERING_WORK: u64 = 3;

/// The entries of a row or a column, by index.
pub(super) type Line = Vec<(u32, f64)>;

/// `L·diag(pivots)·Lᵀ`. Everything but `order` is by position in the order.
pub(super) struct Cholesky {
    /// The row at each position.
    order: Vec<u32>,
    /// The columns of `A`, sorted.
    columns: Vec<Line>,
    /// For each row of `A`, its columns and where it stands in them.
    rows: Vec<Vec<(u32, u32)>>,
    /// The columns of `L` below the diagonal, one after another.
    starts: Vec<usize>,
    indices: Vec<u32>,
    values: Vec<f64>,
    /// For each row of `L`, its columns and where it stands in `values`.
    updates: Vec<Vec<(u32, u32)>>,
    /// 0 for a row that is passed over.
    inverse_pivots: Vec<f64>,
}

impl Cholesky {
    /// Orders the rows. `None` if a factorisation would take more than `most_products`.
    pub fn new(
        size: usize,
        columns: &[Line],
        most_products: u64,
        options: &Options,
    ) -> Result<Option<Self>> {
        let graph = graph(size, columns, options)?;
        let Some(eliminated) = minimum_degree(graph, most_products, options)? else {
            return Ok(None);
        };
        let order: Vec<u32> = eliminated.iter().map(|(row, _)| *row).collect();
        let mut position = vec![0; size];
        for (at, &row) in (0..).zip(&order) {
            position[row as usize] = at;
        }

        let mut starts = vec![0];
        let mut indices: Vec<u32> = Vec::new();
        let mut updates = vec![Vec::new(); size];
        for (column, (_, below)) in (0..).zip(&eliminated) {
            let start = indices.len();
            indices.extend(below.iter().map(|&row| position[row as usize]));
            indices[start..].sort_unstable();
            for (at, &row) in (start as u32..).zip(&indices[start..]) {
                updates[row as usize].push((column, at));
            }
            starts.push(indices.len());
        }

        let mut columns = columns.to_vec();
        let mut rows = vec![Vec::new(); size];
        for (index, column) in (0..).zip(&mut columns) {
            for (row, _) in column.iter_mut() {
                *row = position[*row as usize];
            }
            column.sort_unstable_by_key(|entry| entry.0);
            for (at, &(row, _)) in (0..).zip(column.iter()) {
                rows[row as usize].push((index, at));
            }
        }
        Ok(Some(Self {
            order,
            columns,
            rows,
            starts,
            values: vec![0.0; indices.len()],
            indices,
            updates,
            inverse_pivots: vec![0.0; size],
        }))
    }

    /// The entries of the factor.
    pub fn entries(&self) -> u64 {
        self.indices.len() as u64
    }

    /// The multiplications of one factorisation.
    pub fn products(&self) -> u64 {
        let of_factor = self.starts.windows(2).map(|ends| ends[1] - ends[0]);
        let lengths = of_factor.chain(self.columns.iter().map(Vec::len));
        lengths.map(pairs).sum()
    }

    pub fn factorise(&mut self, diagonal: &[f64]) {
        let mut dense = vec![0.0; self.order.len()];
        for row in 0..self.order.len() {
            for &(column, at) in &self.rows[row] {
                let entries = &self.columns[column as usize][at as usize..];
                let factor = entries[0].1 * diagonal[column as usize];
                for &(other, value) in entries {
                    dense[other as usize] += factor * value;
                }
            }
            let own = dense[row];
            for &(column, at) in &self.updates[row] {
                let rest = at as usize..self.starts[column as usize + 1];
                let factor = self.values[rest.start] * self.inverse_pivots[column as usize];
                for (&other, value) in self.indices[rest.clone()].iter().zip(&self.values[rest]) {
                    dense[other as usize] -= factor * value;
                }
            }
            let pivot = dense[row];
            let is_independent = pivot > LEAST_PIVOT * own;
            self.inverse_pivots[row] = if is_independent { pivot.recip() } else { 0.0 };
            for at in self.starts[row]..self.starts[row + 1] {
                self.values[at] = std::mem::take(&mut dense[self.indices[at] as usize]);
            }
        }
    }

    /// The `y` with `A·D·Aᵀ·y = right`. It is 0 in the rows that were passed over.
    pub fn solve(&self, right: &[f64]) -> Vec<f64> {
        let below = |column: usize| {
            let range = self.starts[column]..self.starts[column + 1];
            self.indices[range.clone()].iter().zip(&self.values[range])
        };
        let mut y: Vec<f64> = self.order.iter().map(|&row| right[row as usize]).collect();
        for column in 0..y.len() {
            let factor = y[column] * self.inverse_pivots[column];
            for (&row, value) in below(column) {
                y[row as usize] -= factor * value;
            }
        }
        let mut solution = vec![0.0; y.len()];
        for column in (0..y.len()).rev() {
            let mut rest = y[column];
            for (&row, value) in below(column) {
                rest -= value * y[row as usize];
            }
            y[column] = rest * self.inverse_pivots[column];
            solution[self.order[column] as usize] = y[column];
        }
        solution
    }
}

fn pairs(length: usize) -> u64 {
    let length = length as u64;
    length * (length + 1) / 2
}

fn charge(visits: usize, options: &Options) -> Result<()> {
    options.charge(ORDERING_WORK * visits as u64, || {
        "while ordering a program's rows".into()
    })
}

/// For each row, the others with which it shares a column.
fn graph(size: usize, columns: &[Line], options: &Options) -> Result<Vec<Vec<u32>>> {
    let visits = columns.iter().map(|column| column.len().pow(2)).sum();
    charge(visits, options)?;
    let mut columns_of = vec![Vec::new(); size];
    for column in columns {
        for &(row, _) in column {
            columns_of[row as usize].push(column);
        }
    }
    let mut graph = vec![Vec::new(); size];
    let mut seen_by = vec![usize::MAX; size];
    for (row, columns) in columns_of.into_iter().enumerate() {
        seen_by[row] = row;
        for &(other, _) in columns.into_iter().flatten() {
            if seen_by[other as usize] != row {
                seen_by[other as usize] = row;
                graph[row].push(other);
            }
        }
    }
    Ok(graph)
}

/// A row, and its neighbours at the time when it is eliminated.
type Eliminated = (u32, Vec<u32>);

/// Eliminates a row with the fewest neighbours, joins those to each other, and so on.
fn minimum_degree(
    mut graph: Vec<Vec<u32>>,
    most_products: u64,
    options: &Options,
) -> Result<Option<Vec<Eliminated>>> {
    let degrees = graph.iter().map(Vec::len).zip(0u32..);
    let mut queue: BinaryHeap<_> = degrees.map(Reverse).collect();
    let mut is_done = vec![false; graph.len()];
    let mut clique_of = vec![u32::MAX; graph.len()];
    let mut eliminated = Vec::new();
    let mut products = 0;
    while let Some(Reverse((degree, row))) = queue.pop() {
        if is_done[row as usize] || degree != graph[row as usize].len() {
            continue;
        }
        let mut clique = std::mem::take(&mut graph[row as usize]);
        clique.push(row);
        for &member in &clique {
            clique_of[member as usize] = row;
        }
        let mut visits = 0;
        for &member in &clique {
            let neighbours = &mut graph[member as usize];
            visits += neighbours.len() + clique.len();
            neighbours.retain(|&other| clique_of[other as usize] != row);
        }
        charge(visits, options)?;

        // Members with no neighbour outside the clique cause no more fill, so they go at once.
        clique.sort_by_key(|&member| graph[member as usize].is_empty());
        while let Some(member) = clique.pop_if(|member| graph[*member as usize].is_empty()) {
            is_done[member as usize] = true;
            products += pairs(clique.len());
            eliminated.push((member, clique.clone()));
        }
        if products > most_products {
            return Ok(None);
        }
        for &member in &clique {
            let neighbours = &mut graph[member as usize];
            neighbours.extend(clique.iter().filter(|&&other| other != member));
            queue.push(Reverse((neighbours.len(), member)));
        }
    }
    Ok(Some(eliminated))
}
