//! The sequential stopping rule (Chow and Robbins, 1965): go on until the interval is narrow enough, or a
//! limit is reached.

use crate::base::text::{grouped, significant};
use crate::base::{Options, Result, error};

/// The firings after which a simulation gives up, unless the user chose another limit.
const MAX_FIRINGS: u64 = 1_000_000_000;

/// A simulation gives up early only after one part in this many of its firings, when its interval can be judged, and
/// only if it would need this many times all of them.
const SHARE_BEFORE_GIVING_UP: u64 = 20;
const HOPELESS: f64 = 1000.0;

/// The warm-up lasts at least this many autocorrelation times, however loose the precision.
const LEAST_WARM_UP: f64 = 2.5;

/// The bias of the start decays as `e⁻ᵏ` over `k` autocorrelation times. With `e⁻ᵏ` at most the precision over
/// this, what is left is a third of the precision or less, even if the start was three times too high.
const START_BIAS: f64 = 0.4;

/// How far a simulation goes.
pub(super) struct StoppingRule {
    /// The relative half-width that is narrow enough.
    pub precision: f64,
    pub max_firings: u64,
    /// Whether to stop early when the precision is far beyond the limit.
    may_give_up: bool,
}

impl StoppingRule {
    pub fn new(options: &Options) -> Result<Self> {
        if !(options.precision > 0.0 && options.precision < 1.0) {
            return Err(error!(Argument, "the precision must lie between 0 and 1"));
        }

        Ok(Self {
            precision: options.precision,
            max_firings: options.max_firings.unwrap_or(MAX_FIRINGS),
            may_give_up: options.max_firings.is_none(),
        })
    }

    /// How many times the autocorrelation time of any place the warm-up must last.
    pub fn warm_up_factor(&self) -> f64 {
        (START_BIAS / self.precision).ln().max(LEAST_WARM_UP)
    }

    /// How many times the work so far it takes to narrow an interval of this relative half-width enough.
    pub fn growth_needed(&self, width: f64) -> f64 {
        (width / self.precision).powi(2)
    }

    /// Whether an interval of this relative half-width, after so many firings, is out of reach.
    pub fn is_hopeless(&self, width: f64, firings: u64) -> bool {
        let needed = firings as f64 * self.growth_needed(width);
        self.may_give_up
            && firings > self.max_firings / SHARE_BEFORE_GIVING_UP
            && needed > HOPELESS * self.max_firings as f64
    }

    /// Why the precision was not reached, if `name` has the widest interval.
    pub fn shortfall(&self, name: &str, width: f64, firings: u64) -> String {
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
