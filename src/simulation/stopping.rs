//! When a simulation stops.

use crate::base::text::{grouped, significant};
use crate::base::{Options, Result, error};

/// The firings after which a simulation gives up, unless the user chose another limit.
const MAX_FIRINGS: u64 = 1_000_000_000;

/// How far a simulation goes.
pub(super) struct Goal {
    pub precision: f64,
    pub firings: u64,
    /// Whether to stop early when the precision is far beyond the limit.
    may_give_up: bool,
}

impl Goal {
    pub(super) fn new(options: &Options) -> Result<Self> {
        if !(options.precision > 0.0 && options.precision < 1.0) {
            return Err(error!(Argument, "the precision must lie between 0 and 1"));
        }
        let firings = options.max_firings.unwrap_or(MAX_FIRINGS);
        Ok(Self {
            precision: options.precision,
            firings,
            may_give_up: options.max_firings.is_none(),
        })
    }

    /// How many times the memory of any place the warm-up must last. What is then left of the start biases the
    /// estimate by a third of the precision or less, even if it began three times too high.
    pub(super) fn forgetting(&self) -> f64 {
        (0.4 / self.precision).ln().max(2.5)
    }

    /// Whether an interval of this relative half-width, after so many firings, is out of reach.
    pub(super) fn is_hopeless(&self, width: f64, firings: u64) -> bool {
        let needed = firings as f64 * (width / self.precision).powi(2);
        self.may_give_up && firings > self.firings / 20 && needed > 1000.0 * self.firings as f64
    }

    /// Why the precision was not reached, if `name` has the widest interval.
    pub(super) fn shortfall(&self, name: &str, width: f64, firings: u64) -> String {
        let percent = |share: f64| significant(100.0 * share, 3);
        let state = if width.is_finite() {
            format!("is known to ±{}%", percent(width))
        } else {
            "rests on events too rare to be seen".into()
        };
        format!(
            "the precision of {}% was not reached in {} firings: {name} {state}",
            percent(self.precision),
            grouped(firings)
        )
    }
}
