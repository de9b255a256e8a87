//! The direct method of Grassmann, Taksar and Heyman.
//!
//! It removes one state at a time, the last first, and sends the flow through it straight on. Nothing
//! is subtracted, so every probability has nearly all its digits, however small it is.

use super::out_of_range;
use crate::base::{Options, Result};
use crate::markov::generator::{Generator, split_at_each};

/// Where the matrix can fill. Breadth-first numbering keeps that near the diagonal. State 0 stands
/// apart, since resets often tie it to every other.
pub(super) struct Envelope {
    /// For each state, the first other than 0 that can come to lead to it.
    first_source: Vec<u32>,
    /// For each state, the first other than 0 that it can come to lead to.
    first_target: Vec<u32>,
}

impl Envelope {
    pub fn new(chain: &Generator) -> Self {
        let mut first_source: Vec<u32> = (0..chain.len() as u32).collect();
        let mut first_target = first_source.clone();
        for (target, first) in first_source.iter_mut().enumerate().skip(1) {
            for &source in chain
                .sources_of(target)
                .iter()
                .filter(|&&source| source != 0)
            {
                *first = source.min(*first);
                first_target[source as usize] = first_target[source as usize].min(target as u32);
            }
        }
        for state in (2..chain.len()).rev() {
            first_source[state - 1] = first_source[state - 1].min(first_source[state]);
            first_target[state - 1] = first_target[state - 1].min(first_target[state]);
        }
        Self {
            first_source,
            first_target,
        }
    }

    /// The envelope, if solving takes at most `work` multiplications.
    pub fn within(chain: &Generator, work: f64) -> Option<Self> {
        // One side of it is quick to find, and is most often enough to say no.
        let height = |state: usize| state.saturating_sub(chain.first_source(state));
        let may_fit = (0..chain.len()).map(height).sum::<usize>() as f64 <= work;
        may_fit
            .then(|| Self::new(chain))
            .filter(|envelope| envelope.work() <= work)
    }

    fn widths(&self) -> impl Iterator<Item = (f64, f64)> {
        let firsts = (0..).zip(self.first_source.iter().zip(&self.first_target));
        firsts.map(|(state, (source, target)): (u32, _)| {
            (f64::from(state - source + 1), f64::from(state - target + 1))
        })
    }

    /// The most multiplications that solving takes.
    pub fn work(&self) -> f64 {
        self.widths().map(|(above, left)| above * left).sum()
    }

    pub fn bytes(&self) -> usize {
        (8.0 * self
            .widths()
            .map(|(above, left)| above + left + 6.0)
            .sum::<f64>()) as usize
    }

    /// The stationary distribution of an irreducible chain.
    pub fn solve(&self, chain: &Generator, options: &Options) -> Result<Vec<f64>> {
        let row_length = |row: usize| {
            self.first_source
                .partition_point(|&first| first as usize <= row)
                - self.first_target[row] as usize
        };
        let lengths: Vec<usize> = (0..chain.len())
            .map(|row| {
                if row == 0 {
                    chain.len()
                } else {
                    row_length(row)
                }
            })
            .collect();
        let mut entries = vec![0.0; lengths.iter().sum()];
        let ends = lengths
            .iter()
            .scan(0, |end, length| Some((*end += length, *end).1));
        let mut band = Band {
            envelope: self,
            rows: split_at_each(&mut entries, ends),
            to_first: vec![0.0; chain.len()],
        };
        for (source, target, rate) in chain.arcs().filter(|arc| arc.0 != arc.1) {
            let entry = if target == 0 {
                &mut band.to_first[source]
            } else {
                &mut band.rows[source][target - self.first_target[source] as usize]
            };
            *entry += rate;
        }
        let mut exits = vec![0.0; chain.len()];
        for state in (1..chain.len()).rev() {
            exits[state] = band.remove(state)?;
            if state % 256 == 0 {
                options.check_time(|| "while solving the chain directly".into())?;
            }
        }
        Ok(band.probabilities(&exits))
    }
}

/// The rates within the envelope.
struct Band<'a> {
    envelope: &'a Envelope,
    /// Each row begins at its `first_target`.
    rows: Vec<&'a mut [f64]>,
    /// The rates into state 0.
    to_first: Vec<f64>,
}

impl Band<'_> {
    /// The earlier states that may lead to `state`, each with the column at which its row begins.
    fn sources(envelope: &Envelope, state: usize) -> impl Iterator<Item = (usize, usize)> {
        let sources = [0]
            .into_iter()
            .chain(envelope.first_source[state] as usize..state);
        sources.map(|source| (source, envelope.first_target[source] as usize))
    }

    /// Sends each flow into `state` on to the earlier states. Returns its total rate to them.
    fn remove(&mut self, state: usize) -> Result<f64> {
        let (earlier, later) = self.rows.split_at_mut(state);
        let row = &later[0][..state - self.envelope.first_target[state] as usize];
        let row = &row[row.iter().take_while(|&&rate| rate == 0.0).count()..];
        let exit = row.iter().sum::<f64>() + self.to_first[state];
        if exit < 1e-300 {
            return Err(out_of_range());
        }
        for (source, begins) in Self::sources(self.envelope, state) {
            let share = earlier[source][state - begins] / exit;
            if share > 0.0 {
                let targets = &mut earlier[source][state - row.len() - begins..];
                targets
                    .iter_mut()
                    .zip(row)
                    .for_each(|(rate, onward)| *rate += share * onward);
                self.to_first[source] += share * self.to_first[state];
            }
        }
        Ok(exit)
    }

    /// Puts the states back, the first first. A long queue spans more orders of magnitude than a
    /// float, so each value carries an exponent of its own until the end.
    fn probabilities(&self, exits: &[f64]) -> Vec<f64> {
        const UNIT: f64 = 1e50;
        let scaled = |value: f64, by: i32| {
            if by == 0 {
                value
            } else {
                value * UNIT.powi(by / 2) * UNIT.powi(by - by / 2)
            }
        };
        let mut values: Vec<(f64, i32)> = vec![(1.0, 0)];
        for (state, exit) in exits.iter().enumerate().skip(1) {
            let inflows = || {
                let inflow = |(source, begins): (usize, usize)| {
                    (
                        values[source].0 * self.rows[source][state - begins],
                        values[source].1,
                    )
                };
                Self::sources(self.envelope, state)
                    .map(inflow)
                    .filter(|inflow| inflow.0 > 0.0)
            };
            let exponent = inflows().map(|inflow| inflow.1).max().unwrap_or(0);
            let value = inflows()
                .map(|(inflow, own)| scaled(inflow, own - exponent))
                .sum::<f64>()
                / exit;
            let shift = if value > 0.0 {
                value.log(UNIT) as i32
            } else {
                0
            };
            values.push((scaled(value, -shift), exponent + shift));
        }
        let top = values
            .iter()
            .filter(|value| value.0 > 0.0)
            .map(|value| value.1)
            .max()
            .unwrap_or(0);
        let mut probabilities: Vec<f64> = values
            .iter()
            .map(|&(value, own)| scaled(value, (own - top).min(0)))
            .collect();
        super::normalise(&mut probabilities);
        probabilities
    }
}
