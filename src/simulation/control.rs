//! Control variates (Lavenberg and Welch, 1981): taking out of each replication the luck that it is known to have had.
//!
//! A transition's firings, less those to be expected from its rates or chances along the way, have mean 0.
//! With rare faults and slow repairs, these few differences explain most of the spread between
//! replications. Regressing on them leaves the mean where it was, and its interval several times narrower.

use super::estimate::{REPLICATIONS, Sample, mean};

/// Each control costs the sample one degree of freedom.
const MOST_CONTROLS: usize = 5;

/// This share of the spread that the controls explain is kept. What they leave may be no more than a few rare
/// events, or none, and would then be too little to trust.
const KEPT: f64 = 0.1;

/// The candidates that are looked at. Many repeat one another, as the two sides of a choice do.
const MOST_CANDIDATES: usize = 16 * MOST_CONTROLS;

/// A candidate is independent if at least this share of its length is left after regressing on the others.
const INDEPENDENT: f64 = 1e-6;

/// Orthonormal combinations of the centred controls, by the Gram-Schmidt process.
#[derive(Default)]
pub(super) struct Controls(Vec<Control>);

pub(super) static NO_CONTROLS: Controls = Controls(Vec::new());

struct Control {
    /// Its deviation from its mean in each replication. The vector has length 1.
    direction: Sample,
    /// The mean that it had, on the same scale.
    mean: f64,
}

fn dot(a: &Sample, b: &Sample) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Controls {
    /// Takes the first few of `surpluses` that are independent. Each has expectation 0.
    pub fn new(surpluses: impl Iterator<Item = Sample>) -> Self {
        let mut controls = Self::default();
        for surplus in surpluses.take(MOST_CANDIDATES) {
            let (residuals, mean) = controls.regress(&surplus);
            let length = dot(&residuals, &residuals).sqrt();
            let is_independent = length > INDEPENDENT * dot(&surplus, &surplus).sqrt();
            if is_independent && controls.0.len() < MOST_CONTROLS {
                controls.0.push(Control {
                    direction: residuals.map(|value| value / length),
                    mean: mean / length,
                });
            }
        }
        controls
    }

    /// The residuals of the regression, and its value where every control is 0.
    fn regress(&self, sample: &Sample) -> (Sample, f64) {
        let mut intercept = mean(sample);
        let mut residuals = sample.map(|value| value - intercept);
        for control in &self.0 {
            let slope = dot(&residuals, &control.direction);
            for (residual, deviation) in residuals.iter_mut().zip(&control.direction) {
                *residual -= slope * deviation;
            }
            intercept -= slope * control.mean;
        }
        (residuals, intercept)
    }

    /// A sample whose mean and standard error are those of the regression, and a little more.
    pub fn adjust(&self, sample: &Sample) -> Sample {
        let count = REPLICATIONS as f64;
        let (residuals, intercept) = self.regress(sample);
        // The intercept is an extrapolation to where the controls are 0, which adds to its variance.
        let distance: f64 = self.0.iter().map(|control| control.mean.powi(2)).sum();
        let leverage = 1.0 + count * distance;
        let degrees_of_freedom = count - 1.0 - self.0.len() as f64;
        let scale = (leverage * (count - 1.0) / degrees_of_freedom).sqrt();
        let raw_mean = mean(sample);
        std::array::from_fn(|run| {
            let explained = sample[run] - raw_mean - residuals[run];
            intercept + scale * residuals[run] + KEPT * explained
        })
    }
}
