//! The bound of a net in which a queue may grow without end.
//!
//! Flow balance holds for a place only if it does not grow. All that is sure of any other is that it gives no more
//! than it gets, so what fills it may be faster than a steady state allows. The other [`Laws`] hold either way.

use super::bottleneck::is_above;
use super::ceilings::Ceilings;
use super::{EXTRA_WORK, Laws, UpperBound};
use crate::base::{Options, Result, Warning};
use crate::net::{Net, PlaceId, Transition};
use crate::structure::{Incidence, Throughputs};

/// The work of reducing a cone, for each arc.
const ARC_WORK: u64 = 500;

/// A bound that holds whether or not the net has a steady state.
pub(crate) struct SureBound<'a> {
    /// Those of a steady state wherever growth does not raise the bound, since they say more about what sets it.
    pub laws: Laws<'a>,
    pub upper: UpperBound,
    /// That growth raises it, or that it was too much work to tell.
    pub warning: Option<Warning>,
}

impl<'a> SureBound<'a> {
    pub fn of(net: &'a Net, options: &Options) -> Result<Self> {
        let laws = Laws::new(net, options)?;
        let upper = laws.upper_bound(options)?;
        let raised = options.optional(EXTRA_WORK, |options| {
            Self::raised_by_growth(&laws, upper.value, options)
        })?;
        let warning = raised.is_none().then_some(Warning::AssumesSteadyState);
        Ok(raised.flatten().unwrap_or(Self {
            laws,
            upper,
            warning,
        }))
    }

    fn raised_by_growth(laws: &Laws<'a>, steady: f64, options: &Options) -> Result<Option<Self>> {
        let net = laws.net;
        let queues = laws.queues(options)?;
        if queues.is_empty() {
            return Ok(None);
        }
        let mut growing = [&queues[..], &laws.throughputs.growing].concat();
        growing.sort();
        let laws = Laws::over(
            net,
            Throughputs::with_growth(net, growing, options)?,
            options,
        )?;
        let upper = laws.upper_bound(options)?;
        let places = queues.iter().map(|&p| net[p].name.to_string()).collect();
        Ok(is_above(upper.value, steady).then_some(Self {
            laws,
            upper,
            warning: Some(Warning::AllowsForGrowth { places, steady }),
        }))
    }
}

impl Laws<'_> {
    /// The places whose flows these laws balance, though they may grow without end.
    pub fn queues(&self, options: &Options) -> Result<Vec<PlaceId>> {
        let net = self.net;
        let is_queue = |p: &PlaceId| self.throughputs.growing.binary_search(p).is_err();
        let mut stays_small = self.invariants.cone.support(options)?;
        for p in net.transitions.iter().filter_map(emptied_at_once) {
            stays_small[p.index()] = true;
        }
        let mut open: Vec<PlaceId> = net.place_ids().collect();
        open.retain(|p| !stays_small[p.index()]);
        if !open.iter().any(is_queue) {
            return Ok(Vec::new());
        }
        let ceilings = Ceilings::new(net, options)?;
        open.retain(|&p| ceilings.most(p).is_none());

        // A place that grows is soon too full for some transitions, so the others alone must be able to fill it.
        let readers = net.readers(|_| true);
        let mut queues = Vec::new();
        for p in Incidence::active(net).may_fill(&open, options)? {
            let mut stopped = readers[p.index()].clone();
            stopped.retain(|&t| ceilings.fewest_to_stop(&net[t], p).is_some());
            if !stopped.is_empty() {
                let work = ARC_WORK * net.arc_count() as u64;
                options.charge(work, || "while looking for places that grow".into())?;
                let others = Incidence::active(net).without(stopped);
                if !others.may_fill(&open, options)?.contains(&p) {
                    continue;
                }
            }
            queues.push(p);
        }
        queues.retain(is_queue);
        Ok(queues)
    }
}

/// The one input of an immediate transition that waits for nothing else. No time passes while tokens pile up there.
fn emptied_at_once(t: &Transition) -> Option<PlaceId> {
    let [(p, _)] = t.inputs.fixed[..] else {
        return None;
    };
    (!t.is_timed() && !t.is_switched_off() && !t.has_conditions()).then_some(p)
}
