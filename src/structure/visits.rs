//! Visit ratios: how often each transition fires for one firing of the reference.

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::Incidence;
use crate::base::text::{list, names};
use crate::base::{Error, Named, Options, Result, error};
use crate::linear::{Cone, Precise, Row, Scalar, Var};
use crate::net::{Net, PlaceId, Transition, TransitionId};

/// The visit ratios and service demands of a net.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Visits {
    /// The transition whose ratio is 1.
    pub reference: String,
    /// Firings of each transition for one firing of the reference.
    pub visits: Named<f64>,
    /// Mean times visit ratio, for each timed transition whose rate is constant.
    pub demands: Named<f64>,
}

/// Solves `C·v = 0` and `R·v = 0` with `v(reference) = 1`. A place that nothing empties only counts, and is left out.
///
/// Fails with [`NotApplicable`](crate::ErrorKind::NotApplicable) if there is no solution or more
/// than one, and then names the conflicts that are left open.
pub fn visits(net: &Net, options: &Options) -> Result<Visits> {
    net.require_timing()?;
    let reference = net.reference().unwrap_or_default().to_owned();
    let throughputs = Throughputs::new(net, options)?;
    let Some(ratios) = &throughputs.ratios else {
        return Err(error!(
            NotApplicable,
            "there are no visit ratios: `{reference}` lies on no cycle that can repeat"
        )
        .with_help(
            "its long-run throughput is 0, or the net is unbounded; choose another with --reference",
        ));
    };
    let ratios: Vec<f64> = ratios
        .iter()
        .copied()
        .collect::<Option<_>>()
        .ok_or_else(|| not_fixed(net, ratios))?;
    let demand = |(t, ratio): (&Transition, &f64)| Some((t.name.clone(), t.mean()? * ratio));
    let demands = net
        .transitions
        .iter()
        .zip(&ratios)
        .filter_map(demand)
        .collect();
    Ok(Visits {
        reference,
        visits: net.transition_names().zip(ratios).collect(),
        demands,
    })
}

fn not_fixed(net: &Net, ratios: &[Option<f64>]) -> Error {
    error!(
        NotApplicable,
        "the visit ratios are not fixed by the structure: {}",
        open_conflicts(net, ratios)
    )
    .with_help(
        "they depend on the marking or the timing; `bound` still applies, \
             and `solve` gives each throughput",
    )
}

/// Says which conflicts, or else which transitions, leave the ratios open.
fn open_conflicts(net: &Net, ratios: &[Option<f64>]) -> String {
    let is_open = |t: &TransitionId| ratios[t.index()].is_none();
    let conflict = |(place, rivals): (&str, Vec<TransitionId>)| {
        let unsettled = rivals.iter().any(is_open)
            && rivals[1..]
                .iter()
                .any(|&t| !always_enabled_together(&net[t], &net[rivals[0]]));
        unsettled.then(|| {
            format!(
                "{} over `{place}`",
                names(rivals.iter().map(|&t| &net[t].name))
            )
        })
    };
    let conflicts: Vec<String> = net
        .place_names()
        .zip(net.neighbours(|t| &t.inputs))
        .filter_map(conflict)
        .collect();
    if conflicts.is_empty() {
        let open = net.transition_ids().filter(is_open).map(|t| &net[t].name);
        return format!("nothing ties {} to the reference", names(open));
    }
    format!("no weights settle the conflict of {}", list(conflicts))
}

/// Every vector of throughputs that flow balance and routing allow.
pub(crate) struct Throughputs {
    /// Over the columns of [`Incidence::active`], and a drain for each place that is `growing`.
    pub cone: Cone<Precise>,
    /// The visit ratio of each transition, where it is fixed. `None` if the reference cannot repeat.
    pub ratios: Option<Vec<Option<f64>>>,
    /// The sets of transitions that fire in proportion to their weights or rates.
    pub choices: Vec<Vec<TransitionId>>,
    /// The places that may get more than they give, in order.
    pub growing: Vec<PlaceId>,
}

impl Throughputs {
    /// In a steady state, where only a place that counts may grow.
    pub fn new(net: &Net, options: &Options) -> Result<Self> {
        Self::with_growth(net, Incidence::new(net).counters(), options)
    }

    pub fn with_growth(net: &Net, growing: Vec<PlaceId>, options: &Options) -> Result<Self> {
        Self::with_choices(net, choices(net), growing, options)
    }

    /// With the routing of these choices only.
    pub fn with_choices(
        net: &Net,
        choices: Vec<Vec<TransitionId>>,
        growing: Vec<PlaceId>,
        options: &Options,
    ) -> Result<Self> {
        let reference = net.reference_id()?;
        let incidence = Incidence::active(net).with_drains(&growing);
        let off = net.transition_ids().filter(|&t| net[t].is_switched_off());
        let mut equations: Vec<Row<Precise>> = off
            .map(|t| vec![(t.index() as Var, Precise::integer(1))])
            .collect();
        equations.extend(choices.iter().flat_map(|choice| routing(net, choice)));
        equations.extend(incidence.place_equations());
        let cone = Cone::reduce(vec![true; incidence.columns.len()], equations).checked()?;
        let ratios = ratios(&cone, reference, net.transitions.len(), options)?;
        Ok(Self {
            cone,
            ratios,
            choices,
            growing,
        })
    }

    /// The ratios, if all of them are fixed.
    pub fn fixed(&self) -> Option<Vec<f64>> {
        self.ratios.as_ref()?.iter().copied().collect()
    }

    /// Why [`fixed`](Self::fixed) has no answer.
    pub fn why_open(&self, net: &Net) -> String {
        self.ratios
            .as_ref()
            .map_or("the reference cannot repeat".into(), |ratios| {
                open_conflicts(net, ratios)
            })
    }
}

/// Whether the two are in equal conflict, with constant weights or rates.
fn always_enabled_together(a: &Transition, b: &Transition) -> bool {
    // Only exponential delays win a race in proportion to their rates.
    let constant = [a, b]
        .iter()
        .all(|t| t.speed.constant().is_some() && t.delay.is_none());
    constant
        && (&a.inputs, &a.inhibitors, &a.guard, a.timing)
            == (&b.inputs, &b.inhibitors, &b.guard, b.timing)
}

fn choices(net: &Net) -> Vec<Vec<TransitionId>> {
    let mut choices: Vec<Vec<TransitionId>> = Vec::new();
    let mut alike: FxHashMap<_, Vec<usize>> = FxHashMap::default();
    for id in net.transition_ids() {
        let t = &net[id];
        if t.is_switched_off() || t.speed.constant().is_none() || t.delay.is_some() {
            continue;
        }
        // Expressions cannot be hashed, so the places that they read stand in for them.
        let read: Vec<_> = t.expressions().flat_map(|expr| expr.leaves()).collect();
        let candidates = alike
            .entry((&t.inputs.fixed, &t.inhibitors.fixed, t.timing, read))
            .or_default();
        match candidates
            .iter()
            .find(|&&choice| always_enabled_together(t, &net[choices[choice][0]]))
        {
            Some(&choice) => choices[choice].push(id),
            None => {
                candidates.push(choices.len());
                choices.push(vec![id]);
            }
        }
    }
    choices.retain(|choice| choice.len() > 1);
    choices
}

/// The rows `r(t′)·v(t) = r(t)·v(t′)` of one choice.
fn routing(net: &Net, choice: &[TransitionId]) -> impl Iterator<Item = Row<Precise>> {
    let weight = |t: TransitionId| Precise::positive(net[t].speed.constant().unwrap_or(1.0));
    let first = choice[0].index() as Var;
    let first_weight = weight(choice[0]);
    choice[1..].iter().map(move |&t| {
        vec![
            (t.index() as Var, first_weight),
            (first, weight(t).negated()),
        ]
    })
}

/// A ratio is fixed if it is the same at two random solutions (an identity test after Schwartz and
/// Zippel). The residues compare exactly, so one that is not fixed passes with a chance of about 2⁻⁶¹.
fn ratios(
    cone: &Cone<Precise>,
    reference: TransitionId,
    count: usize,
    options: &Options,
) -> Result<Option<Vec<Option<f64>>>> {
    let solved = Cone::solve(
        vec![false; cone.size],
        cone.equations.iter().cloned(),
        options,
    )?
    .checked()?;
    let mut random = fastrand::Rng::with_seed(1);
    let mut solution = || {
        let mut values = vec![Precise::default(); cone.size];
        for &var in &cone.live {
            values[var as usize] = Precise::integer(random.i64(1 << 61..1 << 62));
        }
        let add = |sum: &mut Precise, k: &Precise, term: &Precise| *sum = sum.plus(&term.times(k));
        solved.pull(&mut values, add, |_, _| true);
        cone.pull(&mut values, add, |_, _| true);
        let unit = values[reference.index()];
        if unit.is_zero() {
            return None;
        }
        let scale = unit.minus_reciprocal().negated();
        let ratios = values[..count].iter().map(|value| value.times(&scale));
        Some(ratios.collect::<Vec<_>>())
    };
    let Some((first, second)) = solution().zip(solution()) else {
        return Ok(None);
    };
    let ratios: Vec<Option<f64>> = first
        .iter()
        .zip(&second)
        .map(|(a, b)| (a == b).then(|| a.approx()))
        .collect();
    if ratios.iter().flatten().any(|ratio| ratio.is_nan()) {
        return Err(error!(
            Overflow,
            "a visit ratio is too large or too small to compute"
        )
        .with_help(
            "set negligible probabilities to 0, or choose a reference that fires more often",
        ));
    }
    Ok(ratios
        .iter()
        .flatten()
        .all(|&ratio| ratio >= 0.0)
        .then_some(ratios))
}
