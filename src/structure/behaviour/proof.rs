//! Proofs from the structure that a net cannot stop, or that a transition cannot fire.
//!
//! In a dead marking every transition lacks an input or meets an inhibitor. The proof tries each way for
//! that to be so, and shows that the state equation has no such solution. The empty places of a solution
//! form a siphon; if it holds a marked trap, which can never be emptied, the solution is ruled out too
//! (trap refinement, after Esparza and Melzer, 2000).

use std::collections::BTreeMap;

use crate::base::{Options, Result, Tokens};
use crate::linear::{Cone, Form, Outcome, Precise, Problem, Row, Scalar, Var, lost_precision};
use crate::net::{Net, PlaceId, Transition, TransitionId};
use crate::structure::{Incidence, classes};

/// The work of narrowing and splitting one case, for each arc and place, beside its linear program.
const ARC_WORK: u64 = 150;

/// A solution this near to a range counts as inside it. That guides the search, and proves nothing.
const NEAR: f64 = 1e-7;

/// A row that sums shortfalls has fractions, so it is relaxed by more than their rounding errors.
/// It is left out for a place that may hold so many tokens that those would be larger.
const SHORTFALL_SLACK: f64 = 1e-9;
const SHORTFALL_MOST_TOKENS: Tokens = 1 << 20;

/// For each transition, whether its inputs might all be marked. Those of the others lie in a siphon
/// that starts empty, or are bounded below what it needs.
pub(super) fn may_fire(net: &Net, bounds: &[Option<Tokens>]) -> Vec<bool> {
    let consumers = net.neighbours(|t| &t.inputs);
    let mut marked: Vec<bool> = net.places.iter().map(|place| place.tokens > 0).collect();
    let mut possible = vec![false; net.transitions.len()];
    let mut pending: Vec<TransitionId> = net.transition_ids().collect();
    while let Some(t) = pending.pop() {
        let may_suffice = |&(p, weight): &(PlaceId, Tokens)| {
            marked[p.index()] && bounds[p.index()].is_none_or(|most| most >= weight)
        };
        if possible[t.index()]
            || net[t].is_switched_off()
            || !net[t].inputs.fixed.iter().all(may_suffice)
        {
            continue;
        }
        possible[t.index()] = true;
        for p in net[t].outputs.places() {
            if !marked[p.index()] {
                marked[p.index()] = true;
                pending.extend(&consumers[p.index()]);
            }
        }
    }
    possible
}

/// The reason why no reachable marking is dead, if one is found.
pub(super) fn deadlock_freedom(
    net: &Net,
    bounds: &[Option<Tokens>],
    options: &Options,
) -> Result<Option<&'static str>> {
    // A transition that an expression can disable says nothing of a dead marking.
    let plain: Vec<&Transition> = net
        .transitions
        .iter()
        .filter(|t| !t.is_switched_off() && t.expressions().next().is_none())
        .collect();
    if plain.len() == net.transitions.len()
        && !plain.is_empty()
        && classes::marked_graph(net).is_ok()
        && !may_fire(net, bounds).contains(&false)
    {
        return Ok(Some("it is a marked graph with a token on every cycle"));
    }
    let mut ranges: Vec<Range> = bounds.iter().map(|&most| Range::up_to(most)).collect();
    let mut cases = Vec::new();
    if narrow(&plain, &mut ranges) {
        cases.push(ranges);
    }
    let mut prover = Prover {
        net,
        plain,
        flows: Flows::of(net, options)?,
        traps: Vec::new(),
        options,
    };
    let doing = || "while ruling out dead markings".to_owned();
    let case_work = ARC_WORK * (net.arc_count() + net.places.len()) as u64;
    while let Some(ranges) = cases.pop() {
        options.charge(case_work, doing)?;
        let Some(narrower) = prover.split(ranges)? else {
            return Ok(None);
        };
        cases.extend(narrower);
        options.check_memory(cases.len() * bounds.len() * size_of::<Range>(), doing)?;
    }
    Ok(Some(if prover.traps.is_empty() {
        "the state equation allows no dead marking"
    } else {
        "the state equation and the marked traps allow no dead marking"
    }))
}

/// The tokens that a place may hold in the case at hand.
#[derive(Clone, Copy, PartialEq)]
struct Range {
    low: Tokens,
    /// `Tokens::MAX` if there is no limit.
    high: Tokens,
}

impl Range {
    fn up_to(most: Option<Tokens>) -> Self {
        Self {
            low: 0,
            high: most.unwrap_or(Tokens::MAX),
        }
    }

    fn at_least(self, low: Tokens) -> Self {
        Self {
            low: self.low.max(low),
            ..self
        }
    }

    fn at_most(self, high: Tokens) -> Self {
        Self {
            high: self.high.min(high),
            ..self
        }
    }

    fn is_empty(self) -> bool {
        self.low > self.high
    }

    fn is_near(self, tokens: f64) -> bool {
        (self.low as f64 - NEAR..=self.high as f64 + NEAR).contains(&tokens)
    }
}

/// The ways to disable `t` that the ranges allow, each as a narrower range for one place.
fn ways_to_disable(t: &Transition, ranges: &[Range]) -> Vec<(usize, Range)> {
    let mut ways = Vec::new();
    for &(p, weight) in &t.inputs.fixed {
        ways.push((p.index(), ranges[p.index()].at_most(weight - 1)));
    }
    for &(p, weight) in &t.inhibitors.fixed {
        ways.push((p.index(), ranges[p.index()].at_least(weight)));
    }
    ways.retain(|(_, range)| !range.is_empty());
    ways
}

/// Unit propagation: takes each way that is the only one. Returns whether every transition still has one.
fn narrow(plain: &[&Transition], ranges: &mut [Range]) -> bool {
    loop {
        let mut has_changed = false;
        for t in plain {
            match ways_to_disable(t, ranges)[..] {
                [] => return false,
                [(p, range)] if ranges[p] != range => {
                    ranges[p] = range;
                    has_changed = true;
                }
                _ => {}
            }
        }
        if !has_changed {
            return true;
        }
    }
}

/// The state equation without its firing counts: a basis of the weighted sums that no firing changes.
struct Flows {
    /// The places, and after them a counter of firings for each transition that cannot repeat.
    size: usize,
    basis: Vec<Row<Precise>>,
}

impl Flows {
    /// The weights stay [`Precise`], so that a tiny one is told from one that cancels.
    fn of(net: &Net, options: &Options) -> Result<Self> {
        let incidence = Incidence::active(net);
        let (size, equations) = incidence.counting_equations(&incidence.repeatable(options)?);
        let solved = Cone::solve(vec![false; size], equations, options)?.checked()?;

        // The weight of each place in the flow of each free variable.
        let mut weights = vec![BTreeMap::<Var, Precise>::new(); size];
        for &free in &solved.live {
            weights[free as usize].insert(free, Precise::integer(1));
        }
        let add = |sum: &mut BTreeMap<Var, Precise>, k: &Precise, term: &BTreeMap<Var, Precise>| {
            for (&free, weight) in term {
                let total = sum.entry(free).or_insert(Precise::integer(0));
                *total = total.plus(&k.times(weight));
            }
        };
        solved.pull(&mut weights, add, |_, _| true);

        let mut basis = vec![Vec::new(); size];
        for (place, weights) in (0..).zip(weights) {
            for (free, weight) in weights {
                if !weight.is_zero() {
                    basis[free as usize].push((place, weight));
                }
            }
        }
        basis.retain(|flow| !flow.is_empty());
        Ok(Self { size, basis })
    }
}

struct Prover<'a> {
    net: &'a Net,
    plain: Vec<&'a Transition>,
    flows: Flows,
    traps: Vec<Vec<PlaceId>>,
    options: &'a Options,
}

impl Prover<'_> {
    /// The cases that remain of this one, or `None` if it has a solution that looks dead.
    fn split(&mut self, mut ranges: Vec<Range>) -> Result<Option<Vec<Vec<Range>>>> {
        let Some(marking) = self.solution(&ranges)? else {
            return Ok(Some(Vec::new()));
        };
        let empty = marking.iter().map(|&tokens| tokens < NEAR).collect();
        if let Some(trap) = self.marked_trap_within(empty) {
            self.traps.push(trap);
            return Ok(Some(vec![ranges]));
        }
        // Of the transitions that the solution leaves enabled, the one with the fewest ways is split on.
        let all_ways = self.plain.iter().map(|t| ways_to_disable(t, &ranges));
        let enabled = all_ways.filter(|ways| !ways.iter().any(|&(p, way)| way.is_near(marking[p])));
        let Some(ways) = enabled.min_by_key(Vec::len) else {
            return Ok(None);
        };
        let mut cases = Vec::new();
        for (p, way) in ways {
            let mut case = ranges.clone();
            case[p] = case[p].at_least(way.low).at_most(way.high);
            if !case[p].is_empty() && narrow(&self.plain, &mut case) {
                cases.push(case);
            }
            // The later cases need not cover this one again.
            if way.high < ranges[p].high {
                ranges[p].low = way.high + 1;
            } else {
                ranges[p].high = way.low.saturating_sub(1);
            }
            if ranges[p].is_empty() {
                break;
            }
        }
        Ok(Some(cases))
    }

    /// A marking within the ranges that the flows and the traps allow. It need not be whole.
    fn solution(&self, ranges: &[Range]) -> Result<Option<Vec<f64>>> {
        let mut problem = Problem::default();
        let mut marking = Vec::new();
        for var in 0..self.flows.size {
            let Range { low, high } = ranges.get(var).copied().unwrap_or(Range::up_to(None));
            let above_low = if low == high {
                Form::default()
            } else if high == Tokens::MAX {
                problem.variable()
            } else {
                problem.variable_up_to((high - low) as f64)
            };
            marking.push(above_low.plus_constant(low as f64));
        }
        for flow in &self.flows.basis {
            problem.require_zero(self.change_of(flow, ranges, &marking)?);
        }
        for trap in &self.traps {
            let tokens = Form::sum(trap.iter().map(|p| (1.0, &marking[p.index()])));
            problem.require_non_negative(tokens.plus_constant(-1.0));
        }
        for t in &self.plain {
            if let Some(row) = some_input_lacks(t, ranges, &marking) {
                problem.require_non_negative(row);
            }
        }
        let Outcome::Optimal(point) = problem.maximise(&Form::default(), self.options)? else {
            return Ok(None);
        };
        let places = &marking[..ranges.len()];
        Ok(Some(
            places.iter().map(|form| point.value_of(form)).collect(),
        ))
    }

    /// A flow's sum at `marking`, less that at the initial one. The constant is summed precisely, since
    /// a rounding error in place of 0 would rule out a marking that can be reached.
    fn change_of(&self, flow: &Row<Precise>, ranges: &[Range], marking: &[Form]) -> Result<Form> {
        let mut constant = Precise::integer(0);
        for (p, weight) in flow {
            if let Some(range) = ranges.get(*p as usize) {
                let change = range.low as i64 - self.net.places[*p as usize].tokens as i64;
                constant = constant.plus(&weight.times(&Precise::integer(change)));
            }
        }
        let change = Form {
            constant: constant.approx(),
            ..Form::of_row(flow, marking)
        };
        if change.constant.is_nan() || change.terms.values().any(|k| k.is_nan()) {
            return Err(lost_precision());
        }
        Ok(change)
    }

    /// The largest trap among these places, if it starts with a token.
    fn marked_trap_within(&self, mut inside: Vec<bool>) -> Option<Vec<PlaceId>> {
        let net = self.net;
        let producers = net.neighbours(|t| &t.outputs);
        let mut pending: Vec<TransitionId> = net.transition_ids().collect();
        while let Some(t) = pending.pop() {
            let gives_back = net[t].outputs.fixed.iter().any(|(p, _)| inside[p.index()]);
            if gives_back || net[t].is_switched_off() {
                continue;
            }
            for p in net[t].inputs.places() {
                if inside[p.index()] {
                    inside[p.index()] = false;
                    pending.extend(&producers[p.index()]);
                }
            }
        }
        let trap: Vec<PlaceId> = net.place_ids().filter(|p| inside[p.index()]).collect();
        trap.iter().any(|&p| net[p].tokens > 0).then_some(trap)
    }
}

/// A form that is not negative where an input of `t` lacks tokens. `None` if `t` may be disabled in
/// another way, or is disabled already, or an input has no small limit.
fn some_input_lacks(t: &Transition, ranges: &[Range], marking: &[Form]) -> Option<Form> {
    let mut sum = Form::constant(SHORTFALL_SLACK - 1.0);
    for (p, way) in ways_to_disable(t, ranges) {
        let most = ranges[p].high;
        if way.high == most || most >= SHORTFALL_MOST_TOKENS {
            return None;
        }
        // This term is at least 1 if the input is lacking, and never negative.
        let shortfall = Form::constant(most as f64).plus(-1.0, &marking[p]);
        sum.add(1.0 / (most - way.high) as f64, &shortfall);
    }
    Some(sum)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The net's one flow has weights that are 1e13 apart, and it stops after one firing.
    #[test]
    fn a_tiny_weight_in_a_flow_gives_no_false_proof() {
        for places in ["big = 1, small", "small, big = 1"] {
            let text = format!("place {places}\ntimed t: big -> 10000000000000*small, mean 1");
            let net = crate::parse(&text).unwrap().net().unwrap();
            let proof = deadlock_freedom(&net, &[None; 2], &Options::default());
            assert_eq!(proof.unwrap(), None);
        }
    }
}
