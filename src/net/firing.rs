//! The firing rule. Every analysis that moves tokens does so here.

use smallvec::SmallVec;

use super::{Expr, Net, Operator, PlaceId, Speed, Timing, Transition, TransitionId};
use crate::base::text::number;
use crate::base::{Error, MAX_TOKENS, Result, Tokens, error};

impl Expr<PlaceId> {
    pub fn at(&self, marking: &[Tokens]) -> f64 {
        self.eval(|place| marking[place.index()] as f64)
    }
}

/// `x` as a count, if it is one but for rounding.
pub(super) fn whole(x: f64) -> Option<Tokens> {
    let nearest = x.round();
    let close = (x - nearest).abs() <= 1e-12 * nearest.clamp(1.0, 1e6);
    (close && (0.0..=MAX_TOKENS as f64).contains(&nearest)).then_some(nearest as Tokens)
}

/// How many times the marking holds a bag: `Tokens::MAX` if the bag is empty.
#[inline(always)]
pub(super) fn times_covered(
    bag: impl Iterator<Item = (PlaceId, Tokens)>,
    marking: &[Tokens],
) -> Tokens {
    let mut times = Tokens::MAX;
    for (place, weight) in bag {
        let tokens = marking[place.index()];
        if tokens < weight {
            return 0;
        }
        times = times.min(if weight == 1 { tokens } else { tokens / weight });
    }
    times
}

impl Net {
    /// How many firings of `t` the marking enables at once, priorities and speed aside.
    #[inline(always)]
    pub(crate) fn degree(&self, t: &Transition, marking: &[Tokens]) -> Result<Tokens> {
        let mut degree = times_covered(t.inputs.fixed.iter().copied(), marking);
        if degree == 0 {
            return Ok(0);
        }
        if t.inhibitors
            .fixed
            .iter()
            .any(|&(place, weight)| marking[place.index()] >= weight)
        {
            return Ok(0);
        }
        if t.guard.is_some() || !t.inputs.varying.is_empty() || !t.inhibitors.varying.is_empty() {
            degree = degree.min(self.degree_by_expressions(t, marking)?);
        }
        Ok(if degree == Tokens::MAX { 1 } else { degree })
    }

    fn degree_by_expressions(&self, t: &Transition, marking: &[Tokens]) -> Result<Tokens> {
        match t.guard.as_ref().map(|guard| guard.at(marking)) {
            Some(0.0) => return Ok(0),
            Some(value) if value.is_nan() => {
                return Err(self.bad_value("the guard", t, value, marking));
            }
            _ => {}
        }
        for (place, weight) in &t.inhibitors.varying {
            if marking[place.index()] >= self.arc_weight(t, weight, marking)? {
                return Ok(0);
            }
        }
        t.inputs
            .varying
            .iter()
            .try_fold(Tokens::MAX, |degree, (place, weight)| {
                let weight = self.arc_weight(t, weight, marking)?;
                Ok(degree.min(
                    marking[place.index()]
                        .checked_div(weight)
                        .unwrap_or(Tokens::MAX),
                ))
            })
    }

    /// The rate of one server, or the weight, of a transition that is enabled.
    #[inline(always)]
    pub(crate) fn speed(&self, t: &Transition, marking: &[Tokens]) -> Result<f64> {
        match &t.speed {
            Speed::Constant { rate, .. } => Ok(*rate),
            Speed::Varying(expr) => match expr.at(marking) {
                value if value >= 0.0 && value.is_finite() => Ok(value),
                value => Err(self.bad_value(
                    if t.is_timed() {
                        "the rate"
                    } else {
                        "the weight"
                    },
                    t,
                    value,
                    marking,
                )),
            },
        }
    }

    /// The whole rate of a timed transition or the weight of an immediate one; 0 if it is disabled.
    #[inline(always)]
    pub(crate) fn intensity(&self, t: TransitionId, marking: &[Tokens]) -> Result<f64> {
        let t = &self[t];
        Ok(match (self.degree(t, marking)?, t.timing) {
            (0, _) => 0.0,
            (degree, Timing::Timed { servers }) => {
                self.speed(t, marking)? * degree.min(servers) as i64 as f64
            }
            (_, Timing::Immediate { .. }) => self.speed(t, marking)?,
        })
    }

    /// The enabled immediate transitions among `candidates`, with their weights, and the priority
    /// at which they may fire.
    #[inline]
    pub(crate) fn enabled_immediates(
        &self,
        candidates: impl IntoIterator<Item = TransitionId>,
        marking: &[Tokens],
        enabled: &mut Vec<(TransitionId, f64)>,
    ) -> Result<Timing> {
        let mut top = 0;
        for t in candidates {
            if let (Timing::Immediate { priority }, weight @ f64::MIN_POSITIVE..) =
                (self[t].timing, self.intensity(t, marking)?)
            {
                enabled.push((t, weight));
                top = top.max(priority);
            }
        }
        Ok(Timing::Immediate { priority: top })
    }

    /// The transitions that may fire next, with their weights or rates: the immediate ones of the
    /// highest priority if there are any, or else the timed ones.
    pub(crate) fn firable(&self, marking: &[Tokens]) -> Result<Vec<(TransitionId, f64)>> {
        let mut firable = Vec::new();
        let immediate = self.transition_ids().filter(|&t| !self[t].is_timed());
        let top = self.enabled_immediates(immediate, marking, &mut firable)?;
        firable.retain(|&(t, _)| self[t].timing == top);
        if firable.is_empty() {
            for t in self.transition_ids().filter(|&t| self[t].is_timed()) {
                firable.push((t, self.intensity(t, marking)?));
            }
            firable.retain(|&(_, rate)| rate > 0.0);
        }
        Ok(firable)
    }

    /// Whether a condition that the caller brought holds.
    #[inline]
    pub(crate) fn holds(&self, condition: &Expr<PlaceId>, marking: &[Tokens]) -> Result<bool> {
        match condition.at(marking) {
            value if value.is_nan() => Err(error!(
                Model,
                "the condition is undefined in the marking {}",
                self.describe(marking)
            )),
            value => Ok(value != 0.0),
        }
    }

    /// Holds in the markings in which no transition is enabled.
    pub(crate) fn deadlock_condition(&self) -> Expr<PlaceId> {
        let is_enabled = |t: &Transition| {
            let arcs = |bag: &super::Bag, operator| {
                let weights = bag
                    .fixed
                    .iter()
                    .map(|&(p, weight)| (p, Expr::number(weight as f64)))
                    .chain(bag.varying.iter().cloned());
                weights
                    .map(|(p, weight)| Expr::leaf(p).apply(operator, [weight]))
                    .collect::<Vec<_>>()
            };
            let speed = t
                .speed
                .varying()
                .cloned()
                .unwrap_or(Expr::number(t.speed.constant().unwrap_or(0.0)));
            let conditions = t
                .guard
                .iter()
                .cloned()
                .chain(arcs(&t.inhibitors, Operator::Lt))
                .chain(arcs(&t.inputs, Operator::Ge))
                .chain([speed]);
            conditions.fold(Expr::number(1.0), |all, condition| {
                all.apply(Operator::And, [condition])
            })
        };
        self.transitions
            .iter()
            .map(is_enabled)
            .fold(Expr::number(0.0), |any, enabled| {
                any.apply(Operator::Or, [enabled])
            })
            .apply(Operator::Not, [])
    }

    /// Fires a transition that is enabled.
    #[inline]
    pub(crate) fn fire(&self, t: TransitionId, marking: &mut [Tokens]) -> Result<()> {
        let t = &self[t];
        if t.has_varying_arcs() {
            return self.change(self.varying_effect(t, marking)?, marking);
        }
        self.change(t.effect.iter().copied(), marking)
    }

    /// Every weight is read before any token moves. Gains come first, so no count dips below 0.
    fn varying_effect(
        &self,
        t: &Transition,
        marking: &[Tokens],
    ) -> Result<SmallVec<[(PlaceId, i64); 8]>> {
        let mut effect = SmallVec::<[_; 8]>::from_slice(&t.effect);
        for (arcs, sign) in [(&t.inputs.varying, -1), (&t.outputs.varying, 1)] {
            for (place, weight) in arcs {
                effect.push((*place, sign * self.arc_weight(t, weight, marking)? as i64));
            }
        }
        effect.sort_unstable_by_key(|&(_, change)| -change);
        Ok(effect)
    }

    #[inline]
    pub(super) fn change(
        &self,
        effect: impl IntoIterator<Item = (PlaceId, i64)>,
        marking: &mut [Tokens],
    ) -> Result<()> {
        for (place, change) in effect {
            let tokens = &mut marking[place.index()];
            *tokens = tokens.wrapping_add_signed(change);
            if *tokens > MAX_TOKENS {
                return Err(self.overflow(place));
            }
        }
        Ok(())
    }

    fn arc_weight(
        &self,
        t: &Transition,
        weight: &Expr<PlaceId>,
        marking: &[Tokens],
    ) -> Result<Tokens> {
        let value = weight.at(marking);
        whole(value).ok_or_else(|| self.bad_value("an arc weight", t, value, marking))
    }

    #[cold]
    pub(crate) fn overflow(&self, place: PlaceId) -> Error {
        error!(
            Overflow,
            "place `{}` would hold more than {:e} tokens", self[place].name, MAX_TOKENS
        )
        .with_help("the net is probably unbounded: limit the place with an inhibitor")
    }

    #[cold]
    fn bad_value(&self, what: &str, t: &Transition, value: f64, marking: &[Tokens]) -> Error {
        let value = if value.is_nan() {
            "undefined".into()
        } else {
            number(value)
        };
        error!(
            Model,
            "{what} of `{}` is {value} in the marking {}",
            t.name,
            self.describe(marking)
        )
        .with_help(
            "rates and weights must be finite and not negative, and arc weights whole; \
             `when` can keep the transition from such markings",
        )
    }
}
