//! Sets of markings, each enclosed by a range for every place, and what a transition does in all of them.
//!
//! A range is narrowed only by a fact that holds in every marking of the set, and in whole numbers.

use crate::net::{Expr, PlaceId, Speed, Timing, Transition};

/// The upper end for a place with no known bound. It is above every count, and far from overflow.
pub(super) const UNBOUNDED: i64 = 1 << 61;

/// Narrowing may creep on by a token at a time. Nearly all of its gain comes in the first rounds.
const MOST_ROUNDS: usize = 3;

/// `Σ weight·m(place) = total`, over bounded places.
#[derive(Clone, Debug)]
pub(super) struct Equation {
    pub weights: Vec<(usize, i64)>,
    pub total: i64,
}

/// The markings with `low ≤ m ≤ high`.
#[derive(Clone, Debug)]
pub(super) struct Region {
    pub low: Vec<i64>,
    pub high: Vec<i64>,
}

impl Region {
    pub fn is_fixed(&self, p: usize) -> bool {
        self.low[p] == self.high[p]
    }

    /// Narrows each range by what the others leave of each equation. `None` if no marking is left.
    pub fn narrowed(mut self, equations: &[Equation]) -> Option<Self> {
        if self
            .low
            .iter()
            .zip(&self.high)
            .any(|(low, high)| low > high)
        {
            return None;
        }
        for _ in 0..MOST_ROUNDS {
            let mut has_changed = false;
            for equation in equations {
                has_changed |= self.narrow(equation)?;
            }
            if !has_changed {
                break;
            }
        }
        Some(self)
    }

    /// Whether a range has changed. `None` if no marking is left.
    fn narrow(&mut self, equation: &Equation) -> Option<bool> {
        // How far the total is above the least sum, and below the greatest.
        let mut above = equation.total;
        let mut below = -equation.total;
        for &(p, weight) in &equation.weights {
            above -= (weight * self.low[p]).min(weight * self.high[p]);
            below += (weight * self.low[p]).max(weight * self.high[p]);
        }
        if above < 0 || below < 0 {
            return None;
        }
        let mut has_changed = false;
        for &(p, weight) in &equation.weights {
            if weight.abs() * (self.high[p] - self.low[p]) <= above.min(below) {
                continue;
            }
            let (rise, fall) = if weight > 0 {
                (above, below)
            } else {
                (below, above)
            };
            let high = self.high[p].min(self.low[p] + rise / weight.abs());
            self.low[p] = self.low[p].max(self.high[p] - fall / weight.abs());
            self.high[p] = high;
            if self.low[p] > high {
                return None;
            }
            has_changed = true;
        }
        Some(has_changed)
    }

    /// The markings in which `t` may be enabled. `None` if there is none.
    pub fn enabling(&self, t: &Transition, equations: &[Equation]) -> Option<Self> {
        let mut region = self.clone();
        for &(p, weight) in &t.inputs.fixed {
            region.low[p.index()] = region.low[p.index()].max(weight as i64);
        }
        for &(p, weight) in &t.inhibitors.fixed {
            region.high[p.index()] = region.high[p.index()].min(weight as i64 - 1);
        }
        let region = region.narrowed(equations)?;
        let mut conditions = t.guard.iter().flat_map(Expr::conjuncts);
        let is_barred = conditions.any(|condition| region.value(&condition) == Some(0.0));
        (!is_barred && region.speed(t) != Some(0.0)).then_some(region)
    }

    /// The markings in which none of these immediate transitions is sure to be enabled. Time passes in no others.
    pub fn tangible<'a>(
        &self,
        immediates: impl Iterator<Item = &'a Transition>,
        equations: &[Equation],
    ) -> Option<Self> {
        let mut region = self.clone();
        for t in immediates.filter(|t| self.open_speed(t).is_some()) {
            let inputs = t.inputs.fixed.iter();
            let mut lacking = inputs.filter(|&&(p, weight)| self.low[p.index()] < weight as i64);
            let &(p, weight) = lacking.next()?;
            if lacking.next().is_none() {
                region.high[p.index()] = region.high[p.index()].min(weight as i64 - 1);
            }
        }
        region.narrowed(equations)
    }

    /// The value of an expression, if every place that it reads is fixed.
    fn value(&self, expr: &Expr<PlaceId>) -> Option<f64> {
        let is_fixed = expr.leaves().all(|p| self.is_fixed(p.index()));
        is_fixed.then(|| expr.eval(|p| self.low[p.index()] as f64))
    }

    /// The rate of one server, or the weight, if it is the same in every marking.
    pub fn speed(&self, t: &Transition) -> Option<f64> {
        let speed = match &t.speed {
            Speed::Constant { rate, .. } => *rate,
            Speed::Varying(speed) => self.value(speed)?,
        };
        (speed >= 0.0 && speed.is_finite()).then_some(speed)
    }

    /// The speed, if it is positive and only a lack of tokens for its fixed arcs can keep `t` from being enabled.
    pub fn open_speed(&self, t: &Transition) -> Option<f64> {
        let holds = |guard| self.value(guard).is_some_and(|value| value.abs() > 0.0);
        let mut inhibitors = t.inhibitors.fixed.iter();
        let is_open = t.inputs.varying.is_empty()
            && t.inhibitors.varying.is_empty()
            && inhibitors.all(|&(p, weight)| self.high[p.index()] < weight as i64)
            && t.guard.as_ref().is_none_or(holds);
        self.speed(t).filter(|speed| is_open && speed.is_normal())
    }
}

/// The servers of a timed transition that `tokens` keep busy, if the place `ignored` sets no limit.
/// Marking-dependent arcs can only lower it.
pub(super) fn busy_servers(t: &Transition, tokens: &[i64], ignored: Option<PlaceId>) -> f64 {
    let mut busy = match t.timing {
        Timing::Timed { servers } if !t.inputs.is_empty() => servers as f64,
        _ => 1.0,
    };
    for &(p, weight) in &t.inputs.fixed {
        if Some(p) != ignored && weight > 0 {
            busy = busy.min((tokens[p.index()] / weight as i64) as f64);
        }
    }
    busy
}
