//! Anderson acceleration (Anderson, 1965): the next point is the mix of recent images whose steps best cancel.
//!
//! On a linear map this is a Krylov method like GMRES (Walker and Ni, 2011), preconditioned by the map itself.
//! Steps are measured relative to each probability, so that rare markings converge along with common ones.

use std::collections::VecDeque;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::{NEGLIGIBLE, larger};

/// The mix is fitted on about this many states. A poor fit costs time but never accuracy.
const SAMPLE: usize = 4096;

/// How many images are kept. Each costs a whole vector, and a pass over it in every step.
const DEPTH: usize = 6;

/// The mix may extrapolate below 0, so it keeps at least this share of the newest image in each state.
const LEAST_SHARE: f64 = 0.1;

/// Tikhonov regularisation of the normal equations, which are all but singular when two steps are parallel.
const RIDGE: f64 = 1e-13;

/// The fewest strips that are worth handing to a thread.
const STRIPS_PER_JOB: usize = 16;

/// The entries that are mixed at a time, which stay in the first-level cache.
const STRIP: usize = 1024;

#[derive(Default)]
pub(super) struct Anderson {
    /// The newest first.
    history: VecDeque<Image>,
}

struct Image {
    values: Vec<f64>,
    /// The image, and the step that led to it, at the sampled states.
    sample: Vec<f64>,
    step: Vec<f64>,
}

/// Evenly spaced entries. The stride is odd, so that it does not keep time with a net's pairs of states.
pub(super) fn sample(x: &[f64]) -> Vec<f64> {
    x.iter().step_by((x.len() / SAMPLE) | 1).copied().collect()
}

impl Anderson {
    /// The next point, given the sample of the last one and its image.
    pub fn next(&mut self, before: &[f64], values: Vec<f64>) -> Vec<f64> {
        let length = values.len();
        let sample = sample(&values);
        let step = sample
            .iter()
            .zip(before)
            .map(|(after, before)| after - before)
            .collect();
        self.history.push_front(Image {
            values,
            sample,
            step,
        });
        let mut weights = self.weights().unwrap_or_default();
        weights.resize(self.history.len() - 1, 0.0);

        // The oldest image is needed for the last time, so the mix takes its place.
        let oldest = if self.history.len() == DEPTH {
            self.history.pop_back().zip(weights.pop())
        } else {
            None
        };
        let (mut mix, oldest_weight) = match oldest {
            Some((image, weight)) => (image.values, weight),
            None => (vec![0.0; length], 0.0),
        };
        let strips = mix
            .par_chunks_mut(STRIP)
            .enumerate()
            .with_min_len(STRIPS_PER_JOB);
        strips.for_each(|(index, strip)| self.mix(strip, index * STRIP, oldest_weight, &weights));
        mix
    }

    /// Turns a strip of the oldest image, which begins at state `first`, into
    /// `newest + Σ weight·(older − newest)`.
    fn mix(&self, strip: &mut [f64], first: usize, oldest_weight: f64, weights: &[f64]) {
        let newest = &self.history[0].values[first..];
        for (mix, newest) in strip.iter_mut().zip(newest) {
            *mix = oldest_weight * (*mix - newest);
        }
        for (image, weight) in self.history.iter().skip(1).zip(weights) {
            for ((mix, newest), older) in strip.iter_mut().zip(newest).zip(&image.values[first..]) {
                *mix += weight * (older - newest);
            }
        }
        for (mix, newest) in strip.iter_mut().zip(newest) {
            *mix = larger(newest + *mix, LEAST_SHARE * newest);
        }
    }

    /// The least-squares weight of each older image.
    fn weights(&self) -> Option<Vec<f64>> {
        let Image { sample, step, .. } = self.history.front()?;
        let older = self.history.len() - 1;
        // Each state counts relative to the larger of its values before and after the step.
        let scales: Vec<f64> = sample
            .iter()
            .zip(step)
            .map(|(after, step)| after.max(after - step).max(NEGLIGIBLE).recip())
            .collect();
        let newest = DVector::from_fn(step.len(), |row, _| step[row] * scales[row]);
        let mut changes = DMatrix::from_fn(step.len(), older, |row, age| {
            newest[row] - self.history[age + 1].step[row] * scales[row]
        });
        let norms: Vec<f64> = changes
            .column_iter_mut()
            .map(|mut column| column.try_normalize_mut(0.0).unwrap_or(1.0))
            .collect();
        let gram = changes.tr_mul(&changes) + DMatrix::identity(older, older) * RIDGE;
        let weights = gram.cholesky()?.solve(&changes.tr_mul(&newest));
        let weights: Vec<f64> = weights
            .iter()
            .zip(norms)
            .map(|(weight, norm)| weight / norm)
            .collect();
        weights
            .iter()
            .all(|weight| weight.is_finite())
            .then_some(weights)
    }
}
