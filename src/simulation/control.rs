//! Control variates: taking out of each replication the luck that it is known to have had.
//!
//! A transition's firings, less those to be expected from its rates or chances along the way, have mean 0.
//! With rare faults and slow repairs, these few differences explain most of the spread between
//! replications. Regressing on them leaves the estimate unbiased and its interval several times narrower.

use super::estimate::{REPLICATIONS, Sample, mean_and_error};

/// Each control costs the sample one degree of freedom.
const MOST_CONTROLS: usize = 5;

/// This share of the spread that the controls explain is kept. What they leave may be no more than a few rare
/// events, or none, and would then be too little to trust.
const KEPT: f64 = 0.1;

/// Orthonormal combinations of the centred controls, each with the mean that it had.
#[derive(Default)]
pub(super) struct Controls(Vec<(Sample, f64)>);

fn dot(a: &Sample, b: &Sample) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Controls {
    /// Takes the first few of `surpluses` that are independent. Each has expectation 0.
    pub fn new(surpluses: impl Iterator<Item = Sample>) -> Self {
        let mut controls = Self::default();
        for surplus in surpluses.take(16 * MOST_CONTROLS) {
            let (rest, mean) = controls.remove_from(&surplus);
            let length = dot(&rest, &rest).sqrt();
            if controls.0.len() < MOST_CONTROLS && length > 1e-6 * dot(&surplus, &surplus).sqrt() {
                controls
                    .0
                    .push((rest.map(|value| value / length), mean / length));
            }
        }
        controls
    }

    /// The residuals of the regression, and its value where every control is 0.
    fn remove_from(&self, sample: &Sample) -> (Sample, f64) {
        let mut mean = mean_and_error(sample).0;
        let mut rest = sample.map(|value| value - mean);
        for (control, offset) in &self.0 {
            let slope = dot(&rest, control);
            rest.iter_mut()
                .zip(control)
                .for_each(|(rest, control)| *rest -= slope * control);
            mean -= slope * offset;
        }
        (rest, mean)
    }

    /// A sample whose mean and standard error are those of the regression, and a little more.
    pub fn adjust(&self, sample: &Sample) -> Sample {
        let ((rest, mean), count) = (self.remove_from(sample), REPLICATIONS as f64);
        let leverage = 1.0 + count * self.0.iter().map(|control| control.1.powi(2)).sum::<f64>();
        let scale = (leverage * (count - 1.0) / (count - 1.0 - self.0.len() as f64)).sqrt();
        let raw = mean_and_error(sample).0;
        std::array::from_fn(|run| mean + scale * rest[run] + KEPT * (sample[run] - raw - rest[run]))
    }
}
