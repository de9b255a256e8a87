//! Gauss-Seidel sweeps on all cores.
//!
//! The states are swept in stripes, which for breadth-first numbering are its layers. Few arcs stay
//! within a layer, so little is lost when each state of a stripe sees the others as they were. They
//! can then be done on several threads, and no digit depends on how many.

use std::ops::Range;

use rayon::prelude::*;

use super::{FLOOR, larger};
use crate::markov::generator::Generator;
use crate::markov::rates::Rates;

/// The states that one thread sweeps at a time.
const TILE: usize = 512;

/// A narrower stripe is swept in place, by one thread.
const WIDE: usize = 2 * TILE;

pub(super) struct Sweeper {
    /// Each stripe, and whether it is wide. Narrow ones next to each other are joined.
    stripes: Vec<(Range<usize>, bool)>,
    fresh: Vec<f64>,
}

impl Sweeper {
    pub fn new(chain: &Generator) -> Self {
        let (mut stripes, mut start) = (Vec::<(Range<usize>, bool)>::new(), 0);
        while start < chain.len() {
            let is_fed_from_within = |&state: &usize| {
                chain
                    .sources_of(state)
                    .first()
                    .is_some_and(|&first| (start..state).contains(&(first as usize)))
            };
            let end = (start + 1..chain.len()).find(is_fed_from_within).unwrap_or(chain.len());
            match stripes.last_mut() {
                Some((narrow, false)) if end - start < WIDE => narrow.end = end,
                _ => stripes.push((start..end, end - start >= WIDE)),
            }
            start = end;
        }
        let widest = stripes.iter().filter(|stripe| stripe.1).map(|stripe| stripe.0.len()).max().unwrap_or(0);
        Self { stripes, fresh: vec![0.0; widest] }
    }

    /// Moves each value toward what its inflow supports: `x(i) += ω·(Σ x(j)·q(j, i) / q(i) − x(i))`.
    pub fn sweep(&mut self, chain: &Generator, x: &mut [f64], omega: f64) {
        match &chain.rates {
            Rates::Plain(rates) => self.sweep_with(&Rows { chain, rates, rate: |rate| rate, omega }, x),
            Rates::Coded { codes, palette } if palette.len() <= 256 => {
                // A table that any byte can index needs no bounds check.
                let short: [f64; 256] = std::array::from_fn(|code| palette.get(code).copied().unwrap_or(0.0));
                self.sweep_with(
                    &Rows { chain, rates: codes, rate: |code| short[usize::from(code as u8)], omega },
                    x,
                );
            }
            Rates::Coded { codes, palette } => self
                .sweep_with(&Rows { chain, rates: codes, rate: |code| palette[usize::from(code)], omega }, x),
        }
    }

    fn sweep_with<R: Copy + Sync>(&mut self, rows: &Rows<R, impl Fn(R) -> f64 + Sync>, x: &mut [f64]) {
        for (stripe, is_wide) in &self.stripes {
            if !is_wide {
                stripe.clone().for_each(|state| {
                    x[state] = rows.relaxed(
                        rows.inflow(rows.chain.arcs_into(state), x) / rows.chain.exits[state],
                        x[state],
                    )
                });
                continue;
            }
            let fresh = &mut self.fresh[..stripe.len()];
            fresh
                .par_chunks_mut(TILE)
                .enumerate()
                .for_each(|(tile, fresh)| rows.tile(stripe.start + tile * TILE, x, fresh));
            x[stripe.clone()].copy_from_slice(fresh);
        }
    }
}

struct Rows<'a, R, F> {
    chain: &'a Generator,
    rates: &'a [R],
    rate: F,
    omega: f64,
}

impl<R: Copy, F: Fn(R) -> f64> Rows<'_, R, F> {
    /// Two arcs at a time halve the cost of the loop, and the wait for each sum.
    #[inline(always)]
    fn inflow(&self, arcs: Range<usize>, x: &[f64]) -> f64 {
        let flow = |source: u32, code: R| x[source as usize] * (self.rate)(code);
        let ((sources, last_source), (codes, last_code)) =
            (self.chain.sources[arcs.clone()].as_chunks(), self.rates[arcs].as_chunks());
        let add = |(left, right): (f64, f64), (&[a, b], &[c, d]): (&[u32; 2], &[R; 2])| {
            (left + flow(a, c), right + flow(b, d))
        };
        let (left, right) = sources.iter().zip(codes).fold((0.0, 0.0), add);
        left + right
            + last_source.first().zip(last_code.first()).map_or(0.0, |(&source, &code)| flow(source, code))
    }

    /// Over-relaxation may overshoot, but never to 0.
    #[inline(always)]
    fn relaxed(&self, supported: f64, old: f64) -> f64 {
        larger(larger(supported + (self.omega - 1.0) * (supported - old), 0.5 * supported), FLOOR)
    }

    #[inline(never)]
    fn tile(&self, first: usize, x: &[f64], fresh: &mut [f64]) {
        for (fresh, arcs) in fresh.iter_mut().zip(self.chain.starts[first..].windows(2)) {
            *fresh = self.inflow(arcs[0] as usize..arcs[1] as usize, x);
        }
        let states = fresh.iter_mut().zip(&self.chain.exits[first..]).zip(&x[first..]);
        states.for_each(|((fresh, exit), &old)| *fresh = self.relaxed(*fresh / exit, old));
    }
}
