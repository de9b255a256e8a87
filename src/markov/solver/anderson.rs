//! Anderson acceleration: the next point is the mix of recent images whose steps best cancel.
//!
//! On a linear map this is a Krylov method like GMRES, preconditioned by the map itself. Steps are
//! measured relative to each probability, so that rare markings converge along with common ones.

use std::collections::VecDeque;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::{NEGLIGIBLE, larger};

/// The mix is fitted on about this many states. A poor fit costs time but never accuracy.
const SAMPLE: usize = 4096;

/// How many images are kept.
const DEPTH: usize = 6;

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

pub(super) fn sample(x: &[f64]) -> Vec<f64> {
    x.iter().step_by((x.len() / SAMPLE) | 1).copied().collect()
}

impl Anderson {
    /// The next point, given the sample of the last one and its image.
    pub fn next(&mut self, before: &[f64], values: Vec<f64>) -> Vec<f64> {
        let (sample, length) = (sample(&values), values.len());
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
        let (mut mix, own_weight) = oldest.map_or_else(
            || (vec![0.0; length], 0.0),
            |(image, weight)| (image.values, weight),
        );
        mix.par_chunks_mut(STRIP)
            .enumerate()
            .with_min_len(16)
            .for_each(|(index, mix)| {
                let part = |age: usize| &self.history[age].values[index * STRIP..];
                mix.iter_mut()
                    .zip(part(0))
                    .for_each(|(mix, newest)| *mix = own_weight * (*mix - newest));
                for (age, weight) in (1..).zip(&weights) {
                    mix.iter_mut()
                        .zip(part(0))
                        .zip(part(age))
                        .for_each(|((mix, newest), older)| *mix += weight * (older - newest));
                }
                mix.iter_mut()
                    .zip(part(0))
                    .for_each(|(mix, newest)| *mix = larger(newest + *mix, 0.1 * newest));
            });
        mix
    }

    /// The least-squares weight of each older image.
    fn weights(&self) -> Option<Vec<f64>> {
        let (Image { sample, step, .. }, older) = (self.history.front()?, self.history.len() - 1);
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
        let gram = changes.tr_mul(&changes) + DMatrix::identity(older, older) * 1e-13;
        let weights = gram.cholesky()?.solve(&changes.tr_mul(&newest));
        weights
            .iter()
            .zip(norms)
            .map(|(weight, norm)| Some(weight / norm).filter(|weight| weight.is_finite()))
            .collect()
    }
}
