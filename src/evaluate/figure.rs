//! A number that says how far it can be trusted.

use crate::base::{Undefined, Warning};
use crate::simulation::Estimate;

/// A simulated figure is clear of a level that is this many half-widths away: three standard errors, since it is
/// looked at again and again as it runs.
pub(crate) const CLEAR: f64 = 1.5;

/// An exact figure whose error passes this share of it has too few digits left to be compared with another.
const MOST_ERROR: f64 = 0.01;

/// The value of one quantity in one net. It is NaN where the quantity is undefined.
#[derive(Clone, Debug)]
pub(crate) struct Figure {
    pub value: f64,
    pub kind: Kind,
    /// Those of the engine that made it.
    pub warnings: Vec<Warning>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Kind {
    /// The truth is no higher.
    Bound,
    /// It may be off either way, by an amount that is not known.
    Approximate,
    Exact {
        /// An estimate of the absolute error.
        error: f64,
        /// The markings of the chain.
        states: usize,
        /// Whether the net leaves some of them for good.
        is_reducible: bool,
    },
    Simulated {
        /// Its 95% interval.
        estimate: Estimate,
        /// Whether that is as narrow as the user's precision.
        is_precise: bool,
    },
}

impl Kind {
    pub fn word(self) -> &'static str {
        match self {
            Self::Bound => "bound",
            Self::Approximate => "approximate",
            Self::Exact { .. } => "exact",
            Self::Simulated { .. } => "simulated",
        }
    }
}

impl Figure {
    pub fn is_exact(&self) -> bool {
        matches!(self.kind, Kind::Exact { .. })
    }

    pub fn is_simulated(&self) -> bool {
        matches!(self.kind, Kind::Simulated { .. })
    }

    /// The value, unless it is undefined or infinite.
    pub fn finite(&self) -> Option<f64> {
        self.value.is_finite().then_some(self.value)
    }

    pub fn exact(&self) -> Option<f64> {
        self.finite().filter(|_| self.is_exact())
    }

    /// The numerical error of an exact figure, and 0 for any other.
    pub fn error(&self) -> f64 {
        match self.kind {
            Kind::Exact { error, .. } => error,
            _ => 0.0,
        }
    }

    /// Whether rounding has left too little of an exact figure, as it does of `1 - P(…)` near 0.
    pub fn has_lost_its_digits(&self) -> bool {
        let is_by_rounding = |warning: &Warning| {
            matches!(
                warning,
                Warning::Undefined {
                    cause: Undefined::ByRounding,
                    ..
                }
            )
        };
        self.error() > MOST_ERROR * self.value.abs() || self.warnings.iter().any(is_by_rounding)
    }

    /// The markings behind an exact figure, unless they are more than can be counted.
    pub fn states(&self) -> Option<usize> {
        match self.kind {
            Kind::Exact { states, .. } if states < usize::MAX => Some(states),
            _ => None,
        }
    }

    pub fn simulated(&self) -> Option<Estimate> {
        match self.kind {
            Kind::Simulated { estimate, .. } if self.value.is_finite() => Some(estimate),
            _ => None,
        }
    }

    /// Its 95% interval, which has no width unless it is simulated.
    pub fn interval(&self) -> Estimate {
        self.simulated()
            .unwrap_or(Estimate::around(self.value, 0.0))
    }

    /// The values that a limit must lie outside of, for the figure to decide a goal.
    ///
    /// A run converges by reaching the precision, or by leaving the limit [`CLEAR`]. One that did neither ended for
    /// some other reason, and its interval decides nothing.
    pub fn doubt(&self) -> Estimate {
        let mut doubt = self.interval();
        if let Kind::Simulated {
            is_precise: false, ..
        } = self.kind
        {
            doubt.low = doubt.mean - CLEAR * (doubt.mean - doubt.low);
            doubt.high = doubt.mean + CLEAR * (doubt.high - doubt.mean);
        }
        doubt
    }

    /// Without the part of a simulated interval that an upper bound rules out.
    pub fn below(&self, bound: Option<f64>) -> Self {
        let mut figure = self.clone();
        if let Kind::Simulated { estimate, .. } = &mut figure.kind {
            *estimate = estimate.below(bound);
            figure.value = estimate.mean;
        }
        figure
    }
}
