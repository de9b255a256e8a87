//! TimeNET's four kinds of transition.

use super::{expect, formula, formulas};
use crate::base::{Error, ErrorKind, Result, error};
use crate::formats::drawing::{Drawing, unsupported};
use crate::formats::xml::Element;
use crate::net::{Distribution, Formula, Operator, Pace, Symbol, Timer, TransitionSpec};

/// A general transition's delay, if the file gives none.
const DEFAULT_GENERAL_DELAY: &str = "UNIFORM(0.0,1.0)";

/// The spec is named by the node's id. Timing that is not supported is left out, with the reason, since the
/// structure of the net is of use without it.
pub(super) fn read(
    node: Element,
    label: Option<&str>,
    drawing: &mut Drawing,
) -> Result<TransitionSpec> {
    let id = node.name("id")?;
    let name = label.unwrap_or(&id);
    let mut spec = TransitionSpec::new(id.clone(), Pace::Untimed(None));
    spec.guard = formula(node, "enablingFunction")?.map(Box::new);
    if node.tag() == "immediateTransition" {
        expect(
            drawing,
            node,
            &["weight", "priority", "enablingFunction"],
            &[],
        );
        spec.pace = Pace::Weight(formula(node, "weight")?.unwrap_or(1.into()));
        spec.priority = formula(node, "priority")?.map(Box::new);
        return Ok(spec);
    }

    expect(
        drawing,
        node,
        &[
            "delay",
            "serverType",
            "preemptionPolicy",
            "enablingFunction",
        ],
        &[],
    );
    let timing = match node.tag() {
        "exponentialTransition" => set_exponential(&mut spec, node, name, drawing),
        "deterministicTransition" => {
            let delay = formula(node, "delay")?.unwrap_or(1.into());
            set_general(&mut spec, node, delay, Distribution::Fixed)
        }
        "generalTransition" => general_delay(node)
            .and_then(|(mean, distribution)| set_general(&mut spec, node, mean, distribution)),
        tag => {
            return Err(unsupported(
                &format!("`{name}` is a {tag}, which is"),
                &node.span(),
            ));
        }
    };
    match timing {
        Ok(()) => {}
        Err(error) if error.kind() == ErrorKind::Unsupported => {
            spec.pace = Pace::Untimed(Some(error.message().into()));
        }
        Err(error) => return Err(error),
    }
    Ok(spec)
}

fn set_exponential(
    spec: &mut TransitionSpec,
    node: Element,
    name: &str,
    drawing: &mut Drawing,
) -> Result<()> {
    let text = node.get("delay").unwrap_or("1");
    // `EXP(mean)` names the distribution, and is no power of e.
    let text = match formulas::call(text) {
        Some(("EXP", mean)) => mean,
        _ => text,
    };
    let mean = formulas::parse(text, &node.span())?;
    // An exponential delay has no memory, so the two known policies are alike.
    timer(node)?;

    let mut servers = servers(node)?;
    let is_plain =
        mean.as_number().is_some() || matches!(mean.expr.as_leaf(), Some(Symbol::Value(_)));
    if servers > 1.0 && !is_plain {
        servers = 1.0;
        drawing.warn(format!(
            "`{name}` has one server: TimeNET's analysis ignores `InfiniteServer` where the delay is more \
             than a number or a name; give the delay a definition to keep it"
        ));
    }
    spec.pace = Pace::Mean(mean);
    spec.servers = Some(Box::new(servers.into()));
    Ok(())
}

fn set_general(
    spec: &mut TransitionSpec,
    node: Element,
    mean: Formula,
    distribution: Distribution,
) -> Result<()> {
    if mean.reads_marking() {
        return Err(unsupported(
            "a delay that reads the marking and is not exponential is",
            &node.span(),
        ));
    }
    let servers = servers(node)?;
    spec.timer = timer(node)?;
    spec.servers = Some(Box::new(servers.into()));
    spec.pace = Pace::Mean(mean);
    spec.distribution = Some(Box::new(distribution));
    Ok(())
}

/// The mean and the distribution of `DETERMINISTIC(delay)`, `UNIFORM(low, high)` or `WEIBULL(scale, shape)`.
fn general_delay(node: Element) -> Result<(Formula, Distribution)> {
    let text = node.get("delay").unwrap_or(DEFAULT_GENERAL_DELAY);
    let refusal = || unsupported(&format!("the general delay `{text:.80}` is"), &node.span());
    let Some((kind @ ("DETERMINISTIC" | "UNIFORM" | "WEIBULL"), inside)) = formulas::call(text)
    else {
        return Err(refusal());
    };
    match (kind, &formulas::list(inside, &node.span())?[..]) {
        ("DETERMINISTIC", [delay]) => Ok((delay.clone(), Distribution::Fixed)),
        ("UNIFORM", [low, high]) => {
            let half = |operator| {
                let mut half = high
                    .clone()
                    .with(operator, low.clone())
                    .with(Operator::Div, 2);
                half.expr = half.expr.simplified();
                half
            };
            Ok((
                half(Operator::Add),
                Distribution::Uniform(half(Operator::Sub)),
            ))
        }
        ("WEIBULL", [scale, shape]) => {
            let exponent = shape
                .constant()
                .filter(|&shape| shape > 0.0)
                .ok_or_else(refusal)?;
            let mean = scale
                .clone()
                .with(Operator::Mul, libm::tgamma(1.0 + exponent.recip()));
            Ok((mean, Distribution::Weibull(shape.clone())))
        }
        _ => Err(refusal()),
    }
}

/// `PRD` is "preemptive repeat different", and `PRS` "preemptive resume".
fn timer(node: Element) -> Result<Option<Timer>> {
    match node.get("preemptionPolicy") {
        Some(_) if node.has("preemptionPolicy", "PRS") => Ok(Some(Timer::Continue)),
        Some(other) if !node.has("preemptionPolicy", "PRD") => {
            Err(unknown("preemption policy", other, node))
        }
        _ => Ok(None),
    }
}

fn servers(node: Element) -> Result<f64> {
    match node.get("serverType") {
        Some(_) if node.has("serverType", "InfiniteServer") => Ok(f64::INFINITY),
        Some(other) if !node.has("serverType", "ExclusiveServer") => {
            Err(unknown("`serverType`", other, node))
        }
        _ => Ok(1.0),
    }
}

fn unknown(what: &str, value: &str, node: Element) -> Error {
    error!(Unsupported, "the {what} {value} is not supported").at(&node.span())
}
