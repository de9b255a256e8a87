//! Which modules make up a fault's net, and what their labels and parameters stand for.

use super::expand::Instance;
use super::locate::Locator;
use super::{Detection, Fault, Handling, Library, Module, Phase, Recovery, Use};
use crate::base::text::names;
use crate::base::{Error, ErrorKind, Name, Result, error};
use crate::net::{ArcSpec, Blueprint, Formula, Net, Operator, Pace, Scope, TransitionId, TransitionSpec};

/// The fault's own places, in the order in which they are declared. It gets those that a module shares.
const OWN_PLACES: [&str; 8] =
    ["ready", "done", "compensating", "recovering", "sed", "eed", "ned", "maintenance"];

impl Phase {
    /// The labels that a module for it must share, and those that it may.
    fn labels(self) -> [&'static [&'static str]; 2] {
        match self {
            Self::Technique => [&["inputs", "outputs", "ready", "done"], &["failed"]],
            Self::Detection => [&["sed", "ned"], &["eed"]],
            Self::Compensation => [&["compensating", "recovering"], &[]],
            Self::Recovery => [&["recovering"], &["rtn", "safe", "ir", "maintenance"]],
            Self::Maintenance => [&["maintenance", "ir"], &[]],
        }
    }
}

/// How one fault attaches.
pub(super) struct Plan {
    pub transition: TransitionId,
    /// What the transition's inputs were, and what its outputs become.
    pub inputs: Vec<ArcSpec>,
    pub finished: Vec<ArcSpec>,
    /// The places by which a job leaves the fault's net.
    pub exits: Vec<Name>,
    pub places: Vec<Name>,
    pub instances: Vec<Instance>,
}

/// The module for one phase.
struct Part<'a> {
    phase: Phase,
    module: &'a Module,
    instance: Instance,
    /// The labels that the fault gives a meaning.
    labels: Vec<&'static str>,
}

impl Plan {
    pub fn new(
        fault: &Fault,
        blueprint: &Blueprint,
        library: &Library,
        scope: &Scope,
        locator: &mut Locator,
    ) -> Result<Self> {
        let (mut parts, transition) =
            (Choice { fault, library, scope }.parts()?, scope.transition(&fault.on)?);
        check_transition(fault, locator.net, transition, &locator.consumers)
            .map_err(|error| error.at(&fault.on.span))?;
        let (spec, has) = (&blueprint.transitions[transition.index()], |phase| {
            parts.iter().any(|part| part.phase == phase)
        });
        let is_shared = |label: &str| parts.iter().any(|part| part.labels.contains(&label));
        let own = |places: &[&str]| -> Vec<ArcSpec> {
            places.iter().map(|&place| ArcSpec::new(Name::from(place).within(&fault.name), 1)).collect()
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
        let retreat =
            (is_shared("safe") || is_shared("ir")).then(|| locator.retreat(transition, fault)).transpose()?;
        if retreat.is_none() && (fault.resource.is_some() || fault.safe.is_some()) {
            return Err(takes_no_resource(fault));
        }
        let (safe, ir) = retreat.map(|retreat| (retreat.safe, retreat.faulty)).unwrap_or_default();
        let recovering = if has(Phase::Recovery) { own(&["recovering"]) } else { rtn.clone() };
        let failed = if has(Phase::Compensation) { own(&["compensating"]) } else { recovering.clone() };
        let (started, finished) = match fault.detection {
            Some(Detection::Concurrent) => (own(&["ready", "sed"]), own(&["done"])),
            Some(Detection::Preemptive) => (own(&["ready"]), own(&["done", "sed"])),
            None => (Vec::new(), own(&["done"])),
        };
        let is_own = |place: &&str| {
            *place == "ready" || is_shared(place) && (*place != "recovering" || has(Phase::Recovery))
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
        for Part { module, instance, labels, .. } in &mut parts {
            let bag = |label: &str| {
                bags.iter().find(|bag| bag.0 == label).map_or_else(|| own(&[label]), |bag| bag.1.clone())
            };
            instance.used.bags.extend(labels.iter().map(|&label| (label.into(), bag(label))));
            if module.has_param("duration") && !instance.used.binds("duration") {
                instance.given.push(("duration", duration(spec, blueprint, module)?));
            }
        }
        Ok(Self {
            transition,
            inputs: spec.inputs.clone(),
            finished,
            exits,
            places,
            instances: parts.into_iter().map(|part| part.instance).collect(),
        })
    }
}

/// Chooses the modules for a fault, if they make a valid technique.
struct Choice<'a, 'b> {
    fault: &'b Fault,
    library: &'b Library<'a>,
    scope: &'b Scope<'b>,
}

impl<'a> Choice<'a, '_> {
    fn parts(&self) -> Result<Vec<Part<'a>>> {
        let fault = self.fault;
        let (mean, has_module) = (
            |phase: Phase| ("mean", fault.means[phase as usize].as_ref()),
            |phase: Phase| fault.modules[phase as usize].is_some(),
        );
        let (error, solid) = (("error", fault.error.as_ref()), ("solid", fault.solid.as_ref()));
        let mut parts = match (has_module(Phase::Technique), fault.detection) {
            (true, None) => vec![self.part(Phase::Technique, "", &[error])?],
            (true, Some(_)) => {
                return Err(invalid(fault, "a whole `technique` does its own detection")
                    .with_help("leave out `detection`"));
            }
            (false, None) => return Err(lacks(fault, "detection", "detection concurrent, mean 1")),
            (false, Some(_)) => vec![
                self.part(Phase::Technique, "rule", &[])?,
                self.part(Phase::Detection, "detection", &[mean(Phase::Detection), error])?,
            ],
        };
        let can_fail = parts[0].labels.contains(&"failed");
        if mean(Phase::Compensation).1.is_some() || has_module(Phase::Compensation) {
            parts.push(self.part(Phase::Compensation, "compensation", &[mean(Phase::Compensation)])?);
        }
        self.check_recovery()?;
        match fault.recovery {
            Some(recovery) if recovery.removes_resource() => {
                parts.push(self.part(Phase::Recovery, "isolation", &[solid])?)
            }
            Some(_) => parts.push(self.part(Phase::Recovery, "diagnosis", &[mean(Phase::Recovery)])?),
            None if has_module(Phase::Recovery) => parts.push(self.part(Phase::Recovery, "", &[solid])?),
            None if has_module(Phase::Technique) => {}
            None => return Err(lacks(fault, "recovery", "recovery diagnosis, mean 1")),
        }
        if parts.iter().any(|part| part.labels.contains(&"maintenance")) {
            parts.push(self.part(Phase::Maintenance, "repair", &[mean(Phase::Recovery)])?);
        } else if has_module(Phase::Maintenance)
            || has_module(Phase::Recovery) && mean(Phase::Recovery).1.is_some()
        {
            return Err(invalid(fault, "its recovery sends nothing for maintenance").with_help("use `recovery isolation`, or a module that shares `maintenance`; a module's own mean is `mean = …`"));
        }
        if !can_fail && parts.len() > 1 {
            return Err(invalid(fault, "its technique never fails, so there is nothing to recover from")
                .with_help("let the module share `failed`"));
        }
        Ok(parts)
    }

    fn check_recovery(&self) -> Result<()> {
        let fault = self.fault;
        let twin = match fault.recovery {
            Some(Recovery::Reinitialisation) => Some(("reinitialisation", "diagnosis")),
            Some(Recovery::Reconfiguration) => Some(("reconfiguration", "isolation")),
            _ => None,
        };
        if let (Some(Handling::Rollforward), Some((recovery, twin))) = (fault.handling, twin) {
            return Err(invalid(fault, &format!("rollforward does not go with {recovery}")).with_help(
                format!("use `recovery {twin}`, which has the same net, or `handling rollback`"),
            ));
        }
        let keeps_resource = fault.recovery.is_some_and(|recovery| !recovery.removes_resource());
        if keeps_resource && fault.solid.is_some() { Err(takes_no_resource(fault)) } else { Ok(()) }
    }

    /// The user's module for a phase, or else the built-in one, with the values that the fault has for it.
    fn part(
        &self,
        phase: Phase,
        built_in: &str,
        values: &[(&'static str, Option<&Formula>)],
    ) -> Result<Part<'a>> {
        let fault = self.fault;
        let default = || Use { is_built_in: true, ..Use::new(built_in.into(), fault.name.clone()) };
        let used = fault.modules[phase as usize]
            .as_deref()
            .map_or_else(default, |used| Use { name: fault.name.clone(), ..used.clone() });
        let (module, [needed, optional]) = (self.library.find(&used)?, phase.labels());
        let of_rule: &[&str] =
            if used.is_built_in && phase == Phase::Technique { &["started", "ned", "eed"] } else { &[] };
        let labels: Vec<&str> =
            [needed, optional, of_rule].concat().into_iter().filter(|label| module.shares(label)).collect();
        let misfit = |why: String| {
            error!(
                Model,
                "module `{}` cannot be the {} of fault `{}`: {why}",
                module.name,
                phase.word(),
                fault.name
            )
            .at(&used.module.span)
        };
        if !used.is_built_in && !needed.iter().all(|label| labels.contains(label)) {
            return Err(misfit(format!("it must share {}", names(needed))));
        }
        if let Some(label) = labels.iter().find(|label| used.binds(label)) {
            return Err(misfit(format!("`{label}` is the fault's to bind")));
        }
        let mut given = Vec::new();
        for &(name, value) in values {
            let is_open =
                module.blueprint.params.iter().any(|param| &*param.name == name && param.value.is_none())
                    && !used.binds(name);
            match value {
                Some(_) if !module.has_param(name) => {
                    return Err(misfit(format!("it has no parameter `{name}` for the fault's `{name}`")));
                }
                Some(_) if used.binds(name) => return Err(misfit(format!("`{name}` is given twice"))),
                Some(value) => given.push((
                    name,
                    if name == "mean" { value.clone() } else { probability(value, name, fault, self.scope)? },
                )),
                None if is_open => {
                    return Err(lacks(
                        fault,
                        name,
                        match name {
                            "error" => "error 0.01",
                            "solid" => ", solid 0.05` to `recovery",
                            _ => ", mean 1",
                        },
                    ));
                }
                None => {}
            }
        }
        Ok(Part {
            phase,
            module,
            labels,
            instance: Instance { used, keeps_params: phase == Phase::Technique, given },
        })
    }
}

fn lacks(fault: &Fault, part: &str, example: &str) -> Error {
    error!(Model, "fault `{}` has no `{part}`", fault.name).with_help(format!("add `{example}`"))
}

fn invalid(fault: &Fault, why: &str) -> Error {
    error!(Model, "invalid technique in fault `{}`: {why}", fault.name)
}

fn takes_no_resource(fault: &Fault) -> Error {
    invalid(fault, "its recovery takes no `solid`, `resource` or `safe`")
        .with_help("those belong to `recovery isolation` and `recovery reconfiguration`")
}

/// The mean of the faulty transition, for a module that runs it again with transitions of its own. Those
/// would escape anything that it has beside its mean.
fn duration(spec: &TransitionSpec, blueprint: &Blueprint, module: &Module) -> Result<Formula> {
    let extras = [
        (
            spec.servers.as_deref().is_some_and(|servers| servers.as_number() != Some(f64::INFINITY)),
            "limited servers",
        ),
        (spec.guard.is_some() || !spec.inhibitors.is_empty(), "a guard or an inhibitor"),
        (spec.distribution.as_deref().is_some_and(|shape| shape.name() != "exponential"), "a distribution"),
        (blueprint.costs.iter().any(|cost| cost.node == spec.name), "a price"),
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
        Err(error!(Model, "fault `{}` cannot be on `{}`: {why}", fault.name, fault.on).with_help(help))
    };
    let t = &net[id];
    let rival =
        t.inputs.places().find_map(|p| Some((p, *consumers[p.index()].iter().find(|&&rival| rival != id)?)));
    match rival {
        _ if !t.is_timed() => refuse("it is immediate".into(), "a fault attaches to a timed transition"),
        _ if t.has_varying_arcs() => refuse(
            "it has a marking-dependent arc".into(),
            "move that arc to an immediate transition beside it",
        ),
        _ if t.inputs.is_empty() => {
            refuse("it has no input place".into(), "give it a place with one token as both input and output")
        }
        Some((place, rival)) => refuse(
            format!("it competes with `{}` for the tokens in `{}`", net[rival].name, net[place].name),
            "let immediate transitions settle the conflict first, so that the activity has an input place of its own",
        ),
        None => Ok(()),
    }
}

fn probability(formula: &Formula, kind: &str, fault: &Fault, scope: &Scope) -> Result<Formula> {
    let what = format_args!("the `{kind}` probability of fault `{}`", fault.name);
    match scope.checked(formula, &what, "between 0 and 1", |p| (0.0..=1.0).contains(&p)) {
        // Where it reads the marking, a value out of range shows as a negative weight.
        Err(error) if error.kind() != ErrorKind::Missing && !formula.reads_marking() => Err(error),
        _ => Ok(formula.clone()),
    }
}
