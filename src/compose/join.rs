//! Joining faults to the net, and checking that their modules conserve its resources.

use rustc_hash::{FxHashMap, FxHashSet};

use super::jobs::{is_watched, keep_counting_jobs, shares_of_job};
use super::locate::Locator;
use super::plan::Plan;
use super::{Composer, Fault};
use crate::base::text::names;
use crate::base::{Name, Result, error};
use crate::net::{ArcSpec, Net, PlaceSpec, Scope, Transition};
use crate::structure::Flows;

impl Composer<'_> {
    /// Joins the waiting faults whose transitions exist, at most one for each.
    pub(super) fn join_round(&mut self) -> Result<()> {
        let (faults, mut plans, before) = self.plan_round()?;
        let watched = is_watched(&mut self.blueprint, &plans);
        let (transitions, measures) = (
            self.blueprint.transitions.len(),
            self.blueprint.measures.len(),
        );
        for (fault, plan) in faults.iter().zip(&plans) {
            self.blueprint.places.extend(
                plan.places
                    .iter()
                    .map(|place| PlaceSpec::new(place.clone(), None)),
            );
            let transition = &mut self.blueprint.transitions[plan.transition.index()];
            (transition.inputs, transition.outputs) = (
                vec![ArcSpec::new(Name::from("ready").within(&fault.name), 1)],
                plan.finished.clone(),
            );
        }
        self.expand(
            plans
                .iter_mut()
                .flat_map(|plan| std::mem::take(&mut plan.instances))
                .collect(),
        )?;
        // The built-in phases conserve whatever the locator has found for them.
        let is_custom = |fault: &Fault| fault.modules().next().is_some();
        if watched.contains(&true) || faults.iter().any(is_custom) {
            let (scope, flows) = (
                Scope::new(&self.blueprint)?,
                faults
                    .iter()
                    .any(is_custom)
                    .then(|| Flows::new(&before))
                    .transpose()?,
            );
            let (after, mut counted) = (self.blueprint.skeleton(&scope)?, Vec::new());
            let fragments = fragments(&after, transitions, &faults, &plans);
            for (((fault, plan), fragment), is_watched) in
                faults.iter().zip(&plans).zip(&fragments).zip(watched)
            {
                flows
                    .iter()
                    .filter(|_| is_custom(fault))
                    .try_for_each(|flows| check_conservation(fault, fragment, flows, &before))?;
                if is_watched {
                    counted.push((
                        plan,
                        shares_of_job(fault, plan, fragment, &after, &scope, before.places.len())?,
                    ));
                }
            }
            keep_counting_jobs(
                &mut self.blueprint.transitions[..transitions],
                &mut self.blueprint.measures[..measures],
                &counted,
            );
        }
        self.joined.extend(faults);
        Ok(())
    }

    fn plan_round(&mut self) -> Result<(Vec<Fault>, Vec<Plan>, Net)> {
        let mut names = FxHashSet::default();
        if let Some(Fault { name, .. }) = self
            .joined
            .iter()
            .chain(&self.waiting)
            .find(|fault| !names.insert(&*fault.name))
        {
            return Err(
                error!(Model, "duplicate name: fault `{name}` is declared twice").at(&name.span),
            );
        }
        let (scope, mut taken) = (Scope::new(&self.blueprint)?, FxHashSet::default());
        let net = self.blueprint.skeleton(&scope)?;
        let is_ready = |fault: &mut Fault| {
            scope
                .find_transition(&fault.on)
                .is_some_and(|t| taken.insert(t))
        };
        let (mut faults, mut locator): (Vec<Fault>, _) = (
            self.waiting.extract_if(.., is_ready).collect(),
            Locator::new(&net, &scope),
        );
        // With none ready, planning the first says what it lacks.
        faults.extend(self.waiting.drain(..usize::from(faults.is_empty())));
        let plan = |fault: &Fault| {
            Plan::new(fault, &self.blueprint, &self.library, &scope, &mut locator)
                .map_err(|error| error.at(&fault.name.span))
        };
        let plans = faults.iter().map(plan).collect::<Result<_>>()?;
        Ok((faults, plans, net))
    }
}

/// For each fault, its transition and those that its modules have added from index `first` on.
fn fragments<'a>(
    net: &'a Net,
    first: usize,
    faults: &[Fault],
    plans: &[Plan],
) -> Vec<Vec<&'a Transition>> {
    let numbers: FxHashMap<&str, usize> =
        faults.iter().map(|fault| &*fault.name).zip(0..).collect();
    let mut fragments: Vec<_> = plans
        .iter()
        .map(|plan| vec![&net[plan.transition]])
        .collect();
    for t in &net.transitions[first..] {
        t.name
            .rmatch_indices('.')
            .find_map(|(dot, _)| numbers.get(&t.name[..dot]))
            .into_iter()
            .for_each(|&number| fragments[number].push(t));
    }
    fragments
}

fn check_conservation(
    fault: &Fault,
    fragment: &[&Transition],
    flows: &Flows,
    net: &Net,
) -> Result<()> {
    const MOST_TRIED: usize = 200;
    let leaks = |left_out: Option<usize>| -> Result<Vec<_>> {
        Ok(flows
            .broken_by(fragment, left_out)?
            .into_iter()
            .filter(|&p| net[p].is_resource)
            .collect())
    };
    let leaking = leaks(None)?;
    if leaking.is_empty() {
        return Ok(());
    }
    let is_to_blame = |&index: &usize| leaks(Some(index)).is_ok_and(|leaking| leaking.is_empty());
    let suspects: Vec<_> = (1..fragment.len().min(MOST_TRIED))
        .filter(is_to_blame)
        .map(|index| &fragment[index].name)
        .collect();
    let help = "every way through a module must give back the job and what it took, once; \
         a place that nothing empties counts as lost";
    Err(error!(
        Model,
        "fault `{}` does not conserve {}: its net can lose or duplicate units{}",
        fault.name,
        names(leaking.iter().map(|&p| &net[p].name)),
        if suspects.is_empty() {
            String::new()
        } else {
            format!(", on the way through {}", names(suspects))
        }
    )
    .at(&fault.name.span)
    .with_help(help))
}
