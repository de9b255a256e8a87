//! Delays that are not exponential.

use std::ops::RangeInclusive;

use super::{Formula, Net, Scope};
use crate::base::{Name, Result, Warning, error};

/// The shape of a timed transition's delay, whose mean is always the one that the transition states.
///
/// `T` is a [`Formula`] in a model.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Distribution<T = Formula> {
    /// Without memory. It is the default.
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

/// Which timer is dropped or paused when a transition that runs several loses one, as it does when another
/// transition takes a token.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// The one that started first: first in, first out.
    Fifo,
    /// The one that started last: last in, first out.
    #[default]
    Lifo,
}

/// A delay that is not exponential, with its numbers worked out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Delay {
    pub distribution: Distribution<f64>,
    pub timer: Timer,
    /// `None` if the model does not state it.
    pub order: Option<Order>,
}

impl Order {
    pub(crate) const WORDS: [(&str, Self); 2] = [("fifo", Self::Fifo), ("lifo", Self::Lifo)];

    pub(crate) fn word(self) -> &'static str {
        Self::WORDS[self as usize].0
    }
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
    pub(crate) fn work_out(
        &self,
        of: &Name,
        mean: f64,
        scope: &Scope,
    ) -> Result<Option<Distribution<f64>>> {
        let within = |formula, what: &str, range: RangeInclusive<f64>, rule| {
            let what = format_args!("the {what} of `{of}`");
            scope.checked(formula, &what, rule, |value| range.contains(&value))
        };
        let distribution = match self {
            Self::Exponential => Distribution::Exponential,
            Self::Fixed => Distribution::Fixed,
            Self::Erlang(stages) => {
                let what = format_args!("the number of stages of `{of}`");
                let is_valid = |k: f64| k.fract() == 0.0 && (1.0..=1000.0).contains(&k);
                let rule = "a whole number from 1 to 1000";
                Distribution::Erlang(scope.checked(stages, &what, rule, is_valid)?)
            }
            Self::Uniform(half_width) => {
                let half_width =
                    within(half_width, "half-width", 0.0..=mean, "from 0 to the mean")?;
                Distribution::Uniform(half_width)
            }
            Self::Weibull(shape) => {
                let shape = within(shape, "shape", 0.2..=1000.0, "from 0.2 to 1000")?;
                Distribution::Weibull(shape)
            }
            Self::Lognormal(cv) => {
                let cv = within(cv, "coefficient of variation", 0.0..=20.0, "from 0 to 20")?;
                Distribution::Lognormal(cv)
            }
        };
        Ok(match distribution {
            Distribution::Exponential | Distribution::Erlang(1.0) | Distribution::Weibull(1.0) => {
                None
            }
            general => Some(general),
        })
    }
}

impl Delay {
    /// Whether it is not made of exponential stages either.
    pub fn is_general(&self) -> bool {
        !matches!(self.distribution, Distribution::Erlang(_))
    }

    /// Whether a firing takes at least the mean, on average, however it is interrupted.
    ///
    /// A paused timer loses no work. A restart cannot help where a delay that has run for a while has,
    /// on average, less to go than a new one: where it is "new better than used in expectation".
    pub fn never_gains_by_interruption(&self) -> bool {
        self.timer == Timer::Continue
            || !matches!(
                self.distribution,
                Distribution::Weibull(..1.0) | Distribution::Lognormal(f64::MIN_POSITIVE..)
            )
    }
}

impl Net {
    /// Fails unless the net has a Markov chain once its Erlang delays are expanded into stages.
    pub(crate) fn require_stages(&self) -> Result<()> {
        for t in self.transitions.iter().filter(|t| !t.is_switched_off()) {
            if let Some(delay) = t.delay.filter(Delay::is_general) {
                return Err(error!(
                    NotMarkovian,
                    "the delay of `{}` is {}, not exponential or Erlang, so the net has no Markov chain",
                    t.name,
                    delay.distribution.name()
                )
                .with_help(
                    "`simulate` estimates such a net, unless its failures are rare. `distribution erlang(K)` has a chain, \
                     but the chance of a rare event can differ by tens of percent with 10 stages: \
                     double K until the figure stops moving",
                ));
            }
        }
        Ok(())
    }

    /// A warning for each copy of the template `ageing`. It is known by its nodes, so that a net that was
    /// written out and read again still has it.
    pub(crate) fn ageing_warnings(&self) -> impl Iterator<Item = Warning> {
        self.transitions
            .iter()
            .filter(|t| t.delay.is_some())
            .filter_map(|t| {
                let fault = t.name.strip_suffix(".fail")?;
                let timers = &self[t.inputs.places().next()?].name;
                (timers.strip_suffix(".alive") == Some(fault))
                    .then(|| Warning::VictimIsDrawn(fault.into()))
            })
    }
}
