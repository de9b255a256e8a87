//! The chain of one tagged job, from the start of its journey to the end (Melamed and Yadin, 1984).
//!
//! A state is a marking, with the job's place and its position in the queue there. A timed transition with `s` busy
//! servers takes one of the first `s` jobs of its place, each as likely as the others, and an immediate one takes the
//! first. The job starts in the state that a start leads to, weighted by how often that happens in the long run.

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::generator::{Generator, State};
use super::space::Space;
use crate::base::{Limit, Options, Result, Tokens, error};
use crate::net::{End, Journey, Move, Net, PlaceId, Timing};

/// The two states in which the chain ends. Those of a job on its way come after them.
pub(super) const ARRIVED: usize = 0;
pub(super) const LOST: usize = 1;
pub(super) const ENDINGS: usize = 2;

/// A loop of immediate firings is followed until this share of what entered it is left, which is below rounding.
const NEGLIGIBLE: f64 = 1e-20;

/// Following a firing takes about as long as this many visits of an arc in a step of the chain.
const FIRING_WORK: u64 = 40;

/// Finding what can fire in a marking takes about as long as this many visits of an arc, for each transition.
const TRANSITION_WORK: u64 = 20;

/// The limits are checked each time that this much work is done, which takes about a millisecond.
const WORK_PER_CHECK: u64 = 1 << 20;

/// About the bytes that a state, an arc, a firing or a marking takes, beside its tokens.
const ITEM_BYTES: usize = 48;

/// How far the work on one journey may go. Work is counted in visits of an arc.
pub(super) struct Budget<'a> {
    pub options: &'a Options,
    pub most_states: usize,
    pub most_work: u64,
    pub work: u64,
}

impl Budget<'_> {
    /// Fails once there are too many states or the work is used up.
    pub fn charge(&mut self, work: u64, states: usize, bytes: usize) -> Result<()> {
        let is_due = self.work / WORK_PER_CHECK != (self.work + work) / WORK_PER_CHECK;
        self.work += work;
        if self.work > self.most_work || states > self.most_states {
            return Err(error!(Limit, "the chain of a tagged job is too large").by(Limit::Work));
        }
        if is_due {
            let doing = || "while following a tagged job".into();
            self.options.check_time(doing)?;
            self.options.check_memory(bytes, doing)?;
        }
        Ok(())
    }
}

pub(super) struct TaggedChain {
    pub generator: Generator,
    /// The chance that a job starts in each state. One whose journey takes no time starts in an ending.
    pub initial: Vec<f64>,
}

impl TaggedChain {
    /// `probabilities` are those of the markings of `space` in the long run. Returns `None` if no job starts then.
    pub fn new(
        net: &Net,
        journey: &Journey,
        space: &Space,
        probabilities: &[f64],
        budget: &mut Budget,
    ) -> Result<Option<Self>> {
        let mut builder = Builder::new(net, journey, budget);
        let mut initial = builder.starts(space, probabilities)?;
        let total: f64 = initial.iter().sum();
        if total == 0.0 {
            return Ok(None);
        }
        builder.explore()?;
        let states = ENDINGS + builder.states.len();
        initial.resize(states, 0.0);
        for chance in &mut initial {
            *chance /= total;
        }
        Ok(Some(Self {
            generator: Generator::from_arcs(states, builder.arcs),
            initial,
        }))
    }
}

/// Where the tagged job is.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Job {
    NotStarted,
    /// The first in a place has the position 1.
    Queued(PlaceId, Tokens),
    Arrived,
    Lost,
}

/// A marking, by its number, and the job in it.
type Node = (usize, Job);

#[derive(Clone, Copy)]
struct Firing {
    step: Move,
    /// The rate, or the chance of an immediate firing.
    weight: f64,
    /// It takes one of the first so many jobs of its place.
    candidates: Tokens,
    /// The number of the marking that it leads to.
    target: usize,
}

/// What can happen in a marking.
#[derive(Clone)]
struct Choices {
    firings: Range<usize>,
    is_tangible: bool,
}

struct Builder<'a, 'b> {
    net: &'a Net,
    journey: &'a Journey,
    budget: &'a mut Budget<'b>,
    /// For each place, how many positions at its front are [`alike`].
    alike: Vec<Tokens>,
    /// The markings met so far, vanishing ones too. Many states share each, so its choices are found only once.
    markings: IndexSet<Box<[Tokens]>, FxBuildHasher>,
    choices: Vec<Option<Choices>>,
    firings: Vec<Firing>,
    states: IndexSet<Node, FxBuildHasher>,
    arcs: Vec<(State, State, f64)>,
}

impl<'a, 'b> Builder<'a, 'b> {
    fn new(net: &'a Net, journey: &'a Journey, budget: &'a mut Budget<'b>) -> Self {
        Self {
            net,
            journey,
            budget,
            alike: alike(net, journey),
            markings: IndexSet::default(),
            choices: Vec::new(),
            firings: Vec::new(),
            states: IndexSet::default(),
            arcs: Vec::new(),
        }
    }

    /// The rate at which jobs start in each state.
    fn starts(&mut self, space: &Space, probabilities: &[f64]) -> Result<Vec<f64>> {
        let mut rates = Vec::new();
        for (state, &probability) in (0..).zip(probabilities) {
            if probability == 0.0 {
                continue;
            }
            let marking = self.number(space.markings.marking(state));
            for (target, rate) in self.successors((marking, Job::NotStarted))? {
                rates.resize(rates.len().max(target + 1), 0.0);
                rates[target] += probability * rate;
            }
        }
        Ok(rates)
    }

    fn explore(&mut self) -> Result<()> {
        let mut next = 0;
        while let Some(&node) = self.states.get_index(next) {
            for (target, rate) in self.successors(node)? {
                self.arcs
                    .push(((ENDINGS + next) as State, target as State, rate));
            }
            next += 1;
        }
        Ok(())
    }

    /// The states that a timed firing and the immediate ones after it lead to, with the rate into each.
    fn successors(&mut self, node: Node) -> Result<Vec<(usize, f64)>> {
        let mut successors = Vec::new();
        let mut moving = Vec::new();
        self.fire_each(node, 1.0, &mut moving)?;
        let slowest = moving
            .iter()
            .map(|&(_, rate)| rate)
            .fold(f64::INFINITY, f64::min);
        while moving.iter().any(|&(_, rate)| rate > NEGLIGIBLE * slowest) {
            for (node, rate) in merged(std::mem::take(&mut moving)) {
                match node.1 {
                    Job::Arrived => successors.push((ARRIVED, rate)),
                    Job::Lost => successors.push((LOST, rate)),
                    _ if !self.choices(node.0)?.is_tangible => {
                        self.fire_each(node, rate, &mut moving)?
                    }
                    Job::NotStarted => {}
                    Job::Queued(..) => {
                        successors.push((ENDINGS + self.states.insert_full(node).0, rate))
                    }
                }
            }
        }
        Ok(merged(successors))
    }

    /// Adds to `outcomes` each node that one firing leads to, with its share of `flow`.
    fn fire_each(
        &mut self,
        (marking, job): Node,
        flow: f64,
        outcomes: &mut Vec<(Node, f64)>,
    ) -> Result<()> {
        let firings = self.choices(marking)?.firings;
        self.charge(FIRING_WORK * firings.len() as u64)?;
        for firing in &self.firings[firings] {
            let flow = flow * firing.weight;
            let mut add = |job: Job, chance: f64| {
                if chance > 0.0 {
                    outcomes.push(((firing.target, job), flow * chance));
                }
            };
            let step = firing.step;
            let at_back = step
                .to
                .map(|place| self.queued(place, self.markings[firing.target][place.index()]));
            match job {
                Job::Queued(place, position) if step.from == Some(place) => {
                    let share = |jobs: Tokens| jobs as f64 / firing.candidates as f64;
                    let ahead = (position - 1).min(firing.candidates);
                    let behind = firing.candidates.saturating_sub(position);
                    let taken = match (step.end, at_back) {
                        (Some(End::Arrived), _) => Job::Arrived,
                        (None, Some(job)) => job,
                        (Some(End::Lost), _) | (None, None) => Job::Lost,
                    };
                    add(self.queued(place, position - 1), share(ahead));
                    add(taken, share(firing.candidates - ahead - behind));
                    add(job, share(behind));
                }
                Job::NotStarted => {
                    // The same firings may go on to start further jobs.
                    add(job, 1.0);
                    if let (true, Some(started)) = (step.starts, at_back) {
                        add(started, 1.0);
                    }
                }
                _ => add(job, 1.0),
            }
        }
        Ok(())
    }

    fn queued(&self, place: PlaceId, position: Tokens) -> Job {
        let is_at_front = position <= self.alike[place.index()];
        Job::Queued(place, if is_at_front { 1 } else { position })
    }

    fn number(&mut self, marking: Vec<Tokens>) -> usize {
        let (number, is_new) = self.markings.insert_full(marking.into());
        if is_new {
            self.choices.push(None);
        }
        number
    }

    fn choices(&mut self, number: usize) -> Result<Choices> {
        if let Some(choices) = &self.choices[number] {
            return Ok(choices.clone());
        }
        let net = self.net;
        self.charge(TRANSITION_WORK * net.transitions.len() as u64)?;
        let marking = self.markings[number].clone();
        let firable = net.firable(&marking)?;
        let total: f64 = firable.iter().map(|&(_, weight)| weight).sum();
        let is_tangible = firable.iter().all(|&(t, _)| net[t].is_timed());
        let first = self.firings.len();
        for (transition, weight) in firable {
            let mut next = marking.to_vec();
            net.fire(transition, &mut next)?;
            let step = self.journey.step(transition);
            let candidates = match net[transition].timing {
                _ if step.takes_any => step.from.map_or(1, |place| marking[place.index()]),
                Timing::Timed { servers } => servers.min(net.degree(&net[transition], &marking)?),
                Timing::Immediate { .. } => 1,
            };
            let target = self.number(next);
            self.firings.push(Firing {
                step,
                weight: if is_tangible { weight } else { weight / total },
                candidates,
                target,
            });
        }
        let choices = Choices {
            firings: first..self.firings.len(),
            is_tangible,
        };
        self.choices[number] = Some(choices.clone());
        Ok(choices)
    }

    fn charge(&mut self, work: u64) -> Result<()> {
        let items = self.states.len() + self.arcs.len() + self.firings.len() + self.markings.len();
        let tokens = self.markings.len() * self.net.places.len();
        let bytes = items * ITEM_BYTES + tokens * size_of::<Tokens>();
        self.budget.charge(work, self.states.len(), bytes)
    }
}

/// For each place, how many of its first jobs every transition serves whenever it serves any. Their order has no
/// bearing on their times, so they share the position 1.
fn alike(net: &Net, journey: &Journey) -> Vec<Tokens> {
    let mut alike = vec![Timing::UNLIMITED; net.places.len()];
    for (&t, step) in &journey.moves {
        let transition = &net[t];
        let served = match transition.timing {
            _ if step.takes_any => Timing::UNLIMITED,
            Timing::Timed { servers } if transition.inputs.len() == 1 => servers,
            _ => 1,
        };
        if let Some(place) = step.from {
            alike[place.index()] = alike[place.index()].min(served);
        }
    }
    alike
}

/// The flows with those to the same target added up.
fn merged<T: Copy + Ord>(mut flows: Vec<(T, f64)>) -> Vec<(T, f64)> {
    flows.sort_by_key(|&(target, _)| target);
    flows.dedup_by(|next, kept| {
        let is_same = next.0 == kept.0;
        if is_same {
            kept.1 += next.1;
        }
        is_same
    });
    flows
}
