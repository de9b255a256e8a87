//! Proofs from the structure that a net cannot stop, or that a transition cannot fire.
//!
//! In a dead marking every transition lacks an input or meets an inhibitor. The proof tries each way for
//! that to be so, and shows that the state equation has no such solution. The empty places of a solution
//! form a siphon; if it holds a marked trap, which can never be emptied, the solution is ruled out too.

use crate::base::{Options, Result, Tokens};
use crate::linear::{Form, Outcome, Problem, Scalar, Var};
use crate::net::{Net, PlaceId, Transition, TransitionId};
use crate::structure::{Incidence, classes};

/// The work of narrowing and splitting one case, for each arc and place, beside its linear program.
const ARC_WORK: u64 = 150;

/// For each transition, whether its inputs might all be marked. Those of the others lie in a siphon
/// that starts empty, or are bounded below what it needs.
pub(super) fn may_fire(net: &Net, bounds: &[Option<Tokens>]) -> Vec<bool> {
    let is_blocked = |t: &Transition| {
        t.is_switched_off()
            || t.inputs
                .fixed
                .iter()
                .any(|&(p, weight)| bounds[p.index()].is_some_and(|most| most < weight))
    };
    let (consumers, mut marked) = (
        net.neighbours(|t| &t.inputs),
        net.places
            .iter()
            .map(|place| place.tokens > 0)
            .collect::<Vec<_>>(),
    );
    let (mut possible, mut pending) = (
        vec![false; net.transitions.len()],
        net.transition_ids().collect::<Vec<_>>(),
    );
    while let Some(t) = pending.pop() {
        if !possible[t.index()]
            && !is_blocked(&net[t])
            && net[t].inputs.fixed.iter().all(|arc| marked[arc.0.index()])
        {
            possible[t.index()] = true;
            pending.extend(
                net[t]
                    .outputs
                    .places()
                    .filter(|p| !std::mem::replace(&mut marked[p.index()], true))
                    .flat_map(|p| &consumers[p.index()]),
            );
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
    let mut ranges: Vec<Range> = bounds
        .iter()
        .map(|most| Range {
            low: 0,
            high: most.unwrap_or(Tokens::MAX),
        })
        .collect();
    let is_open = narrow(&plain, &mut ranges);
    let mut prover = Prover {
        net,
        laws: laws(net, options)?,
        plain,
        traps: Vec::new(),
        options,
    };
    let mut cases = Vec::from_iter(is_open.then_some(ranges));
    let case_work = ARC_WORK * (net.arc_count() + net.places.len()) as u64;
    while let Some(ranges) = cases.pop() {
        options.charge(case_work, || "while ruling out dead markings".into())?;
        let Some(more) = prover.split(ranges)? else {
            return Ok(None);
        };
        cases.extend(more);
        options.check_memory(cases.len() * bounds.len() * size_of::<Range>(), String::new)?;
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
    high: Tokens,
}

/// The ways to disable `t` that the ranges allow, each as a narrower range for one place.
fn ways(t: &Transition, ranges: &[Range]) -> Vec<(usize, Range)> {
    let lacks = t.inputs.fixed.iter().map(|&(p, weight)| {
        (
            p.index(),
            Range {
                high: ranges[p.index()].high.min(weight - 1),
                ..ranges[p.index()]
            },
        )
    });
    let blocks = t.inhibitors.fixed.iter().map(|&(p, weight)| {
        (
            p.index(),
            Range {
                low: ranges[p.index()].low.max(weight),
                ..ranges[p.index()]
            },
        )
    });
    lacks
        .chain(blocks)
        .filter(|way| way.1.low <= way.1.high)
        .collect()
}

/// Takes each way that is the only one. Returns whether every transition still has one.
fn narrow(plain: &[&Transition], ranges: &mut [Range]) -> bool {
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for t in plain {
            match ways(t, ranges)[..] {
                [] => return false,
                [(p, range)] => has_changed |= std::mem::replace(&mut ranges[p], range) != range,
                _ => {}
            }
        }
    }
    true
}

/// The state equation without its firing counts: forms over the places that are 0 in every reachable
/// marking. The variables after the places count the firings of transitions that cannot repeat.
fn laws(net: &Net, options: &Options) -> Result<Vec<Form>> {
    let incidence = Incidence::active(net);
    let (size, equations) = incidence.counting_equations(&incidence.repeatable(options)?);
    let flows = crate::linear::Cone::solve(vec![false; size], equations, options)?.checked()?;
    let change = |var: usize| {
        Form::variable(var as Var).plus(
            -1.0,
            &Form::constant(net.places.get(var).map_or(0.0, |place| place.tokens as f64)),
        )
    };
    let mut weights = vec![Form::default(); size];
    flows
        .live
        .iter()
        .for_each(|&var| weights[var as usize] = Form::variable(var));
    flows.pull(
        &mut weights,
        |sum, k, weight| sum.add(k.approx(), weight),
        |_, _| true,
    );
    let mut laws = vec![Form::default(); size];
    for (var, weight) in weights.iter().enumerate() {
        weight
            .terms
            .iter()
            .filter(|term| term.1.abs() > 1e-12)
            .for_each(|(&law, &k)| laws[law as usize].add(k, &change(var)));
    }
    laws.retain(|law| !law.terms.is_empty());
    Ok(laws)
}

struct Prover<'a> {
    net: &'a Net,
    plain: Vec<&'a Transition>,
    laws: Vec<Form>,
    traps: Vec<Vec<PlaceId>>,
    options: &'a Options,
}

impl Prover<'_> {
    /// The narrower cases that remain of this one, or `None` if it has a solution that looks dead.
    fn split(&mut self, mut ranges: Vec<Range>) -> Result<Option<Vec<Vec<Range>>>> {
        let Some(marking) = self.solution(&ranges)? else {
            return Ok(Some(Vec::new()));
        };
        let is_within = |&(p, range): &(usize, Range)| {
            (range.low as f64 - 1e-7..=range.high as f64 + 1e-7).contains(&marking[p])
        };
        let enabled = self
            .plain
            .iter()
            .map(|t| ways(t, &ranges))
            .filter(|ways| !ways.iter().any(is_within));
        let trap = self.marked_trap_within(marking.iter().map(|&tokens| tokens < 1e-7).collect());
        let (None, Some(ways)) = (&trap, enabled.min_by_key(Vec::len)) else {
            return Ok(trap.map(|trap| (self.traps.push(trap), vec![ranges]).1));
        };
        let mut cases = Vec::new();
        for (p, range) in ways {
            let mut case = ranges.clone();
            case[p] = Range {
                low: range.low.max(case[p].low),
                high: range.high.min(case[p].high),
            };
            cases.extend(
                (case[p].low <= case[p].high && narrow(&self.plain, &mut case)).then_some(case),
            );
            // The later cases need not cover this one again.
            ranges[p] = if range.high < ranges[p].high {
                Range {
                    low: range.high + 1,
                    ..ranges[p]
                }
            } else {
                Range {
                    high: range.low.saturating_sub(1),
                    ..ranges[p]
                }
            };
        }
        Ok(Some(cases))
    }

    /// A marking within the ranges that the laws and the traps allow. It need not be whole.
    fn solution(&self, ranges: &[Range]) -> Result<Option<Vec<f64>>> {
        let mut problem = Problem::default();
        let mut tokens = |&Range { low, high }: &Range| match high - low {
            0 => Form::constant(low as f64),
            room => problem
                .variable_up_to(if high == Tokens::MAX {
                    f64::INFINITY
                } else {
                    room as f64
                })
                .plus(1.0, &Form::constant(low as f64)),
        };
        let size = self
            .laws
            .iter()
            .filter_map(|law| law.terms.keys().last())
            .max()
            .map_or(0, |&var| var as usize + 1)
            .max(ranges.len());
        let marking: Vec<Form> = ranges
            .iter()
            .chain(std::iter::repeat(&Range {
                low: 0,
                high: Tokens::MAX,
            }))
            .take(size)
            .map(&mut tokens)
            .collect();
        for law in &self.laws {
            problem.require_zero(
                Form::sum(
                    law.terms
                        .iter()
                        .map(|(&var, &k)| (k, &marking[var as usize])),
                )
                .plus(1.0, &Form::constant(law.constant)),
            );
        }
        for trap in &self.traps {
            problem.require_non_negative(
                Form::sum(trap.iter().map(|p| (1.0, &marking[p.index()])))
                    .plus(-1.0, &Form::constant(1.0)),
            );
        }
        for ways in self.plain.iter().map(|t| ways(t, ranges)).filter(|ways| {
            ways.iter()
                .all(|&(p, way)| way.high < ranges[p].high && ranges[p].high < 1 << 20)
        }) {
            // Each term is at least 1 if its input is lacking, and never negative.
            let shortfall = |&(p, way): &(usize, Range)| {
                Form::constant(ranges[p].high as f64)
                    .plus(-1.0, &marking[p])
                    .times(1.0 / (ranges[p].high - way.high) as f64)
            };
            problem.require_non_negative(
                ways.iter().fold(Form::constant(-1.0 + 1e-9), |sum, way| {
                    sum.plus(1.0, &shortfall(way))
                }),
            );
        }
        Ok(match problem.maximise(&Form::default(), self.options)? {
            Outcome::Optimal(point) => Some(
                marking[..ranges.len()]
                    .iter()
                    .map(|tokens| point.value_of(tokens))
                    .collect(),
            ),
            _ => None,
        })
    }

    /// The largest trap among these places, if it starts with a token.
    fn marked_trap_within(&self, mut inside: Vec<bool>) -> Option<Vec<PlaceId>> {
        let (net, producers) = (self.net, self.net.neighbours(|t| &t.outputs));
        let mut pending: Vec<TransitionId> = net.transition_ids().collect();
        while let Some(t) = pending.pop() {
            if !net[t].is_switched_off()
                && !net[t].outputs.fixed.iter().any(|arc| inside[arc.0.index()])
            {
                pending.extend(
                    net[t]
                        .inputs
                        .places()
                        .filter(|p| std::mem::take(&mut inside[p.index()]))
                        .flat_map(|p| &producers[p.index()]),
                );
            }
        }
        Some(
            net.place_ids()
                .filter(|p| inside[p.index()])
                .collect::<Vec<_>>(),
        )
        .filter(|trap| trap.iter().any(|&p| net[p].tokens > 0))
    }
}
