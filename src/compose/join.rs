//! Joining faults to the net, and checking that their modules conserve its resources.
//!
//! The activity is set apart between the places `ready` and `done`, by the transformation rule of Rodríguez,
//! Júlvez and Merseguer. The fault's modules are then superposed, and the model's formulas are rewritten.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::jobs::Fragment;
use super::locate::Locator;
use super::plan::Plan;
use super::views::Views;
use super::{Composer, Detection, Fault, Phase};
use crate::base::text::names;
use crate::base::{Name, Result, error};
use crate::net::{ArcSpec, Net, PlaceId, PlaceSpec, Scope, Transition};
use crate::structure::Flows;

/// The most transitions that are tried as the cause of a leak. Each costs an elimination.
const MAX_SUSPECTS: usize = 200;

/// Faults that are joined together. A fault's number is its index here.
struct Round {
    faults: Vec<Fault>,
    plans: Vec<Plan>,
    /// The structure of the net before the round.
    before: Net,
}

impl Round {
    /// The part of the net `after` the round that belongs to each fault.
    fn fragments<'a>(
        &'a self,
        after: &'a Net,
        scope: &Scope,
        owners: &[Option<usize>],
    ) -> Vec<Fragment<'a>> {
        let fragment = |plan: &Plan| Fragment {
            net: after,
            original: &self.before[plan.transition],
            transitions: Vec::new(),
            exits: plan
                .exits
                .iter()
                .filter_map(|p| scope.find_place(p))
                .collect(),
            first_place: self.before.places.len(),
        };
        let mut fragments: Vec<Fragment> = self.plans.iter().map(fragment).collect();
        // The activity is older than what its fault has added, so it comes first.
        for (transition, owner) in after.transitions.iter().zip(owners) {
            if let Some(number) = *owner {
                fragments[number].transitions.push(transition);
            }
        }
        fragments
    }
}

impl Composer<'_> {
    /// Joins the waiting faults whose transitions exist, at most one for each.
    pub(super) fn join_round(&mut self) -> Result<()> {
        let mut round = self.plan_round()?;
        let first_transition = self.blueprint.transitions.len();
        let first_measure = self.blueprint.measures.len();
        self.attach(&mut round)?;

        self.show_earlier_jobs(first_transition, first_measure)?;

        let has_custom_phase = round.faults.iter().any(Fault::has_custom_phase);
        if has_custom_phase || self.may_read_arcs_of(&round) {
            let owners = self.owners(&round);
            let views = self.inspect(&round, &owners)?;
            self.apply(&views, &round, &owners)?;
            self.views.push(views);
        }
        if !self.blueprint.journeys.is_empty() {
            self.reroute_journeys(&round)?;
        }
        self.joined.extend(round.faults);
        Ok(())
    }

    /// What has been added from these indices on may read places that earlier rounds have emptied.
    pub(super) fn show_earlier_jobs(
        &mut self,
        first_transition: usize,
        first_measure: usize,
    ) -> Result<()> {
        for views in &self.views {
            for spec in &mut self.blueprint.transitions[first_transition..] {
                views.rewrite_added(spec, None)?;
            }
            for measure in &mut self.blueprint.measures[first_measure..] {
                views.rewrite_measure(&mut measure.value)?;
            }
        }
        Ok(())
    }

    fn plan_round(&mut self) -> Result<Round> {
        self.check_fault_names()?;
        let scope = Scope::new(&self.blueprint)?;
        let before = self.blueprint.skeleton(&scope)?;

        let mut taken = FxHashSet::default();
        let is_ready = |fault: &mut Fault| {
            let activity = scope.find_transition(&fault.on);
            activity.is_some_and(|t| taken.insert(t))
        };
        let mut faults: Vec<Fault> = self.waiting.extract_if(.., is_ready).collect();
        if faults.is_empty() {
            // Planning the first one says what it lacks.
            faults.push(self.waiting.remove(0));
        }

        let mut locator = Locator::new(&before, &scope);
        let mut plans = Vec::new();
        for fault in &faults {
            let plan = Plan::new(fault, &self.blueprint, &self.library, &scope, &mut locator);
            plans.push(plan.map_err(|error| error.at(&fault.name.span))?);
        }
        Ok(Round {
            faults,
            plans,
            before,
        })
    }

    pub(super) fn check_fault_names(&self) -> Result<()> {
        let mut seen = FxHashSet::default();
        for Fault { name, .. } in self.joined.iter().chain(&self.waiting) {
            if !seen.insert(&**name) {
                let error = error!(Model, "duplicate name: fault `{name}` is declared twice");
                return Err(error.at(&name.span));
            }
        }
        Ok(())
    }

    /// Sets each activity apart, and adds its fault's places and modules.
    fn attach(&mut self, round: &mut Round) -> Result<()> {
        let mut instances = Vec::new();
        for (fault, plan) in round.faults.iter().zip(&mut round.plans) {
            for place in &plan.places {
                self.blueprint
                    .places
                    .push(PlaceSpec::new(place.clone(), None));
            }
            let activity = &mut self.blueprint.transitions[plan.transition.index()];
            activity.inputs = vec![ArcSpec::new(Name::from("ready").within(&fault.name), 1)];
            activity.outputs = plan.finished.clone();
            instances.append(&mut plan.instances);
        }
        self.expand(instances)
    }

    /// Whether anything reads an input or an output of the round's activities, or a later round could.
    fn may_read_arcs_of(&self, round: &Round) -> bool {
        let transitions = self.blueprint.transitions.iter();
        let measures = self.blueprint.measures.iter();
        let read: FxHashSet<&Arc<str>> = transitions
            .flat_map(|spec| spec.places_read())
            .chain(measures.flat_map(|measure| measure.value.places_read()))
            .chain(
                self.blueprint
                    .goals
                    .iter()
                    .flat_map(|goal| goal.places_read()),
            )
            .map(|place| &place.text)
            .collect();
        let activities = round.plans.iter().map(|plan| &plan.original);
        let mut arcs = activities.flat_map(|spec| spec.inputs.iter().chain(&spec.outputs));
        !self.waiting.is_empty()
            || self.has_lifetimes
            || arcs.any(|arc| read.contains(&arc.place.text))
    }

    /// For each transition, the fault of this round that is on it or that has added it.
    fn owners(&self, round: &Round) -> Vec<Option<usize>> {
        let mut owners = vec![None; round.before.transitions.len()];
        let mut numbers = FxHashMap::default();
        for (number, (fault, plan)) in round.faults.iter().zip(&round.plans).enumerate() {
            owners[plan.transition.index()] = Some(number);
            numbers.insert(&*fault.name, number);
        }
        for spec in &self.blueprint.transitions[owners.len()..] {
            owners.push(owner_of(&spec.name, &numbers));
        }
        owners
    }

    /// A journey that starts or ends with an activity does so when the job leaves the fault's net for good.
    fn reroute_journeys(&mut self, round: &Round) -> Result<()> {
        let owners = self.owners(round);
        let mut journeys = std::mem::take(&mut self.blueprint.journeys);
        let scope = Scope::new(&self.blueprint)?;
        let after = self.blueprint.skeleton(&scope)?;
        for (fault, fragment) in round
            .faults
            .iter()
            .zip(round.fragments(&after, &scope, &owners))
        {
            let deliveries: Vec<Name> = fragment
                .deliveries()
                .iter()
                .map(|t| Name::from(&*t.name))
                .collect();
            for journey in &mut journeys {
                for transitions in [&mut journey.from, &mut journey.to, &mut journey.lost] {
                    if transitions.contains(&fault.on) {
                        transitions.retain(|name| *name != fault.on);
                        transitions.extend_from_slice(&deliveries);
                    }
                }
                journey.ignored.extend(side_branch(fault));
            }
        }
        self.blueprint.journeys = journeys;
        Ok(())
    }

    /// Checks the net of each fault, and finds how to count the jobs in it.
    fn inspect(&self, round: &Round, owners: &[Option<usize>]) -> Result<Views> {
        let before = &round.before;
        let scope = Scope::new(&self.blueprint)?;
        let after = self.blueprint.skeleton(&scope)?;
        let fragments = round.fragments(&after, &scope, owners);

        // The built-in phases conserve whatever the locator has found for them.
        if round.faults.iter().any(Fault::has_custom_phase) {
            let flows = Flows::new(before)?;
            for (fault, fragment) in round.faults.iter().zip(&fragments) {
                if fault.has_custom_phase() {
                    check_conservation(fault, &fragment.transitions, &flows, before)?;
                }
            }
        }

        let mut views = Views::default();
        for (number, fragment) in fragments.iter().enumerate() {
            let plan = &round.plans[number];
            let jobs = fragment.jobs(&round.faults[number]);
            views.add(&plan.original, fragment.original, before, jobs);
        }
        Ok(views)
    }

    fn apply(&mut self, views: &Views, round: &Round, owners: &[Option<usize>]) -> Result<()> {
        let before = &round.before;
        for (index, spec) in self.blueprint.transitions.iter_mut().enumerate() {
            match before.transitions.get(index) {
                Some(original) => {
                    views.rewrite_transition(spec, original, before, owners[index])?
                }
                None => views.rewrite_added(spec, owners[index])?,
            }
        }
        for measure in &mut self.blueprint.measures {
            views.rewrite_measure(&mut measure.value)?;
        }
        for goal in &mut self.blueprint.goals {
            views.rewrite_measure(goal)?;
        }
        Ok(())
    }
}

/// Where the transformation rule forks, the first place of the branch that a journey does not follow.
///
/// The job is with the activity while a detector runs beside it. The built-in preemptive detector is a step of the
/// job's own, and `done` only counts the jobs in it.
fn side_branch(fault: &Fault) -> Option<Name> {
    let place = match fault.detection? {
        Detection::Preemptive if fault.module(Phase::Detection).is_none() => "done",
        Detection::Preemptive | Detection::Concurrent => "sed",
    };
    Some(Name::from(place).within(&fault.name))
}

/// The number of the fault that has added a node: the one with the longest name that the node's begins with.
pub(super) fn owner_of(node: &str, numbers: &FxHashMap<&str, usize>) -> Option<usize> {
    let mut prefixes = node.rmatch_indices('.').map(|(dot, _)| &node[..dot]);
    prefixes.find_map(|prefix| numbers.get(prefix).copied())
}

/// Fails if the fault's `transitions` break a conservation law of a resource of `net`.
pub(super) fn check_conservation(
    fault: &Fault,
    transitions: &[&Transition],
    flows: &Flows,
    net: &Net,
) -> Result<()> {
    let leaks_without = |excused: Option<usize>| -> Result<Vec<PlaceId>> {
        let broken = flows.broken_by(transitions, excused)?;
        Ok(broken.into_iter().filter(|&p| net[p].is_resource).collect())
    };
    let leaking = leaks_without(None)?;
    if leaking.is_empty() {
        return Ok(());
    }
    let suspects: Vec<_> = (1..transitions.len().min(MAX_SUSPECTS))
        .filter(|&index| leaks_without(Some(index)).is_ok_and(|leaks| leaks.is_empty()))
        .map(|index| &transitions[index].name)
        .collect();
    let route = if suspects.is_empty() {
        String::new()
    } else {
        format!(", on the way through {}", names(suspects))
    };
    Err(error!(
        Model,
        "fault `{}` does not conserve {}: its net can lose or duplicate units{route}",
        fault.name,
        names(leaking.iter().map(|&p| &net[p].name)),
    )
    .at(&fault.name.span)
    .with_help(
        "every way through a module must give back the job and what it took, once; \
         a place that nothing empties counts as lost",
    ))
}
