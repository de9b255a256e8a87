//! What events that the runs have hardly seen may add to a mean lifetime.
//!
//! One run in a million that waits for a long repair can outweigh all the others, and no spread of the lifetimes shows
//! that. But the rates along the runs say how likely the rare events are, whether or not any came.

use super::estimate::FEW_EVENTS;
use super::run::Run;
use crate::net::Net;

/// How some runs have met one transition.
#[derive(Clone, Copy, Default)]
struct Met {
    /// The runs in which it could fire, and those in which it did.
    enabled: f64,
    fired: f64,
    /// The firings to be expected in all of them.
    expected: f64,
}

#[derive(Clone, Default)]
pub(super) struct Exposure(Vec<Met>);

impl Exposure {
    /// Adds a run that has ended.
    pub fn note(&mut self, run: &Run) {
        self.0.resize(run.counts.len(), Met::default());
        for ((met, rate), &count) in self.0.iter_mut().zip(&run.rates).zip(&run.counts) {
            let expected = rate.area(run.now);
            met.enabled += f64::from(expected > 0.0);
            met.fired += f64::from(count > 0);
            met.expected += expected;
        }
    }

    pub fn merged(mut self, other: &Self) -> Self {
        self.0
            .resize(self.0.len().max(other.0.len()), Met::default());
        for (met, other) in self.0.iter_mut().zip(&other.0) {
            met.enabled += other.enabled;
            met.fired += other.fired;
            met.expected += other.expected;
        }
        self
    }

    /// The time that the sum of the lifetimes may lack: each rare firing is taken to begin the longest delay that the
    /// runs have hardly begun. `may_fire` tells the transitions that could be that delay.
    pub fn hidden_time(&self, net: &Net, may_fire: &[bool]) -> f64 {
        let rare = self.0.iter().filter(|met| met.fired < FEW_EVENTS);
        let transitions = net.transitions.iter().zip(may_fire).zip(&self.0);
        let unseen =
            transitions.filter(|&((_, &may_fire), met)| may_fire && met.enabled < FEW_EVENTS);
        let longest = unseen
            .filter_map(|((t, _), _)| t.mean())
            .fold(0.0, f64::max);
        longest * rare.map(|met| met.expected).sum::<f64>()
    }
}
