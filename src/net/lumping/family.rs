//! Replicas that are alike, and the counters and transitions that take their place.

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::Draft;
use super::group::{Group, Replica};
use super::local::{Automaton, LocalState, Step, View};
use super::orbits::Orbits;
use super::terms::{join, neutral};
use crate::base::Tokens;
use crate::net::build::effect;
use crate::net::journey::Move;
use crate::net::{
    Expr, Journey, Operator, Place, PlaceId, Speed, Timing, Transition, TransitionId,
};

pub(super) struct Family {
    pub replicas: Vec<Replica>,
    pub states: IndexSet<LocalState, FxBuildHasher>,
    /// The places that count the replicas in each local state.
    counters: Range<usize>,
    /// For each transition of a replica, those of the counters that share its firings.
    pub copies: Vec<Vec<TransitionId>>,
}

impl Family {
    /// Replaces the `members` of a group, whose automaton this is. If it fails it says why, and changes nothing.
    pub fn new(
        draft: &mut Draft,
        group: &Group,
        members: &[usize],
        automaton: Automaton,
    ) -> Result<Self, String> {
        let first_counter = draft.net.places.len();
        let replicas: Vec<Replica> = members
            .iter()
            .map(|&index| group.replicas[index].clone())
            .collect();
        let mut family = Self {
            counters: first_counter..first_counter + automaton.states.len(),
            states: automaton.states,
            copies: vec![Vec::new(); replicas[0].transitions.len()],
            replicas,
        };
        let mut additions = Vec::new();
        for (index, journey) in &draft.followed {
            additions.push(
                family
                    .follow(
                        journey,
                        group,
                        &automaton.steps,
                        draft.net.transitions.len(),
                    )
                    .ok_or_else(|| {
                        let name = &draft.net.journeys[*index].name;
                        format!("a replica may serve several jobs of the journey `{name}` at once")
                    })?,
            );
        }

        for ((_, journey), addition) in draft.followed.iter_mut().zip(additions) {
            journey.places.extend(addition.places);
            journey.moves.extend(addition.moves);
        }
        family.add_counters(draft);
        for step in automaton.steps {
            family.copies[step.position].push(TransitionId::new(draft.net.transitions.len()));
            draft.net.transitions.push(family.transition(step));
        }
        let unexpanded = (automaton.expanded..family.states.len())
            .map(|state| Expr::leaf(family.counter(state)));
        draft.escaped = draft
            .escaped
            .take()
            .into_iter()
            .chain(unexpanded)
            .reduce(|all, next| all.apply(Operator::Add, [next]));
        family.add_orbits(&mut draft.net.orbits, group, members);
        for replica in &family.replicas {
            draft.replaced_places.extend(&replica.places);
            draft.replaced_transitions.extend(&replica.transitions);
        }
        Ok(family)
    }

    pub fn counter(&self, state: usize) -> PlaceId {
        PlaceId::new(self.counters.start + state)
    }

    /// Each counter with its local state.
    pub fn counters(&self) -> impl Iterator<Item = (PlaceId, &LocalState)> {
        self.counters.clone().map(PlaceId::new).zip(&self.states)
    }

    /// A counter is named for messages, such as `unit[1]{down}`.
    fn add_counters(&self, draft: &mut Draft) {
        let first = &self.replicas[0];
        for (index, state) in self.states.iter().enumerate() {
            let mut marked = Vec::new();
            for (&p, &tokens) in first.places.iter().zip(state).filter(|place| *place.1 > 0) {
                let name = &draft.net[p].name[first.name.len() + 1..];
                marked.push(if tokens == 1 {
                    name.into()
                } else {
                    format!("{tokens}*{name}")
                });
            }
            draft.net.places.push(Place {
                name: format!("{}{{{}}}", first.name, marked.join(" + ")).into(),
                tokens: if index == 0 {
                    self.replicas.len() as Tokens
                } else {
                    0
                },
                is_resource: false,
                is_workload: false,
                price: None,
            });
        }
    }

    /// The step of any one of the replicas in a local state: its rate or weight is multiplied by their number.
    fn transition(&self, step: Step) -> Transition {
        let mut t = step.rest;
        let counter = self.counter(step.from);
        if t.is_timed() && t.inputs.is_empty() {
            // The counter will be its only input, and so its enabling degree.
            t.timing = Timing::Timed {
                servers: Timing::UNLIMITED,
            };
        } else {
            if let Timing::Timed { servers } = &mut t.timing {
                *servers = 1;
            }
            let speed = match t.speed {
                Speed::Constant { rate, .. } => Expr::number(rate),
                Speed::Varying(speed) => speed,
            };
            t.speed = Speed::Varying(speed.apply(Operator::Mul, [Expr::leaf(counter)]));
        }
        // The counters are the newest places, so the arcs stay sorted.
        t.inputs.fixed.push((counter, 1));
        t.outputs.fixed.push((self.counter(step.to), 1));
        t.effect = effect(&t.inputs, &t.outputs);
        t
    }

    /// The families inside the replicas no longer have counters in the net, but give each local state its size.
    fn add_orbits(&self, orbits: &mut Orbits, group: &Group, members: &[usize]) {
        let mut inside_first = Orbits::default();
        for counters in std::mem::take(&mut orbits.0) {
            match group
                .owner(counters[0].0)
                .and_then(|owner| members.binary_search(&owner).ok())
            {
                None => orbits.0.push(counters),
                Some(0) => inside_first.0.push(counters),
                Some(_) => {}
            }
        }
        let sized = self.counters().map(|(counter, state)| {
            let tokens = |p| group.position(p).map_or(0, |position| state[position]);
            (counter, inside_first.size(tokens))
        });
        orbits.0.push(sized.collect());
    }

    /// What the counters and the steps add to a journey, if no replica ever has to do with two jobs at once.
    ///
    /// A token in the counter of a local state that holds a job is then that job, and a step takes any of them. The
    /// steps become the transitions from `first_index` on.
    fn follow(
        &self,
        journey: &Journey,
        group: &Group,
        steps: &[Step],
        first_index: usize,
    ) -> Option<Journey> {
        let first = &self.replicas[0];
        let jobs_in = |state: &LocalState| -> Tokens {
            let places = first.places.iter().zip(state);
            places
                .filter(|(p, _)| journey.places.binary_search(p).is_ok())
                .map(|place| place.1)
                .sum()
        };
        let jobs: Vec<Tokens> = self.states.iter().map(jobs_in).collect();
        if jobs.iter().any(|&jobs| jobs > 1) {
            return None;
        }
        let is_own = |p: Option<PlaceId>| p.is_some_and(|p| group.owner(p).is_some());
        let mut moves = Vec::new();
        for step in steps {
            let mut lumped = journey.step(first.transitions[step.position]);
            let from = Some(self.counter(step.from));
            let to = Some(self.counter(step.to));
            if is_own(lumped.to) {
                lumped.to = to;
            }
            if is_own(lumped.from) {
                lumped.from = from;
                lumped.takes_any = true;
            } else if jobs[step.from] == 1 {
                // The job stays where it is, while its replica changes state.
                if lumped.from.is_some() || lumped.to.is_some() || lumped.starts {
                    return None;
                }
                lumped = Move {
                    from,
                    to,
                    takes_any: true,
                    ..Move::default()
                };
            } else if lumped.from.is_some() && !lumped.takes_any && !step.has_one_server {
                return None;
            }
            moves.push(lumped);
        }
        let holding = (0..jobs.len()).filter(|&state| jobs[state] == 1);
        Some(Journey {
            places: holding.map(|state| self.counter(state)).collect(),
            moves: (first_index..).map(TransitionId::new).zip(moves).collect(),
        })
    }

    /// A term of one replica, joined by `operator` with the same term of all the others.
    pub fn joined(&self, group: &Group, operator: Operator, term: &Expr<PlaceId>) -> Expr<PlaceId> {
        let unit = neutral(operator);
        let mut parts = Vec::new();
        for (counter, state) in self.counters() {
            let value = View { group, state }.expr(term);
            let count = || Expr::leaf(counter);
            let known = value.as_number().filter(|value| value.is_finite());
            let of_all = match operator {
                _ if known == Some(unit) => continue,
                Operator::Add if known == Some(1.0) => count(),
                Operator::Add => value.apply(Operator::Mul, [count()]),
                Operator::Mul => value.apply(Operator::Pow, [count()]),
                _ => value,
            };
            parts.push(if operator == Operator::Add && known.is_some() {
                of_all
            } else {
                // A state that no replica is in does not count, even if the term is undefined there.
                count().apply(Operator::If, [of_all, Expr::number(unit)])
            });
        }
        join(operator, parts)
    }
}
