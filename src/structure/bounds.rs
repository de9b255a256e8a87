//! Structural bounds: the most tokens that the state equation allows in each place.
//!
//! A weighting `y ≥ 0` with `y·C ≤ 0` proves `m(p) ≤ y·m0 / y(p)` (Silva, Teruel and Colom, 1998). The best
//! one for a place is a linear program, and each solution also serves every other place that it weighs.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Incidence;
use crate::base::{MAX_TOKENS, Options, Result, Tokens, unless_limited};
use crate::linear::{Cone, Form, Outcome, Part, Precise, Problem, Var};
use crate::net::Net;

/// A quotient is raised by this share before it is rounded down, so that one that should be whole does
/// not lose a token. The first is for plain sums, and the second for the point of a linear program.
const SUM_ERROR: f64 = 1e-15;
const PROGRAM_ERROR: f64 = 2e-10;

/// It is also raised by this part of a token, which covers long sums where the counts are modest.
const TOKEN_ERROR: f64 = 1e-3;

pub(crate) struct PlaceBounds {
    /// `None` where no bound was proven.
    pub most: Vec<Option<Tokens>>,
    /// Whether each is the best that the state equation gives. It is not if a limit was met.
    pub is_tight: bool,
}

/// Stops improving the bounds at the first limit of `options`.
pub(crate) fn place_bounds(net: &Net, options: &Options) -> Result<PlaceBounds> {
    net.require_marking()?;
    let incidence = Incidence::active(net);
    let mut most = incidence.inhibitor_limits();
    let is_tight = unless_limited(improve(net, &incidence, &mut most, options))?.is_some();
    Ok(PlaceBounds { most, is_tight })
}

fn improve(
    net: &Net,
    incidence: &Incidence,
    most: &mut [Option<Tokens>],
    options: &Options,
) -> Result<()> {
    // Every place is kept apart, so there are no parallel steps.
    let cone = incidence.weightings(&incidence.repeatable(options)?, |_| true)?;
    let covered = cone.support(options)?;
    let tokens = net.places.iter().map(|place| place.tokens as f64).collect();
    let tokens = cone.push(tokens, |sum, k, tokens| *sum += k * tokens, |_, _| 0.0);
    let mut weights = vec![Form::default(); cone.size];
    for &var in &cone.live {
        weights[var as usize] = Form::variable(var);
    }
    cone.expand_forms(&mut weights);

    let mut prover = Prover::new(&cone, &tokens, &weights[..most.len()]);
    for p in (0..most.len()).filter(|&p| covered[p]) {
        for &var in weights[p].terms.keys() {
            // A place that holds all it began with, or at most one token, has nothing to gain.
            if most[p].is_none_or(|most| most > net.places[p].tokens.max(1)) {
                prover.prove(p, var, most, options)?;
            }
        }
    }
    Ok(())
}

struct Prover<'a> {
    parts: Vec<Part<'a, Precise>>,
    part_of: FxHashMap<Var, usize>,
    /// The places that each part weighs.
    places_of: Vec<Vec<usize>>,
    tokens: &'a [f64],
    /// The weight of each place, over the live variables.
    weights: &'a [Form],
    /// The weights, by their bits, for which a program has been solved, since many places share one.
    solved: FxHashSet<Vec<(Var, u64)>>,
}

impl<'a> Prover<'a> {
    fn new(cone: &'a Cone<Precise>, tokens: &'a [f64], weights: &'a [Form]) -> Self {
        let parts = cone.parts();
        let mut part_of = FxHashMap::default();
        for (index, part) in parts.iter().enumerate() {
            part_of.extend(part.vars.iter().map(|&var| (var, index)));
        }
        let mut places_of = vec![Vec::new(); parts.len()];
        for (p, weight) in weights.iter().enumerate() {
            for var in weight.terms.keys() {
                let places = &mut places_of[part_of[var]];
                if places.last() != Some(&p) {
                    places.push(p);
                }
            }
        }
        Self {
            parts,
            part_of,
            places_of,
            tokens,
            weights,
            solved: FxHashSet::default(),
        }
    }

    /// The terms of the weight of place `p` that lie in one part.
    fn terms(&self, p: usize, part: usize) -> impl Iterator<Item = (Var, f64)> {
        let terms = self.weights[p].terms.iter().map(|(&var, &k)| (var, k));
        terms.filter(move |(var, _)| self.part_of[var] == part)
    }

    /// Finds the best weighting for place `p` within the part that has `var`.
    fn prove(
        &mut self,
        p: usize,
        var: Var,
        most: &mut [Option<Tokens>],
        options: &Options,
    ) -> Result<()> {
        let index = self.part_of[&var];
        let part = &self.parts[index];
        if part.equations.is_empty() {
            let limit = self.tokens[var as usize] / self.weights[p].terms[&var];
            tighten(&mut most[p], limit, SUM_ERROR);
            return Ok(());
        }
        let key = self
            .terms(p, index)
            .map(|(var, k)| (var, k.to_bits()))
            .collect();
        if !self.solved.insert(key) {
            return Ok(());
        }
        let mut problem = Problem::default();
        let y = part.declare(&mut problem);
        let weight_of = |place| {
            Form::sum(
                self.terms(place, index)
                    .map(|(var, k)| (k, &y[part.position(var)])),
            )
        };
        let total = Form::sum(part.pick(self.tokens).into_iter().zip(&y));
        problem.require_zero(weight_of(p).plus_constant(-1.0));
        if let Outcome::Optimal(best) = problem.maximise(&total.times(-1.0), options)? {
            let total = best.value_of(&total);
            for &place in &self.places_of[index] {
                let limit = total / best.value_of(&weight_of(place));
                tighten(&mut most[place], limit, PROGRAM_ERROR);
            }
        }
        Ok(())
    }
}

/// `error` is the share by which `limit` may be too low. One that is infinite or NaN proves nothing.
fn tighten(most: &mut Option<Tokens>, limit: f64, error: f64) {
    if limit <= MAX_TOKENS as f64 {
        let limit = (limit + (limit * error).max(TOKEN_ERROR)) as Tokens;
        *most = Some(most.map_or(limit, |most| most.min(limit)));
    }
}
