//! Which numbers of a model the throughput depends on most.

use serde::Serialize;

use super::truth::{courtesy, try_exact};
use crate::base::text::names;
use crate::base::{Options, Result, unless_limited};
use crate::bound::Laws;
use crate::markov::Series;
use crate::model::Model;
use crate::net::Net;

/// Past this many, the tokens and means that are not parameters are left out.
const MOST_LITERALS: usize = 100;

/// How the throughput answers to each number of a model.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Sensitivity {
    /// The transition whose throughput is meant.
    pub reference: String,
    /// The upper bound as the model stands.
    pub bound: Option<f64>,
    /// The true throughput as the model stands, if the chain is small enough.
    pub exact: Option<f64>,
    /// Each parameter, and each count or mean that is written as a number. The strongest comes first.
    pub parameters: Vec<Influence>,
    /// What was left out.
    pub warnings: Vec<String>,
}

/// How the throughput answers to one number.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Influence {
    /// The name, as [`Model::set`] takes it.
    pub name: String,
    /// Its value.
    pub value: f64,
    /// The value that was tried: 1% more if the model allows, or else 1% less, one more or one less.
    pub tried: f64,
    /// The percentage by which the bound rises for each 1% by which the number does.
    pub bound: Option<f64>,
    /// The same for the exact throughput.
    pub exact: Option<f64>,
}

/// Moves each number of a model by 1%, and ranks them by how far the throughput moves.
pub fn sensitivity(model: &Model, options: &Options) -> Result<Sensitivity> {
    let (net, [mut numbers, literals]) = (model.net()?, model.numbers()?);
    let ceiling = |net: &Net| {
        Ok(Some(Laws::new(net, options)?.upper_bound(options)?.value)
            .filter(|bound| bound.is_finite()))
    };
    let (bound, steady): (Result<_>, _) = (ceiling(&net), try_exact(&net, 1, options)?);
    let (bound, exact) = (
        bound?,
        steady
            .as_ref()
            .ok()
            .map(|steady| steady.reference_throughput()),
    );
    let mut warnings = Vec::from_iter(steady.err());
    if literals.len() <= MOST_LITERALS {
        numbers.extend(literals);
    } else {
        warnings.push(format!(
            "only the parameters are moved, since the model has more than {MOST_LITERALS} other numbers"
        ));
    }
    let (mut series, mut parameters, mut fixed) = (Series::default(), Vec::new(), Vec::new());
    for (index, (name, value)) in numbers.iter().cloned().enumerate() {
        options.report("parameters", index, Some(numbers.len()));
        let Some((tried, moved)) = nudged(model, &name, value) else {
            fixed.push(name);
            continue;
        };
        let limited = courtesy(&moved, 3, &options.shared_among(1));
        let steady = exact
            .map(|_| unless_limited(series.solve(&moved, &limited)))
            .transpose()?
            .flatten();
        let elasticity = |before: Option<f64>, after: Option<f64>| {
            // Digits below these are the solvers' rounding.
            let change =
                (after? / before.filter(|&before| before > 0.0)? - 1.0) / (tried / value - 1.0);
            Some((change * 1e6).round() / 1e6 + 0.0)
        };
        let (bound, exact) = (
            elasticity(bound, ceiling(&moved)?),
            elasticity(exact, steady.map(|steady| steady.reference_throughput())),
        );
        parameters.push(Influence {
            name,
            value,
            tried,
            bound,
            exact,
        });
    }
    options.check_time(|| "while moving the parameters".into())?;
    warnings.extend((!fixed.is_empty()).then(|| {
        format!(
            "{} cannot move by a percentage, and is left out",
            names(&fixed)
        )
    }));
    let strength =
        |influence: &Influence| influence.exact.or(influence.bound).map_or(-1.0, f64::abs);
    parameters.sort_by(|a, b| strength(b).total_cmp(&strength(a)));
    Ok(Sensitivity {
        reference: net.reference().unwrap_or_default().into(),
        bound,
        exact,
        parameters,
        warnings,
    })
}

/// The first small change that leaves the model valid: a probability may be 1 already, and a count is whole.
fn nudged(model: &Model, name: &str, value: f64) -> Option<(f64, Net)> {
    let changes = [
        value + value / 100.0,
        value - value / 100.0,
        value + 1.0,
        value - 1.0,
    ];
    changes
        .into_iter()
        .filter(|_| value != 0.0)
        .find_map(|tried| {
            Some((
                tried,
                model
                    .clone()
                    .set(name, tried)
                    .ok()?
                    .net()
                    .ok()?
                    .without_measures(),
            ))
        })
}
