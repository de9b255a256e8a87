//! Which numbers of a model the throughput depends on most.

use serde::Serialize;

use crate::base::text::{names, significant};
use crate::base::{Options, Result, Warning};
use crate::evaluate::{Effort, Engine, Evaluator, Figure, Request};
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
    let net = model.net()?;
    let [mut numbers, literals] = model.numbers()?;
    let request = Request::throughput(Engine::EXACT);
    let mut evaluator = Evaluator::new(Effort::Brief, options);
    let bound = evaluator.bound(&net)?;
    let evaluation = evaluator.evaluate(&net, request)?;
    let exact = evaluation.figure();

    let mut warnings = Warning::texts(
        bound
            .warnings
            .iter()
            .chain(exact.iter().flat_map(|figure| &figure.warnings)),
    );
    warnings.extend(
        evaluation
            .refusal(Engine::Chain)
            .map(|cause| format!("there is no exact figure: {}", cause.message())),
    );
    if literals.len() <= MOST_LITERALS {
        numbers.extend(literals);
    } else {
        warnings.push(format!(
            "only the parameters are moved, since the model has more than {MOST_LITERALS} other numbers"
        ));
    }

    // One more token can make a chain several times as large, and it is still to be solved.
    let mut evaluator = Evaluator::for_series(Effort::Thorough, options);
    let mut parameters = Vec::new();
    let mut fixed = Vec::new();
    for (index, (name, value)) in numbers.iter().cloned().enumerate() {
        options.report("parameters", index, Some(numbers.len()));
        let Some((tried, moved)) = nudged(model, &name, value) else {
            fixed.push(name);
            continue;
        };
        let change = tried / value - 1.0;
        let mut influence = Influence {
            name,
            value,
            tried,
            bound: elasticity(&bound, &evaluator.bound(&moved)?, change),
            exact: None,
        };
        if let Some(before) = exact
            && let Some(after) = evaluator.evaluate(&moved, request)?.figure()
        {
            influence.exact = elasticity(before, after, change);
        }
        options.check_time(|| "while moving the parameters".into())?;
        parameters.push(influence);
    }
    if !fixed.is_empty() {
        warnings.push(format!(
            "{} cannot move by a percentage, and is left out",
            names(&fixed)
        ));
    }
    let strength =
        |influence: &Influence| influence.exact.or(influence.bound).map_or(-1.0, f64::abs);
    parameters.sort_by(|a, b| strength(b).total_cmp(&strength(a)));
    Ok(Sensitivity {
        reference: net.reference().unwrap_or_default().into(),
        bound: bound.finite(),
        exact: exact.and_then(Figure::exact),
        parameters,
        warnings,
    })
}

/// The share by which a figure moved, divided by the share `change` by which the number did.
fn elasticity(before: &Figure, after: &Figure, change: f64) -> Option<f64> {
    /// The relative rounding in a bound, which comes with no error of its own.
    const BOUND_ERROR: f64 = 1e-12;
    let level = before.finite().filter(|&level| level > 0.0)?;
    let difference = after.finite()? - level;
    let noise = if before.is_exact() {
        before.error() + after.error()
    } else {
        BOUND_ERROR * level
    };
    if difference.abs() <= noise {
        return Some(0.0);
    }
    // Only the digits above the noise are kept. They may be far below 1e-6, where the figure is an availability.
    let digits = (difference.abs() / noise).log10().clamp(1.0, 7.0) as usize;
    significant(difference / level / change, digits)
        .parse()
        .ok()
}

/// The first small change that leaves the model valid: a probability may be 1 already, and a count is whole.
fn nudged(model: &Model, name: &str, value: f64) -> Option<(f64, Net)> {
    if value == 0.0 {
        return None;
    }
    let changes = [
        value + value / 100.0,
        value - value / 100.0,
        value + 1.0,
        value - 1.0,
    ];
    changes
        .into_iter()
        .find_map(|tried| Some((tried, model.clone().set(name, tried).ok()?.net().ok()?)))
}
