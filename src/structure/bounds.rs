//! The most tokens that the structure allows in each place.
//!
//! A weighting `y ≥ 0` with `y·C ≤ 0` proves `m(p) ≤ y·m0 / y(p)`. The best one for a place is a linear
//! program, and each solution also serves every other place that it weighs.

use rustc_hash::FxHashMap;

use super::Incidence;
use crate::base::{MAX_TOKENS, Options, Result, Tokens, unless_slow};
use crate::linear::{Cone, Form, Outcome, Part, Precise, Problem, Scalar, Var};
use crate::net::Net;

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
    let is_tight = unless_slow(improve(net, &incidence, &mut most, options))?.is_some();
    Ok(PlaceBounds { most, is_tight })
}

fn improve(
    net: &Net,
    incidence: &Incidence,
    most: &mut [Option<Tokens>],
    options: &Options,
) -> Result<()> {
    let cone = incidence.weightings(&incidence.repeatable(options)?, |_| true)?;
    let tokens = net.places.iter().map(|place| place.tokens as f64).collect();
    let (tokens, covered) = (
        cone.push(tokens, |sum, k, tokens| *sum += k * tokens, |_, _| 0.0),
        cone.support(options)?,
    );
    let mut weights = vec![Form::default(); cone.size];
    cone.live
        .iter()
        .for_each(|&var| weights[var as usize] = Form::variable(var));
    cone.pull(
        &mut weights,
        |sum, k, weight| sum.add(k.approx(), weight),
        |_, _| true,
    );
    let mut prover = Prover::new(&cone, &tokens, &weights[..most.len()]);
    for p in (0..most.len()).filter(|&p| covered[p]) {
        for (&var, &weight) in &weights[p].terms {
            // A place that holds all it began with, or at most one token, has nothing to gain.
            if most[p].is_none_or(|most| most > net.places[p].tokens.max(1)) {
                prover.prove(p, var, weight, most, options)?;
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
    /// The objectives that have been solved, since many places share one.
    solved: rustc_hash::FxHashSet<Vec<(Var, u64)>>,
}

impl<'a> Prover<'a> {
    fn new(cone: &'a Cone<Precise>, tokens: &'a [f64], weights: &'a [Form]) -> Self {
        let parts = cone.parts();
        let part_of: FxHashMap<Var, usize> = parts
            .iter()
            .enumerate()
            .flat_map(|(index, part)| part.vars.iter().map(move |&var| (var, index)))
            .collect();
        let mut places_of = vec![Vec::new(); parts.len()];
        for (p, var) in weights
            .iter()
            .enumerate()
            .flat_map(|(p, weight)| weight.terms.keys().map(move |var| (p, var)))
        {
            let places = &mut places_of[part_of[var]];
            places.extend((places.last() != Some(&p)).then_some(p));
        }
        Self {
            parts,
            part_of,
            places_of,
            tokens,
            weights,
            solved: Default::default(),
        }
    }

    /// Finds the best weighting for place `p` within the part that has `var`.
    fn prove(
        &mut self,
        p: usize,
        var: Var,
        weight: f64,
        most: &mut [Option<Tokens>],
        options: &Options,
    ) -> Result<()> {
        let (index, part) = (self.part_of[&var], &self.parts[self.part_of[&var]]);
        if part.equations.is_empty() {
            tighten(&mut most[p], self.tokens[var as usize] / weight);
            return Ok(());
        }
        let own = |weight: &'a Form| {
            weight
                .terms
                .iter()
                .filter(|term| self.part_of[term.0] == index)
        };
        if !self.solved.insert(
            own(&self.weights[p])
                .map(|(&var, k)| (var, k.to_bits()))
                .collect(),
        ) {
            return Ok(());
        }
        let mut problem = Problem::default();
        let y = part.declare(&mut problem);
        let weigh =
            |weight: &'a Form| Form::sum(own(weight).map(|(var, &k)| (k, &y[part.position(*var)])));
        let total = Form::sum(
            part.vars
                .iter()
                .map(|&var| self.tokens[var as usize])
                .zip(&y),
        );
        problem.require_zero(weigh(&self.weights[p]).plus(-1.0, &Form::constant(1.0)));
        if let Outcome::Optimal(best) = problem.maximise(&total.times(-1.0), options)? {
            for &q in &self.places_of[index] {
                tighten(
                    &mut most[q],
                    best.value_of(&total) / best.value_of(&weigh(&self.weights[q])),
                );
            }
        }
        Ok(())
    }
}

fn tighten(most: &mut Option<Tokens>, limit: f64) {
    if limit <= MAX_TOKENS as f64 {
        let limit = (limit + (limit * 1e-9).min(1e-3).max(limit * 1e-15)) as Tokens;
        *most = Some(most.map_or(limit, |most| most.min(limit)));
    }
}
