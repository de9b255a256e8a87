//! Every iterative method against the direct one, on seeded random chains.

use fastrand::Rng;

use super::*;
use crate::markov::generator::State;

/// Clusters of states, each a ring with chords, joined in a ring by arcs that are `coupling` times as fast.
fn clustered(seed: u64, coupling: f64) -> Generator {
    let rng = &mut Rng::with_seed(seed);
    let clusters = rng.u32(1..9);
    let size = rng.u32(20..70);
    let decades = rng.f64() * 4.0;
    let mut arcs = Vec::new();
    for cluster in 0..clusters {
        for state in 0..size {
            let is_bridge = rng.u32(0..8) == 0 || state == 0;
            let mut targets = vec![
                (cluster, (state + 1) % size, 1.0),
                (cluster, rng.u32(0..size), 1.0),
            ];
            if is_bridge {
                targets.push(((cluster + 1) % clusters, state, coupling));
            }
            for (to_cluster, to, scale) in targets {
                let rate = scale * 10f64.powf(-decades * rng.f64());
                arcs.push((cluster * size + state, to_cluster * size + to, rate));
            }
        }
    }
    Generator::from_arcs((clusters * size) as usize, arcs)
}

/// A walk on a grid with two wells. No arc is weak, yet it seldom crosses from one to the other.
fn two_wells(seed: u64) -> Generator {
    let rng = &mut Rng::with_seed(seed);
    let side = 30;
    let depth = 40.0 * rng.f64();
    let tilt = rng.f64();
    let height = |state: State| {
        depth * ((f64::from(state / side) / 10.0 - 1.45).powi(2) - 1.0).powi(2)
            + tilt * f64::from(state) / 300.0
    };
    let pairs = (0..side * side)
        .flat_map(|state| [(state, state + 1), (state, state + side)])
        .filter(|&(a, b)| b < side * side && (b - a == side || b % side != 0));
    let arcs = pairs.flat_map(|(a, b)| [(a, b), (b, a)]).map(|(a, b)| {
        (
            a,
            b,
            (height(a) - height(b)).min(0.0).exp() * (0.5 + rng.f64()),
        )
    });
    Generator::from_arcs((side * side) as usize, arcs)
}

/// Whether each method reached the tolerance. One that says so must be right, within its own estimate.
fn successes(chain: &Generator, seed: u64) -> [bool; 3] {
    let options = Options::default();
    let truth = Envelope::new(chain).solve(chain, &options).unwrap();
    [Some(OVER_RELAXATION), Some(1.0), None].map(|omega| {
        let mut iteration = Iteration::new(chain, None, &options);
        iteration.smooth();
        let mut map = omega.map_or_else(
            || Map::Multilevel(Box::new(Level::new(chain, &iteration.x, 4))),
            Map::Sweeps,
        );
        let mut succeeds = iteration.solve_with(&mut map).unwrap();
        if !succeeds && omega.is_none() {
            map = Map::Multilevel(Box::new(Level::new(chain, &iteration.x, 3)));
            succeeds = iteration.solve_with(&mut map).unwrap();
        }
        let solution = finish(chain, iteration, &map).unwrap();
        let error = truth
            .iter()
            .zip(&solution.probabilities)
            .map(|(truth, found)| (found / truth - 1.0).abs())
            .fold(0.0, f64::max);
        assert!(
            !succeeds || error <= solution.error.max(1e-13),
            "seed {seed}, {omega:?}: the error is {error:e}, not {:e}",
            solution.error
        );
        succeeds
    })
}

#[test]
fn no_method_claims_more_accuracy_than_it_has() {
    let mut totals = [0; 3];
    for seed in 0..160 {
        let chain = if seed % 4 == 3 {
            two_wells(seed)
        } else {
            clustered(seed, [1.0, 1e-4, 1e-13][seed as usize % 4])
        };
        for (total, succeeds) in totals.iter_mut().zip(successes(&chain, seed)) {
            *total += usize::from(succeeds);
        }
    }
    assert!(
        totals[0] > 10 && totals[1] > 25 && totals[2] > 150,
        "{totals:?}"
    );
}

#[test]
fn the_direct_method_satisfies_the_balance_equations() {
    for seed in 0..50 {
        let chain = clustered(seed, 1e-9);
        let p = Envelope::new(&chain)
            .solve(&chain, &Options::default())
            .unwrap();
        let imbalance = |state: usize| {
            chain
                .incoming(state)
                .map(|(source, rate)| p[source] * rate)
                .sum::<f64>()
                / (p[state] * chain.exits[state])
                - 1.0
        };
        assert!(
            (0..chain.len()).all(|state| imbalance(state).abs() < 1e-13),
            "seed {seed}"
        );
    }
}
