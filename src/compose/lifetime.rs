//! Joining the faults whose units fail with time. The modules are those of `nets/templates/lifetime.pn`.
//!
//! They come after all other faults, so that they see the jobs inside those. Their repairs come first, since a
//! repair may hold a unit that can fail, such as one of its crew.

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::expand::Instance;
use super::holders::{Bag, Holder, Search};
use super::join::{check_conservation, owner_of};
use super::parts::Choice;
use super::{Composer, Fault, Phase, ROUNDING, Use};
use crate::base::{Name, Result, error};
use crate::net::{
    ArcSpec, Formula, Net, Operator, Pace, ParamSpec, PlaceId, PlaceSpec, Scope, Transition,
    TransitionId,
};
use crate::structure::Flows;

/// The most markings of one job between a fork and its join. The rate of each reads all the others.
const MAX_FORKED: usize = 300;

/// A place in which units can fail: the pool, or a marking of a job.
struct Site {
    name: Name,
    holder: Vec<ArcSpec>,
    safe: Vec<ArcSpec>,
    /// The units that are here, as a formula of the marking.
    units: Formula,
    /// Those of one holder, if the holders are as many as the enabling degree.
    each: Option<f64>,
}

/// Where the units of one fault can be.
#[derive(Default)]
struct Census {
    sites: Vec<Site>,
    /// The terms of the number of units that are not under repair.
    living: Vec<Formula>,
}

impl Composer<'_> {
    pub(super) fn join_lifetimes(&mut self, faults: &[Fault]) -> Result<()> {
        if faults.is_empty() {
            return Ok(());
        }
        self.add_repairs(faults)?;

        let scope = &Scope::new(&self.blueprint)?;
        let net = &self.blueprint.skeleton(scope)?;
        let flows = &Flows::new(net)?;
        let consumers = &net.neighbours(|t| &t.inputs);
        let workshop = |fault: &Fault| scope.find_place(&own(fault, "maintenance"));
        let workshops: Vec<_> = self
            .joined
            .iter()
            .chain(faults)
            .filter_map(workshop)
            .collect();
        let mut censuses = Vec::new();
        for fault in faults {
            let search = Search {
                fault,
                resource: scope.place(&fault.on)?,
                net,
                scope,
                flows,
                consumers,
                workshops: &workshops,
            };
            let census = self.census(&search);
            censuses.push(census.map_err(|error| error.at(&fault.name.span))?);
        }

        let mut instances = Vec::new();
        for (fault, census) in faults.iter().zip(censuses) {
            if let Some(census) = &census {
                self.draw_victims_at_random(fault, census);
                let broken = PlaceSpec::new(own(fault, "broken"), None);
                self.blueprint.places.push(broken);
            }
            instances.extend(failures(fault, census));
        }
        let first = self.blueprint.transitions.len();
        self.expand(instances)?;

        let shapes: FxHashMap<_, _> = faults
            .iter()
            .map(|fault| (own(fault, "fail").text, fault.ageing()))
            .collect();
        for spec in &mut self.blueprint.transitions[first..] {
            if let Some(shape) = shapes.get(&spec.name.text) {
                spec.distribution = shape.cloned().map(Box::new);
            }
        }
        Ok(())
    }

    /// The unit that fails is any of those in use. Where a site has no server for each job, a journey must be told so.
    fn draw_victims_at_random(&mut self, fault: &Fault, census: &Census) {
        for site in &census.sites {
            if fault.ageing().is_none() && site.each.is_some() {
                continue;
            }
            for journey in &mut self.blueprint.journeys {
                journey.random.push(Name::from("fails").within(&site.name));
            }
        }
    }

    /// Adds each fault's maintenance, and its lifetime as the parameter `NAME.fail`.
    fn add_repairs(&mut self, faults: &[Fault]) -> Result<()> {
        let scope = &Scope::new(&self.blueprint)?;
        let before = self.blueprint.skeleton(scope)?;
        let mut instances = Vec::new();
        for fault in faults {
            if !before[scope.place(&fault.on)?].is_resource {
                return Err(error!(
                    Model,
                    "fault `{}` cannot be on `{}`: that place has no units", fault.name, fault.on
                )
                .at(&fault.on.span)
                .with_help("name a resource: a place that is declared with tokens"));
            }
            let choice = Choice {
                fault,
                library: &self.library,
                scope,
            };
            let repair = choice.repair().map_err(|error| error.at(&fault.name.span));
            let mut instance = repair?.instance;
            instance.used.bags.extend([
                ("maintenance".into(), one(own(fault, "maintenance"))),
                ("ir".into(), one(fault.on.clone())),
            ]);
            instances.push(instance);
        }
        for fault in faults {
            let workshop = PlaceSpec::new(own(fault, "maintenance"), None);
            self.blueprint.places.push(workshop);
            self.blueprint.params.push(ParamSpec {
                name: own(fault, "fail"),
                value: fault.lifetime.clone(),
            });
        }
        let first_measure = self.blueprint.measures.len();
        self.expand(instances)?;
        self.show_earlier_jobs(before.transitions.len(), first_measure)?;
        self.check_repairs(faults, &before)
    }

    /// Fails if a module of the user's loses or duplicates the units that are sent to it.
    fn check_repairs(&self, faults: &[Fault], before: &Net) -> Result<()> {
        let is_custom = |fault: &&Fault| fault.module(Phase::Maintenance).is_some();
        if !faults.iter().any(|fault| is_custom(&fault)) {
            return Ok(());
        }
        let scope = Scope::new(&self.blueprint)?;
        let after = self.blueprint.skeleton(&scope)?;
        let flows = Flows::new(before)?;
        let numbers = faults.iter().map(|fault| &*fault.name).zip(0..).collect();
        let mut repairs = vec![Vec::new(); faults.len()];
        for t in &after.transitions[before.transitions.len()..] {
            if let Some(number) = owner_of(&t.name, &numbers) {
                repairs[number].push(t);
            }
        }
        for (fault, repair) in faults.iter().zip(repairs) {
            let (true, Some(&any)) = (is_custom(&fault), repair.first()) else {
                continue;
            };
            let workshop = scope.place(&own(fault, "maintenance"))?;
            let failure = Transition {
                inputs: Default::default(),
                outputs: Default::default(),
                effect: vec![(scope.place(&fault.on)?, -1), (workshop, 1)],
                ..any.clone()
            };
            check_conservation(fault, &[vec![&failure], repair].concat(), &flows, before)?;
        }
        Ok(())
    }

    /// `None` if one timed transition on the pool will do.
    fn census(&self, search: &Search) -> Result<Option<Census>> {
        let Search {
            fault,
            net,
            resource,
            ..
        } = *search;
        let takers = &search.consumers[resource.index()];
        if fault.ageing().is_some() {
            check_only_repair(search)?;
        }
        let is_acquired = takers.iter().any(|&t| {
            let taken = net[t].inputs.weight(resource);
            taken.is_none() || taken > net[t].outputs.weight(resource)
        });
        // A firing that takes a unit and puts it back must not restart the unit's timer.
        let needs_timers = fault.ageing().is_some() && !takers.is_empty();
        if !is_acquired && !needs_timers {
            return Ok(None);
        }

        let mut census = Census::default();
        let mut holders = vec![Holder {
            job: Bag::from([(resource, 1)]),
            units: 1,
            safe: Bag::new(),
        }];
        if is_acquired {
            holders.extend(search.holders()?);
        }
        for group in sharing_places(holders, net) {
            self.count(&group, search, &mut census)?;
        }
        Ok(Some(census))
    }

    /// Adds the markings of a job that share places. They are several only between a fork and its join. Tokens have
    /// no identity, so every way to pick a job's tokens from the branches is then as likely as any other.
    fn count(&self, group: &[Holder], search: &Search, census: &mut Census) -> Result<()> {
        let net = search.net;
        let units = match group {
            [only] if only.job.len() == 1 => {
                Formula::from(only.units as f64).times(ways_to_pick(&only.job, net))
            }
            _ => units_in_fork(group, search)?,
        };
        let is_pool = |holder: &Holder| holder.job.contains_key(&search.resource);
        let lasting: Vec<&Holder> = group
            .iter()
            .filter(|holder| is_pool(holder) || !self.is_vanishing(&holder.job, search))
            .collect();
        let all_ways = Formula::sum(lasting.iter().map(|holder| ways_to_pick(&holder.job, net)));
        for holder in lasting {
            let is_alone = group.len() == 1;
            let mut here = units.clone();
            if !is_alone {
                here = here.times(ways_to_pick(&holder.job, net));
                here = here.with(Operator::Div, all_ways.clone());
            }
            let mut name = search.fault.name.clone();
            for (&place, &tokens) in &holder.job {
                name = Name::from(&*net[place].name).within(&name);
                if tokens > 1 {
                    name.text = format!("{name}_{tokens}").into();
                }
            }
            census.sites.push(Site {
                name,
                holder: arcs(&holder.job, net),
                safe: arcs(&holder.safe, net),
                units: here,
                each: is_alone.then_some(holder.units as f64),
            });
        }
        census.living.push(units);
        Ok(())
    }

    /// Whether an immediate transition is sure to take the job on, so that it spends no time here.
    fn is_vanishing(&self, job: &Bag, search: &Search) -> bool {
        let moves_on = |&t: &TransitionId| {
            let spec = &self.blueprint.transitions[t.index()];
            let Pace::Weight(weight) = &spec.pace else {
                return false;
            };
            let inputs = &search.net[t].inputs;
            let is_covered = |&(p, needed): &(PlaceId, u64)| job.get(&p) >= Some(&(needed as i64));
            let is_positive = |weight| {
                let weight = search.scope.constant(weight, &"a weight");
                weight.is_ok_and(|weight| weight > 0.0)
            };
            spec.places_read().next().is_none()
                && spec.guard.is_none()
                && inputs.fixed.iter().all(is_covered)
                && is_positive(weight)
        };
        job.keys()
            .any(|p| search.consumers[p.index()].iter().any(moves_on))
    }
}

/// The modules that make the units fail.
fn failures(fault: &Fault, census: Option<Census>) -> Vec<Instance> {
    let lifetime = Formula::value(own(fault, "fail"));
    let broken = || ("broken", one(own(fault, "broken")));
    let maintenance = || ("maintenance", one(own(fault, "maintenance")));
    let Some(Census { sites, living }) = census else {
        let bags = [("ir", one(fault.on.clone())), maintenance()];
        return vec![built_in("wear", &fault.name, bags, [("mean", lifetime)])];
    };

    let mut instances = vec![match fault.ageing() {
        None => built_in("failures", &fault.name, [broken(), maintenance()], []),
        Some(_) => {
            let values = [("mean", lifetime.clone()), ("living", Formula::sum(living))];
            built_in("ageing", &fault.name, [broken()], values)
        }
    }];
    for site in sites {
        let holder = ("holder", site.holder);
        let safe = ("safe", site.safe);
        instances.push(if fault.ageing().is_some() {
            let bags = [holder, safe, broken(), maintenance()];
            built_in("victim", &site.name, bags, [("units", site.units)])
        } else {
            let mean = match site.each {
                Some(1.0) => lifetime.clone(),
                Some(units) => lifetime.clone().with(Operator::Div, units),
                None => lifetime.clone().with(Operator::Div, site.units),
            };
            let bags = [holder, safe, broken()];
            built_in("breakdown", &site.name, bags, [("mean", mean)])
        });
    }
    instances
}

/// A timer for each unit cannot know which unit another fault has taken away.
fn check_only_repair(search: &Search) -> Result<()> {
    let Search { fault, net, .. } = *search;
    let workshop = search.scope.place(&own(fault, "maintenance"))?;
    for &other in search.workshops.iter().filter(|&&p| p != workshop) {
        if search
            .flows
            .worth([(other, 1)])
            .contains_key(&search.resource)
        {
            return Err(error!(
                Model,
                "the lifetime of fault `{}` is not exponential, so `{}` cannot also go to `{}`: \
                 the age of the unit that goes is not known",
                fault.name,
                fault.on,
                net[other].name
            )
            .with_help("leave out the `distribution`, or one of the two faults"));
        }
    }
    Ok(())
}

/// The holders in groups, such that no two groups have a place in common.
fn sharing_places(holders: Vec<Holder>, net: &Net) -> Vec<Vec<Holder>> {
    let mut sets = UnionFind::<usize>::new(net.places.len());
    let first_place = |holder: &Holder| holder.job.keys().next().map_or(0, |p| p.index());
    for holder in &holders {
        for place in holder.job.keys() {
            sets.union(first_place(holder), place.index());
        }
    }
    let mut groups = indexmap::IndexMap::<usize, Vec<Holder>>::new();
    for holder in holders {
        let set = sets.find_mut(first_place(&holder));
        groups.entry(set).or_default().push(holder);
    }
    groups.into_values().collect()
}

/// The units that the jobs between a fork and its join hold: the part of the resource's P-flow that lies there.
fn units_in_fork(group: &[Holder], search: &Search) -> Result<Formula> {
    let mut weights = std::collections::BTreeMap::new();
    for &place in group.iter().flat_map(|holder| holder.job.keys()) {
        weights.entry(place).or_insert_with(|| {
            let worth = search.flows.worth([(place, 1)]);
            worth.get(&search.resource).copied().unwrap_or(0.0)
        });
    }
    let is_counted = |holder: &Holder| {
        let units = holder
            .job
            .iter()
            .map(|(p, &tokens)| weights[p] * tokens as f64);
        (units.sum::<f64>() - holder.units as f64).abs() < ROUNDING
    };
    // The ways to pick a job are in proportion to the units only if every job holds as many.
    let is_uniform = group.iter().all(|holder| holder.units == group[0].units);
    if group.len() > MAX_FORKED || !is_uniform || !group.iter().all(is_counted) {
        let place = weights.keys().next().unwrap_or(&search.resource);
        return Err(search.refusal(format!(
            "the branches of the job around `{}` are too many, or move units by themselves",
            search.net[*place].name
        )));
    }
    weights.retain(|_, weight| *weight != 0.0);
    Ok(Formula::sum(weights.into_iter().map(|(p, weight)| {
        Formula::from(weight).times(Formula::tokens(&*search.net[p].name))
    })))
}

/// The product of how often each place holds the job's tokens. For a job in one place, that is the number of jobs.
fn ways_to_pick(job: &Bag, net: &Net) -> Formula {
    let times = |(&place, &tokens): (&PlaceId, &i64)| {
        let held = Formula::tokens(&*net[place].name);
        match tokens {
            1 => held,
            _ => held
                .with(Operator::Div, tokens as f64)
                .apply(Operator::Floor, []),
        }
    };
    job.iter().map(times).fold(1.into(), Formula::times)
}

fn built_in<const BAGS: usize, const VALUES: usize>(
    module: &str,
    name: &Name,
    bags: [(&str, Vec<ArcSpec>); BAGS],
    values: [(&'static str, Formula); VALUES],
) -> Instance {
    Instance {
        used: Use {
            is_built_in: true,
            bags: bags.map(|(label, bag)| (label.into(), bag)).into(),
            ..Use::new(module.into(), name.clone())
        },
        keeps_params: false,
        given: values.into(),
    }
}

/// The name of one of the fault's own nodes.
fn own(fault: &Fault, node: &str) -> Name {
    Name::from(node).within(&fault.name)
}

fn one(place: Name) -> Vec<ArcSpec> {
    vec![ArcSpec::new(place, 1)]
}

fn arcs(bag: &Bag, net: &Net) -> Vec<ArcSpec> {
    let arc = |(&p, &tokens): (&PlaceId, &i64)| ArcSpec::new(&*net[p].name, tokens as f64);
    bag.iter().map(arc).collect()
}
