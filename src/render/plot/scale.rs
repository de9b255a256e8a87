//! From values to positions along an axis, and the round values to label.

use crate::base::text::significant;

#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub low: f64,
    pub high: f64,
    pub is_logarithmic: bool,
}

fn ends(values: &[f64]) -> (f64, f64) {
    (
        values.iter().copied().fold(f64::INFINITY, f64::min),
        values.iter().copied().fold(f64::NEG_INFINITY, f64::max),
    )
}

impl Scale {
    /// From the least value to the greatest: logarithmic if a linear scale would crowd most at one end.
    pub fn spanning(values: &[f64]) -> Self {
        let (low, high) = if values.is_empty() {
            (0.0, 1.0)
        } else {
            ends(values)
        };
        let crowded = values.iter().filter(|&&value| value < 0.2 * high).count();
        let margin = if low == high {
            low.abs().max(1e-300) / 2.0 + f64::from(low == 0.0)
        } else {
            0.0
        };
        Self {
            low: low - margin,
            high: high + margin,
            is_logarithmic: low > 0.0 && high > 30.0 * low && 2 * crowded > values.len(),
        }
    }

    /// With round ends, and from 0, unless the values span decades or lie close together.
    pub fn around(values: &[f64]) -> Self {
        let Self {
            low,
            high,
            is_logarithmic,
        } = Self::spanning(values);
        if is_logarithmic && high > 100.0 * low {
            return Self {
                low: 10f64.powf(low.log10().floor()),
                high: 10f64.powf(high.log10().ceil()),
                is_logarithmic,
            };
        }
        let low =
            if low > 0.8 * high && high - low > 1e-9 * high || low < 0.0 && ends(values).0 < 0.0 {
                low
            } else {
                0.0
            };
        let step = round_step(high - low);
        Self {
            low: (low / step).floor() * step,
            high: (high / step + 0.05).ceil() * step,
            is_logarithmic: false,
        }
    }

    /// From 0 at the low end to 1 at the high one.
    pub fn share(self, value: f64) -> f64 {
        let [value, low, high] = [value, self.low, self.high].map(|x| {
            if self.is_logarithmic {
                x.max(f64::MIN_POSITIVE).ln()
            } else {
                x / 2.0
            }
        });
        (value - low) / (high - low)
    }

    pub fn ticks(self) -> Vec<(f64, String)> {
        let (low, high) = if self.is_logarithmic {
            (self.low.log10(), self.high.log10())
        } else {
            (self.low, self.high)
        };
        let step = round_step(high - low).max(f64::from(self.is_logarithmic));
        let multiples = (0..12)
            .map(|index| ((low / step - 1e-9).ceil() + f64::from(index)) * step)
            .filter(|&tick| tick <= high + 1e-9 * step);
        let values = multiples.map(|tick| {
            if self.is_logarithmic {
                10f64.powf(tick)
            } else {
                tick
            }
        });
        values
            .map(|value| (self.share(value), significant(value, 12)))
            .collect()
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
