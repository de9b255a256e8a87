//! The properties of a net, gathered.

use serde::Serialize;

use super::classes::{self, Verdict};
use super::process::process_net;
use super::{Incidence, ProcessNet};
use crate::base::text::names;
use crate::base::{Named, Options, Result};
use crate::net::Net;

/// The classes and properties of a net.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// The number of places.
    pub places: usize,
    /// The number of transitions.
    pub transitions: usize,
    /// The number of arcs, inhibitors included.
    pub arcs: usize,
    /// Each transition has one input and one output.
    pub state_machine: bool,
    /// Each place has one input and one output.
    pub marked_graph: bool,
    /// Transitions that share an input have no other.
    pub free_choice: bool,
    /// Transitions that share an input have the same inputs.
    pub equal_conflict: bool,
    /// The roles of the places, if it is a process Petri net.
    pub process_net: Option<ProcessNet>,
    /// A P-semiflow covers every place.
    pub conservative: bool,
    /// A T-semiflow covers every transition.
    pub consistent: bool,
    /// A path leads from each node to every other.
    pub strongly_connected: bool,
    /// Whether the net can stop for good. `None` if that is not known.
    pub deadlock: Option<bool>,
    /// For each property that fails, by the name of its field, the node that breaks it.
    pub reasons: Named<String>,
}

/// Finds the classes and structural properties of a net. It needs no timing.
pub fn check(net: &Net, options: &Options) -> Result<Check> {
    let incidence = Incidence::new(net);
    let (conserved, repeatable) = (incidence.conserved(options)?, incidence.repeatable(options)?);
    let process_net = process_net(net);
    let mut reasons = Vec::new();
    let mut holds = |property: &'static str, verdict: Verdict| {
        verdict.map_err(|why| reasons.push((property, why))).is_ok()
    };
    Ok(Check {
        places: net.places.len(),
        transitions: net.transitions.len(),
        arcs: net.arc_count(),
        state_machine: holds("state_machine", classes::state_machine(net)),
        marked_graph: holds("marked_graph", classes::marked_graph(net)),
        free_choice: holds("free_choice", classes::free_choice(net)),
        equal_conflict: holds("equal_conflict", classes::equal_conflict(net)),
        process_net: process_net.map_err(|why| holds("process_net", Err(why))).ok(),
        conservative: holds("conservative", covered("P", net.place_names(), &conserved)),
        consistent: holds("consistent", covered("T", net.transition_names(), &repeatable)),
        strongly_connected: holds("strongly_connected", classes::strongly_connected(net)),
        deadlock: None,
        reasons: reasons.into_iter().collect(),
    })
}

fn covered<'a>(kind: &str, nodes: impl Iterator<Item = &'a str>, covered: &[bool]) -> Verdict {
    let mut missed = nodes.zip(covered).filter(|node| !node.1).map(|node| node.0).peekable();
    if missed.peek().is_none() { Ok(()) } else { Err(format!("no {kind}-semiflow covers {}", names(missed))) }
}
