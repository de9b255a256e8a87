//! The values that a sweep gives one name.

use std::str::FromStr;

use super::MAX_POINTS;
use crate::base::text::{grouped, significant};
use crate::base::{Error, Result, error, steps};
use crate::net::Formula;

/// A name that [`Model::set`](crate::Model::set) takes, and the values to give it.
///
/// As text it is `NAME=FROM:TO:STEP`, `NAME=log:FROM:TO:COUNT` or `NAME=A,B,C`.
#[derive(Clone, Debug, PartialEq)]
pub struct Axis {
    pub(super) name: String,
    pub(super) values: Vec<f64>,
}

impl Axis {
    /// These values, in this order.
    pub fn list(name: &str, values: impl IntoIterator<Item = f64>) -> Result<Self> {
        let values: Vec<f64> = values.into_iter().take(MAX_POINTS + 1).collect();
        if values.is_empty()
            || values.len() > MAX_POINTS
            || !values.iter().all(|value| value.is_finite())
        {
            return Err(error!(
                Argument,
                "`{name}` needs from 1 to {} finite values",
                grouped(MAX_POINTS)
            ));
        }
        Ok(Self {
            name: name.into(),
            values,
        })
    }

    /// `from`, `from + step`, and so on as far as `to`. The steps do not drift.
    pub fn range(name: &str, from: f64, to: f64, step: f64) -> Result<Self> {
        Self::list(name, steps(from, to, step, MAX_POINTS)?)
    }

    /// `count` values from `from` to `to`, each the same multiple of the one before.
    pub fn logarithmic(name: &str, from: f64, to: f64, count: usize) -> Result<Self> {
        if !(from > 0.0 && to > 0.0 && (2..=MAX_POINTS).contains(&count)) {
            return Err(error!(
                Argument,
                "a logarithmic range needs positive ends and from 2 to {} values",
                grouped(MAX_POINTS)
            ));
        }
        let value = |index: usize| {
            (from.ln() + (to.ln() - from.ln()) * index as f64 / (count - 1) as f64).exp()
        };
        let inner =
            (1..count - 1).map(|index| significant(value(index), 12).parse().unwrap_or(from));
        Self::list(name, [from].into_iter().chain(inner).chain([to]))
    }

    /// The name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The values.
    pub fn values(&self) -> &[f64] {
        &self.values
    }
}

impl FromStr for Axis {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let misshapen = || {
            error!(
                Argument,
                "`{text}` is not NAME=FROM:TO:STEP, NAME=log:FROM:TO:COUNT or NAME=A,B,C"
            )
            .with_help("a number takes a decimal point, not a comma")
        };
        let number = |text: &str| {
            text.parse::<Formula>()
                .ok()
                .and_then(|formula| formula.constant())
                .ok_or_else(misshapen)
        };
        let (name, values) = text.rsplit_once('=').ok_or_else(misshapen)?;
        let name = name
            .trim()
            .strip_prefix('"')
            .and_then(|name| name.strip_suffix('"'))
            .unwrap_or(name.trim());
        match values.split(':').collect::<Vec<_>>()[..] {
            [list] => Self::list(
                name,
                list.split(',').map(number).collect::<Result<Vec<_>>>()?,
            ),
            [from, to, step] => Self::range(name, number(from)?, number(to)?, number(step)?),
            [log, from, to, count]
                if log.trim().eq_ignore_ascii_case("log") && number(count)?.fract() == 0.0 =>
            {
                Self::logarithmic(name, number(from)?, number(to)?, number(count)? as usize)
            }
            _ => Err(misshapen()),
        }
    }
}
