//! The incidence matrix, and the cones that it defines.

use std::borrow::Cow;

use crate::base::{Options, Result, Tokens, error};
use crate::linear::{Cone, Precise, Row, Scalar, Var};
use crate::net::{Expr, Net, PlaceId, Transition, TransitionId};

/// The matrix `C = Post − Pre`, by columns.
///
/// Column `t` is transition `t` over its fixed arcs. After these comes a column for each
/// marking-dependent weight of each transition, which stands for the tokens that the weight moves.
pub(crate) struct Incidence<'a> {
    net: &'a Net,
    pub columns: Vec<Cow<'a, [(PlaceId, i64)]>>,
}

impl<'a> Incidence<'a> {
    pub fn new(net: &'a Net) -> Self {
        Self::of(net, |_| true)
    }

    /// With empty columns for the transitions that are switched off.
    pub fn active(net: &'a Net) -> Self {
        Self::of(net, |t| !t.is_switched_off())
    }

    /// Fails unless the matrix is constant.
    pub fn constant(net: &'a Net) -> Result<Self> {
        match net.transitions.iter().find(|t| t.has_varying_arcs()) {
            Some(t) => Err(error!(
                NotApplicable,
                "`{}` has a marking-dependent arc, so the net has no fixed incidence matrix",
                t.name
            )
            .with_help("`bound` and `solve` accept such arcs")),
            None => Ok(Self::new(net)),
        }
    }

    fn of(net: &'a Net, counts: impl Fn(&Transition) -> bool) -> Self {
        let fixed = net
            .transitions
            .iter()
            .map(|t| Cow::from(if counts(t) { &t.effect[..] } else { &[] }));
        let varying = net
            .transitions
            .iter()
            .filter(|t| counts(t))
            .flat_map(varying_columns);
        Self {
            net,
            columns: fixed.chain(varying.map(Cow::from)).collect(),
        }
    }

    /// `y·C = 0`: an equation over the places for each column.
    pub fn column_equations<S: Scalar>(&self) -> impl Iterator<Item = Row<S>> {
        self.columns.iter().map(|column| {
            column
                .iter()
                .map(|&(p, k)| (p.index() as Var, S::integer(k)))
                .collect()
        })
    }

    /// `C·x = 0`: an equation over the columns for each place.
    pub fn place_equations<S: Scalar>(&self) -> Vec<Row<S>> {
        let mut rows = vec![Vec::new(); self.net.places.len()];
        for (index, column) in self.columns.iter().enumerate() {
            for &(p, k) in column.iter() {
                rows[p.index()].push((index as Var, S::integer(k)));
            }
        }
        rows
    }

    /// For each place, whether some P-semiflow covers it.
    pub fn conserved(&self, options: &Options) -> Result<Vec<bool>> {
        let places = self.net.places.len();
        let cone =
            Cone::<Precise>::reduce(vec![false; places], self.column_equations()).checked()?;
        Ok(cone.support(options)?[..places].to_vec())
    }

    /// For each column, whether some T-semiflow covers it.
    pub fn repeatable(&self, options: &Options) -> Result<Vec<bool>> {
        let cone = Cone::<Precise>::reduce(vec![false; self.columns.len()], self.place_equations())
            .checked()?;
        Ok(cone.support(options)?[..self.columns.len()].to_vec())
    }

    /// The cone `{y ≥ 0 : y·C ≤ 0}` of the weightings that no firing increases, reduced.
    ///
    /// A column that `repeats` has `y·C = 0` anyway. Only the others need a slack variable, so a live
    /// net gets just its P-semiflows.
    pub fn weightings(
        &self,
        repeats: &[bool],
        keep_apart: impl Fn(PlaceId) -> bool,
    ) -> Result<Cone<Precise>> {
        let (size, equations) = self.counting_equations(repeats);
        let mut apart: Vec<bool> = self.net.place_ids().map(keep_apart).collect();
        // The slack variables are kept apart only if every place is.
        apart.resize(size, !apart.contains(&false));
        Cone::reduce(apart, equations).checked()
    }

    /// `y·C = 0` for the net with one more place for each column that does not repeat, which counts its
    /// firings. Also returns the number of places then.
    pub fn counting_equations(&self, repeats: &[bool]) -> (usize, Vec<Row<Precise>>) {
        let mut size = self.net.places.len();
        let mut equations: Vec<Row<Precise>> = self.column_equations().collect();
        for (equation, &repeats) in equations.iter_mut().zip(repeats) {
            if !repeats && !equation.is_empty() {
                equation.push((size as Var, Precise::integer(1)));
                size += 1;
            }
        }
        (size, equations)
    }

    /// With one more column for each of these places, which takes what piles up there. `C·x = 0` then lets them grow.
    pub fn with_drains(mut self, places: &[PlaceId]) -> Self {
        let drain = |&p: &PlaceId| Cow::from(vec![(p, -1)]);
        self.columns.extend(places.iter().map(drain));
        self
    }

    /// With empty columns for these transitions.
    pub fn without(mut self, transitions: impl IntoIterator<Item = TransitionId>) -> Self {
        for t in transitions {
            self.columns[t.index()] = Cow::default();
        }
        self
    }

    /// Those of the `open` places that some `x ≥ 0` fills, while `C·x` is 0 in the rest and nowhere negative.
    pub fn may_fill(self, open: &[PlaceId], options: &Options) -> Result<Vec<PlaceId>> {
        let first_drain = self.columns.len();
        let repeats = self.with_drains(open).repeatable(options)?;
        let drains = open.iter().zip(&repeats[first_drain..]);
        Ok(drains
            .filter_map(|(&p, fills)| fills.then_some(p))
            .collect())
    }

    /// The places that only count: some arc fills them, none empties them, and no inhibitor limits them.
    pub fn counters(&self) -> Vec<PlaceId> {
        let limits = self.inhibitor_limits();
        let mut counts: Vec<bool> = limits.iter().map(Option::is_none).collect();
        let changes = self.columns.iter().flat_map(|column| column.iter());
        for (p, _) in changes.filter(|change| change.1 < 0) {
            counts[p.index()] = false;
        }
        self.net.place_ids().filter(|p| counts[p.index()]).collect()
    }

    /// The most tokens in each place that inhibits every transition that adds to it.
    pub fn inhibitor_limits(&self) -> Vec<Option<Tokens>> {
        let mut limits: Vec<_> = self
            .net
            .places
            .iter()
            .map(|place| Some(place.tokens))
            .collect();
        for (index, column) in self.columns.iter().enumerate() {
            for &(p, gain) in column.iter().filter(|change| change.1 > 0) {
                let blocked_at = self
                    .net
                    .transitions
                    .get(index)
                    .and_then(|t| t.inhibitors.weight(p));
                limits[p.index()] = limits[p.index()]
                    .zip(blocked_at)
                    .map(|(limit, weight)| limit.max(weight + gain as Tokens - 1));
            }
        }
        limits
    }
}

/// Arcs with the same weight move the same number of tokens, so they share a column.
pub(super) fn varying_columns(t: &Transition) -> Vec<Vec<(PlaceId, i64)>> {
    let mut columns: Vec<(&Expr<PlaceId>, Vec<_>)> = Vec::new();
    for (arcs, sign) in [(&t.inputs.varying, -1), (&t.outputs.varying, 1)] {
        for (place, weight) in arcs {
            match columns.iter_mut().find(|column| column.0 == weight) {
                Some(column) => column.1.push((*place, sign)),
                None => columns.push((weight, vec![(*place, sign)])),
            }
        }
    }
    columns.into_iter().map(|column| column.1).collect()
}
