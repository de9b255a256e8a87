//! Process Petri nets: one job's route as a state machine, and resources that it borrows.

use std::collections::BTreeMap;

use petgraph::algo::toposort;
use petgraph::graph::{DiGraph, NodeIndex};
use serde::Serialize;

use super::classes::{Verdict, all_around, plain_arcs, plural};
use crate::net::{Bag, Net, PlaceId, Transition};

/// The roles of the places in a process Petri net.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ProcessNet {
    /// Where jobs rest.
    pub idle: String,
    /// The stages of a job.
    pub activities: Vec<String>,
    /// What jobs acquire and release.
    pub resources: Vec<String>,
    /// The activities in which a job holds no resource. The definition wants none. As in the paper,
    /// they count as covered by an implicit capacity place, a copy of the idle place.
    pub uncovered: Vec<String>,
}

/// What a job holds of each resource.
type Holding = BTreeMap<PlaceId, i128>;

/// The places that the model gives tokens are the idle place and the resources.
pub(super) fn process_net(net: &Net) -> Verdict<ProcessNet> {
    plain_arcs(net)?;
    if let Some(t) = net
        .transitions
        .iter()
        .find(|t| t.inputs.places().any(|p| t.outputs.weight(p).is_some()))
    {
        return Err(format!("`{}` has a self-loop", t.name));
    }
    let start = net
        .transitions
        .iter()
        .find(|t| t.inputs.places().all(|p| net[p].is_resource));
    let start = start.ok_or("no transition starts a job from a marked place")?;
    // Any of its inputs may be the idle place. If none is, the reason is that of the first.
    let mut first_reason = None;
    for idle in start.inputs.places() {
        match with_idle(net, idle) {
            Ok(roles) => return Ok(roles),
            Err(reason) => first_reason = first_reason.or(Some(reason)),
        }
    }
    Err(first_reason.unwrap_or_else(|| format!("`{}` has no input", start.name)))
}

fn with_idle(net: &Net, idle: PlaceId) -> Verdict<ProcessNet> {
    let is_stage = |p: PlaceId| p == idle || !net[p].is_resource;
    let step = |t: &Transition| {
        Ok((
            stage(t, &t.inputs, "input", is_stage)?,
            stage(t, &t.outputs, "output", is_stage)?,
        ))
    };
    let steps: Vec<(PlaceId, PlaceId)> =
        net.transitions.iter().map(step).collect::<Verdict<_>>()?;
    let holdings = holdings(net, idle, &steps)?;
    let resources = net.resources().filter(|&r| r != idle);
    let used: std::collections::BTreeSet<_> = holdings.iter().flat_map(Holding::keys).collect();
    if let Some(unused) = resources.clone().find(|r| !used.contains(r)) {
        return Err(format!("no job holds `{}`", net[unused].name));
    }
    if used.is_empty() {
        return Err(format!(
            "there is no resource beside the idle place `{}`",
            net[idle].name
        ));
    }
    let name = |p: PlaceId| net[p].name.to_string();
    let activities = net.place_ids().filter(|&p| !net[p].is_resource);
    Ok(ProcessNet {
        idle: name(idle),
        activities: activities.clone().map(name).collect(),
        resources: resources.map(name).collect(),
        uncovered: activities
            .filter(|p| holdings[p.index()].is_empty())
            .map(name)
            .collect(),
    })
}

/// The one stage in a bag.
fn stage(
    t: &Transition,
    bag: &Bag,
    side: &str,
    is_stage: impl Fn(PlaceId) -> bool,
) -> Verdict<PlaceId> {
    match bag
        .fixed
        .iter()
        .filter(|arc| is_stage(arc.0))
        .collect::<Vec<_>>()[..]
    {
        [&(place, 1)] => Ok(place),
        [_] => Err(format!("`{}` moves several jobs at once", t.name)),
        ref stages => Err(format!(
            "without the resources, `{}` has {}",
            t.name,
            plural(stages.len(), side)
        )),
    }
}

/// The stages, each after all that lead to it from the idle place.
fn route_order(net: &Net, idle: PlaceId, steps: &[(PlaceId, PlaceId)]) -> Verdict<Vec<usize>> {
    let node = |p: PlaceId| NodeIndex::new(p.index());
    let mut graph = DiGraph::new();
    for name in net.place_names() {
        graph.add_node(name);
    }
    let edge = |&(from, to): &(PlaceId, PlaceId)| (node(from), node(to));
    graph.extend_with_edges(steps.iter().filter(|&&(_, to)| to != idle).map(edge));
    let order = toposort(&graph, None).map_err(|cycle| {
        format!(
            "a cycle through `{}` misses the idle place `{}`",
            graph[cycle.node_id()],
            net[idle].name
        )
    })?;
    graph.extend_with_edges(steps.iter().filter(|&&(_, to)| to == idle).map(edge));
    // The resources are not stages, so they are tied to the idle place to pass the test below.
    graph.extend_with_edges(
        net.resources()
            .flat_map(|r| [(node(r), node(idle)), (node(idle), node(r))]),
    );
    all_around(&graph, node(idle))?;
    Ok(order.into_iter().map(NodeIndex::index).collect())
}

/// What a job holds in each place. It must be the same on every route there, and never negative.
fn holdings(net: &Net, idle: PlaceId, steps: &[(PlaceId, PlaceId)]) -> Verdict<Vec<Holding>> {
    let order = route_order(net, idle, steps)?;
    let consumers = net.neighbours(|t| &t.inputs);
    let mut held: Vec<Option<Holding>> = vec![None; net.places.len()];
    held[idle.index()] = Some(Holding::new());
    for place in order {
        let Some(before) = held[place].clone() else {
            continue;
        };
        for &t in &consumers[place] {
            let mut after = before.clone();
            for &(r, change) in net[t]
                .effect
                .iter()
                .filter(|change| net[change.0].is_resource && change.0 != idle)
            {
                *after.entry(r).or_default() -= i128::from(change);
            }
            after.retain(|_, units| *units != 0);
            let known = held[steps[t.index()].1.index()].get_or_insert_with(|| after.clone());
            let broken = |r: &&PlaceId| known.get(r) != after.get(r) || after[r] < 0;
            if let Some(&r) = after.keys().chain(known.keys()).find(broken) {
                return Err(format!(
                    "`{}` does not conserve `{}`",
                    net[t].name, net[r].name
                ));
            }
        }
    }
    Ok(held.into_iter().map(Option::unwrap_or_default).collect())
}
