//! The operational laws: linear relations that the long-run averages of a net obey, whatever the
//! distributions of its delays. `χ` is a throughput, and `m` a mean marking.

use super::envelope::upper_limits;
use super::invariants::Invariants;
use super::outages::{Gate, gates, never_blocked};
use crate::base::{Options, Result};
use crate::net::{Expr, Net, PlaceId, Speed, Timing, Transition, TransitionId};
use crate::structure::Throughputs;

/// Flow balance, routing, the state equation and Little's law for one net.
pub(crate) struct Laws<'a> {
    pub net: &'a Net,
    pub reference: TransitionId,
    pub throughputs: Throughputs,
    pub(super) invariants: Invariants,
    pub(super) needs: Vec<Need>,
    pub(super) caps: Vec<Cap>,
    /// The needs that hold as equalities.
    pub(super) equalities: Vec<Need>,
    pub(super) gates: Vec<Gate>,
    /// The transitions that may be faster than their mean by being interrupted, and so get no rows.
    pub(super) interruptible: Vec<TransitionId>,
}

/// Little's law for one arc: `m(place) ≥ time·χ(transition)`.
pub(super) struct Need {
    pub place: PlaceId,
    pub transition: TransitionId,
    pub time: f64,
}

/// `χ(transition) ≤ constant + Σ slope·m(place)`.
pub(super) struct Cap {
    pub transition: TransitionId,
    pub constant: f64,
    pub slopes: Vec<(PlaceId, f64)>,
}

impl<'a> Laws<'a> {
    /// The laws of a steady state, in which no place grows but one that only counts.
    pub fn new(net: &'a Net, options: &Options) -> Result<Self> {
        net.require_values()?;
        Self::over(net, Throughputs::new(net, options)?, options)
    }

    pub(super) fn over(
        net: &'a Net,
        mut throughputs: Throughputs,
        options: &Options,
    ) -> Result<Self> {
        let reference = net.reference_id()?;
        let mut equalities = never_blocked(net, &throughputs);
        // A priced mean that races a failure sets the odds, so its cut would not be linear. The equality of the
        // failure says as much as the routing did.
        let is_priced = |t: &TransitionId| net[*t].price.is_some();
        if !equalities.is_empty() && throughputs.choices.iter().flatten().any(is_priced) {
            let mut choices = throughputs.choices;
            for choice in &mut choices {
                choice.retain(|t| !is_priced(t));
            }
            choices.retain(|choice| choice.len() > 1);
            throughputs = Throughputs::with_choices(net, choices, throughputs.growing, options)?;
            equalities = never_blocked(net, &throughputs);
        }
        let invariants = Invariants::new(net, &throughputs, options)?;
        let mut laws = Self {
            net,
            reference,
            throughputs,
            invariants,
            needs: Vec::new(),
            caps: Vec::new(),
            gates: gates(net, &equalities),
            equalities,
            interruptible: gaining_by_interruption(net),
        };
        for t in net.transition_ids() {
            let Timing::Timed { servers } = net[t].timing else {
                continue;
            };
            if net[t].is_switched_off() || laws.interruptible.binary_search(&t).is_ok() {
                continue;
            }
            match &net[t].speed {
                Speed::Constant { mean, .. } => laws.add_delay(t, *mean, servers),
                Speed::Varying(rate) => laws.add_varying(t, rate, servers),
            }
        }
        laws.needs.sort_by_key(|need| need.place);
        Ok(laws)
    }

    fn add_delay(&mut self, transition: TransitionId, mean: f64, servers: u64) {
        let inputs = &self.net[transition].inputs;
        let servers = if inputs.is_empty() { 1 } else { servers };
        if mean == 0.0 {
            return;
        }
        for &(place, weight) in &inputs.fixed {
            self.needs.push(Need {
                place,
                transition,
                time: weight as f64 * mean,
            });
        }
        if servers != Timing::UNLIMITED {
            self.caps.push(Cap {
                transition,
                constant: servers as f64 / mean,
                slopes: Vec::new(),
            });
        }
    }

    /// Each linear function that the rate never exceeds gives a law.
    fn add_varying(&mut self, transition: TransitionId, rate: &Expr<PlaceId>, servers: u64) {
        for limit in upper_limits(rate) {
            let slope = |(&p, k): (&u32, &f64)| (PlaceId::new(p as usize), k * servers as f64);
            let slopes: Vec<_> = limit
                .terms
                .iter()
                .map(slope)
                .filter(|slope| slope.1 > 0.0)
                .collect();
            match (limit.constant, &slopes[..]) {
                // The rate is always 0.
                (0.0, []) => self.caps.push(Cap {
                    transition,
                    constant: 0.0,
                    slopes,
                }),
                // It is at most a constant.
                (rate, []) => self.add_delay(transition, rate.recip(), servers),
                // Times the enabling degree, a rate that reads the marking is not linear.
                _ if servers == Timing::UNLIMITED => {}
                // Each token of one place is a server.
                (0.0, &[(place, rate)]) => self.needs.push(Need {
                    place,
                    transition,
                    time: rate.recip(),
                }),
                (constant, _) => self.caps.push(Cap {
                    transition,
                    constant: constant * servers as f64,
                    slopes,
                }),
            }
        }
    }

    /// Whether something must fire at a rate of its own, as a unit that fails with time does.
    pub fn has_forced_firings(&self) -> bool {
        !self.equalities.is_empty()
    }

    /// The visit ratio of `t`, if it is fixed.
    pub fn ratio(&self, t: TransitionId) -> Option<f64> {
        self.throughputs.ratios.as_ref()?[t.index()]
    }

    /// The first assumption of the paper's program that the net breaks.
    pub fn broken_assumption(&self) -> Option<String> {
        let net = self.net;
        let active = || net.transitions.iter().filter(|t| !t.is_switched_off());
        if let Some(t) = active().find(|t| t.has_varying_arcs()) {
            return Some(format!("`{}` has a marking-dependent arc", t.name));
        }
        if let Some(t) = active()
            .find(|t| t.is_timed() && t.speed.constant().is_none() && !is_unlimited_server(t))
        {
            return Some(format!("the rate of `{}` depends on the marking", t.name));
        }
        if let Some(&t) = self.interruptible.first() {
            return Some(format!(
                "`{}` can be interrupted and start again, which may make it faster than its mean",
                net[t].name
            ));
        }
        if let Some(cap) = self.caps.first() {
            return Some(format!(
                "`{}` has a limited number of servers",
                net[cap.transition].name
            ));
        }
        for (place, mut rivals) in net.place_names().zip(net.neighbours(|t| &t.inputs)) {
            rivals.retain(|&t| !net[t].is_switched_off());
            rivals.sort_by_key(|&t| !net[t].is_timed());
            if let [first, second, ..] = rivals[..]
                && net[first].is_timed()
            {
                return Some(format!(
                    "`{}` races `{}` for `{place}`",
                    net[first].name, net[second].name
                ));
            }
        }
        self.throughputs.fixed().is_none().then(|| {
            format!(
                "the visit ratios are not fixed: {}",
                self.throughputs.why_open(net)
            )
        })
    }
}

/// Whether the rate is like `lambda * #up`, on a transition that takes one token from `up`.
fn is_unlimited_server(t: &Transition) -> bool {
    let limits = t.speed.varying().map(upper_limits).unwrap_or_default();
    let is_own_input = |&p: &u32| t.inputs.weight(PlaceId::new(p as usize)) == Some(1);
    let [only] = &limits[..] else { return false };
    t.timing == Timing::Timed { servers: 1 }
        && only.constant == 0.0
        && only.terms.len() == 1
        && only.terms.keys().all(is_own_input)
}

/// The transitions that can be disabled while they run, and whose delay is such that the firings which
/// get through may then be shorter than the mean.
fn gaining_by_interruption(net: &Net) -> Vec<TransitionId> {
    let suspects: Vec<_> = net
        .transition_ids()
        .filter(|&t| {
            net[t]
                .delay
                .is_some_and(|delay| !delay.never_gains_by_interruption())
        })
        .collect();
    let takers = if suspects.is_empty() {
        Vec::new()
    } else {
        net.neighbours(|t| &t.inputs)
    };
    let can_be_interrupted = |&id: &TransitionId| {
        let t = &net[id];
        t.guard.is_some()
            || !t.inhibitors.is_empty()
            || !t.inputs.varying.is_empty()
            || t.inputs
                .places()
                .any(|p| takers[p.index()].iter().any(|&rival| rival != id))
    };
    suspects.into_iter().filter(can_be_interrupted).collect()
}
