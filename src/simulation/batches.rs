//! Adding up the figures of many runs.

use fastrand::Rng;

use super::estimate::{Estimate, FEW, REPLICATIONS, Sample, count_doubt, mean_and_error};

/// The sum of one figure over runs, and how many of them gave something other than 0, and than 1.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    sum: f64,
    unlike: [u32; 2],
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
        let Tally { sum, unlike } = &mut self.tallies[index];
        *sum += value;
        *unlike = [0, 1].map(|usual| unlike[usual].saturating_add((value != usual as f64).into()));
    }
}

impl Results {
    pub fn new(batches: &[Batch], each: u64) -> Self {
        let runs = each * REPLICATIONS as u64;
        let sample =
            |index: usize| std::array::from_fn(|batch| batches[batch].tallies[index].sum / each as f64);
        let samples: Vec<Sample> = (0..batches[0].tallies.len()).map(sample).collect();
        let doubt = |(index, sample): (usize, &Sample)| {
            let unlike = [0, 1].map(|usual| {
                batches.iter().map(|batch| f64::from(batch.tallies[index].unlike[usual])).sum::<f64>()
            });
            let (rare, mean) = (unlike[0].min(unlike[1]), mean_and_error(sample).0.abs());
            let size = if unlike[0] > 0.0 { mean * runs as f64 / unlike[0] } else { 1.0 };
            if rare < FEW { size * count_doubt(rare) / runs as f64 } else { 0.0 }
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
