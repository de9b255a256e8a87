//! Adding up the figures of many runs, in batches whose means are independent and about normal.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::estimate::{Estimate, FEW_EVENTS, REPLICATIONS, Sample, mean, poisson_margin};
use super::exposure::Exposure;
use crate::net::TransitionId;

/// Averages of one constant differ by rounding, up to this share of it.
const ROUNDING: f64 = 1e-12;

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
    /// The transitions for which the order of their timers mattered, and is not stated.
    pub unordered: BTreeSet<TransitionId>,
    /// Whether the condition of failure held in a marking that lasts no time, and was not counted.
    pub has_failed_in_passing: bool,
    pub exposure: Exposure,
}

/// The tallies of every batch, after the same number of runs in each.
pub(super) struct Results {
    pub samples: Vec<Sample>,
    /// For each figure, the least half-width: what rare events could add without showing in the sample.
    pub margins: Vec<f64>,
    pub runs: u64,
    pub firings: u64,
    pub deadlocks: u64,
    /// The transitions for which the order of their timers mattered, and is not stated.
    pub unordered: BTreeSet<TransitionId>,
    /// Whether the condition of failure held in a marking that lasts no time, and was not counted.
    pub has_failed_in_passing: bool,
    pub exposure: Exposure,
}

impl Batch {
    pub fn new(random: Rng, figures: usize) -> Self {
        Self {
            random,
            tallies: vec![Tally::default(); figures],
            firings: 0,
            deadlocks: 0,
            unordered: BTreeSet::new(),
            has_failed_in_passing: false,
            exposure: Exposure::default(),
        }
    }

    #[inline]
    pub fn record(&mut self, index: usize, value: f64) {
        let tally = &mut self.tallies[index];
        let step = tally.latest.map_or(0.0, |latest| (value - latest).abs());
        tally.latest = Some(value);
        tally.sum += value;
        if step > ROUNDING * value.abs() {
            tally.changes += 1.0;
            tally.distance += step;
        }
    }
}

impl Results {
    /// `units` has, for each figure, how far one event may move it, in case none did.
    pub fn new(batches: &[Batch], runs_each: u64, units: &[f64]) -> Self {
        let runs = runs_each * REPLICATIONS as u64;
        let mut samples = Vec::new();
        let mut margins = Vec::new();
        for (index, &unit) in units.iter().enumerate() {
            let tallies: [Tally; REPLICATIONS] =
                std::array::from_fn(|batch| batches[batch].tallies[index]);
            let sample = tallies.map(|tally| tally.sum / runs_each as f64);
            margins.push(margin_of_sum(&tallies, unit.max(mean(&sample).abs())) / runs as f64);
            samples.push(sample);
        }
        Self {
            samples,
            margins,
            runs,
            firings: batches.iter().map(|batch| batch.firings).sum(),
            deadlocks: batches.iter().map(|batch| batch.deadlocks).sum(),
            has_failed_in_passing: batches.iter().any(|batch| batch.has_failed_in_passing),
            exposure: batches
                .iter()
                .map(|batch| &batch.exposure)
                .fold(Exposure::default(), Exposure::merged),
            unordered: batches
                .iter()
                .flat_map(|batch| &batch.unordered)
                .copied()
                .collect(),
        }
    }

    /// `None` if the figure is undefined.
    pub fn estimate(&self, index: usize) -> Option<Estimate> {
        let estimate = Estimate::of(&self.samples[index], self.margins[index]);
        estimate.mean.is_finite().then(|| estimate.non_negative())
    }
}

/// A figure that is nearly always the same has a spread that says little. This is how far its sum over all
/// runs may be off because the unusual runs are few. Those few may all have been mild, so their size is averaged with
/// one that moves the figure by `unit`.
fn margin_of_sum(tallies: &[Tally], unit: f64) -> f64 {
    let changes: f64 = tallies.iter().map(|tally| tally.changes).sum();
    let distance: f64 = tallies.iter().map(|tally| tally.distance).sum();
    // An unusual run is one change, and the run after it another.
    let unusual_runs = changes / 2.0;
    if unusual_runs >= FEW_EVENTS {
        return 0.0;
    }
    let seen = distance / changes.max(1.0);
    let size = (unusual_runs * seen + unit.max(seen)) / (unusual_runs + 1.0);
    size * poisson_margin(unusual_runs)
}
