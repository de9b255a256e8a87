//! The times that journeys took, in a histogram whose bins have a constant relative width.
//!
//! Its size depends on the range of the times, and not on the number of jobs. Counts are real numbers, so that the
//! histograms of several rounds or simulations can be added with weights.

use rustc_hash::FxHashMap;

/// A bin is at most this share of the precision wide, so that it adds little to an interval.
const BIN_SHARE: f64 = 0.25;

/// The fewest and the most bits that tell apart the bins of one power of two. More would take too much memory.
const LEAST_BITS: f64 = 6.0;
const MOST_BITS: f64 = 12.0;

/// A time is a difference of two readings of the clock, and may be off by this share of the later one: enough for
/// the rounding of a hundred delays.
pub(super) const CLOCK_ROUNDING: f64 = 64.0 * f64::EPSILON;

#[derive(Clone)]
pub(super) struct Durations {
    /// The low bits of a time that its bin ignores.
    shift: u32,
    /// By the other bits, which sort as the times do. A time of 0 has a bin of its own.
    pub bins: FxHashMap<u64, Bin>,
    /// Time limits, each with the number of jobs that arrived within it.
    limits: Vec<(f64, f64)>,
    /// The jobs that arrived or were lost.
    pub ended: f64,
}

/// Its extremes are those that were seen, so a time that many jobs take exactly is not blurred.
#[derive(Clone, Copy)]
pub(super) struct Bin {
    pub count: f64,
    pub least: f64,
    pub most: f64,
}

impl Bin {
    pub const EMPTY: Self = Self {
        count: 0.0,
        least: f64::INFINITY,
        most: 0.0,
    };

    pub fn add(&mut self, other: Self, weight: f64) {
        self.count += weight * other.count;
        self.least = self.least.min(other.least);
        self.most = self.most.max(other.most);
    }
}

impl Durations {
    /// With bins fine enough for this relative `precision`, and exact counts for the time `limits`.
    pub fn new(precision: f64, limits: &[f64]) -> Self {
        let bits = -(BIN_SHARE * precision).log2().floor();
        Self {
            shift: f64::MANTISSA_DIGITS - 1 - bits.clamp(LEAST_BITS, MOST_BITS) as u32,
            bins: FxHashMap::default(),
            limits: limits.iter().map(|&limit| (limit, 0.0)).collect(),
            ended: 0.0,
        }
    }

    /// With the same bins and limits, and no jobs.
    pub fn emptied(&self) -> Self {
        Self {
            shift: self.shift,
            bins: FxHashMap::default(),
            limits: self.limits.iter().map(|&(limit, _)| (limit, 0.0)).collect(),
            ended: 0.0,
        }
    }

    pub fn record_arrival(&mut self, start: f64, now: f64) {
        let time = now - start;
        self.ended += 1.0;
        let bin = self.bins.entry(time.to_bits() >> self.shift);
        let job = Bin {
            count: 1.0,
            least: time,
            most: time,
        };
        bin.or_insert(Bin::EMPTY).add(job, 1.0);
        for (limit, count) in &mut self.limits {
            // A fixed delay of just the limit must count, however the clock rounds it.
            *count += f64::from(time <= *limit + CLOCK_ROUNDING * now);
        }
    }

    pub fn record_loss(&mut self) {
        self.ended += 1.0;
    }

    /// Counts each job of `other`, which has the same bins and limits, `weight` times.
    pub fn add(&mut self, other: &Self, weight: f64) {
        self.ended += weight * other.ended;
        for (&key, &bin) in &other.bins {
            self.bins.entry(key).or_insert(Bin::EMPTY).add(bin, weight);
        }
        for ((_, count), (_, more)) in self.limits.iter_mut().zip(&other.limits) {
            *count += weight * more;
        }
    }

    /// The jobs in the bins up to the one that holds `time`.
    pub fn up_to(&self, time: f64) -> f64 {
        let last = time.to_bits() >> self.shift;
        let bins = self.bins.iter().filter(|&(&key, _)| key <= last);
        bins.map(|(_, bin)| bin.count).sum()
    }

    /// The first bin up to which this share of the jobs lie, unless too many were lost.
    pub fn quantile(&self, share: f64) -> Option<Bin> {
        let mut bins: Vec<Bin> = self.bins.values().copied().collect();
        bins.sort_by(|a, b| a.least.total_cmp(&b.least));
        let mut so_far = 0.0;
        for bin in bins {
            so_far += bin.count;
            if so_far >= share * self.ended {
                return Some(bin);
            }
        }
        None
    }

    /// The jobs that arrived within one of its limits.
    pub fn within(&self, limit: f64) -> f64 {
        let found = self.limits.iter().find(|(known, _)| *known == limit);
        found.map_or(f64::NAN, |&(_, count)| count)
    }
}
