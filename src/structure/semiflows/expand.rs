//! From the rays of a reduced cone back to those of the net.

use std::collections::binary_heap::PeekMut;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};
use std::sync::atomic::{AtomicUsize, Ordering};

use dashu_int::ops::{Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};
use rayon::prelude::*;

use super::{Flow, Vector, overflow};
use crate::base::text::grouped;
use crate::base::{Options, Result, error};
use crate::linear::{Cone, Exact, Scalar, Step, Var};

/// Where each ray stands for more vectors than this, its first choices are made before the threads
/// start, so that they have some 64 pieces to share.
const MANY_VECTORS: usize = 1000;
const EARLY_CHOICES: u32 = 6;

/// Each open parallel step at least doubles the count, so this many overflow it.
const MOST_OPEN: usize = u128::BITS as usize;

/// The bytes for one set of open steps, at its largest, and its count.
const OPEN_BYTES: usize = 600;

/// The steps of a reduction, arranged to be undone for one sparse vector at a time.
pub(super) struct Expansion<'a> {
    cone: &'a Cone<Exact>,
    /// The variables from here on were made by parallel steps.
    original: usize,
    /// For each variable, the sums that it is a term of.
    uses: Vec<Vec<(Turn, &'a Exact)>>,
    /// For each variable made by a parallel step, that step.
    splits: Vec<u32>,
}

/// When a step is undone, the greatest first. A sum follows the last choice that it depends on, so the
/// vectors that differ only in later choices share the work.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Turn {
    after_split: u32,
    step: u32,
}

/// A vector on its way back.
#[derive(Clone, Default)]
struct Partial {
    /// The steps still to undo, each as often as its value has terms.
    pending: BinaryHeap<(Turn, Exact)>,
    known: Vec<(Var, Exact)>,
}

impl Partial {
    /// Takes the next step, with its value.
    fn pop(&mut self) -> Option<(u32, Exact)> {
        let (turn, mut value) = self.pending.pop()?;
        while let Some(term) = self.pending.peek_mut().filter(|term| term.0 == turn) {
            value += PeekMut::pop(term).1;
        }
        Some((turn.step, value))
    }
}

impl<'a> Expansion<'a> {
    pub fn new(cone: &'a Cone<Exact>, original: usize) -> Self {
        let mut uses = vec![Vec::new(); cone.size];
        let mut splits = Vec::new();
        let mut known_after = vec![u32::MAX; cone.size];
        for (step, kind) in (0..cone.steps.len() as u32).zip(&cone.steps).rev() {
            match kind {
                Step::Sum { var, terms } => {
                    let after_split = terms
                        .iter()
                        .map(|term| known_after[term.0 as usize])
                        .fold(u32::MAX, u32::min);
                    known_after[*var as usize] = after_split;
                    for (term, k) in terms {
                        uses[*term as usize].push((Turn { after_split, step }, k));
                    }
                }
                Step::Split { parts, .. } => {
                    for &part in parts {
                        known_after[part as usize] = step;
                    }
                    splits.push(step);
                }
            }
        }
        splits.reverse();
        Self {
            cone,
            original,
            uses,
            splits,
        }
    }

    /// The `count` vectors that the rays stand for, each in lowest terms, in the order of the rays.
    pub fn list(&self, rays: &[Vector], count: usize, options: &Options) -> Result<Vec<Flow>> {
        let bytes = AtomicUsize::new(0);
        let expand = |partial: Partial| {
            let mut flows = Vec::new();
            self.each_vector(partial, |flow| {
                let bytes = bytes.fetch_add(flow.bytes(), Ordering::Relaxed);
                flows.push(flow);
                let doing = || format!("while listing {} semiflows", grouped(count));
                options.check_time(doing)?;
                options.check_memory(bytes, doing)
            })?;
            Ok(flows)
        };
        let choices = if count / MANY_VECTORS > rays.len() {
            EARLY_CHOICES
        } else {
            0
        };
        let starts = rays
            .par_iter()
            .flat_map(|ray| self.branches(self.start(ray), choices));
        Ok(starts
            .map(expand)
            .collect::<Result<Vec<_>>>()?
            .into_iter()
            .flatten()
            .collect())
    }

    fn start(&self, ray: &Vector) -> Partial {
        let mut partial = Partial::default();
        for &(var, value) in ray {
            self.assign(&mut partial, var, Exact::integer(value));
        }
        partial
    }

    /// Undoes steps up to the next parallel one, and returns its parts and its value.
    fn next_split(&self, partial: &mut Partial) -> Option<(&'a [Var], Exact)> {
        loop {
            let (step, value) = partial.pop()?;
            match &self.cone.steps[step as usize] {
                _ if value.is_zero() => {}
                Step::Sum { var, .. } => self.assign(partial, *var, value),
                Step::Split { parts, .. } => return Some((parts, value)),
            }
        }
    }

    /// The partial vectors after about `choices` choices between two.
    fn branches(&self, mut partial: Partial, choices: u32) -> Vec<Partial> {
        if choices == 0 {
            return vec![partial];
        }
        let Some((parts, value)) = self.next_split(&mut partial) else {
            return vec![partial];
        };
        let branch = |&part: &Var| {
            let mut partial = partial.clone();
            self.assign(&mut partial, part, value.clone());
            self.branches(partial, choices.saturating_sub(parts.len().ilog2()))
        };
        parts.iter().flat_map(branch).collect()
    }

    /// Tries each part of each parallel step, depth first.
    fn each_vector(
        &self,
        mut partial: Partial,
        mut found: impl FnMut(Flow) -> Result<()>,
    ) -> Result<()> {
        let mut untried = Vec::new();
        loop {
            while let Some((parts, value)) = self.next_split(&mut partial) {
                untried.push((
                    &parts[1..],
                    value.clone(),
                    partial.pending.clone(),
                    partial.known.len(),
                ));
                self.assign(&mut partial, parts[0], value);
            }
            found(lowest_terms(&partial.known)?)?;
            let Some((parts, value, pending, known)) = untried.pop() else {
                return Ok(());
            };
            if parts.len() > 1 {
                untried.push((&parts[1..], value.clone(), pending.clone(), known));
            }
            partial.pending = pending;
            partial.known.truncate(known);
            self.assign(&mut partial, parts[0], value);
        }
    }

    fn assign(&self, partial: &mut Partial, var: Var, value: Exact) {
        partial.pending.extend(
            self.uses[var as usize]
                .iter()
                .map(|&(turn, k)| (turn, k.times(&value))),
        );
        match self.split_of(var) {
            Some(step) => partial.pending.push((
                Turn {
                    after_split: step,
                    step,
                },
                value,
            )),
            None => partial.known.push((var, value)),
        }
    }

    fn split_of(&self, var: Var) -> Option<u32> {
        (var as usize)
            .checked_sub(self.original)
            .map(|index| self.splits[index])
    }

    /// How many vectors the rays stand for.
    ///
    /// What remains to be chosen depends only on which parallel steps are still open, so partial
    /// vectors with the same open steps are counted together.
    pub fn count(&self, rays: &[Vector], options: &Options) -> Result<u128> {
        if self.splits.is_empty() {
            return Ok(rays.len() as u128);
        }
        let too_many = || error!(Limit, "there are more than 1e38 minimal semiflows");
        let opens = self.opens();
        let mut open: BTreeMap<Vec<u32>, u128> = BTreeMap::new();
        let add = |open: &mut BTreeMap<_, u128>, steps: BTreeSet<u32>, ways: u128| -> Result<()> {
            let total = open.entry(steps.into_iter().rev().collect()).or_default();
            *total = total.checked_add(ways).ok_or_else(too_many)?;
            Ok(())
        };
        for ray in rays {
            let steps = ray.iter().flat_map(|&(var, _)| &opens[var as usize]);
            add(&mut open, steps.copied().collect(), 1)?;
        }
        while let Some((steps, ways)) = open.pop_last() {
            let Some(Step::Split { parts, .. }) =
                steps.first().map(|&step| &self.cone.steps[step as usize])
            else {
                return Ok(ways);
            };
            if steps.len() >= MOST_OPEN {
                return Err(too_many());
            }
            for &part in parts {
                let rest = steps[1..].iter().chain(&opens[part as usize]);
                add(&mut open, rest.copied().collect(), ways)?;
            }
            let doing = || "while counting semiflows".to_owned();
            options.check_time(doing)?;
            options.check_memory(open.len() * OPEN_BYTES, doing)?;
        }
        Ok(0)
    }

    /// For each variable, the parallel steps that must be decided once it is positive. No more are
    /// kept than it takes to know that the count overflows.
    fn opens(&self) -> Vec<Vec<u32>> {
        let mut opens = vec![Vec::new(); self.cone.size];
        for (index, step) in (0..).zip(&self.cone.steps) {
            match step {
                Step::Split { var, .. } => opens[*var as usize].push(index),
                Step::Sum { var, terms } => {
                    let opened = opens[*var as usize].clone();
                    if opened.is_empty() {
                        continue;
                    }
                    for (term, _) in terms {
                        let steps = &mut opens[*term as usize];
                        steps.extend(&opened);
                        steps.sort_unstable();
                        steps.dedup();
                        steps.truncate(MOST_OPEN);
                    }
                }
            }
        }
        opens
    }
}

/// The smallest vector of integers in the same direction.
fn lowest_terms(entries: &[(Var, Exact)]) -> Result<Flow> {
    let mut vector: Vec<(Var, i64)> = Vec::with_capacity(entries.len());
    let already = entries.iter().all(|entry| entry.1.is_int())
        && entries.iter().any(|entry| entry.1.is_one());
    let scale = if already { Exact::ONE } else { scale(entries) };
    for (var, value) in entries {
        let weight = if already {
            i64::try_from(value.numerator())
        } else {
            i64::try_from((value * &scale).numerator())
        };
        vector.push((*var, weight.map_err(|_| overflow())?));
    }
    vector.sort_unstable_by_key(|entry| entry.0);
    Ok(Flow::new(&vector))
}

/// The least common multiple of the denominators, over the greatest common divisor of the numerators.
fn scale(entries: &[(Var, Exact)]) -> Exact {
    let mut multiple = UBig::ONE;
    let mut divisor = UBig::ZERO;
    for (_, value) in entries {
        multiple = value.denominator() / (&multiple).gcd(value.denominator()) * multiple;
        divisor = divisor.gcd(value.numerator().unsigned_abs());
    }
    Exact::from_parts(IBig::from(multiple), divisor)
}
