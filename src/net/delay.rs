//! Delays that are not exponential.

use super::{Formula, Scope};
use crate::base::{Name, Result};

/// The shape of a timed transition's delay, whose mean is always the one that the transition states.
///
/// `T` is a [`Formula`] in a model.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Distribution<T = Formula> {
    /// Without memory. It is the default, and the only one that can be solved exactly.
    Exponential,
    /// Always the mean.
    Fixed,
    /// The sum of this many exponential stages.
    Erlang(T),
    /// Anything within this half-width of the mean.
    Uniform(T),
    /// With this shape: below 1 the hazard falls, and above 1 it rises.
    Weibull(T),
    /// With this coefficient of variation.
    Lognormal(T),
}

/// What becomes of a started delay when its transition is disabled before it fires.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Timer {
    /// It is forgotten, and a new one is drawn the next time.
    #[default]
    Restart,
    /// It is paused, and goes on the next time.
    Continue,
}

/// A delay that is not exponential, with its numbers worked out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Delay {
    pub distribution: Distribution<f64>,
    pub timer: Timer,
}

impl Timer {
    pub(crate) const WORDS: [(&str, Self); 2] =
        [("restart", Self::Restart), ("continue", Self::Continue)];

    pub(crate) fn word(self) -> &'static str {
        Self::WORDS[self as usize].0
    }
}

impl<T> Distribution<T> {
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Exponential => "exponential",
            Self::Fixed => "fixed",
            Self::Erlang(_) => "erlang",
            Self::Uniform(_) => "uniform",
            Self::Weibull(_) => "weibull",
            Self::Lognormal(_) => "lognormal",
        }
    }

    pub(crate) fn parameter_mut(&mut self) -> Option<&mut T> {
        match self {
            Self::Exponential | Self::Fixed => None,
            Self::Erlang(x) | Self::Uniform(x) | Self::Weibull(x) | Self::Lognormal(x) => Some(x),
        }
    }
}

impl Distribution {
    /// `None` if it is the exponential distribution, under whatever name.
    pub(super) fn work_out(
        &self,
        of: &Name,
        mean: f64,
        scope: &Scope,
    ) -> Result<Option<Distribution<f64>>> {
        let checked = |formula, what: &str, rule, valid: &dyn Fn(f64) -> bool| {
            scope.checked(formula, &format_args!("the {what} of `{of}`"), rule, valid)
        };
        let is_stages = |k: f64| k.fract() == 0.0 && (1.0..=1000.0).contains(&k);
        let distribution = match self {
            Self::Exponential => return Ok(None),
            Self::Fixed => Distribution::Fixed,
            Self::Erlang(k) => Distribution::Erlang(checked(
                k,
                "number of stages",
                "a whole number from 1 to 1000",
                &is_stages,
            )?),
            Self::Uniform(h) => {
                Distribution::Uniform(checked(h, "half-width", "from 0 to the mean", &|h| {
                    (0.0..=mean).contains(&h)
                })?)
            }
            Self::Weibull(k) => {
                Distribution::Weibull(checked(k, "shape", "from 0.2 to 1000", &|k| {
                    (0.2..=1000.0).contains(&k)
                })?)
            }
            Self::Lognormal(cv) => Distribution::Lognormal(checked(
                cv,
                "coefficient of variation",
                "from 0 to 20",
                &|cv| (0.0..=20.0).contains(&cv),
            )?),
        };
        Ok(Some(distribution).filter(|found| {
            !matches!(
                found,
                Distribution::Erlang(1.0) | Distribution::Weibull(1.0)
            )
        }))
    }
}

impl Delay {
    /// Whether a firing takes at least the mean, on average, however it is interrupted.
    ///
    /// A paused timer loses no work. A restart cannot help where a delay that has run for a while has,
    /// on average, less to go than a new one.
    pub fn never_gains_by_interruption(&self) -> bool {
        self.timer == Timer::Continue
            || !matches!(
                self.distribution,
                Distribution::Weibull(..1.0) | Distribution::Lognormal(f64::MIN_POSITIVE..)
            )
    }
}
