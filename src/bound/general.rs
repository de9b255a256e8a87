//! The general program: the largest throughput that all the [`Laws`] allow.

use super::{Ceiling, EXTRAS, Laws};
use crate::base::{Options, Result};
use crate::linear::{Form, Outcome, Problem, Scalar, Var};
use crate::net::{PlaceId, TransitionId};

/// The rows that the programs of all the resources may have together.
const MOST_ROWS: usize = 20_000;

pub(super) fn ceiling(laws: &Laws, options: &Options) -> Result<Ceiling> {
    Program::new(laws).ceiling(laws.tokens(), |_| 1.0, options)
}

/// The bound of each resource if nothing else were limited. `None` if that would take too long.
pub(super) fn own_limits(laws: &Laws, options: &Options) -> Result<Option<Vec<(PlaceId, f64)>>> {
    let size = laws.invariants.cone.live.len() + laws.throughputs.cone.live.len();
    if laws.net.resources().count() * size > MOST_ROWS.max(size) {
        return Ok(None);
    }
    let limit = |r| {
        Ok((
            r,
            Program {
                only: Some(r),
                ..Program::new(laws)
            }
            .ceiling(laws.tokens(), |_| 1.0, options)?
            .value,
        ))
    };
    laws.net
        .resources()
        .map(limit)
        .collect::<Result<_>>()
        .map(Some)
}

/// The laws of a net as rows of a linear program, to which a caller adds its own variables.
pub(crate) struct Program<'a> {
    laws: &'a Laws<'a>,
    pub problem: Problem,
    /// The one resource that is limited, if the rest of the net is to be unlimited.
    only: Option<PlaceId>,
    /// The row of each set of places, and of each limited transition.
    place_rows: Vec<(Var, usize)>,
    cap_rows: Vec<(TransitionId, usize)>,
    /// For each of some parallel places, how many tokens it has to spare.
    branches: Vec<Vec<(Var, Form)>>,
}

impl Laws<'_> {
    /// The initial marking, as constants of a program.
    pub fn tokens(&self) -> Vec<Form> {
        self.net
            .places
            .iter()
            .map(|place| Form::constant(place.tokens as f64))
            .collect()
    }
}

impl<'a> Program<'a> {
    pub fn new(laws: &'a Laws) -> Self {
        let (problem, place_rows, cap_rows, branches) = Default::default();
        Self {
            laws,
            problem,
            only: None,
            place_rows,
            cap_rows,
            branches,
        }
    }

    /// The throughput of each transition, under flow balance and routing, given that of the reference.
    pub fn throughputs(&mut self, reference: &Form) -> Vec<Form> {
        let (laws, cone) = (self.laws, &self.laws.throughputs.cone);
        if let Some(ratios) = laws.throughputs.fixed() {
            return ratios
                .into_iter()
                .map(|ratio| reference.times(ratio))
                .collect();
        }
        let mut flows = vec![Form::default(); cone.size];
        cone.live
            .iter()
            .for_each(|&var| flows[var as usize] = self.problem.variable());
        for row in &cone.equations {
            self.problem.require_zero(Form::sum(
                row.iter()
                    .map(|(var, k)| (k.approx(), &flows[*var as usize])),
            ));
        }
        cone.pull(
            &mut flows,
            |sum, k, flow| sum.add(k.approx(), flow),
            |_, _| true,
        );
        self.problem
            .require_zero(reference.clone().plus(-1.0, &flows[laws.reference.index()]));
        let known = |(t, flow): (TransitionId, Form)| {
            laws.ratio(t).map_or(flow, |ratio| reference.times(ratio))
        };
        laws.net.transition_ids().zip(flows).map(known).collect()
    }

    /// Requires that `tokens` and the servers suffice for `work`: each transition's throughput, times
    /// the share of its mean that it keeps.
    pub fn require_capacity(&mut self, mut tokens: Vec<Form>, work: &[Form]) {
        let laws = self.laws;
        let mut occupied = vec![Form::default(); tokens.len()];
        for needs in laws.needs.chunk_by(|a, b| a.place == b.place) {
            let each = needs
                .iter()
                .map(|need| work[need.transition.index()].times(need.time));
            occupied[needs[0].place.index()] = self.largest(each.collect());
        }
        let caps = if self.only.is_none() {
            &laws.caps[..]
        } else {
            &[]
        };
        for p in caps
            .iter()
            .flat_map(|cap| &cap.slopes)
            .map(|slope| slope.0.index())
        {
            occupied[p].add(1.0, &self.problem.variable());
        }
        for cap in caps {
            let most = Form::sum(
                cap.slopes
                    .iter()
                    .map(|&(p, slope)| (slope, &occupied[p.index()])),
            );
            let spare = most
                .plus(cap.constant, &Form::constant(1.0))
                .plus(-1.0, &work[cap.transition.index()]);
            self.cap_rows
                .push((cap.transition, self.problem.require_non_negative(spare)));
        }
        tokens
            .iter_mut()
            .zip(&occupied)
            .for_each(|(tokens, occupied)| tokens.add(-1.0, occupied));
        self.require_state_equation(tokens);
    }

    /// `spare + C·σ ≥ 0` for some `σ ≥ 0`, over the reduced net.
    fn require_state_equation(&mut self, spare: Vec<Form>) {
        let (cone, owners) = (&self.laws.invariants.cone, &self.laws.invariants.owners);
        let least = |parts: &[Var], spare: Vec<Form>| {
            let lack = self.largest(spare.iter().map(|spare| spare.times(-1.0)).collect());
            self.branches
                .push(parts.iter().copied().zip(spare).collect());
            lack.times(-1.0)
        };
        let mut spare = cone.push(spare, |sum, k, spare| sum.add(k, spare), least);
        for row in &cone.equations {
            let firings = self.problem.free_variable();
            row.iter()
                .for_each(|(var, k)| spare[*var as usize].add(k.approx(), &firings));
        }
        for &var in cone
            .live
            .iter()
            .filter(|&&var| self.only.is_none_or(|r| owners[var as usize].allows(r)))
        {
            self.place_rows.push((
                var,
                self.problem
                    .require_non_negative(std::mem::take(&mut spare[var as usize])),
            ));
        }
    }

    /// A form that is at least each of these, none of which is ever negative.
    fn largest(&mut self, forms: Vec<Form>) -> Form {
        let mut rivals: Vec<Form> = Vec::new();
        for form in forms {
            if !rivals.iter().rev().take(4).any(|rival| rival.covers(&form)) {
                rivals.pop_if(|rival| form.covers(rival));
                rivals.push(form);
            }
        }
        if rivals.len() == 1 {
            return rivals.swap_remove(0);
        }
        let largest = self.problem.variable();
        rivals.iter().for_each(|rival| {
            _ = self
                .problem
                .require_non_negative(largest.clone().plus(-1.0, rival))
        });
        largest
    }

    /// The highest throughput with these tokens, when each transition keeps `share` of its mean.
    pub fn ceiling(
        mut self,
        tokens: Vec<Form>,
        share: impl Fn(TransitionId) -> f64,
        options: &Options,
    ) -> Result<Ceiling> {
        let reference = self.problem.variable();
        let work = self
            .laws
            .net
            .transition_ids()
            .zip(self.throughputs(&reference));
        let work: Vec<Form> = work.map(|(t, flow)| flow.times(share(t))).collect();
        self.require_capacity(tokens, &work);
        // In a large program the point costs most of the time, and only picks among parallel places.
        let proven = self
            .problem
            .is_large()
            .then(|| self.problem.dual_bound(&reference, options))
            .transpose()?
            .flatten();
        let (value, duals, best) = match proven {
            Some((value, duals)) => {
                let best = (!self.branches.is_empty()).then(|| {
                    options.optional(EXTRAS, |options| {
                        self.problem.feasible_point(&reference, options)
                    })
                });
                (value, duals, best.transpose()?.flatten().flatten())
            }
            None => match self.problem.maximise(&reference, options)? {
                Outcome::Optimal(best) => (best.value, best.duals.clone(), Some(best)),
                _ => {
                    return Ok(Ceiling {
                        value: f64::INFINITY,
                        ..Ceiling::default()
                    });
                }
            },
        };
        let spare =
            |branch: &(Var, Form)| best.as_ref().map_or(0.0, |best| best.value_of(&branch.1));
        let invariants = &self.laws.invariants;
        let (mut weights, mut chosen) = (
            vec![0.0; invariants.cone.size],
            vec![false; invariants.cone.size],
        );
        self.place_rows
            .iter()
            .for_each(|&(var, row)| weights[var as usize] = duals[row]);
        for branches in &self.branches {
            let tightest = branches.iter().min_by(|a, b| spare(a).total_cmp(&spare(b)));
            tightest
                .into_iter()
                .for_each(|branch| chosen[branch.0 as usize] = true);
        }
        let saturated = self
            .cap_rows
            .iter()
            .filter(|cap| duals[cap.1] > 0.0)
            .map(|cap| cap.0)
            .collect();
        Ok(Ceiling {
            value,
            semiflow: invariants.places(weights, &chosen),
            saturated,
        })
    }
}
