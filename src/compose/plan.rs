//! What the labels of a fault's modules stand for in the net that it is joined to.

use super::expand::Instance;
use super::locate::Locator;
use super::parts::{Choice, Part, lacks, takes_no_resource};
use super::{Detection, Fault, Handling, Library, Module, Phase};
use crate::base::{Name, Result, error};
use crate::net::{
    ArcSpec, Blueprint, Formula, Net, Operator, Pace, Scope, TransitionId, TransitionSpec,
};

/// The fault's own places, in the order in which they are declared. It gets those that a module shares.
const OWN_PLACES: [&str; 8] = [
    "ready",
    "done",
    "compensating",
    "recovering",
    "sed",
    "eed",
    "ned",
    "maintenance",
];

/// How one fault attaches.
pub(super) struct Plan {
    pub transition: TransitionId,
    /// The activity as it was before the fault.
    pub original: TransitionSpec,
    /// What its outputs become.
    pub finished: Vec<ArcSpec>,
    /// The places by which a job leaves the fault's net.
    pub exits: Vec<Name>,
    pub places: Vec<Name>,
    pub instances: Vec<Instance>,
}

impl Plan {
    pub fn new(
        fault: &Fault,
        blueprint: &Blueprint,
        library: &Library,
        scope: &Scope,
        locator: &mut Locator,
    ) -> Result<Self> {
        let (mut parts, transition) = (
            Choice {
                fault,
                library,
                scope,
            }
            .parts()?,
            scope.transition(&fault.on)?,
        );
        check_transition(fault, locator.net, transition, &locator.consumers)
            .map_err(|error| error.at(&fault.on.span))?;
        let (spec, has) = (&blueprint.transitions[transition.index()], |phase| {
            parts.iter().any(|part| part.phase == phase)
        });
        let is_shared = |label: &str| parts.iter().any(|part| part.labels.contains(&label));
        let own = |places: &[&str]| -> Vec<ArcSpec> {
            places
                .iter()
                .map(|&place| ArcSpec::new(Name::from(place).within(&fault.name), 1))
                .collect()
        };
        let rtn = match (&fault.to, fault.handling) {
            (Some(place), _) => locator.return_to(transition, place)?,
            (None, Some(Handling::Rollback)) => spec.inputs.clone(),
            (None, Some(Handling::Rollforward)) => spec.outputs.clone(),
            (None, None) if is_shared("failed") || is_shared("rtn") => {
                return Err(lacks(fault, "handling", "handling rollback"));
            }
            (None, None) => Vec::new(),
        };
        let retreat = (is_shared("safe") || is_shared("ir"))
            .then(|| locator.retreat(transition, fault))
            .transpose()?;
        if retreat.is_none() && (fault.resource.is_some() || fault.safe.is_some()) {
            return Err(takes_no_resource(fault));
        }
        let (safe, ir) = retreat
            .map(|retreat| (retreat.safe, retreat.faulty))
            .unwrap_or_default();
        let recovering = if has(Phase::Recovery) {
            own(&["recovering"])
        } else {
            rtn.clone()
        };
        let failed = if has(Phase::Compensation) {
            own(&["compensating"])
        } else {
            recovering.clone()
        };
        let (started, finished) = match fault.detection {
            Some(Detection::Concurrent) => (own(&["ready", "sed"]), own(&["done"])),
            Some(Detection::Preemptive) => (own(&["ready"]), own(&["done", "sed"])),
            None => (Vec::new(), own(&["done"])),
        };
        let is_own = |place: &&str| {
            *place == "ready"
                || is_shared(place) && (*place != "recovering" || has(Phase::Recovery))
        };
        let places = OWN_PLACES
            .into_iter()
            .filter(is_own)
            .map(|place| Name::from(place).within(&fault.name))
            .collect();
        let exits = [&spec.inputs, &spec.outputs, &rtn, &safe]
            .into_iter()
            .flatten()
            .map(|arc| arc.place.clone())
            .collect();
        let bags = [
            ("inputs", spec.inputs.clone()),
            ("outputs", spec.outputs.clone()),
            ("started", started),
            ("failed", failed),
            ("recovering", recovering),
            ("rtn", rtn),
            ("safe", safe),
            ("ir", ir),
        ];
        for Part {
            module,
            instance,
            labels,
            ..
        } in &mut parts
        {
            let bag = |label: &str| {
                bags.iter()
                    .find(|bag| bag.0 == label)
                    .map_or_else(|| own(&[label]), |bag| bag.1.clone())
            };
            instance
                .used
                .bags
                .extend(labels.iter().map(|&label| (label.into(), bag(label))));
            if module.has_param("duration") && !instance.used.binds("duration") {
                instance
                    .given
                    .push(("duration", duration(spec, blueprint, module)?));
            }
        }
        Ok(Self {
            transition,
            original: spec.clone(),
            finished,
            exits,
            places,
            instances: parts.into_iter().map(|part| part.instance).collect(),
        })
    }
}

/// The mean of the faulty transition, for a module that runs it again with transitions of its own. Those
/// would escape anything that it has beside its mean.
fn duration(spec: &TransitionSpec, blueprint: &Blueprint, module: &Module) -> Result<Formula> {
    let extras = [
        (
            spec.servers
                .as_deref()
                .is_some_and(|servers| servers.as_number() != Some(f64::INFINITY)),
            "limited servers",
        ),
        (
            spec.guard.is_some() || !spec.inhibitors.is_empty(),
            "a guard or an inhibitor",
        ),
        (
            spec.distribution
                .as_deref()
                .is_some_and(|shape| shape.name() != "exponential"),
            "a distribution",
        ),
        (
            blueprint.costs.iter().any(|cost| cost.node == spec.name),
            "a price",
        ),
    ];
    let extra = match (&spec.pace, extras.into_iter().find(|extra| extra.0)) {
        (_, Some((_, extra))) => extra,
        (Pace::Mean(mean), _) if !mean.reads_marking() => return Ok(mean.clone()),
        (Pace::Rate(rate), _) if !rate.reads_marking() => {
            return Ok(Formula::from(1).with(Operator::Div, rate.clone()));
        }
        _ => "no constant mean",
    };
    Err(error!(
        Model,
        "module `{}` runs `{}` again by its mean alone, but it has {extra}", module.name, spec.name
    )
    .with_help(
        "model limited servers as a resource; or give the mean of the further runs with `, duration = …`",
    ))
}

/// The transformation rule takes the transition's tokens at once, which changes nothing only if
/// nothing else could have taken them.
fn check_transition(
    fault: &Fault,
    net: &Net,
    id: TransitionId,
    consumers: &[Vec<TransitionId>],
) -> Result<()> {
    let refuse = |why: String, help: &str| {
        Err(error!(
            Model,
            "fault `{}` cannot be on `{}`: {why}", fault.name, fault.on
        )
        .with_help(help))
    };
    let t = &net[id];
    let rival = t
        .inputs
        .places()
        .find_map(|p| Some((p, *consumers[p.index()].iter().find(|&&rival| rival != id)?)));
    match rival {
        _ if !t.is_timed() => refuse(
            "it is immediate".into(),
            "a fault attaches to a timed transition",
        ),
        _ if t.has_varying_arcs() => refuse(
            "it has a marking-dependent arc".into(),
            "move that arc to an immediate transition beside it",
        ),
        _ if t.inputs.is_empty() => refuse(
            "it has no input place".into(),
            "give it a place with one token as both input and output",
        ),
        Some((place, rival)) => refuse(
            format!(
                "it competes with `{}` for the tokens in `{}`",
                net[rival].name, net[place].name
            ),
            "let immediate transitions settle the conflict first, \
             so that the activity has an input place of its own",
        ),
        None => Ok(()),
    }
}
