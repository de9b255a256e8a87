//! Open nets: where jobs arrive, and where they stay until they leave.

use std::collections::VecDeque;

use crate::net::{Net, PlaceId, Transition, TransitionId};

/// The timed transitions with a constant rate and no input, guard or inhibitor. Nothing holds them back.
pub(crate) fn sources(net: &Net) -> Vec<TransitionId> {
    let transitions = net.transition_ids();
    transitions.filter(|&t| net[t].is_source()).collect()
}

/// A source whose tokens can pile up without end, if the delays are exponential.
///
/// It can then fire any number of times before another timed transition does. So the net is unbounded if it adds to
/// a set of places whose total no immediate transition lowers.
pub(crate) fn endless_source(net: &Net) -> Option<TransitionId> {
    let takers = net.neighbours(|t| &t.inputs);
    let piles_up = |&source: &TransitionId| {
        let mut is_in_set = vec![false; net.places.len()];
        let mut pending: Vec<PlaceId> = net[source].outputs.places().collect();
        while let Some(p) = pending.pop() {
            if !std::mem::replace(&mut is_in_set[p.index()], true) {
                for &t in takers[p.index()].iter().filter(|&&t| !net[t].is_timed()) {
                    pending.extend(net[t].outputs.places());
                }
            }
        }
        let keeps_total = |t: &Transition| !t.has_varying_arcs() && change_in(&is_in_set, t) >= 0;
        let mut immediates = net.transitions.iter().filter(|t| !t.is_timed());
        change_in(&is_in_set, &net[source]) > 0 && immediates.all(keeps_total)
    };
    sources(net).into_iter().find(piles_up)
}

/// What the fixed arcs of `t` add to the total of a set of places.
fn change_in(is_in_set: &[bool], t: &Transition) -> i128 {
    let changes = t.effect.iter().filter(|(p, _)| is_in_set[p.index()]);
    changes.map(|&(_, change)| i128::from(change)).sum()
}

/// The places in which each token is one job that has come from a source and not yet left. `None` unless jobs
/// arrive and move one by one.
///
/// A job that splits is counted in one branch, if the branches meet again. One that is sent back to where it has been
/// is counted there, and not in what goes for repair.
pub(crate) fn places_of_jobs(net: &Net) -> Option<Vec<PlaceId>> {
    let takers = net.neighbours(|t| &t.inputs);
    // A place that only fills counts the jobs that have left.
    let may_hold_jobs = |p: &PlaceId| !net[*p].is_resource && !takers[p.index()].is_empty();
    let mut holds_jobs = vec![false; net.places.len()];
    let mut side_branches = Vec::new();
    let mut pending = VecDeque::from(sources(net));
    while let Some(t) = pending.pop_front() {
        let branches: Vec<PlaceId> = net[t].outputs.places().filter(may_hold_jobs).collect();
        if let Some((first, others)) = branches.split_first()
            && !branches.iter().any(|p| holds_jobs[p.index()])
        {
            holds_jobs[first.index()] = true;
            pending.extend(&takers[first.index()]);
            side_branches.extend(others);
        }
    }

    let meets_job = |start: &PlaceId| {
        let mut is_seen = vec![false; net.places.len()];
        let mut pending = vec![*start];
        while let Some(p) = pending.pop() {
            if std::mem::replace(&mut is_seen[p.index()], true) {
                continue;
            }
            for &t in &takers[p.index()] {
                if net[t].inputs.places().any(|p| holds_jobs[p.index()]) {
                    return true;
                }
                pending.extend(net[t].outputs.places().filter(may_hold_jobs));
            }
        }
        false
    };
    let moves_one_job = |t: &Transition| {
        let change = change_in(&holds_jobs, t);
        let allowed = if t.is_source() { 1..=1 } else { -1..=0 };
        !t.has_varying_arcs() && allowed.contains(&change)
    };
    let places: Vec<PlaceId> = net.place_ids().filter(|p| holds_jobs[p.index()]).collect();
    let is_counted_once =
        side_branches.iter().all(meets_job) && net.transitions.iter().all(moves_one_job);
    (is_counted_once && !places.is_empty()).then_some(places)
}
