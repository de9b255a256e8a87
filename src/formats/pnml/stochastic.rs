//! The timing that ProM and pm4py keep in a `toolspecific` of the tool `StochasticPetriNet`.
//!
//! The two give the same parameters different meanings. ProM passes them to Apache Commons Math
//! (`TimedTransition.java`), and pm4py to SciPy (`objects/random_variables`):
//!
//! | | ProM | pm4py |
//! |---|---|---|
//! | `EXPONENTIAL` | mean | rate |
//! | `UNIFORM` | least, most | least, width |
//! | `LOGNORMAL` | μ, σ | σ, shift, e^μ |
//! | `GAMMA` | shape, scale | shape, shift, scale |

use super::tool;
use crate::base::{Name, Result, error};
use crate::formats::drawing::Drawing;
use crate::formats::foreign;
use crate::formats::xml::Element;
use crate::net::{Blueprint, Distribution, Formula, Pace, Scope, Timer, TransitionSpec};

const TOOL: &str = "StochasticPetriNet";

const NET_KEYS: [&str; 2] = ["executionPolicy", "timeUnit"];

const TRANSITION_KEYS: [&str; 6] = [
    "distributionType",
    "distributionParameters",
    "priority",
    "weight",
    "invisible",
    "trainingData",
];

#[derive(Clone, Copy, PartialEq)]
enum Writer {
    Prom,
    Pm4py,
    /// Read as pm4py, with a warning where that matters.
    Unclear,
}

/// How timed transitions compete.
#[derive(Clone, Copy, PartialEq)]
enum Policy {
    /// A race in which a delay is forgotten when its transition is disabled.
    EnablingMemory,
    /// A race in which it is paused.
    AgeMemory,
    /// A race in which every firing draws every delay anew.
    Resampling,
    /// No race: one transition is chosen by weight, and the whole net waits for it.
    Preselection,
}

/// What holds for all the transitions of a net.
pub(super) struct Stochastic {
    writer: Writer,
    policy: Policy,
}

impl Stochastic {
    pub fn new<'a>(
        net: Element<'a>,
        transitions: impl Iterator<Item = Element<'a>>,
        drawing: &mut Drawing,
    ) -> Self {
        let Some(settings) = tool(net, TOOL) else {
            let mut timings = transitions.filter_map(|node| tool(node, TOOL));
            return Self {
                writer: timings.find_map(sign_of_writer).unwrap_or(Writer::Unclear),
                policy: Policy::EnablingMemory,
            };
        };
        check_keys(settings, &NET_KEYS, drawing);
        let policy = property(settings, "executionPolicy").map(|text| text.to_lowercase());
        let policy = match policy.as_deref() {
            None | Some("race (enabling memory)") => Policy::EnablingMemory,
            Some("race (age memory)") => Policy::AgeMemory,
            Some("race (resampling)") => Policy::Resampling,
            Some("global preselection") => Policy::Preselection,
            Some(other) => {
                drawing.note_unread(format!("the execution policy `{other}`"));
                Policy::EnablingMemory
            }
        };
        // pm4py writes no settings for the net.
        Self {
            writer: Writer::Prom,
            policy,
        }
    }

    /// Gives a transition its timing, if it has any here. One that cannot be taken is left untimed, with
    /// the reason, so that the net's structure is still of use.
    pub fn read(
        &self,
        node: Element,
        spec: &mut TransitionSpec,
        drawing: &mut Drawing,
    ) -> Result<()> {
        let Some(timing) = tool(node, TOOL) else {
            return Ok(());
        };
        check_keys(timing, &TRANSITION_KEYS, drawing);
        let kind = distribution_type(timing);
        let priority = formula(timing, "priority")?;
        let level = priority.as_ref().and_then(Formula::constant);
        if kind == "IMMEDIATE" {
            let weight = formula(timing, "weight").unwrap_or_else(|error| {
                let name = Name::new(&format!("{}.weight", spec.name), node.span());
                Some(drawing.add_unreadable_param(name, &error))
            });
            spec.pace = Pace::Weight(weight.unwrap_or(1.into()));
            spec.priority = priority.map(Box::new);
            if self.writer == Writer::Prom && level == Some(0.0) {
                drawing.warn(
                    "an immediate transition of priority 0 fires before the timed ones, though ProM \
                     gives them the same priority",
                );
            }
            return Ok(());
        }
        // ProM itself ignores it.
        if self.writer != Writer::Prom && level.is_some_and(|level| level != 0.0) {
            drawing.note_unread("the priority of a timed transition".into());
        }
        if let Err(error) = self.set_delay(&kind, timing, spec, drawing) {
            spec.pace = Pace::Untimed(Some(error.message().into()));
        }
        Ok(())
    }

    fn set_delay(
        &self,
        kind: &str,
        timing: Element,
        spec: &mut TransitionSpec,
        drawing: &mut Drawing,
    ) -> Result<()> {
        if self.policy == Policy::Preselection {
            return Err(error!(
                Unsupported,
                "ProM's execution policy `global preselection` is not supported"
            ));
        }
        let parameters = parameters(timing)?;
        let (pace, distribution) = delay(kind, &parameters, self.writer == Writer::Prom)?;
        if distribution.is_some() && self.policy == Policy::Resampling {
            return Err(error!(
                Unsupported,
                "ProM's execution policy `race (resampling)` is supported only for exponential delays"
            ));
        }
        if let (Some(distribution), Some(mean)) =
            (&distribution, pace.formula().and_then(Formula::as_number))
        {
            // A shape that is out of range would otherwise stop `check` too.
            distribution.work_out(&spec.name, mean, &Scope::new(&Blueprint::default())?)?;
        }
        if self.writer == Writer::Unclear && writers_differ(kind, &parameters) {
            drawing.warn(
                "the file does not show whether pm4py or ProM wrote it, and is read as pm4py's: an \
                 exponential delay states its rate, and a uniform one its least value and its width. \
                 To read ProM's mean and greatest value, add `<toolspecific \
                 tool=\"StochasticPetriNet\"/>` to the `net`",
            );
        }
        if kind == "WEIBULL" {
            drawing.warn(
                "ProM names Weibull delays but cannot draw them, so their parameters are taken to be \
                 the shape and then the scale",
            );
        }
        if pace == Pace::Mean(0.into()) {
            // It takes no time, yet yields to the immediate transitions.
            spec.pace = Pace::Weight(1.into());
            spec.priority = Some(Box::new(0.into()));
            return Ok(());
        }
        if distribution.is_some() && self.policy == Policy::AgeMemory {
            spec.timer = Some(Timer::Continue);
        }
        spec.pace = pace;
        spec.distribution = distribution.map(Box::new);
        spec.servers = Some(Box::new(1.into()));
        Ok(())
    }

    /// ProM gives a net that has no tokens one of its own choosing.
    pub fn warn_if_unmarked(&self, drawing: &mut Drawing) {
        let places = &drawing.model.blueprint.places;
        if self.writer == Writer::Prom && places.iter().all(|place| place.tokens.is_none()) {
            drawing.warn(
                "the net has no tokens, so ProM would choose an initial marking; give one with --set",
            );
        }
    }
}

/// A delay's mean or rate, and its distribution unless that is exponential.
fn delay(kind: &str, parameters: &[f64], is_prom: bool) -> Result<(Pace, Option<Distribution>)> {
    let uniform = |least: f64, width: f64| {
        let half = width / 2.0;
        (least + half, Some(Distribution::Uniform(half.into())))
    };
    let lognormal = |median: f64, sigma: f64| {
        let variance = sigma * sigma;
        let variation = variance.exp_m1().sqrt();
        let mean = median * (variance / 2.0).exp();
        (mean, Some(Distribution::Lognormal(variation.into())))
    };
    let (mean, distribution) = match (kind, parameters) {
        ("EXPONENTIAL", &[mean]) if is_prom && mean > 0.0 => (mean, None),
        ("EXPONENTIAL", &[rate]) if !is_prom => return Ok((Pace::Rate(rate.into()), None)),
        ("DETERMINISTIC", &[value]) if value >= 0.0 => (value, Some(Distribution::Fixed)),
        ("UNIFORM", &[least, most]) if is_prom && (0.0..=most).contains(&least) => {
            uniform(least, most - least)
        }
        ("UNIFORM", &[least, width]) if !is_prom && least >= 0.0 && width >= 0.0 => {
            uniform(least, width)
        }
        ("LOGNORMAL", &[mu, sigma]) => lognormal(mu.exp(), sigma),
        ("LOGNORMAL", &[sigma, 0.0, median]) => lognormal(median, sigma),
        ("GAMMA", &[1.0, scale] | &[1.0, 0.0, scale]) => (scale, None),
        ("GAMMA", &[shape, scale] | &[shape, 0.0, scale])
            if shape >= 2.0 && shape.fract() == 0.0 =>
        {
            (shape * scale, Some(Distribution::Erlang(shape.into())))
        }
        ("WEIBULL", &[shape, scale]) if shape > 0.0 => {
            let mean = scale * libm::tgamma(1.0 + shape.recip());
            (mean, Some(Distribution::Weibull(shape.into())))
        }
        ("EXPONENTIAL" | "DETERMINISTIC" | "UNIFORM" | "LOGNORMAL" | "GAMMA" | "WEIBULL", _) => {
            return Err(error!(
                Unsupported,
                "the distribution {kind} is not supported with the parameters {parameters:?}"
            ));
        }
        _ => {
            return Err(error!(
                Unsupported,
                "the distribution {kind} is not supported"
            ));
        }
    };
    if !mean.is_finite() || mean < 0.0 {
        return Err(error!(Model, "the mean of its {kind} delay is {mean}"));
    }
    Ok((Pace::Mean(mean.into()), distribution))
}

/// Whether ProM and pm4py both take these parameters, and mean different delays by them.
fn writers_differ(kind: &str, parameters: &[f64]) -> bool {
    match (kind, parameters) {
        ("EXPONENTIAL", &[value]) => value != 1.0,
        ("UNIFORM", &[least, second]) => least != 0.0 && least <= second,
        _ => false,
    }
}

/// The writer, if this transition has something that only one of the two writes.
fn sign_of_writer(timing: Element) -> Option<Writer> {
    if timing.has("version", "0.1") || property(timing, "trainingData").is_some() {
        return Some(Writer::Prom);
    }
    match (
        distribution_type(timing).as_str(),
        parameters(timing).ok()?.len(),
    ) {
        ("LOGNORMAL" | "GAMMA", 2) => Some(Writer::Prom),
        ("LOGNORMAL" | "GAMMA", 3) => Some(Writer::Pm4py),
        _ => None,
    }
}

fn check_keys(properties: Element, keys: &[&str], drawing: &mut Drawing) {
    drawing.expect_only(properties, &["tool", "version"], &["property"]);
    for property in properties.all("property") {
        if !keys.iter().any(|key| property.has("key", key)) {
            let key = property.get("key").unwrap_or_default();
            drawing.note_unread(format!("the property `{key}`"));
        }
    }
}

fn property(properties: Element, key: &str) -> Option<String> {
    let mut all = properties.all("property");
    let found = all.find(|property| property.has("key", key))?;
    Some(found.text()).filter(|text| !text.is_empty())
}

fn formula(timing: Element, key: &str) -> Result<Option<Formula>> {
    property(timing, key)
        .map(|text| foreign::arithmetic(&text, &timing.span()))
        .transpose()
}

fn distribution_type(timing: Element) -> String {
    property(timing, "distributionType").map_or("UNDEFINED".into(), |kind| kind.to_uppercase())
}

fn parameters(timing: Element) -> Result<Vec<f64>> {
    let text = property(timing, "distributionParameters").unwrap_or_default();
    let number = |field: &str| {
        let value = foreign::arithmetic(field, &timing.span())?.constant();
        value.ok_or_else(|| error!(Syntax, "its parameter `{field}` is not a number"))
    };
    text.split_terminator(';').map(number).collect()
}
