//! Lists of values to try: evenly spaced ones that do not drift, and times.

use super::text::{grouped, number, significant};
use super::{Result, error};

/// A last value that misses the end of its range by this share of a step is still taken.
const STEP_SLACK: f64 = 1e-9;

/// The decimal digits that a float always holds.
const DIGITS: usize = f64::DIGITS as usize;

/// `from`, `from + step`, and so on as far as `to`. Fails if there are none, or more than `most`.
///
/// Each is rounded to the decimal that was meant, so that `0:1:0.01` has 0.07 and ends at 1.
pub(crate) fn steps(from: f64, to: f64, step: f64, most: usize) -> Result<Vec<f64>> {
    let range = format!(
        "the range from {} to {} in steps of {}",
        number(from),
        number(to),
        number(step)
    );
    let size = from.abs().max(to.abs());
    // The ends and their difference are each rounded, which matters where the step is small beside them.
    let rounding = 4.0 * f64::EPSILON * size / step.abs();
    let intervals = ((to - from) / step + STEP_SLACK + rounding).floor();
    if step == 0.0 || intervals.is_nan() || intervals < 0.0 {
        return Err(error!(Argument, "{range} is empty")
            .with_help("the step must not be 0, and must lead from the first value to the last"));
    }
    if intervals >= most as f64 {
        return Err(error!(
            Argument,
            "{range} has too many values: the limit is {}",
            grouped(most)
        )
        .with_help("take a larger step"));
    }
    let mut values = vec![from];
    for index in 1..=intervals as usize {
        values.push(decimal_sum(from, index as f64 * step));
    }
    Ok(values)
}

/// `a + b`, rounded to the digits that survive cancellation.
fn decimal_sum(a: f64, b: f64) -> f64 {
    let sum = a + b;
    let lost_digits = (a.abs().max(b.abs()) / sum.abs()).log10().max(0.0);
    if sum == 0.0 || lost_digits >= (DIGITS - 1) as f64 {
        return 0.0;
    }
    let digits = DIGITS - lost_digits.ceil() as usize;
    significant(sum, digits).parse().unwrap_or(sum)
}

/// Fails unless these are times at which a net can be looked at.
pub(crate) fn check_times(times: &[f64]) -> Result<()> {
    const MAX_TIMES: usize = 100_000;
    match times
        .iter()
        .find(|time| !(0.0..f64::INFINITY).contains(*time))
    {
        Some(&time) => Err(error!(
            Argument,
            "the time {} is not a finite number from 0 up",
            number(time)
        )),
        None if times.len() > MAX_TIMES => Err(error!(
            Limit,
            "there are more times than the limit of {}",
            grouped(MAX_TIMES)
        )),
        None => Ok(()),
    }
}
