//! What the labels of a fault's modules stand for in the net that it is joined to.
//!
//! The short labels are the paper's: `sed` starts the error detection, `eed` and `ned` are its verdicts of an error
//! and of none, `rtn` is where the job returns to, and `ir` is the pool of the isolated resource.

use super::expand::Instance;
use super::locate::{Locator, Retreat};
use super::parts::{Choice, Part, lacks, takes_no_resource};
use super::{Detection, Fault, Handling, Library, Module, Phase};
use crate::base::{Name, Result, error};
use crate::net::{
    ArcSpec, Blueprint, Distribution, Formula, Net, Operator, Pace, Scope, TransitionId,
    TransitionSpec,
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
    /// The places and the modules to add.
    pub places: Vec<Name>,
    pub instances: Vec<Instance>,
}

/// What the labels of one fault stand for.
struct Labels<'a> {
    fault: &'a Fault,
    activity: &'a TransitionSpec,
    has_compensation: bool,
    has_recovery: bool,
    rtn: Vec<ArcSpec>,
    retreat: Retreat,
}

impl Plan {
    pub fn new(
        fault: &Fault,
        blueprint: &Blueprint,
        library: &Library,
        scope: &Scope,
        locator: &mut Locator,
    ) -> Result<Self> {
        let choice = Choice {
            fault,
            library,
            scope,
        };
        let parts = choice.parts()?;
        let transition = scope.transition(&fault.on)?;
        check_activity(fault, locator.net, transition, &locator.consumers)
            .map_err(|error| error.at(&fault.on.span))?;
        let activity = &blueprint.transitions[transition.index()];
        let labels = Labels::new(fault, activity, transition, &parts, locator)?;

        let places = OWN_PLACES
            .into_iter()
            .filter(|&label| match label {
                "ready" => true,
                "recovering" => labels.has_recovery,
                _ => is_shared(&parts, label),
            })
            .map(|label| Name::from(label).within(&fault.name))
            .collect();
        let exits = ["inputs", "outputs", "rtn", "safe"]
            .into_iter()
            .flat_map(|label| labels.bag(label))
            .map(|arc| arc.place)
            .collect();

        let mut instances = Vec::new();
        for part in parts {
            let mut instance = part.instance;
            for label in part.labels {
                instance.used.bags.push((label.into(), labels.bag(label)));
            }
            if part.module.has_param("duration") && !instance.used.binds("duration") {
                let mean = duration(activity, blueprint, part.module)?;
                instance.given.push(("duration", mean));
            }
            instances.push(instance);
        }
        Ok(Self {
            transition,
            original: activity.clone(),
            finished: labels.finished(),
            exits,
            places,
            instances,
        })
    }
}

impl<'a> Labels<'a> {
    fn new(
        fault: &'a Fault,
        activity: &'a TransitionSpec,
        id: TransitionId,
        parts: &[Part],
        locator: &mut Locator,
    ) -> Result<Self> {
        let rtn = match (&fault.to, fault.handling) {
            (Some(place), _) => locator.return_to(id, place)?,
            (None, Some(Handling::Rollback)) => activity.inputs.clone(),
            (None, Some(Handling::Rollforward)) => activity.outputs.clone(),
            (None, None) if is_shared(parts, "failed") || is_shared(parts, "rtn") => {
                return Err(lacks(fault, "handling", "handling rollback"));
            }
            (None, None) => Vec::new(),
        };
        let retreat = if is_shared(parts, "safe") || is_shared(parts, "ir") {
            locator.retreat(id, fault)?
        } else if fault.resource.is_some() || fault.safe.is_some() {
            return Err(takes_no_resource(fault));
        } else {
            Retreat::default()
        };
        let has = |phase| parts.iter().any(|part| part.phase == phase);
        Ok(Self {
            fault,
            activity,
            has_compensation: has(Phase::Compensation),
            has_recovery: has(Phase::Recovery),
            rtn,
            retreat,
        })
    }

    /// A label that leads to a phase that the fault lacks stands for what comes after that phase.
    fn bag(&self, label: &str) -> Vec<ArcSpec> {
        match label {
            "inputs" => self.activity.inputs.clone(),
            "outputs" => self.activity.outputs.clone(),
            "started" if self.fault.detection == Some(Detection::Concurrent) => {
                self.own(&["ready", "sed"])
            }
            "started" => self.own(&["ready"]),
            "failed" if self.has_compensation => self.own(&["compensating"]),
            "failed" => self.bag("recovering"),
            "recovering" if !self.has_recovery => self.bag("rtn"),
            "rtn" => self.rtn.clone(),
            "safe" => self.retreat.safe.clone(),
            "ir" => self.retreat.faulty.clone(),
            _ => self.own(&[label]),
        }
    }

    /// The activity's new outputs.
    fn finished(&self) -> Vec<ArcSpec> {
        match self.fault.detection {
            Some(Detection::Preemptive) => self.own(&["done", "sed"]),
            Some(Detection::Concurrent) | None => self.own(&["done"]),
        }
    }

    /// A token in each of these places of the fault.
    fn own(&self, places: &[&str]) -> Vec<ArcSpec> {
        let arc = |&place: &&str| ArcSpec::new(Name::from(place).within(&self.fault.name), 1);
        places.iter().map(arc).collect()
    }
}

fn is_shared(parts: &[Part], label: &str) -> bool {
    parts.iter().any(|part| part.shares(label))
}

/// The mean of the activity, for a module that runs it again with transitions of its own. Those would escape
/// anything that it has beside its mean.
fn duration(activity: &TransitionSpec, blueprint: &Blueprint, module: &Module) -> Result<Formula> {
    let refuse = |obstacle: &str| {
        Err(error!(
            Model,
            "module `{}` runs `{}` again by its mean alone, but it has {obstacle}",
            module.name,
            activity.name
        )
        .with_help(
            "model limited servers as a resource; \
             or give the mean of the further runs with `, duration = …`",
        ))
    };
    if let Some(servers) = &activity.servers
        && servers.as_number() != Some(f64::INFINITY)
    {
        return refuse("limited servers");
    }
    if activity.guard.is_some() || !activity.inhibitors.is_empty() {
        return refuse("a guard or an inhibitor");
    }
    if !matches!(
        activity.distribution.as_deref(),
        None | Some(Distribution::Exponential)
    ) {
        return refuse("a distribution");
    }
    if blueprint
        .costs
        .iter()
        .any(|cost| cost.node == activity.name)
    {
        return refuse("a price");
    }
    match &activity.pace {
        Pace::Mean(mean) if !mean.reads_marking() => Ok(mean.clone()),
        Pace::Rate(rate) if !rate.reads_marking() => {
            Ok(Formula::from(1).with(Operator::Div, rate.clone()))
        }
        _ => refuse("no constant mean"),
    }
}

/// The transformation rule takes the activity's tokens at once, which changes nothing only if nothing else could
/// have taken them.
fn check_activity(
    fault: &Fault,
    net: &Net,
    id: TransitionId,
    consumers: &[Vec<TransitionId>],
) -> Result<()> {
    let refuse = |why: &str, help: &str| {
        let error = error!(
            Model,
            "fault `{}` cannot be on `{}`: {why}", fault.name, fault.on
        );
        Err(error.with_help(help))
    };
    let activity = &net[id];
    if !activity.is_timed() {
        return refuse("it is immediate", "a fault attaches to a timed transition");
    }
    if activity.has_varying_arcs() {
        return refuse(
            "it has a marking-dependent arc",
            "move that arc to an immediate transition beside it",
        );
    }
    if activity.inputs.is_empty() {
        return refuse(
            "it has no input place",
            "give it a place with one token as both input and output",
        );
    }
    for place in activity.inputs.places() {
        if let Some(&competitor) = consumers[place.index()].iter().find(|&&t| t != id) {
            let why = format!(
                "it competes with `{}` for the tokens in `{}`",
                net[competitor].name, net[place].name
            );
            return refuse(
                &why,
                "let immediate transitions settle the conflict first, \
                 so that the activity has an input place of its own",
            );
        }
    }
    Ok(())
}
