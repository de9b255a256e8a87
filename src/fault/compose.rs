//! Joining each fault's templates to the net.

use rustc_hash::{FxHashMap, FxHashSet};

use super::locate::Locator;
use super::{Detection, Fault, Handling, Templates};
use crate::base::{ErrorKind, Name, Result, error};
use crate::net::{
    ArcSpec, Bindings, Blueprint, Formula, Net, Operator, PlaceSpec, Scope, Symbol, TransitionId,
};

/// The net with every fault written out.
///
/// Faults are joined in rounds, since one may be on a transition that another adds or has changed.
pub(crate) fn compose(
    mut blueprint: Blueprint,
    faults: &[Fault],
    templates: &Templates,
) -> Result<Blueprint> {
    let mut names = FxHashSet::default();
    if let Some(Fault { name, .. }) = faults.iter().find(|fault| !names.insert(&*fault.name)) {
        return Err(error!(Model, "duplicate name: fault `{name}` is declared twice").at(&name.span));
    }
    let mut waiting: Vec<&Fault> = faults.iter().collect();
    while !waiting.is_empty() {
        let plans = plan_round(&blueprint, &mut waiting)?;
        keep_counting_jobs(&mut blueprint, &plans);
        plans.into_iter().for_each(|plan| plan.join(&mut blueprint, templates));
    }
    Ok(blueprint)
}

/// How one fault attaches.
struct Plan<'a> {
    fault: &'a Fault,
    transition: TransitionId,
    detection: Detection,
    /// Everything but the fault's own places.
    bindings: Bindings,
    means: [Formula; 2],
}

/// Takes from `waiting` the faults whose transitions exist, at most one for each.
fn plan_round<'a>(blueprint: &Blueprint, waiting: &mut Vec<&'a Fault>) -> Result<Vec<Plan<'a>>> {
    let scope = Scope::new(blueprint)?;
    let net = blueprint.build_nodes(&scope)?;
    let mut locator = Locator::new(&net, &scope);
    let mut taken = FxHashSet::default();
    let ready: Vec<&Fault> = waiting
        .extract_if(.., |fault| scope.find_transition(&fault.on).is_some_and(|t| taken.insert(t)))
        .collect();
    let faults = if ready.is_empty() { &waiting[..1] } else { &ready };
    let plan = |fault: &&'a Fault| {
        Plan::new(fault, blueprint, &scope, &mut locator).map_err(|error| error.at(&fault.name.span))
    };
    faults.iter().map(plan).collect()
}

impl<'a> Plan<'a> {
    fn new(fault: &'a Fault, blueprint: &Blueprint, scope: &Scope, locator: &mut Locator) -> Result<Self> {
        let (technique, transition) = (fault.technique()?, scope.transition(&fault.on)?);
        check_transition(fault, locator.net, transition, &locator.consumers)
            .map_err(|error| error.at(&fault.on.span))?;
        let spec = &blueprint.transitions[transition.index()];
        let rtn = match (&fault.to, technique.handling) {
            (Some(place), _) => locator.return_to(transition, place)?,
            (None, Handling::Rollback) => spec.inputs.clone(),
            (None, Handling::Rollforward) => spec.outputs.clone(),
        };
        let mut bindings = Bindings::default();
        bindings
            .place("inputs", spec.inputs.clone())
            .place("outputs", spec.outputs.clone())
            .place("rtn", rtn);
        bindings.param("error", probability(technique.error, "error", fault, scope)?);
        if let Some(solid) = &fault.solid {
            let retreat = locator.retreat(transition, fault)?;
            bindings
                .param("solid", probability(solid, "solid", fault, scope)?)
                .place("safe", retreat.safe)
                .place("ir", retreat.faulty);
        }
        let means = [technique.detection_mean.clone(), technique.recovery_mean.clone()];
        Ok(Self { fault, transition, detection: technique.detection, bindings, means })
    }

    fn own(&self, place: &str) -> Name {
        Name::from(place).within(&self.fault.name)
    }

    /// The places in which a job is when it has left the inputs of the transition and not yet gone on.
    fn stages(&self) -> Vec<Name> {
        let compensating = self.fault.compensation.is_some().then_some("compensating");
        ["ready", "done"]
            .into_iter()
            .chain(compensating)
            .chain(["recovering"])
            .map(|place| self.own(place))
            .collect()
    }

    fn join(mut self, blueprint: &mut Blueprint, templates: &Templates) {
        let (fault, [detection_mean, recovery_mean]) = (self.fault, self.means.clone());
        let places = self.stages().into_iter().chain(["sed", "eed", "ned"].map(|place| self.own(place)));
        blueprint.places.extend(places.map(|place| PlaceSpec::new(place, None)));
        let bag = |places: &[&str]| -> Vec<ArcSpec> {
            places.iter().map(|place| ArcSpec::new(self.own(place), 1)).collect()
        };
        let (started, finished) = match self.detection {
            Detection::Concurrent => (bag(&["ready", "sed"]), bag(&["done"])),
            Detection::Preemptive => (bag(&["ready"]), bag(&["done", "sed"])),
        };
        let transition = &mut blueprint.transitions[self.transition.index()];
        (transition.inputs, transition.outputs) = (bag(&["ready"]), finished);
        let compensating = bag(&[if fault.compensation.is_some() { "compensating" } else { "recovering" }]);
        let own = ["done", "sed", "eed", "ned", "recovering"].map(|label| (label, bag(&[label])));
        for (label, bag) in own.into_iter().chain([("started", started), ("compensating", compensating)]) {
            self.bindings.place(label, bag);
        }
        blueprint.superpose(&templates.rule, &fault.name, &self.bindings);
        blueprint.superpose(&templates.detection, &fault.name, self.bindings.param("mean", detection_mean));
        if let Some(mean) = &fault.compensation {
            blueprint.superpose(
                &templates.compensation,
                &fault.name,
                self.bindings.param("mean", mean.clone()),
            );
        }
        let recovery = if fault.solid.is_some() { &templates.isolation } else { &templates.diagnosis };
        blueprint.superpose(recovery, &fault.name, self.bindings.param("mean", recovery_mean));
    }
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

/// The rule moves tokens out of the faulty transition's inputs. Whatever read those places must go on
/// seeing the jobs: `#buffer` becomes `#buffer` plus those inside the fault's net, and an inhibitor
/// becomes a guard on that sum. The transition's own rate sees only the jobs that it has yet to serve.
fn keep_counting_jobs(blueprint: &mut Blueprint, plans: &[Plan]) {
    let count = |place: &Name, weight: &Formula, stages: &[Name]| {
        let inside =
            stages.iter().map(|stage| Formula::tokens(stage.clone())).reduce(|a, b| a.with(Operator::Add, b));
        Formula::tokens(place.clone()).with(Operator::Add, weight.clone().times(inside.unwrap_or(0.into())))
    };
    let mut counts: FxHashMap<std::sync::Arc<str>, (TransitionId, Formula, Formula)> = FxHashMap::default();
    for plan in plans {
        let (spec, stages) = (&blueprint.transitions[plan.transition.index()], plan.stages());
        for ArcSpec { place, .. } in &spec.inputs {
            let weights = spec.inputs.iter().filter(|arc| arc.place == *place).map(|arc| arc.weight.clone());
            let weight = weights.reduce(|a, b| a.with(Operator::Add, b)).unwrap_or(1.into());
            counts.insert(
                place.text.clone(),
                (plan.transition, count(place, &weight, &stages[..1]), count(place, &weight, &stages)),
            );
        }
    }
    let count_for = |reader: Option<usize>, symbol: &Symbol| {
        let Symbol::Tokens(place) = symbol else { return None };
        let (owner, waiting, all) = counts.get(&place.text)?;
        Some(if reader == Some(owner.index()) { waiting.clone() } else { all.clone() })
    };
    for (index, transition) in blueprint.transitions.iter_mut().enumerate() {
        let moved: Vec<ArcSpec> =
            transition.inhibitors.extract_if(.., |arc| counts.contains_key(&arc.place.text)).collect();
        moved
            .into_iter()
            .for_each(|arc| transition.require(Formula::tokens(arc.place).with(Operator::Lt, arc.weight)));
        transition
            .formulas_mut()
            .for_each(|formula| formula.rewrite(&|symbol| count_for(Some(index), symbol)));
    }
    blueprint
        .measures
        .iter_mut()
        .for_each(|measure| measure.value.rewrite(&|symbol| count_for(None, symbol)));
}
