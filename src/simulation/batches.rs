//! Adding up the figures of many runs.

use fastrand::Rng;

use super::estimate::{Estimate, FEW, REPLICATIONS, Sample, count_doubt, mean_and_error};

/// The sum of one figure over runs, and how often and how far it changed from one run to the next.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    sum: f64,
    latest: Option<f64>,
    changes: f64,
    distance: f64,
}

/// Some of the runs, which draw from one stream of numbers.
pub(super) struct Batch {
    pub random: Rng,
    pub tallies: Vec<Tally>,
    pub firings: u64,
    pub deadlocks: u64,
}

/// The tallies of every batch, after the same number of runs in each.
pub(super) struct Results {
    pub samples: Vec<Sample>,
    pub doubts: Vec<f64>,
    pub runs: u64,
    pub firings: u64,
    pub deadlocks: u64,
}

impl Batch {
    pub fn record(&mut self, index: usize, value: f64) {
        let tally = &mut self.tallies[index];
        let step = tally
            .latest
            .replace(value)
            .map_or(0.0, |latest| (value - latest).abs());
        tally.sum += value;
        // Averages of one constant differ by rounding.
        if step > 1e-12 * value.abs() {
            (tally.changes, tally.distance) = (tally.changes + 1.0, tally.distance + step);
        }
    }
}

impl Results {
    /// A figure that is nearly always the same has a spread that says little. `units` has, for each, how far
    /// one event may move it, in case none did.
    pub fn new(batches: &[Batch], each: u64, units: &[f64]) -> Self {
        let runs = each * REPLICATIONS as u64;
        let sample = |index: usize| {
            std::array::from_fn(|batch| batches[batch].tallies[index].sum / each as f64)
        };
        let samples: Vec<Sample> = (0..batches[0].tallies.len()).map(sample).collect();
        let doubt = |(index, sample): (usize, &Sample)| {
            let total = |of: fn(&Tally) -> f64| {
                batches
                    .iter()
                    .map(|batch| of(&batch.tallies[index]))
                    .sum::<f64>()
            };
            // An unusual run is one change, and the run after it another.
            let (changes, distance) = (total(|tally| tally.changes), total(|tally| tally.distance));
            let size = if changes > 0.0 {
                distance / changes
            } else {
                units[index].max(mean_and_error(sample).0.abs())
            };
            let rare = changes / 2.0;
            if rare < FEW {
                size * count_doubt(rare) / runs as f64
            } else {
                0.0
            }
        };
        let doubts = samples.iter().enumerate().map(doubt).collect();
        let total = |of: fn(&Batch) -> u64| batches.iter().map(of).sum();
        Self {
            samples,
            doubts,
            runs,
            firings: total(|batch| batch.firings),
            deadlocks: total(|batch| batch.deadlocks),
        }
    }

    pub fn estimate(&self, index: usize) -> Option<Estimate> {
        Some(Estimate::of(&self.samples[index], self.doubts[index]))
            .filter(|found| found.mean.is_finite())
            .map(Estimate::non_negative)
    }
}
