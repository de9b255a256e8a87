//! From values to positions along an axis, and the round values to label.

use crate::base::text::significant;

/// Values are crowded if most lie below this share of the greatest.
const CROWDED_SHARE: f64 = 0.2;

/// The ratio of greatest to least from which crowded values get a logarithmic scale. A scale with round
/// ends needs more, since it grows to whole decades.
const LOGARITHMIC_RATIO: f64 = 30.0;
const ROUND_LOGARITHMIC_RATIO: f64 = 100.0;

/// Values that all lie above this share of the greatest would look flat on a scale from 0.
const CLOSE_SHARE: f64 = 0.8;

/// A relative difference this small is rounding noise.
const NOISE: f64 = 1e-9;

/// The room above the greatest value, in steps, that keeps a line off the frame.
const HEADROOM: f64 = 0.05;

/// A round step gives at most ten parts, and so eleven ticks.
const MOST_TICKS: u32 = 12;

#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub low: f64,
    pub high: f64,
    pub is_logarithmic: bool,
}

fn least(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::INFINITY, f64::min)
}

fn greatest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

impl Scale {
    /// From the least value to the greatest: logarithmic if a linear scale would crowd most at one end.
    pub fn spanning(values: &[f64]) -> Self {
        if values.is_empty() {
            return Self::linear(0.0, 1.0);
        }
        let low = least(values);
        let high = greatest(values);
        if low == high {
            // A single value stands in the middle.
            let margin = if low == 0.0 {
                1.0
            } else {
                low.abs().max(1e-300) / 2.0
            };
            return Self::linear(low - margin, high + margin);
        }
        let crowded = values.iter().filter(|&&value| value < CROWDED_SHARE * high);
        let is_crowded = 2 * crowded.count() > values.len();
        Self {
            low,
            high,
            is_logarithmic: low > 0.0 && high > LOGARITHMIC_RATIO * low && is_crowded,
        }
    }

    fn linear(low: f64, high: f64) -> Self {
        Self {
            low,
            high,
            is_logarithmic: false,
        }
    }

    /// With round ends, and from 0, unless the values span decades or lie close together.
    pub fn around(values: &[f64]) -> Self {
        let Self {
            low,
            high,
            is_logarithmic,
        } = Self::spanning(values);
        if is_logarithmic && high > ROUND_LOGARITHMIC_RATIO * low {
            return Self {
                low: 10f64.powf(low.log10().floor()),
                high: 10f64.powf(high.log10().ceil()),
                is_logarithmic,
            };
        }
        let lie_close = low > CLOSE_SHARE * high && high - low > NOISE * high;
        let low = if lie_close || least(values) < 0.0 {
            low
        } else {
            0.0
        };
        let step = round_step(high - low);
        Self::linear(
            (low / step).floor() * step,
            (high / step + HEADROOM).ceil() * step,
        )
    }

    /// From 0 at the low end to 1 at the high one.
    pub fn share(self, value: f64) -> f64 {
        let [value, low, high] = [value, self.low, self.high].map(|x| {
            if self.is_logarithmic {
                x.max(f64::MIN_POSITIVE).ln()
            } else {
                // Halved, so that the differences below cannot overflow.
                x / 2.0
            }
        });
        (value - low) / (high - low)
    }

    /// The round values, each as its share of the axis and its label.
    pub fn ticks(self) -> Vec<(f64, String)> {
        let (low, high) = if self.is_logarithmic {
            (self.low.log10(), self.high.log10())
        } else {
            (self.low, self.high)
        };
        let mut step = round_step(high - low);
        if self.is_logarithmic {
            step = step.max(1.0);
        }
        let first = (low / step - NOISE).ceil();
        let mut ticks = Vec::new();
        for index in 0..MOST_TICKS {
            let tick = (first + f64::from(index)) * step;
            if tick <= high + NOISE * step {
                let value = if self.is_logarithmic {
                    10f64.powf(tick)
                } else {
                    tick
                };
                ticks.push((self.share(value), significant(value, 12)));
            }
        }
        ticks
    }
}

/// 1, 2 or 5 times a power of ten, which cuts the span into four to ten parts.
fn round_step(span: f64) -> f64 {
    let unit = 10f64.powf((span / 4.0).log10().floor());
    [5.0, 2.0, 1.0]
        .into_iter()
        .map(|factor| factor * unit)
        .find(|step| span / step >= 4.0)
        .unwrap_or(unit)
}
