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

/// The ratio of the greatest distance below 1 to the least, from which shares get a scale of nines.
const NINES_RATIO: f64 = 30.0;

/// Shares get a scale of nines only if the greatest is at least this.
const LEAST_FOR_NINES: f64 = 0.99;

/// More nines than this are counted in a label, and not written out.
const SPELLED_NINES: f64 = 5.0;

/// No float below 1 has more nines.
const MOST_NINES: f64 = 15.0;

#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub low: f64,
    pub high: f64,
    spacing: Spacing,
}

#[derive(Clone, Copy, PartialEq)]
enum Spacing {
    Linear,
    Logarithmic,
    /// 0.9, 0.99 and 0.999 lie evenly apart, so that an availability can be read.
    Nines,
}

impl Spacing {
    /// The coordinate in which the axis is even.
    fn position(self, value: f64) -> f64 {
        match self {
            Self::Linear => value,
            Self::Logarithmic => value.max(f64::MIN_POSITIVE).log10(),
            Self::Nines => (-(1.0 - value).max(0.0).log10()).min(MOST_NINES),
        }
    }

    fn value(self, position: f64) -> f64 {
        match self {
            Self::Linear => position,
            Self::Logarithmic => 10f64.powf(position),
            Self::Nines => 1.0 - 10f64.powf(-position),
        }
    }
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
        let mut scale = Self::linear(low, high);
        if low > 0.0 && high > LOGARITHMIC_RATIO * low && is_crowded {
            scale.spacing = Spacing::Logarithmic;
        }
        scale
    }

    fn linear(low: f64, high: f64) -> Self {
        Self {
            low,
            high,
            spacing: Spacing::Linear,
        }
    }

    /// A scale of whole nines, if the values are shares that come ever closer to 1. A value of 1, such as a bound,
    /// does not stretch it, and lies at its top.
    pub fn of_nines(values: &[f64]) -> Option<Self> {
        let below_one: Vec<f64> = values
            .iter()
            .copied()
            .filter(|&value| value < 1.0)
            .collect();
        let low = least(&below_one);
        let high = greatest(&below_one);
        let are_shares = low >= 0.0 && greatest(values) <= 1.0 + NOISE;
        if !(are_shares && high >= LEAST_FOR_NINES && 1.0 - low > NINES_RATIO * (1.0 - high)) {
            return None;
        }
        let spacing = Spacing::Nines;
        Some(Self {
            low: spacing.value(spacing.position(low).floor()),
            high: spacing.value((spacing.position(high) + HEADROOM).ceil().min(MOST_NINES)),
            spacing,
        })
        .filter(|scale| scale.low < scale.high)
    }

    /// With round ends, and from 0, unless the values span decades or nines, or lie close together.
    pub fn around(values: &[f64]) -> Self {
        if let Some(scale) = Self::of_nines(values) {
            return scale;
        }
        let Self { low, high, spacing } = Self::spanning(values);
        if spacing == Spacing::Logarithmic && high > ROUND_LOGARITHMIC_RATIO * low {
            return Self {
                low: 10f64.powf(low.log10().floor()),
                high: 10f64.powf(high.log10().ceil()),
                spacing,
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
        let value = if self.spacing == Spacing::Nines {
            value.min(self.high)
        } else {
            value
        };
        // Halved, so that the differences below cannot overflow.
        let [value, low, high] =
            [value, self.low, self.high].map(|x| self.spacing.position(x) / 2.0);
        (value - low) / (high - low)
    }

    /// The round values, each as its share of the axis and its label.
    pub fn ticks(self) -> Vec<(f64, String)> {
        let [mut low, mut high] = [self.low, self.high].map(|end| self.spacing.position(end));
        if self.spacing == Spacing::Nines {
            // The ends are whole nines, but for the rounding of a float near 1.
            low = low.round();
            high = high.round();
        }
        let mut step = round_step(high - low);
        if self.spacing != Spacing::Linear {
            step = step.max(1.0);
        }
        let first = (low / step - NOISE).ceil();
        let mut ticks = Vec::new();
        for index in 0..MOST_TICKS {
            let tick = (first + f64::from(index)) * step;
            if tick <= high + NOISE * step {
                let value = self.spacing.value(tick);
                let label = if self.spacing == Spacing::Nines && tick > SPELLED_NINES {
                    format!("{tick} nines")
                } else {
                    significant(value, 12)
                };
                ticks.push((self.share(value), label));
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
