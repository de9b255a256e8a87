//! The bundled dependability models and queues, against their closed forms.

use nalgebra::{DMatrix, DVector};

use crate::support::*;

/// The distribution of a birth-death chain, from the ratio of each state's probability to the one before.
fn birth_death(ratios: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let weights = ratios.into_iter().fold(vec![1.0], |weights, ratio| {
        [&weights[..], &[weights[weights.len() - 1] * ratio]].concat()
    });
    weights
        .iter()
        .map(|weight| weight / weights.iter().sum::<f64>())
        .collect()
}

fn measure(name: &str, settings: &[(&str, f64)], measure: &str) -> f64 {
    steady(&model(name, settings)).measures[measure]
}

#[test]
fn hot_standby() {
    let lambda = 1e-3;
    let mu = 0.1;
    let c = 0.99;
    // Across each cut, the one repair balances the failures: those of the state above, and uncovered ones from higher up.
    let p2 = 3.0 * lambda / mu;
    let p1 = (2.0 * p2 + 3.0 * (1.0 - c)) * lambda / mu;
    let p0 = (p1 + (2.0 * p2 + 3.0) * (1.0 - c)) * lambda / mu;
    assert_close(
        measure("hot-standby", &[], "unavailability"),
        p0 / (1.0 + p2 + p1 + p0),
        1e-13,
    );
}

#[test]
fn cold_standby() {
    let down = birth_death([2.0, 2.0, 2.0, 1.0].map(|active| active * 1e-3 / 0.05));
    assert_close(
        measure("cold-standby", &[], "unavailability"),
        down[4],
        1e-13,
    );
    assert_close(
        measure("cold-standby", &[], "full_service"),
        down[..3].iter().sum(),
        1e-13,
    );
}

#[test]
fn the_file_server_under_each_policy() {
    let lp = 1e-3;
    let ld = 2e-3;
    let mp = 0.5;
    let md = 0.25;
    let cpus = birth_death([2.0 * lp / mp, lp / mp]);
    let disks = birth_death([2.0 * ld / md, ld / md]);
    assert_close(
        measure("file-server", &[("policy", 3.0)], "availability"),
        (1.0 - cpus[2]) * (1.0 - disks[2]),
        1e-13,
    );
    // With one facility the balance equations are written out. State `pd` has p processors and d disks working.
    let common = [
        (22, 12, 2.0 * lp),
        (22, 21, 2.0 * ld),
        (12, 2, lp),
        (12, 11, 2.0 * ld),
        (21, 11, 2.0 * lp),
        (21, 20, ld),
        (11, 1, lp),
        (11, 10, ld),
    ];
    let repairs = [
        (12, 22, mp),
        (2, 12, mp),
        (11, 21, mp),
        (1, 11, mp),
        (21, 22, md),
        (20, 21, md),
    ];
    let second = [
        (10, 11, md),
        (0, 10, mp),
        (2, 1, 2.0 * ld),
        (1, 0, ld),
        (20, 10, 2.0 * lp),
        (10, 0, lp),
    ];
    for (policy, own) in [(1.0, &[(10, 20, mp), (0, 10, mp)][..]), (2.0, &second)] {
        let mut balance = DMatrix::<f64>::zeros(9, 9);
        let index = |state: usize| state / 10 * 3 + state % 10;
        for &(from, to, rate) in common.iter().chain(&repairs).chain(own) {
            balance[(index(to), index(from))] += rate;
            balance[(index(from), index(from))] -= rate;
        }
        balance.row_mut(8).fill(1.0);
        let p = balance
            .lu()
            .solve(&DVector::from_fn(9, |row, _| f64::from(row == 8)))
            .unwrap();
        assert_close(
            measure("file-server", &[("policy", policy)], "unavailability"),
            [0, 1, 2, 10, 20].map(|state| p[index(state)]).iter().sum(),
            1e-10,
        );
    }
}

#[test]
fn disks_and_processors() {
    let ld: f64 = 1e-3;
    let md: f64 = 0.1;
    let lp: f64 = 2e-4;
    let mp: f64 = 0.25;
    let disks = (md.powi(3) + 3.0 * ld * md * md)
        / (md.powi(3) + 3.0 * ld * md * md + 6.0 * ld * ld * md + 6.0 * ld.powi(3));
    let cpus = (mp * mp + 2.0 * lp * mp) / (mp * mp + 2.0 * lp * mp + 2.0 * lp * lp);
    assert_close(measure("storage", &[], "availability"), disks * cpus, 1e-14);
}

#[test]
fn two_processors_and_three_memories() {
    let processor: f64 = 2e-3 / 0.202;
    let memory: f64 = 5e-3 / 0.105;
    assert_close(
        measure("multiprocessor", &[], "availability"),
        (1.0 - processor.powi(2)) * (1.0 - memory.powi(3)),
        1e-14,
    );
}

#[test]
fn the_reliability_of_an_unequal_pair() {
    let l1 = 1e-4;
    let l2 = 3e-4;
    let c = 0.9;
    let result = petribound::transient(
        &model("unequal-pair", &[]),
        &[0.0, 500.0, 2e4, 1e6],
        Some(&"#primary + #spare == 0".parse().unwrap()),
        &options(),
    )
    .unwrap();
    assert_close(
        result.mttf.unwrap(),
        1.0 / l1 + c * (1.0 / l2 - 1.0 / (l1 + l2)),
        1e-13,
    );
    for point in result.points {
        let survives = |rate: f64| (-rate * point.time).exp();
        assert_close(
            point.reliability.unwrap(),
            survives(l1) + c * (survives(l2) - survives(l1 + l2)),
            1e-11,
        );
        assert_close(point.measures["working"], point.reliability.unwrap(), 1e-11);
    }
}

#[test]
fn steady_state_safety_is_the_chance_of_ending_safely() {
    let lambda = 1e-4;
    let mu = 2.0;
    let c = 0.99;
    let steady = steady(&model("safe-shutdown", &[]));
    let safety = (2.0 + c) / 3.0 * (1.0 + c) / 2.0 * mu / (lambda + mu);
    assert_close(steady.measures["safety"], safety, 1e-14);
    assert_eq!(
        (
            steady.classes.len(),
            steady.transient_states,
            steady.classes[0].marking["stopped"]
        ),
        (2, 3, 1)
    );
    assert_close(steady.classes[1].probability, 1.0 - safety, 1e-12);
    assert_says(steady, &["reducible", "catastrophe = 1"]);
}

#[test]
fn the_mmmk_queue_over_a_grid() {
    for (m, k, lambda) in [1, 3, 8]
        .into_iter()
        .flat_map(|m| [8, 40].map(|k| (m, k)))
        .flat_map(|(m, k)| [0.01, 2.5, 30.0].map(|lambda| (m, k, lambda)))
    {
        let p = birth_death((1..=k).map(|n: usize| lambda / n.min(m) as f64));
        let steady = steady(&model(
            "mmmk",
            &[("m", m as f64), ("K", k as f64), ("lambda", lambda)],
        ));
        let length: f64 = p.iter().enumerate().map(|(n, p)| n as f64 * p).sum();
        assert_close(steady.measures["blocking"], p[k], 1e-12);
        assert_close(
            steady.measures["response_time"],
            length / (lambda * (1.0 - p[k])),
            1e-12,
        );
    }
}

#[test]
fn erlang_service_follows_pollaczek_and_khinchine() {
    for k in [1.0, 4.0, 25.0] {
        assert_close(
            measure("erlang-queue", &[("k", k)], "length"),
            0.6 + 0.36 * (1.0 + 1.0 / k) / 0.8,
            1e-11,
        );
    }
}
