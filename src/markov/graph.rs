//! Reachability graphs, for looking at.

use serde::Serialize;

use super::space::{Cascade, Rules};
use crate::base::text::grouped;
use crate::base::{Named, Options, Result, error};
use crate::net::{Net, Reachable, TransitionId};

/// The most markings in a graph, unless the user sets a limit.
const MAX_MARKINGS: usize = 100_000;

/// A finished graph has names and lists where the search has packed markings. It takes about this many times
/// their memory, and this many bytes for each arc.
const MARKING_OVERHEAD: usize = 5;
const ARC_BYTES: usize = 100;

/// The markings of a net and the firings between them.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Graph {
    /// In the reduced graph, these are numbered as in the [`Chain`](super::Chain).
    pub markings: Vec<GraphMarking>,
    /// The firings.
    pub arcs: Vec<GraphArc>,
}

/// A node of a [`Graph`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct GraphMarking {
    /// The marked places.
    pub tokens: Named<u64>,
    /// Whether an immediate transition fires in it.
    pub vanishing: bool,
    /// The chance that the net starts in it.
    pub initial: f64,
}

/// An arc of a [`Graph`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct GraphArc {
    /// The index of the marking before.
    pub from: usize,
    /// The index of the marking after.
    pub to: usize,
    /// What fires. In the reduced graph, that is the timed transition that starts the step.
    pub transition: String,
    /// The rate; or out of a vanishing marking, the probability.
    pub value: f64,
}

/// The firings out of one marking: the transition, its rate or weight, and the marking that it leads to.
type Arcs = Vec<(TransitionId, f64, usize)>;

impl Graph {
    /// The extended reachability graph: tangible and vanishing markings.
    pub fn extended(net: &Net, options: &Options) -> Result<Self> {
        net.require_markovian()?;
        let mut reachable = Reachable::new(net);
        reachable.intern(&net.initial());
        Self::grow(net, reachable, &[1.0], Reachable::expand, options)
    }

    /// The reduced reachability graph: tangible markings, with the rates through the vanishing ones.
    pub fn reduced(net: &Net, options: &Options) -> Result<Self> {
        net.require_markovian()?;
        let rules = Rules::new(net, options);
        let mut reachable = Reachable::new(net);
        let mut initial = Vec::new();
        for (marking, chance) in Cascade::initial(&rules)?.endings(&rules)? {
            reachable.intern(&marking);
            initial.push(chance);
        }
        let expand = |reachable: &mut Reachable, index: usize| {
            let marking = reachable.marking(index);
            let mut arcs = Arcs::new();
            for (t, rate) in net.firable(&marking)? {
                for (next, chance) in Cascade::after(&rules, t, &marking)?.endings(&rules)? {
                    arcs.push((t, rate * chance, reachable.intern(&next)));
                }
            }
            Ok(arcs)
        };
        Self::grow(net, reachable, &initial, expand, options)
    }

    fn grow<'a>(
        net: &Net,
        mut reachable: Reachable<'a>,
        initial: &[f64],
        expand: impl Fn(&mut Reachable<'a>, usize) -> Result<Arcs>,
        options: &Options,
    ) -> Result<Self> {
        let most = options.max_states.unwrap_or(MAX_MARKINGS);
        let mut graph = Self {
            markings: Vec::new(),
            arcs: Vec::new(),
        };
        while graph.markings.len() < reachable.len() {
            let from = graph.markings.len();
            let arcs = expand(&mut reachable, from)?;
            let vanishing = arcs.first().is_some_and(|arc| !net[arc.0].is_timed());
            let total = if vanishing {
                arcs.iter().map(|arc| arc.1).sum()
            } else {
                1.0
            };
            graph
                .arcs
                .extend(arcs.into_iter().map(|(t, speed, to)| GraphArc {
                    from,
                    to,
                    transition: net[t].name.to_string(),
                    value: speed / total,
                }));
            let tokens = reachable
                .marked(from)
                .iter()
                .map(|&(p, tokens)| (&net[p].name, tokens))
                .collect();
            graph.markings.push(GraphMarking {
                tokens,
                vanishing,
                initial: initial.get(from).copied().unwrap_or(0.0),
            });
            if reachable.len() > most {
                return Err(error!(
                    Limit,
                    "the graph has more than the limit of {} markings",
                    grouped(most)
                )
                .with_help("use fewer tokens, or raise --max-states"));
            }
            let doing = || format!("after {} markings", grouped(from));
            options.check_time(doing)?;
            let bytes = MARKING_OVERHEAD * reachable.bytes() + ARC_BYTES * graph.arcs.len();
            options.check_memory(bytes, doing)?;
        }
        Ok(graph)
    }
}
