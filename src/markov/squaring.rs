//! The matrix exponential by scaling and squaring (see Moler and Van Loan, 1978), for small stiff chains.
//!
//! The transition matrix of a span of about one jump comes from uniformization. Squaring doubles the span again
//! and again, and each time that is asked for is made up from its binary digits.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::evolution::Moment;
use super::uniformization::Uniformized;
use crate::base::Result;

/// The columns of a product that one thread works out at a time.
const BLOCK: usize = 128;

/// An entry below this becomes 0, so that the product of two is never subnormal and slow.
const NEGLIGIBLE: f64 = 1e-150;

/// The first matrix rounds about as much as this many squarings do.
const ROUNDING_OF_FIRST_SPAN: f64 = 16.0;

/// A squaring's error is taken to be this many times that of one sum over the states.
const SAFETY_FACTOR: f64 = 16.0;

/// Calls `visit` at each of the ascending `times`. Returns the relative error.
pub(super) fn run(
    walk: &Uniformized,
    start: &Moment,
    times: &[f64],
    visit: impl FnMut(&Moment) -> Result<()>,
) -> Result<f64> {
    let size = walk.chain.len();
    let advanced = |mut moment: Moment, time: f64| -> Result<Moment> {
        Uniformized::new(walk.chain, walk.options).advance(&mut moment, time)?;
        Ok(moment)
    };
    // A power of two, so that a time is divided by it without rounding.
    let mut span = (-walk.rate.log2().ceil()).exp2();

    // Column `i` is the distribution one span after state `i`.
    let column = |state: usize| {
        Ok(advanced(Moment::start(size, &[(state as u32, 1.0)]), span)?.probabilities)
    };
    let columns: Vec<Vec<f64>> = (0..size)
        .into_par_iter()
        .map(column)
        .collect::<Result<_>>()?;
    let mut matrix = DMatrix::from_vec(size, size, columns.concat());
    drop(columns);

    let mut moments: Vec<Moment> = times
        .iter()
        .map(|time| advanced(start.clone(), time % span))
        .collect::<Result<_>>()?;
    let mut sojourns_in_first_span = DVector::from_vec(advanced(start.clone(), span)?.sojourns);
    let mut squarings = 0.0;
    while times.last().is_some_and(|&last| span <= last) {
        let later = |vector: &[f64]| &matrix * DVector::from_column_slice(vector);
        for (moment, time) in moments.iter_mut().zip(times) {
            let has_this_digit = time % (2.0 * span) >= span;
            if has_this_digit {
                moment.sojourns = (&sojourns_in_first_span + later(&moment.sojourns))
                    .data
                    .into();
                moment.probabilities = later(&moment.probabilities).data.into();
            }
        }
        sojourns_in_first_span += &matrix * &sojourns_in_first_span;
        matrix = squared(&matrix);
        span *= 2.0;
        squarings += 1.0;
        walk.options
            .check_time(|| "while squaring the chain's matrix".into())?;
    }
    moments.iter().try_for_each(visit)?;
    Ok((squarings + ROUNDING_OF_FIRST_SPAN) * (size as f64).sqrt() * SAFETY_FACTOR * f64::EPSILON)
}

/// Each column is scaled to add up to 1 again, or its rounding would double with each squaring.
fn squared(matrix: &DMatrix<f64>) -> DMatrix<f64> {
    let size = matrix.ncols();
    let block = |first: usize| {
        let mut columns = matrix * matrix.columns(first, BLOCK.min(size - first));
        for mut column in columns.column_iter_mut() {
            let total = column.sum();
            column.apply(|entry| {
                *entry = if *entry > NEGLIGIBLE {
                    *entry / total
                } else {
                    0.0
                }
            });
        }
        Vec::from(columns.data)
    };
    let blocks: Vec<Vec<f64>> = (0..size)
        .into_par_iter()
        .step_by(BLOCK)
        .map(block)
        .collect();
    DMatrix::from_vec(size, size, blocks.concat())
}
