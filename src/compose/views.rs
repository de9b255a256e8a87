//! Rewriting the model's formulas, so that they go on seeing the jobs that a fault's net has taken in.
//!
//! In the model, the activity checks its conditions and moves its tokens in one step. With a fault, the inputs
//! go when the job enters, the conditions are checked when the activity ends, and the outputs come when the job
//! leaves. Three rules make up for that:
//!
//! 1. To the rest of the model a job is in the inputs until it leaves: `#queue` becomes `#queue` plus the jobs
//!    inside. So entering changes nothing that anything reads, whatever the priorities, and leaving is the firing.
//! 2. To the activity, a job that it has served is already in the outputs. So it cannot overfill a buffer while
//!    earlier jobs wait for their verdict.
//! 3. A *rival* is a transition that can change what the activity's conditions read, such as a second producer
//!    for that buffer. Its conditions on the outputs must hold both before and after the served jobs arrive.
//!
//! Between the end of the activity and the verdict, these are the markings just before and just after the
//! original firing. So as the detection time goes to 0, a fault that never happens changes nothing.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::MAX_TERMS;
use super::jobs::Jobs;
use crate::base::text::grouped;
use crate::base::{Name, Result, error};
use crate::net::{ArcSpec, Bag, Formula, Net, Operator, Pace, Symbol, Transition, TransitionSpec};

/// The jobs inside the faults of one round, by the places that they came from and are bound for.
#[derive(Default)]
pub(super) struct Views {
    /// By the number of the fault, which is the order in which they were added.
    faults: Vec<Watched>,
    /// For each place, the faults whose activity took from it, and how many tokens for a job.
    takers: FxHashMap<Arc<str>, Vec<(usize, Formula)>>,
    /// For each place, the faults whose activity gave to it and has conditions.
    givers: FxHashMap<Arc<str>, Vec<Giver>>,
    /// The size of all that has been put in formulas.
    terms: Cell<usize>,
}

struct Watched {
    /// That the jobs cannot be counted is an error only if a formula needs them.
    jobs: Result<Jobs>,
    /// The places that the activity's guard, inhibitors and rate read, less those that it only takes from.
    conditions: FxHashSet<Arc<str>>,
}

struct Giver {
    fault: usize,
    tokens: Formula,
    /// Whether the place is an input of the activity too.
    is_self_loop: bool,
    /// Whether the activity gives it more than it takes.
    is_gain: bool,
}

/// Where one formula sees the jobs of each fault. Those of a fault that is not named are in its inputs.
#[derive(Default)]
struct View {
    /// Faults whose served jobs are in the outputs, and whose other jobs are in the inputs.
    delivered: BTreeSet<usize>,
    /// The fault whose activity is reading. In its inputs it sees only the jobs that it has yet to serve, so
    /// that a rate such as `mu * #queue` does no work for the others.
    serving: Option<usize>,
    /// A fault whose jobs are not seen at all.
    hidden: Option<usize>,
}

/// A transition of the model, as it was before the faults were joined.
struct Reader<'a> {
    net: &'a Net,
    transition: &'a Transition,
    /// The fault that is on it.
    fault: Option<usize>,
}

impl Views {
    /// Adds the next fault. `spec` and `activity` have the arcs that the model gave them in `net`.
    pub fn add(
        &mut self,
        spec: &TransitionSpec,
        activity: &Transition,
        net: &Net,
        jobs: Result<Jobs>,
    ) {
        let fault = self.faults.len();
        let tokens_in = |bag: &Bag, name: &str| {
            let arc = bag.fixed.iter().find(|&&(p, _)| &*net[p].name == name);
            arc.map_or(0, |&(_, tokens)| tokens)
        };
        let mut conditions: FxHashSet<_> = spec.places_read().map(|p| p.text.clone()).collect();
        conditions
            .retain(|p| tokens_in(&activity.inputs, p) == 0 || tokens_in(&activity.outputs, p) > 0);

        for arc in ArcSpec::merged(&spec.inputs) {
            let takers = self.takers.entry(arc.place.text).or_default();
            takers.push((fault, arc.weight));
        }
        if !conditions.is_empty() {
            for arc in ArcSpec::merged(&spec.outputs) {
                let taken = tokens_in(&activity.inputs, &arc.place);
                let given = tokens_in(&activity.outputs, &arc.place);
                self.givers.entry(arc.place.text).or_default().push(Giver {
                    fault,
                    tokens: arc.weight,
                    is_self_loop: taken > 0,
                    is_gain: given > taken,
                });
            }
        }
        self.faults.push(Watched { jobs, conditions });
    }

    pub fn rewrite_measure(&self, measure: &mut Formula) -> Result<()> {
        self.rewrite(measure, &View::default())
    }

    /// Rewrites a transition that the model had before this round, as `transition` of `net`.
    pub fn rewrite_transition(
        &self,
        spec: &mut TransitionSpec,
        transition: &Transition,
        net: &Net,
        fault: Option<usize>,
    ) -> Result<()> {
        let reader = Reader {
            net,
            transition,
            fault,
        };
        let speed_condition = self.speed_condition(&spec.pace, &reader)?;
        let view = View {
            serving: fault,
            ..View::default()
        };
        self.rewrite_spec(spec, &view, |condition| {
            self.conditions_for(condition, &reader)
        })?;
        if let Some(condition) = speed_condition {
            spec.require(condition);
        }
        Ok(())
    }

    /// Rewrites a transition that a fault has added. `owner` is that fault, if it is of this round.
    ///
    /// A module moves the tokens of its own jobs, so its guards and arcs see those as they lie. Its means and
    /// weights may be the fault's `error` and the like, which are written in the terms of the model.
    pub fn rewrite_added(&self, spec: &mut TransitionSpec, owner: Option<usize>) -> Result<()> {
        let view = View {
            hidden: owner,
            ..View::default()
        };
        let admits_jobs = spec.inputs.iter().any(|arc| {
            let mut takers = self.takers.get(&arc.place.text).into_iter().flatten();
            takers.any(|&(fault, _)| Some(fault) == owner)
        });
        let mut pace = std::mem::replace(&mut spec.pace, Pace::Untimed(None));
        self.rewrite_spec(spec, &view, |condition| {
            Ok(vec![self.seen(condition, &view)?])
        })?;
        if let Some(formula) = pace.formula_mut() {
            let pace_view = if admits_jobs { view } else { View::default() };
            self.rewrite(formula, &pace_view)?;
        }
        spec.pace = pace;
        Ok(())
    }

    /// Replaces each inhibitor, and each conjunct of the guard, by what `conditions_for` makes of it. An
    /// inhibitor that changes becomes part of the guard. The other formulas get `view`.
    fn rewrite_spec(
        &self,
        spec: &mut TransitionSpec,
        view: &View,
        conditions_for: impl Fn(&Formula) -> Result<Vec<Formula>>,
    ) -> Result<()> {
        let mut conditions = Vec::new();
        // The order is that of the firing rule, since one condition may keep the next from dividing by zero:
        // constant inhibitors, the guard, and then the other inhibitors.
        let mut after_guard = Vec::new();
        let mut converted = FxHashSet::default();
        for arc in ArcSpec::merged(&spec.inhibitors) {
            let list = if arc.weight.reads_marking() {
                &mut after_guard
            } else {
                &mut conditions
            };
            let limit = Formula::tokens(arc.place.clone()).with(Operator::Lt, arc.weight);
            let limits = conditions_for(&limit)?;
            if limits != [limit] {
                list.extend(limits);
                converted.insert(arc.place.text);
            }
        }
        spec.inhibitors
            .retain(|arc| !converted.contains(&arc.place.text));
        if let Some(guard) = spec.guard.take() {
            for conjunct in guard.conjuncts() {
                conditions.extend(conditions_for(&conjunct)?);
            }
        }
        conditions.append(&mut after_guard);
        for formula in spec.formulas_mut() {
            self.rewrite(formula, view)?;
        }
        for condition in conditions {
            spec.require(condition);
        }
        Ok(())
    }

    /// What must hold in the composed net for a condition of the model to hold: rules 2 and 3.
    fn conditions_for(&self, condition: &Formula, reader: &Reader) -> Result<Vec<Formula>> {
        let mut view = View::default();
        if (self.givers_read_by(condition)).any(|giver| Some(giver.fault) == reader.fault) {
            view.delivered.extend(reader.fault);
        } else {
            view.serving = reader.fault;
        }
        let mut conditions = vec![self.seen(condition, &view)?];
        let rivalled = self.rivalled_faults(condition, reader);
        if !rivalled.is_empty() {
            view.delivered.extend(rivalled);
            conditions.push(self.seen(condition, &view)?);
        }
        Ok(conditions)
    }

    /// A rate or weight such as `K - #buffer` is a limit too. This says that it is still positive once the
    /// served jobs have arrived, if it does not see them all by itself.
    fn speed_condition(&self, pace: &Pace, reader: &Reader) -> Result<Option<Formula>> {
        let Some(formula) = pace.formula() else {
            return Ok(None);
        };
        let mut delivered = self.rivalled_faults(formula, reader);
        let misses_own_jobs = self
            .givers_read_by(formula)
            .any(|giver| Some(giver.fault) == reader.fault && giver.is_self_loop && giver.is_gain);
        if delivered.is_empty() && !misses_own_jobs {
            return Ok(None);
        }
        delivered.extend(reader.fault);
        let view = View {
            delivered,
            ..View::default()
        };
        let mut speed = self.seen(formula, &view)?;
        if let Pace::Mean(_) = pace {
            speed = Formula::from(1).with(Operator::Div, speed);
        }
        Ok(Some(speed.with(Operator::Gt, 0)))
    }

    fn givers_read_by(&self, formula: &Formula) -> impl Iterator<Item = &Giver> {
        let places = formula.places_read();
        places.filter_map(|p| self.givers.get(&p.text)).flatten()
    }

    /// The other faults whose outputs `formula` reads, and to whose activity the reader is a rival.
    fn rivalled_faults(&self, formula: &Formula, reader: &Reader) -> BTreeSet<usize> {
        let mut faults: BTreeSet<usize> = self
            .givers_read_by(formula)
            .map(|giver| giver.fault)
            .collect();
        faults.retain(|&fault| Some(fault) != reader.fault && self.is_rival(reader, fault));
        faults
    }

    fn is_rival(&self, reader: &Reader, fault: usize) -> bool {
        reader.transition.writes().any(|place| {
            let name = &reader.net[place].name;
            // Emptying the activity's outputs only makes room.
            let makes_room = || {
                let mut givers = self.givers.get(name).into_iter().flatten();
                !reader.transition.outputs.places().any(|p| p == place)
                    && givers.any(|giver| giver.fault == fault)
            };
            self.faults[fault].conditions.contains(name) && !makes_room()
        })
    }

    fn seen(&self, formula: &Formula, view: &View) -> Result<Formula> {
        let mut seen = formula.clone();
        self.rewrite(&mut seen, view)?;
        Ok(seen)
    }

    fn rewrite(&self, formula: &mut Formula, view: &View) -> Result<()> {
        let mut counts = FxHashMap::default();
        for place in formula.places_read() {
            let inside = self.tokens_inside(place, view)?;
            if !inside.is_empty() {
                let count =
                    Formula::sum([Formula::tokens(place.clone())].into_iter().chain(inside));
                self.spend_terms(count.expr.size(), place)?;
                counts.insert(place.text.clone(), count);
            }
        }
        if !counts.is_empty() {
            formula.rewrite(&|symbol| match symbol {
                Symbol::Tokens(place) => counts.get(&place.text).cloned(),
                _ => None,
            });
        }
        Ok(())
    }

    /// For each fault that has any, the tokens inside it that count as being in `place`.
    fn tokens_inside(&self, place: &Name, view: &View) -> Result<Vec<Formula>> {
        let jobs_of = |fault: usize| self.faults[fault].jobs.as_ref().map_err(Clone::clone);
        let mut terms = Vec::new();
        for (fault, tokens) in self.takers.get(&place.text).into_iter().flatten() {
            if view.hidden == Some(*fault) {
                continue;
            }
            let jobs = jobs_of(*fault)?;
            let counted = if view.delivered.contains(fault) {
                &jobs.not_passed
            } else if view.serving == Some(*fault) {
                &jobs.waiting
            } else {
                &jobs.all
            };
            terms.push(tokens.clone().times(counted.clone()));
        }
        for giver in self.givers.get(&place.text).into_iter().flatten() {
            let is_serving = view.serving == Some(giver.fault);
            if view.delivered.contains(&giver.fault) || (is_serving && !giver.is_self_loop) {
                let passed = &jobs_of(giver.fault)?.passed;
                terms.push(giver.tokens.clone().times(passed.clone()));
            }
        }
        Ok(terms)
    }

    fn spend_terms(&self, terms: usize, place: &Name) -> Result<()> {
        self.terms.set(self.terms.get() + terms);
        if self.terms.get() <= MAX_TERMS {
            return Ok(());
        }
        Err(error!(
            Limit,
            "counting the jobs inside faults, as for `{place}`, takes more than the limit of {} terms",
            grouped(MAX_TERMS)
        )
        .at(&place.span)
        .with_help("limit a buffer with a place of free slots, in place of an inhibitor or a guard"))
    }
}
