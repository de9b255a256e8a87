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

pub(in crate::markov) struct Sweeper {
    /// Each stripe, and whether it is wide. Narrow ones next to each other are joined.
    stripes: Vec<(Range<usize>, bool)>,
    fresh: Vec<f64>,
}

/// Compiles `$body` once for each way of storing the rates, so that no arc pays for the choice.
macro_rules! with_rows {
    ($chain:ident, |$rows:ident| $body:expr) => {
        match &$chain.rates {
            Rates::Plain(rates) => {
                let $rows = Rows {
                    chain: $chain,
                    rates,
                    rate: |rate| rate,
                };
                $body
            }
            Rates::Coded { codes, palette } if palette.len() <= 256 => {
                // A table that any byte can index needs no bounds check.
                let short: [f64; 256] =
                    std::array::from_fn(|code| palette.get(code).copied().unwrap_or(0.0));
                let $rows = Rows {
                    chain: $chain,
                    rates: codes,
                    rate: move |code| short[usize::from(code as u8)],
                };
                $body
            }
            Rates::Coded { codes, palette } => {
                let $rows = Rows {
                    chain: $chain,
                    rates: codes,
                    rate: |code| palette[usize::from(code)],
                };
                $body
            }
        }
    };
}

impl Sweeper {
    pub fn new(chain: &Generator) -> Self {
        let (mut stripes, mut start) = (Vec::<(Range<usize>, bool)>::new(), 0);
        while start < chain.len() {
            let is_fed_from_within =
                |&state: &usize| (start..state).contains(&chain.first_source(state));
            let end = (start + 1..chain.len())
                .find(is_fed_from_within)
                .unwrap_or(chain.len());
            match stripes.last_mut() {
                Some((narrow, false)) if end - start < WIDE => narrow.end = end,
                _ => stripes.push((start..end, end - start >= WIDE)),
            }
            start = end;
        }
        let widest = stripes
            .iter()
            .filter(|stripe| stripe.1)
            .map(|stripe| stripe.0.len())
            .max()
            .unwrap_or(0);
        Self {
            stripes,
            fresh: vec![0.0; widest],
        }
    }

    /// Moves each value toward what its inflow supports: `x(i) += ω·(Σ x(j)·q(j, i) / q(i) − x(i))`.
    pub fn sweep(&mut self, chain: &Generator, x: &mut [f64], omega: f64) {
        // Over-relaxation may overshoot, but never to 0.
        let relaxed = |supported: f64, old: f64| {
            larger(
                larger(
                    supported + (omega - 1.0) * (supported - old),
                    0.5 * supported,
                ),
                FLOOR,
            )
        };
        with_rows!(chain, |rows| for (stripe, is_wide) in &self.stripes {
            if !is_wide {
                stripe.clone().for_each(|state| {
                    x[state] = relaxed(
                        rows.inflow(chain.arcs_into(state), x) / chain.exits[state],
                        x[state],
                    )
                });
                continue;
            }
            let fresh = &mut self.fresh[..stripe.len()];
            fresh
                .par_chunks_mut(TILE)
                .enumerate()
                .for_each(|(tile, fresh)| {
                    let first = stripe.start + tile * TILE;
                    rows.inflows(first, x, fresh);
                    fresh
                        .iter_mut()
                        .zip(&chain.exits[first..])
                        .zip(&x[first..])
                        .for_each(|((fresh, exit), &old)| *fresh = relaxed(*fresh / exit, old));
                });
            x[stripe.clone()].copy_from_slice(fresh);
        });
    }

    /// Adds the flow on each arc into `states` to `sums[slots[arc] − first]`.
    pub fn add_flows(
        chain: &Generator,
        x: &[f64],
        states: impl Iterator<Item = usize>,
        slots: &[u32],
        first: u32,
        sums: &mut [f64],
    ) {
        with_rows!(
            chain,
            |rows| for arcs in states.map(|state| chain.arcs_into(state)) {
                let arcs = chain.sources[arcs.clone()]
                    .iter()
                    .zip(&rows.rates[arcs.clone()])
                    .zip(&slots[arcs]);
                arcs.for_each(|((&source, &code), slot)| {
                    sums[(slot - first) as usize] += x[source as usize] * (rows.rate)(code)
                });
            }
        );
    }

    /// The flow into each state.
    pub fn inflows(chain: &Generator, x: &[f64], inflows: &mut [f64]) {
        let tiles = inflows.par_chunks_mut(8 * TILE).enumerate();
        with_rows!(chain, |rows| tiles.for_each(
            |(tile, inflows)| rows.inflows(tile * 8 * TILE, x, inflows)
        ));
    }
}

struct Rows<'a, R, F> {
    chain: &'a Generator,
    rates: &'a [R],
    rate: F,
}

impl<R: Copy, F: Fn(R) -> f64> Rows<'_, R, F> {
    /// Two arcs at a time halve the cost of the loop, and the wait for each sum.
    #[inline(always)]
    fn inflow(&self, arcs: Range<usize>, x: &[f64]) -> f64 {
        let flow = |source: u32, code: R| x[source as usize] * (self.rate)(code);
        let ((sources, last_source), (codes, last_code)) = (
            self.chain.sources[arcs.clone()].as_chunks::<2>(),
            self.rates[arcs].as_chunks::<2>(),
        );
        let (mut left, mut right) = (0.0, 0.0);
        for (&[a, b], &[c, d]) in sources.iter().zip(codes) {
            (left, right) = (left + flow(a, c), right + flow(b, d));
        }
        left + right
            + last_source
                .first()
                .zip(last_code.first())
                .map_or(0.0, |(&source, &code)| flow(source, code))
    }

    #[inline(never)]
    fn inflows(&self, first: usize, x: &[f64], inflows: &mut [f64]) {
        for (inflow, arcs) in inflows
            .iter_mut()
            .zip(self.chain.starts[first..].windows(2))
        {
            *inflow = self.inflow(arcs[0] as usize..arcs[1] as usize, x);
        }
    }
}
