//! What holds of a net whichever places are tracked.

use super::region::{Equation, Region, UNBOUNDED};
use crate::base::{Options, Result};
use crate::bound::Laws;
use crate::linear::{Cone, Form, Precise, Scalar, Var};
use crate::net::{Net, PlaceId, TransitionId};
use crate::structure::{Incidence, place_bounds};

/// A place that may hold more counts as unbounded, and a P-flow with a greater weight is left out. With the limit
/// on the size of the net, this keeps every weighted sum of tokens within 64 bits.
const MOST_TOKENS: u64 = 1_000_000_000;
const MOST_WEIGHT: f64 = 1e4;

/// A P-flow is left out unless a multiple up to this one has whole weights.
const MOST_MULTIPLE: i32 = 120;

/// How close to a whole number a weight must be to be tried as one.
const NEARLY_WHOLE: f64 = 1e-9;

/// More than rounding can take from a sum of flows.
const ROUNDED_UP: f64 = 1.0 + 1e-9;

pub(super) struct Facts<'a> {
    pub laws: Laws<'a>,
    /// It holds every reachable marking.
    pub region: Region,
    pub invariants: Vec<Equation>,
    /// For each place, whether it is bounded and only fixed arcs change it.
    pub is_regular: Vec<bool>,
    /// For each place, whether an invariant gives its tokens from those of regular places that are not so given.
    pub is_dependent: Vec<bool>,
    /// For each place, what each transition adds to it by fixed arcs. `None` if another arc may add more.
    pub changes: Vec<Option<Vec<(TransitionId, i64)>>>,
    /// Every transition that can fire is in one.
    pub choices: Vec<Choice>,
    /// For each transition, an upper bound on its throughput. It may be infinite.
    pub most_flow: Vec<f64>,
}

/// Transitions in equal conflict, or one that has no such rival.
pub(super) struct Choice {
    /// The one with the greatest weight or rate.
    pub leader: TransitionId,
    /// Each of them, with its firings for one of the leader's.
    pub members: Vec<(TransitionId, f64)>,
}

impl<'a> Facts<'a> {
    pub fn new(net: &'a Net, options: &Options) -> Result<Self> {
        let laws = Laws::new(net, options)?;
        let most = place_bounds(net, options)?.most.into_iter();
        let high = most.map(|most| match most {
            Some(most) if most <= MOST_TOKENS => most as i64,
            _ => UNBOUNDED,
        });
        let region = Region {
            low: vec![0; net.places.len()],
            high: high.collect(),
        };
        let mut is_regular: Vec<bool> = region.high.iter().map(|&high| high < UNBOUNDED).collect();
        let mut changes = vec![Some(Vec::new()); net.places.len()];
        for id in net.transition_ids().filter(|&t| !net[t].is_switched_off()) {
            let t = &net[id];
            for &(p, change) in &t.effect {
                if let Some(changes) = &mut changes[p.index()] {
                    changes.push((id, change));
                }
            }
            for (p, _) in t.inputs.varying.iter().chain(&t.outputs.varying) {
                is_regular[p.index()] = false;
            }
            for (p, _) in &t.outputs.varying {
                changes[p.index()] = None;
            }
        }
        let mut facts = Self {
            choices: choices(&laws),
            laws,
            region,
            invariants: Vec::new(),
            is_regular,
            is_dependent: vec![false; net.places.len()],
            changes,
            most_flow: vec![f64::INFINITY; net.transitions.len()],
        };
        facts.find_invariants(options)?;
        facts.limit_flows();
        Ok(facts)
    }

    pub fn is_bounded(&self, p: usize) -> bool {
        self.region.high[p] < UNBOUNDED
    }

    /// A basis of the P-flows over the bounded places, with one for each resource where that is possible.
    /// Each is checked in whole numbers.
    fn find_invariants(&mut self, options: &Options) -> Result<()> {
        let net = self.laws.net;
        let incidence = Incidence::active(net);
        let unbounded = (0..net.places.len()).filter(|&p| !self.is_bounded(p));
        let unweighted = unbounded.map(|p| vec![(p as Var, Precise::integer(1))]);
        let equations = incidence.column_equations().chain(unweighted);
        let is_marked = net.places.iter().map(|place| place.tokens > 0).collect();
        let cone = Cone::solve(is_marked, equations, options)?;
        let mut forms = vec![Form::default(); cone.size];
        for &var in &cone.live {
            forms[var as usize] = Form::variable(var);
        }
        cone.expand_forms(&mut forms);

        for &free in &cone.live {
            let forms = forms[..net.places.len()].iter();
            let flow: Vec<f64> = forms.map(|form| form.coefficient(free as usize)).collect();
            let Some(flow) = whole_multiple(&flow) else {
                continue;
            };
            let is_kept = incidence.columns.iter().all(|column| {
                let gain = |&(p, k): &(PlaceId, i64)| i128::from(flow[p.index()]) * i128::from(k);
                column.iter().map(gain).sum::<i128>() == 0
            });
            let mut weights: Vec<(usize, i64)> = flow.into_iter().enumerate().collect();
            weights.retain(|&(_, weight)| weight != 0);
            if is_kept && weights.iter().all(|&(p, _)| self.is_bounded(p)) {
                self.is_dependent[free as usize] = weights.iter().all(|&(p, _)| self.is_regular[p]);
                let tokens = |&(p, weight): &(usize, i64)| weight * net.places[p].tokens as i64;
                let total = weights.iter().map(tokens).sum();
                self.invariants.push(Equation { weights, total });
            }
        }
        Ok(())
    }

    /// Little's law and the servers limit a delay, and nothing takes more from a place than it gets.
    fn limit_flows(&mut self) {
        let most_tokens = |p: usize| match self.region.high[p] {
            UNBOUNDED => f64::INFINITY,
            high => high as f64,
        };
        let most_flow = &mut self.most_flow;
        for need in &self.laws.needs {
            let most = &mut most_flow[need.transition.index()];
            *most = most.min(most_tokens(need.place.index()) / need.time);
        }
        for cap in &self.laws.caps {
            let slopes = cap.slopes.iter();
            let rise: f64 = slopes.map(|(p, k)| k * most_tokens(p.index())).sum();
            let most = &mut most_flow[cap.transition.index()];
            *most = most.min(cap.constant + rise);
        }
        let mut has_changed = true;
        while has_changed {
            has_changed = false;
            for changes in self.changes.iter().flatten() {
                let gains = changes.iter().filter(|(_, change)| *change > 0);
                let supply: f64 = gains.map(|&(t, k)| k as f64 * most_flow[t.index()]).sum();
                for &(t, change) in changes.iter().filter(|(_, change)| *change < 0) {
                    if supply.is_finite() && most_flow[t.index()].is_infinite() {
                        most_flow[t.index()] = supply / -change as f64 * ROUNDED_UP;
                        has_changed = true;
                    }
                }
            }
        }
    }
}

fn whole_multiple(flow: &[f64]) -> Option<Vec<i64>> {
    let is_whole = |k: f64| (k - k.round()).abs() < NEARLY_WHOLE && k.abs() <= MOST_WEIGHT;
    let mut multiples = (1..=MOST_MULTIPLE).map(f64::from);
    let multiple = multiples.find(|multiple| flow.iter().all(|k| is_whole(k * multiple)))?;
    Some(flow.iter().map(|k| (k * multiple).round() as i64).collect())
}

fn choices(laws: &Laws) -> Vec<Choice> {
    let net = laws.net;
    let speed = |t: TransitionId| net[t].speed.constant().unwrap_or(f64::NAN);
    let mut is_placed: Vec<bool> = net
        .transitions
        .iter()
        .map(|t| t.is_switched_off())
        .collect();
    let mut choices = Vec::new();
    for rivals in &laws.throughputs.choices {
        let fastest = rivals
            .iter()
            .max_by(|&&a, &&b| speed(a).total_cmp(&speed(b)));
        let Some(&leader) = fastest else { continue };
        let share = |t: TransitionId| speed(t) / speed(leader);
        if rivals
            .iter()
            .all(|&t| speed(t).is_normal() && share(t).is_normal())
        {
            for t in rivals {
                is_placed[t.index()] = true;
            }
            let members = rivals.iter().map(|&t| (t, share(t))).collect();
            choices.push(Choice { leader, members });
        }
    }
    for leader in net.transition_ids().filter(|t| !is_placed[t.index()]) {
        let members = vec![(leader, 1.0)];
        choices.push(Choice { leader, members });
    }
    choices
}
