//! GreatSPN's delays and weights. One that cannot be read costs only the questions that need timing.

use super::formulas::{Formulas, Route};
use crate::base::{ErrorKind, Name, Result};
use crate::formats::drawing::{Drawing, pace_or_reason, unsupported};
use crate::net::{Distribution, Formula, Operator, Pace, TransitionSpec};

/// Gives a general transition the delay whose density is `text`. Like a deterministic one, it has one
/// server and forgets a delay that is interrupted.
pub(super) fn set_general(
    spec: &mut TransitionSpec,
    text: &str,
    route: Route,
    formulas: &mut Formulas,
) -> Result<()> {
    spec.servers = Some(Box::new(1.into()));
    match general(text, route, &spec.name, formulas) {
        Ok((mean, distribution)) => {
            spec.pace = Pace::Mean(mean);
            spec.distribution = Some(Box::new(distribution));
        }
        Err(error) => spec.pace = pace_or_reason(Err(error))?,
    }
    Ok(())
}

/// The mean and the shape of a delay.
fn general(
    text: &str,
    route: Route,
    name: &Name,
    formulas: &mut Formulas,
) -> Result<(Formula, Distribution)> {
    use Operator::{Add, Div, Sub};
    let refusal = || {
        unsupported(
            &format!("`{name}` has the general distribution `{text}`, which is"),
            &name.span,
        )
    };
    let (family, arguments) = text.split_at(text.find('[').unwrap_or(0));
    // A density may be any formula in `x`, so what is no single call is not thereby wrong.
    let arguments = formulas
        .read_arguments(arguments, route, &name.span)
        .map_err(|_| refusal())?;
    if arguments.iter().any(Formula::reads_marking) {
        return Err(refusal());
    }
    let width = |from: &Formula, to: &Formula| to.clone().with(Sub, from.clone());
    let uniform = |from: &Formula, to: &Formula| {
        let mean = from.clone().with(Add, to.clone()).with(Div, 2);
        (
            folded(mean),
            Distribution::Uniform(folded(width(from, to).with(Div, 2))),
        )
    };
    match (family.trim(), &arguments[..]) {
        ("I" | "DiracDelta", [delay]) => Ok((delay.clone(), Distribution::Fixed)),
        ("Uniform", [from, to]) => Ok(uniform(from, to)),
        // A rectangle has the height 1, so it is a density only if it has that width too.
        ("R" | "Rect", [from, to]) if width(from, to).constant() == Some(1.0) => {
            Ok(uniform(from, to))
        }
        ("Erlang", [stage_rate, stages]) => {
            let mean = stages.clone().with(Div, stage_rate.clone());
            Ok((folded(mean), Distribution::Erlang(stages.clone())))
        }
        _ => Err(refusal()),
    }
}

fn folded(formula: Formula) -> Formula {
    Formula {
        expr: formula.expr.simplified(),
        ..formula
    }
}

/// The pace of an immediate transition. A weight that needs something petribound lacks becomes a
/// parameter with no value, since the transition must keep its priority over the timed ones.
pub(super) fn immediate(weight: Result<Formula>, of: &Name, drawing: &mut Drawing) -> Result<Pace> {
    match weight {
        Err(error) if error.kind() == ErrorKind::Unsupported => {
            let param = Name::new(&format!("{of}.weight"), of.span.clone());
            drawing.warn(format!(
                "the weight of `{of}` is left open, as the parameter `{param}`: {}",
                error.message()
            ));
            drawing.add_param(param.clone(), None);
            Ok(Pace::Weight(Formula::value(param)))
        }
        weight => weight.map(Pace::Weight),
    }
}
