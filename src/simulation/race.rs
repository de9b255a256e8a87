//! The race among the exponential transitions, by composition-rejection sampling (Slepoy, Thompson and
//! Plimpton, 2008), in a time that does not depend on their number.
//!
//! Rates are kept in bands by their power of two. Each transition is drawn as if it had the top rate of
//! its band, and the draw is thrown away with the chance that makes up for that. No running total is kept,
//! so rounding never builds up, however far apart the rates are.

use fastrand::Rng;

use crate::net::TransitionId;

/// Rates are capped here, so that the weights of all the bands have a finite sum.
const MAX_RATE: f64 = 1e290;

#[derive(Clone)]
pub(super) struct Race {
    bands: Vec<Band>,
    entries: Vec<Entry>,
}

/// The enabled transitions whose rates lie in `(top / 2, top]`.
#[derive(Clone)]
struct Band {
    top: f64,
    /// The top rate times the number of members.
    weight: f64,
    members: Vec<u32>,
}

/// A transition's rate and, unless that is 0, where it stands among the bands.
#[derive(Clone, Copy, Default)]
struct Entry {
    rate: f64,
    band: u32,
    position: u32,
}

impl Race {
    pub fn new(transitions: usize) -> Self {
        Self {
            bands: Vec::new(),
            entries: vec![Entry::default(); transitions],
        }
    }

    pub fn clear(&mut self) {
        self.entries.fill(Entry::default());
        for band in &mut self.bands {
            band.members.clear();
            band.weight = 0.0;
        }
    }

    pub fn rate(&self, t: TransitionId) -> f64 {
        self.entries[t.index()].rate
    }

    #[inline]
    pub fn set(&mut self, t: TransitionId, rate: f64) {
        // A subnormal rate has no band in which a draw is accepted at least half the time.
        let rate = if rate < f64::MIN_POSITIVE {
            0.0
        } else {
            rate.min(MAX_RATE)
        };
        let old = self.entries[t.index()];
        if top_of(rate) == top_of(old.rate) {
            self.entries[t.index()].rate = rate;
            return;
        }
        if old.rate > 0.0 {
            let band = &mut self.bands[old.band as usize];
            let last = band.members[band.members.len() - 1];
            self.entries[last as usize].position = old.position;
            band.members.swap_remove(old.position as usize);
            band.weight -= band.top;
        }
        let mut entry = Entry {
            rate,
            band: old.band,
            position: 0,
        };
        if rate > 0.0 {
            entry.band = self.band_for(top_of(rate), old.band);
            let band = &mut self.bands[entry.band as usize];
            entry.position = band.members.len() as u32;
            band.members.push(t.index() as u32);
            band.weight += band.top;
        }
        self.entries[t.index()] = entry;
    }

    /// The band with this top rate, which is made if it is new. Most often it is the transition's `previous` one.
    #[inline]
    fn band_for(&mut self, top: f64, previous: u32) -> u32 {
        let has_top = |band: &Band| band.top == top;
        if self.bands.get(previous as usize).is_some_and(has_top) {
            return previous;
        }
        if let Some(index) = self.bands.iter().position(has_top) {
            return index as u32;
        }
        self.bands.push(Band {
            top,
            weight: 0.0,
            members: Vec::new(),
        });
        self.bands.len() as u32 - 1
    }

    /// At least the sum of the rates, and less than twice it.
    #[inline]
    pub fn total_weight(&self) -> f64 {
        self.bands.iter().map(|band| band.weight).sum()
    }

    /// The winner and the time that it takes, if any is running.
    #[inline]
    pub fn draw(&self, random: &mut Rng) -> Option<(TransitionId, f64)> {
        let total_weight = self.total_weight();
        if total_weight <= 0.0 {
            return None;
        }
        // The logarithm of this product is the sum of the waits for all the draws.
        let mut product = 1.0;
        loop {
            product *= 1.0 - random.f64();
            // One number picks the band, then the member, and what is left of it accepts or rejects.
            let mut left = random.f64() * total_weight;
            for band in &self.bands {
                if left < band.weight {
                    let position = (left / band.top) as u32;
                    let t = band.members[position as usize] as usize;
                    if left - f64::from(position) * band.top < self.entries[t].rate {
                        return Some((TransitionId::new(t), -product.ln() / total_weight));
                    }
                    break;
                }
                left -= band.weight;
            }
        }
    }
}

/// The least power of two that is at least the rate; 0 for 0.
#[inline]
fn top_of(rate: f64) -> f64 {
    const FRACTION: u64 = (1 << 52) - 1;
    f64::from_bits((rate.to_bits() + FRACTION) & !FRACTION)
}
