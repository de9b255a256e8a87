//! From the draft to a net: the replaced nodes are dropped, and the measures get the replicas' throughputs.

use std::convert::Infallible;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Draft, Lumping};
use crate::net::journey::Move;
use crate::net::{
    Expr, Journey, Measures, Operator, PlaceId, Statistic, Term, Transition, TransitionId,
};

/// The new number of each node that is left, by its number in the draft. The order stays, and sorted lists with it.
struct Renumbering {
    places: Vec<PlaceId>,
    transitions: Vec<TransitionId>,
}

impl Renumbering {
    fn place(&self, p: PlaceId) -> Option<PlaceId> {
        self.places.binary_search(&p).ok().map(PlaceId::new)
    }

    fn transition(&self, t: TransitionId) -> Option<TransitionId> {
        self.transitions
            .binary_search(&t)
            .ok()
            .map(TransitionId::new)
    }

    fn renumber(&self, p: &mut PlaceId) {
        *p = self
            .place(*p)
            .expect("nothing that is left refers to a replaced place");
    }

    fn expr(&self, expr: &Expr<PlaceId>) -> Expr<PlaceId> {
        let Ok(renumbered) = expr.substitute(|&(mut p)| {
            self.renumber(&mut p);
            Ok::<_, Infallible>(Expr::leaf(p))
        });
        renumbered
    }

    fn arcs(&self, t: &Transition) -> Transition {
        let mut t = t.clone();
        for bag in [&mut t.inputs, &mut t.outputs, &mut t.inhibitors] {
            let fixed = bag.fixed.iter_mut().map(|arc| &mut arc.0);
            for p in fixed.chain(bag.varying.iter_mut().map(|arc| &mut arc.0)) {
                self.renumber(p);
            }
        }
        for (p, _) in &mut t.effect {
            self.renumber(p);
        }
        for expr in t.expressions_mut() {
            *expr = self.expr(expr);
        }
        t
    }

    fn journey(&self, journey: &Journey) -> Journey {
        let moves = journey.moves.iter().filter_map(|(&t, &step)| {
            let step = Move {
                from: step.from.and_then(|p| self.place(p)),
                to: step.to.and_then(|p| self.place(p)),
                ..step
            };
            Some((self.transition(t)?, step))
        });
        Journey {
            places: journey
                .places
                .iter()
                .filter_map(|&p| self.place(p))
                .collect(),
            moves: moves.collect(),
        }
    }
}

/// The measures of the lumped net, as they are gathered. What is the same for many replicas is found once.
struct Gathering<'a> {
    draft: &'a Draft,
    numbers: &'a Renumbering,
    measures: Measures,
    means: FxHashMap<Vec<u64>, usize>,
    /// The family of each replaced transition, and its position in its replica.
    origins: FxHashMap<TransitionId, (usize, usize)>,
    /// The measure that was added for each of those.
    throughputs: FxHashMap<(usize, usize), usize>,
}

impl<'a> Gathering<'a> {
    fn new(draft: &'a Draft, numbers: &'a Renumbering) -> Self {
        let mut origins = FxHashMap::default();
        for (index, family) in draft.families.iter().enumerate() {
            for replica in &family.replicas {
                let transitions = replica.transitions.iter().enumerate();
                origins.extend(transitions.map(|(position, &t)| (t, (index, position))));
            }
        }
        let own = &draft.net.measures;
        let mut gathering = Self {
            draft,
            numbers,
            measures: Measures {
                definitions: own.definitions.clone(),
                watched: own.watched,
                ..Measures::default()
            },
            means: FxHashMap::default(),
            origins,
            throughputs: FxHashMap::default(),
        };
        let terms: Vec<Term> = own
            .statistics
            .iter()
            .map(|statistic| gathering.term(statistic))
            .collect();
        for (_, definition) in &mut gathering.measures.definitions[..own.definitions.len()] {
            let Ok(lumped) = definition.substitute(|&term| {
                Ok::<_, Infallible>(Expr::leaf(match term {
                    Term::Statistic(index) => terms[index],
                    Term::Measure(_) => term,
                }))
            });
            *definition = lumped;
        }
        gathering.measures.order.extend(&own.order);
        gathering
    }

    fn term(&mut self, statistic: &Statistic) -> Term {
        let next = self.measures.statistics.len();
        let lumped = match statistic {
            Statistic::Throughput(t) => match self.numbers.transition(*t) {
                Some(left) => Statistic::Throughput(left),
                None => return Term::Measure(self.throughput(*t)),
            },
            Statistic::Mean(expr) => {
                let code = expr.code(|p| p.index() as u64);
                let index = *self.means.entry(code).or_insert(next);
                if index != next {
                    return Term::Statistic(index);
                }
                Statistic::Mean(self.numbers.expr(expr))
            }
            Statistic::Passage(..) => statistic.clone(),
        };
        self.measures.statistics.push(lumped);
        Term::Statistic(next)
    }

    /// The measure for a replaced transition: its replica's share of the firings of its copies.
    fn throughput(&mut self, t: TransitionId) -> usize {
        let draft = self.draft;
        let origin = self.origins[&t];
        if let Some(&known) = self.throughputs.get(&origin) {
            return known;
        }
        let family = &draft.families[origin.0];
        let copies = family.copies[origin.1].iter();
        let sum = copies
            .map(|&copy| Expr::leaf(self.term(&Statistic::Throughput(copy))))
            .reduce(|sum, next| sum.apply(Operator::Add, [next]));
        let replicas = Expr::number(family.replicas.len() as f64);
        let share = sum.map_or(Expr::number(0.0), |sum| {
            sum.apply(Operator::Div, [replicas])
        });
        let index = self.measures.definitions.len();
        self.measures
            .definitions
            .push((draft.net[t].name.clone(), share));
        self.measures.order.push(index);
        self.throughputs.insert(origin, index);
        index
    }
}

impl Draft {
    pub(super) fn finish(self) -> Lumping {
        let numbers = Renumbering {
            places: self.places().collect(),
            transitions: self.transitions().collect(),
        };
        let mut gathering = Gathering::new(&self, &numbers);
        let replaced_reference = self
            .net
            .reference
            .filter(|t| self.replaced_transitions.contains(t));
        let reference_measure = replaced_reference.map(|t| gathering.throughput(t));
        let measures = gathering.measures;

        let mut net = self.net;
        let draft_places = net.places.len();
        let draft_transitions = net.transitions.len();
        net.places = numbers.places.iter().map(|&p| net[p].clone()).collect();
        net.transitions = numbers
            .transitions
            .iter()
            .map(|&t| numbers.arcs(&net[t]))
            .collect();
        net.measures = measures;
        net.reference = net.reference.and_then(|t| numbers.transition(t));
        net.requirements.clear();
        for (counter, _) in net.orbits.0.iter_mut().flatten() {
            numbers.renumber(counter);
        }
        // The mean of a journey comes from the figures of the original, so one that is not followed is left empty.
        let empty = Arc::new(Journey::default());
        for named in &mut net.journeys {
            named.journey = Ok(empty.clone());
        }
        for (index, journey) in &self.followed {
            net.journeys[*index].journey = Ok(Arc::new(numbers.journey(journey)));
        }
        Lumping {
            net,
            condition: self.condition.map(|expr| numbers.expr(&expr)),
            escaped: self.escaped.map(|expr| numbers.expr(&expr)),
            reference_measure,
            families: self.families,
            places: numbers.places,
            transitions: numbers.transitions,
            draft_places,
            draft_transitions,
        }
    }
}
