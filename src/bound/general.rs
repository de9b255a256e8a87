//! The general program: the largest throughput that all the [`Laws`] allow (Chiola, Anglano, Campos,
//! Colom and Silva, 1993).

use super::laws::Cap;
use super::outages::Gate;
use super::{EXTRA_WORK, Laws, UpperBound};
use crate::base::{Options, Result};
use crate::linear::{Form, Optimum, Outcome, Problem, Scalar, Var};
use crate::net::{PlaceId, TransitionId};

/// The rows that the programs of all the resources may have together.
const MOST_ROWS: usize = 20_000;

/// How many of the forms before it a new one is compared with. More would take quadratic time, to save
/// few rows.
const MOST_COMPARISONS: usize = 4;

/// Rivals for a place each give its mean marking, and differ by rounding. Without this slack, only a throughput
/// of 0 would satisfy both.
const EQUALITY_SLACK: f64 = 1e-11;

/// The bound of each resource if nothing else were limited. `None` if that is too much work.
pub(super) fn own_limits(laws: &Laws, options: &Options) -> Result<Option<Vec<(PlaceId, f64)>>> {
    let size = laws.invariants.cone.live.len() + laws.throughputs.cone.live.len();
    if laws.net.resources().count() * size > MOST_ROWS.max(size) {
        return Ok(None);
    }
    let mut limits = Vec::new();
    for resource in laws.net.resources() {
        let program = Program {
            only: Some(resource),
            ..Program::new(laws)
        };
        let bound = program.upper_bound(laws.tokens(), |_| 1.0, options)?;
        limits.push((resource, bound.value));
    }
    Ok(Some(limits))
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
    /// For each set of parallel places, how many tokens each has to spare.
    parallel: Vec<Vec<(Var, Form)>>,
}

impl Laws<'_> {
    /// The initial marking, as constants of a program.
    pub fn tokens(&self) -> Vec<Form> {
        let tokens = self.initial_tokens();
        tokens.into_iter().map(Form::constant).collect()
    }
}

impl<'a> Program<'a> {
    pub fn new(laws: &'a Laws) -> Self {
        Self {
            laws,
            problem: Problem::default(),
            only: None,
            place_rows: Vec::new(),
            cap_rows: Vec::new(),
            parallel: Vec::new(),
        }
    }

    /// The throughput of each transition, under flow balance and routing, given that of the reference.
    pub fn throughputs(&mut self, reference: &Form) -> Vec<Form> {
        let laws = self.laws;
        if let Some(ratios) = laws.throughputs.fixed() {
            return ratios.iter().map(|&ratio| reference.times(ratio)).collect();
        }
        let cone = &laws.throughputs.cone;
        let mut flows = vec![Form::default(); cone.size];
        for &var in &cone.live {
            flows[var as usize] = self.problem.variable();
        }
        for row in &cone.equations {
            self.problem.require_zero(Form::of_row(row, &flows));
        }
        cone.expand_forms(&mut flows);
        let own_flow = &flows[laws.reference.index()];
        self.problem
            .require_zero(reference.clone().plus(-1.0, own_flow));

        flows.truncate(laws.net.transitions.len());
        for t in laws.net.transition_ids() {
            if let Some(ratio) = laws.ratio(t) {
                flows[t.index()] = reference.times(ratio);
            }
        }
        flows
    }

    /// Requires that `tokens` and the servers suffice for `work`: each transition's throughput, times
    /// the share of its mean that it keeps.
    pub fn require_capacity(&mut self, tokens: Vec<Form>, work: &[Form]) {
        let laws = self.laws;
        let mut occupied = self.occupied(work, |_| true);
        if self.only.is_none() {
            // Each gate takes a state equation of its own. The laws stay true without those that do not fit.
            let most_gates = MOST_ROWS / laws.net.places.len().max(1);
            let gates = &laws.gates[..laws.gates.len().min(most_gates)];
            for gate in gates {
                occupied[gate.place.index()].add(1.0, &self.problem.variable());
            }
            self.require_caps(&laws.caps, &mut occupied, work);
            for gate in gates {
                self.require_gate(gate, &tokens, &occupied[gate.place.index()], work);
            }
        }
        for equality in &laws.equalities {
            let most =
                work[equality.transition.index()].times(equality.time * (1.0 + EQUALITY_SLACK));
            let occupied = &occupied[equality.place.index()];
            if !most.covers(occupied) {
                self.problem.require_non_negative(most.plus(-1.0, occupied));
            }
        }
        self.require_state_equation(tokens, &occupied);
    }

    /// By Little's law, the mean marking of a place is at least what each of its `counted` consumers holds.
    fn occupied(&mut self, work: &[Form], counted: impl Fn(TransitionId) -> bool) -> Vec<Form> {
        let laws = self.laws;
        let mut occupied = vec![Form::default(); laws.net.places.len()];
        for needs in laws.needs.chunk_by(|a, b| a.place == b.place) {
            let held: Vec<Form> = needs
                .iter()
                .filter(|need| counted(need.transition))
                .map(|need| work[need.transition.index()].times(need.time))
                .collect();
            if !held.is_empty() {
                occupied[needs[0].place.index()] = self.largest(held);
            }
        }
        occupied
    }

    /// Requires that the gate's transitions do their work in the share of the time in which it is open.
    /// `marked` is the mean marking of its place.
    fn require_gate(&mut self, gate: &Gate, tokens: &[Form], marked: &Form, work: &[Form]) {
        let open = self.problem.variable_up_to(1.0);
        self.problem
            .require_non_negative(marked.clone().plus(-gate.tokens, &open));
        let is_gated = |t: TransitionId| gate.transitions.binary_search(&t).is_ok();
        for cap in &self.laws.caps {
            if cap.slopes.is_empty() && is_gated(cap.transition) {
                let spare = open
                    .times(cap.constant)
                    .plus(-1.0, &work[cap.transition.index()]);
                let row = self.problem.require_non_negative(spare);
                self.cap_rows.push((cap.transition, row));
            }
        }
        // Tokens that are yet to be bought count for all of the time, which is true and keeps the rows linear.
        let while_open = |tokens: &Form| {
            let bought = tokens.clone().plus_constant(-tokens.constant);
            bought.plus(tokens.constant, &open)
        };
        let occupied = self.occupied(work, is_gated);
        // Only the whole net's equation picks among parallel places.
        let parallel = self.parallel.len();
        self.require_state_equation(tokens.iter().map(while_open).collect(), &occupied);
        self.parallel.truncate(parallel);
    }

    fn require_caps(&mut self, caps: &[Cap], occupied: &mut [Form], work: &[Form]) {
        // A place that speeds a transition up may hold more than Little's law asks of it.
        for (p, _) in caps.iter().flat_map(|cap| &cap.slopes) {
            occupied[p.index()].add(1.0, &self.problem.variable());
        }
        for cap in caps {
            let mut spare = Form::constant(cap.constant);
            for &(p, slope) in &cap.slopes {
                spare.add(slope, &occupied[p.index()]);
            }
            spare.add(-1.0, &work[cap.transition.index()]);
            let row = self.problem.require_non_negative(spare);
            self.cap_rows.push((cap.transition, row));
        }
    }

    /// `tokens + C·σ ≥ occupied` for some `σ ≥ 0`, over the reduced net.
    fn require_state_equation(&mut self, tokens: Vec<Form>, occupied: &[Form]) {
        let mut spare = tokens;
        for (spare, occupied) in spare.iter_mut().zip(occupied) {
            spare.add(-1.0, occupied);
        }
        let invariants = &self.laws.invariants;
        let cone = &invariants.cone;
        // Parallel places start empty, so what each has to spare is never positive.
        let least = |places: &[Var], spare: Vec<Form>| {
            let lack = self.largest(spare.iter().map(|spare| spare.times(-1.0)).collect());
            self.parallel
                .push(places.iter().copied().zip(spare).collect());
            lack.times(-1.0)
        };
        let mut spare = cone.push(spare, Form::add, least);
        for row in &cone.equations {
            let firings = self.problem.free_variable();
            for (var, k) in row {
                spare[*var as usize].add(k.approx(), &firings);
            }
        }
        for &var in &cone.live {
            let owner = invariants.owners[var as usize];
            if self.only.is_none_or(|resource| owner.allows(resource)) {
                let spare = std::mem::take(&mut spare[var as usize]);
                let row = self.problem.require_non_negative(spare);
                self.place_rows.push((var, row));
            }
        }
    }

    /// A form that is at least each of these, none of which is ever negative.
    fn largest(&mut self, forms: Vec<Form>) -> Form {
        let mut maximal: Vec<Form> = Vec::new();
        for form in forms {
            let mut latest = maximal.iter().rev().take(MOST_COMPARISONS);
            if !latest.any(|other| other.covers(&form)) {
                maximal.pop_if(|last| form.covers(last));
                maximal.push(form);
            }
        }
        if maximal.len() == 1 {
            return maximal.swap_remove(0);
        }
        let largest = self.problem.variable();
        for form in &maximal {
            self.problem
                .require_non_negative(largest.clone().plus(-1.0, form));
        }
        largest
    }

    /// The highest throughput with these tokens, when each transition keeps `share` of its mean.
    pub fn upper_bound(
        mut self,
        tokens: Vec<Form>,
        share: impl Fn(TransitionId) -> f64,
        options: &Options,
    ) -> Result<UpperBound> {
        let reference = self.problem.variable();
        let flows = self.throughputs(&reference);
        let transitions = self.laws.net.transition_ids();
        let work: Vec<Form> = transitions
            .map(|t| flows[t.index()].times(share(t)))
            .collect();
        self.require_capacity(tokens, &work);

        // In a large program the point costs most of the time, and only picks among parallel places.
        if self.problem.is_large()
            && let Some((value, duals)) = self.problem.dual_bound(&reference, options)?
        {
            let mut point = None;
            // Of one resource's own limit, only the value is used.
            if !self.parallel.is_empty() && self.only.is_none() {
                let find = |options: &Options| self.problem.feasible_point(&reference, options);
                point = options.optional(EXTRA_WORK, find)?.flatten();
            }
            return Ok(self.explained(value, &duals, point.as_ref()));
        }
        Ok(match self.problem.maximise(&reference, options)? {
            Outcome::Optimal(best) => self.explained(best.value, &best.duals, Some(&best)),
            // A throughput of 0 is always feasible, so the program is unbounded.
            _ => UpperBound {
                value: f64::INFINITY,
                ..UpperBound::default()
            },
        })
    }

    /// The bound with the semiflow and the transitions whose rows have a positive dual value.
    /// Of parallel places, the semiflow takes the one with the least to spare at `point`.
    fn explained(&self, value: f64, duals: &[f64], point: Option<&Optimum>) -> UpperBound {
        let invariants = &self.laws.invariants;
        let mut weights = vec![0.0; invariants.cone.size];
        for &(var, row) in &self.place_rows {
            weights[var as usize] += duals[row];
        }
        let spare = |form: &Form| point.map_or(0.0, |point| point.value_of(form));
        let mut chosen = vec![false; invariants.cone.size];
        for places in &self.parallel {
            let tightest = places
                .iter()
                .min_by(|(_, a), (_, b)| spare(a).total_cmp(&spare(b)));
            if let Some(&(var, _)) = tightest {
                chosen[var as usize] = true;
            }
        }
        let binding = self.cap_rows.iter().filter(|&&(_, row)| duals[row] > 0.0);
        UpperBound {
            value,
            semiflow: invariants.places(weights, &chosen),
            saturated: binding.map(|&(t, _)| t).collect(),
        }
    }
}
