//! A true figure in a public result.

use serde::Serialize;

use crate::evaluate::Figure;
use crate::simulation::Estimate;

/// A true figure, with how it was found.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Reading {
    /// From the Markov chain.
    Exact(f64),
    /// With its 95% interval.
    Simulated(Estimate),
}

impl Reading {
    /// The exact value, or the estimate.
    pub fn value(self) -> f64 {
        self.interval().mean
    }

    /// `None` if the figure is undefined.
    pub(super) fn of(figure: &Figure) -> Option<Self> {
        let exact = figure.exact().map(Self::Exact);
        exact.or(figure.simulated().map(Self::Simulated))
    }

    /// Its 95% interval, which has no width if it is exact.
    pub(crate) fn interval(self) -> Estimate {
        match self {
            Self::Exact(value) => Estimate::around(value, 0.0),
            Self::Simulated(estimate) => estimate,
        }
    }

    /// The share of itself by which `after` is higher. Their errors are independent, and add as such.
    pub(crate) fn change_to(self, after: Self) -> Option<Self> {
        let size = Some(self.value().abs()).filter(|&size| size > 0.0)?;
        let change = (after.value() - self.value()) / size;
        if let (Self::Exact(_), Self::Exact(_)) = (self, after) {
            return Some(Self::Exact(change));
        }
        let error_before = self.interval().half_width() * after.value() / size;
        let error = error_before.hypot(after.interval().half_width()) / size;
        Some(Self::Simulated(Estimate::around(change, error)))
    }
}
