//! The properties of a net, gathered.

use serde::Serialize;

use super::behaviour::Behaviour;
use super::classes::{self, Verdict};
use super::process::process_net;
use super::{Incidence, ProcessNet, Reach, Witness};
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
    /// A firing sequence into a deadlock, if there is one.
    pub witness: Option<Witness>,
    /// Whether every place has a bound. `None` if that is not known.
    pub bounded: Option<bool>,
    /// The most tokens that the structure allows in each place, or else that a complete search saw.
    pub bounds: Named<Option<u64>>,
    /// The places that are proven to grow without end.
    pub unbounded_places: Vec<String>,
    /// The transitions that are proven never to fire.
    pub dead_transitions: Vec<String>,
    /// For a caller to fill in with [`reach`](crate::reach), so that one result shows both.
    pub reach: Option<Reach>,
    /// By the name of its field: the node that breaks each property that fails, and the reason for the
    /// verdict on deadlock.
    pub reasons: Named<String>,
    /// What was left open.
    pub warnings: Vec<String>,
}

/// Finds the classes and structural properties of a net. It needs no timing.
///
/// Each search and proof has a fixed amount of work, of a second or two, after which its question is left as unknown.
pub fn check(net: &Net, options: &Options) -> Result<Check> {
    let incidence = Incidence::new(net);
    let conserved = incidence.conserved(options)?;
    let repeatable = incidence.repeatable(options)?;
    let process_net = process_net(net);
    let behaviour = match net.require_marking() {
        Ok(()) => Behaviour::of(net, options)?,
        Err(missing) => Behaviour {
            deadlock_reason: missing.message().into(),
            ..Behaviour::default()
        },
    };
    let mut reasons = vec![("deadlock", behaviour.deadlock_reason)];
    let mut holds = |property: &'static str, verdict: Verdict| match verdict {
        Ok(()) => true,
        Err(why) => {
            reasons.push((property, why));
            false
        }
    };
    Ok(Check {
        places: net.places.len(),
        transitions: net.transitions.len(),
        arcs: net.arc_count(),
        state_machine: holds("state_machine", classes::state_machine(net)),
        marked_graph: holds("marked_graph", classes::marked_graph(net)),
        free_choice: holds("free_choice", classes::free_choice(net)),
        equal_conflict: holds("equal_conflict", classes::equal_conflict(net)),
        process_net: process_net
            .map_err(|why| holds("process_net", Err(why)))
            .ok(),
        conservative: holds("conservative", covered("P", net.place_names(), &conserved)),
        consistent: holds(
            "consistent",
            covered("T", net.transition_names(), &repeatable),
        ),
        strongly_connected: holds("strongly_connected", classes::strongly_connected(net)),
        deadlock: behaviour.deadlock,
        witness: behaviour.witness,
        bounded: behaviour
            .bounded
            .or((!conserved.contains(&false)).then_some(true)),
        bounds: net.place_names().zip(behaviour.bounds).collect(),
        unbounded_places: behaviour
            .growing
            .iter()
            .map(|&p| net[p].name.to_string())
            .collect(),
        dead_transitions: behaviour
            .dead
            .iter()
            .map(|&t| net[t].name.to_string())
            .collect(),
        reach: None,
        warnings: behaviour.warnings,
        reasons: reasons.into_iter().collect(),
    })
}

fn covered<'a>(kind: &str, nodes: impl Iterator<Item = &'a str>, covered: &[bool]) -> Verdict {
    let mut missed = nodes
        .zip(covered)
        .filter(|&(_, &is_covered)| !is_covered)
        .map(|(name, _)| name)
        .peekable();
    if missed.peek().is_none() {
        Ok(())
    } else {
        Err(format!("no {kind}-semiflow covers {}", names(missed)))
    }
}
