//! The matrix exponential by squaring.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::evolution::Moment;
use super::uniformization::Uniformized;
use crate::base::Result;

/// Doubles a short time again and again, and makes up each of `times` from its binary digits.
pub(super) fn square(
    walk: &mut Uniformized,
    start: &Moment,
    times: &[f64],
    mut visit: impl FnMut(&Moment) -> Result<()>,
) -> Result<f64> {
    let (size, mut span) = (walk.chain.len(), (-walk.rate.log2().ceil()).exp2());
    let advanced = |mut moment: Moment, time: f64| {
        Uniformized::new(walk.chain, walk.options)
            .advance(&mut moment, time)
            .map(|()| moment)
    };
    let from_state = |state: usize| {
        let probabilities = (0..size).map(|other| f64::from(other == state)).collect();
        advanced(
            Moment {
                probabilities,
                sojourns: vec![0.0; size],
            },
            span,
        )
        .map(|moment| moment.probabilities)
    };
    // Column `i` is the distribution one span after state `i`.
    let mut matrix = DMatrix::from_vec(
        size,
        size,
        (0..size)
            .into_par_iter()
            .map(from_state)
            .collect::<Result<Vec<_>>>()?
            .concat(),
    );
    let mut moments: Vec<Moment> = times
        .iter()
        .map(|time| advanced(start.clone(), time % span))
        .collect::<Result<_>>()?;
    let (mut first_span, mut squarings) = (
        DVector::from_vec(advanced(start.clone(), span)?.sojourns),
        0.0,
    );
    let later = |matrix: &DMatrix<f64>, vector: &[f64]| matrix * DVector::from_column_slice(vector);
    while times.last().is_some_and(|&last| span <= last) {
        for (moment, _) in moments
            .iter_mut()
            .zip(times)
            .filter(|(_, time)| *time % (2.0 * span) >= span)
        {
            moment.sojourns = (&first_span + later(&matrix, &moment.sojourns)).data.into();
            moment.probabilities = later(&matrix, &moment.probabilities).data.into();
        }
        first_span += &matrix * &first_span;
        (matrix, span, squarings) = (squared(&matrix), 2.0 * span, squarings + 1.0);
        walk.options
            .check_time(|| "while squaring the chain's matrix".into())?;
    }
    moments.iter().try_for_each(&mut visit)?;
    Ok((squarings + 16.0) * (size as f64).sqrt() * 16.0 * f64::EPSILON)
}

/// Each column is scaled to add up to 1 again, or its rounding would double with each squaring.
fn squared(matrix: &DMatrix<f64>) -> DMatrix<f64> {
    const BLOCK: usize = 128;
    let size = matrix.ncols();
    let block = |first: usize| {
        let mut columns = matrix * matrix.columns(first, BLOCK.min(size - first));
        for mut column in columns.column_iter_mut() {
            let total = column.sum();
            column.apply(|entry| *entry = if *entry > 1e-150 { *entry / total } else { 0.0 });
        }
        Vec::from(columns.data)
    };
    DMatrix::from_vec(
        size,
        size,
        (0..size)
            .into_par_iter()
            .step_by(BLOCK)
            .map(block)
            .collect::<Vec<_>>()
            .concat(),
    )
}
