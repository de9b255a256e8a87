//! The race among the exponential transitions, in a time that does not depend on their number.
//!
//! Rates are kept in bands by their power of two. Each transition is drawn as if it had the top rate of
//! its band, and the draw is thrown away with the chance that makes up for that. No running total is kept,
//! so rounding never builds up, however far apart the rates are.

use fastrand::Rng;

use crate::net::TransitionId;

#[derive(Clone)]
pub(super) struct Race {
    bands: Vec<Band>,
    entries: Vec<Entry>,
}

#[derive(Clone)]
struct Band {
    top: f64,
    /// The top rate times the number of members.
    weight: f64,
    members: Vec<u32>,
}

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
        // Within these limits the weights stay finite, and a draw is accepted at least half the time.
        let rate = if rate < f64::MIN_POSITIVE {
            0.0
        } else {
            rate.min(1e290)
        };
        let Entry {
            rate: old,
            mut band,
            position,
        } = self.entries[t.index()];
        if top_of(rate) == top_of(old) {
            self.entries[t.index()].rate = rate;
            return;
        }
        if old > 0.0 {
            let left = &mut self.bands[band as usize];
            self.entries[left.members[left.members.len() - 1] as usize].position = position;
            left.members.swap_remove(position as usize);
            left.weight -= left.top;
        }
        let mut position = 0;
        if rate > 0.0 {
            band = self.band_for(top_of(rate), band);
            let joined = &mut self.bands[band as usize];
            position = joined.members.len() as u32;
            joined.members.push(t.index() as u32);
            joined.weight += joined.top;
        }
        self.entries[t.index()] = Entry {
            rate,
            band,
            position,
        };
    }

    #[inline]
    fn band_for(&mut self, top: f64, last: u32) -> u32 {
        if self
            .bands
            .get(last as usize)
            .is_some_and(|band| band.top == top)
        {
            return last;
        }
        self.bands
            .iter()
            .position(|band| band.top == top)
            .unwrap_or_else(|| {
                self.bands.push(Band {
                    top,
                    weight: 0.0,
                    members: Vec::new(),
                });
                self.bands.len() - 1
            }) as u32
    }

    /// At least the sum of the rates, and less than twice it.
    #[inline]
    pub fn pace(&self) -> f64 {
        self.bands.iter().map(|band| band.weight).sum()
    }

    /// The winner and the time that it takes, if any is running.
    #[inline]
    pub fn draw(&self, random: &mut Rng) -> Option<(TransitionId, f64)> {
        let pace = Some(self.pace()).filter(|&pace| pace > 0.0)?;
        // The logarithm of this product is the sum of the waits for all the draws.
        let mut product = 1.0;
        loop {
            product *= 1.0 - random.f64();
            let mut left = random.f64() * pace;
            for band in &self.bands {
                if left < band.weight {
                    let position = (left / band.top) as u32;
                    let t = band.members[position as usize] as usize;
                    if left - f64::from(position) * band.top < self.entries[t].rate {
                        return Some((TransitionId::new(t), -product.ln() / pace));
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
