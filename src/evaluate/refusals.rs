//! The chains that were beyond the limits, so that a search does not pay to find that out for every larger design.

use crate::base::{Error, Tokens};
use crate::net::{Net, Timing, Transition};

/// Why a chain gave no figures.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cause {
    /// It had too many states, whatever its rates.
    Size,
    /// It took too many steps, which are more the further its rates lie apart.
    Stiffness,
}

#[derive(Clone, Default)]
pub(super) struct Refusals(Vec<(Net, Cause, Error)>);

impl Refusals {
    pub fn add(&mut self, net: &Net, cause: Cause, error: &Error) {
        self.0.push((net.clone(), cause, error.clone()));
    }

    /// The error for a net that is no harder than this one. More tokens seldom give a smaller chain, but another
    /// guard, arc or mean of 0 may.
    pub fn of_easier(&self, net: &Net) -> Option<&Error> {
        let is_easier = |(refused, cause, _): &&(Net, Cause, Error)| {
            let mut places = refused.places.iter().zip(&net.places);
            let mut transitions = refused.transitions.iter().zip(&net.transitions);
            refused.places.len() == net.places.len()
                && refused.transitions.len() == net.transitions.len()
                && places.all(|(refused, own)| refused.tokens <= own.tokens)
                && transitions.all(|(refused, own)| reaches_no_more(refused, own))
                && (*cause == Cause::Size || stiffness(refused) <= stiffness(net))
        };
        self.0.iter().find(is_easier).map(|(_, _, error)| error)
    }
}

/// Whether `a` moves tokens just as `b` does, and has no more timers.
fn reaches_no_more(a: &Transition, b: &Transition) -> bool {
    let has_no_more_servers = match (a.timing, b.timing) {
        (Timing::Timed { servers: own }, Timing::Timed { servers }) => {
            a.delay.is_none() || own <= servers
        }
        (own, timing) => own == timing,
    };
    let distribution = |t: &Transition| t.delay.map(|delay| delay.distribution);
    has_no_more_servers
        && a.is_switched_off() == b.is_switched_off()
        && distribution(a) == distribution(b)
        && (&a.inputs, &a.outputs, &a.inhibitors, &a.guard)
            == (&b.inputs, &b.outputs, &b.inhibitors, &b.guard)
}

/// The highest rate of one server over the lowest. One that reads the marking is taken where no place is empty.
fn stiffness(net: &Net) -> f64 {
    let all_marked: Vec<Tokens> = net.places.iter().map(|place| place.tokens.max(1)).collect();
    let timed = net.transitions.iter().filter(|t| t.is_timed());
    let rates = timed
        .filter_map(|t| net.speed(t, &all_marked).ok())
        .filter(|&rate| rate > 0.0);
    rates.clone().fold(0.0, f64::max) / rates.fold(f64::INFINITY, f64::min)
}
