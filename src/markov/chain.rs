//! A net's Markov chain, for use in other programs.

use super::long_run::LongRun;
use super::space::{Rules, Space};
use crate::base::{Options, Result};
use crate::net::Net;

/// The continuous-time Markov chain over a net's tangible markings, which are numbered from 0.
pub struct Chain {
    places: Vec<String>,
    space: Space,
}

impl Chain {
    /// Explores the net.
    pub fn new(net: &Net, options: &Options) -> Result<Self> {
        Ok(Self {
            places: net.place_names().map(String::from).collect(),
            space: Space::explore(&Rules::new(net, options))?,
        })
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.space.markings.len()
    }

    /// The places, in the order of a marking's entries.
    pub fn places(&self) -> &[String] {
        &self.places
    }

    /// The marking of each state.
    pub fn markings(&self) -> impl Iterator<Item = Vec<u64>> {
        (0..self.states() as u32).map(|state| self.space.markings.marking(state))
    }

    /// The entries `(from, to, rate)` of the generator that are not 0, column by column. Each row adds up to 0.
    pub fn generator(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let chain = &self.space.generator;
        (0..chain.len()).flat_map(|to| {
            let mut column: Vec<(usize, f64)> =
                chain.incoming(to).chain([(to, -chain.exits[to])]).collect();
            column.sort_by_key(|entry| entry.0);
            // Several transitions may join the same two states.
            let mut entries = Vec::new();
            for arcs in column.chunk_by(|a, b| a.0 == b.0) {
                let rate: f64 = arcs.iter().map(|&(_, rate)| rate).sum();
                if rate != 0.0 {
                    entries.push((arcs[0].0, to, rate));
                }
            }
            entries
        })
    }

    /// The exact long-run probability of each state.
    pub fn probabilities(&self, options: &Options) -> Result<Vec<f64>> {
        let long_run = LongRun::new(&self.space.generator, &self.space.initial, None, options)?;
        Ok(long_run.solution.within(options)?.probabilities)
    }
}

impl std::fmt::Debug for Chain {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Chain")
            .field("states", &self.states())
            .finish_non_exhaustive()
    }
}
