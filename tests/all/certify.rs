use petribound::{Interval, Model};

use crate::cli::json;
use crate::support::naive::Gspn;
use crate::support::*;

fn certificate(model: &Model) -> petribound::Certificate {
    petribound::solve_certified(&model.net().unwrap(), &options())
        .unwrap()
        .certificate
        .unwrap()
}

#[track_caller]
fn assert_encloses(Interval { low, high, .. }: Interval, truth: f64, slack: f64, width: f64) {
    assert!(
        low <= truth + slack * truth.abs() && truth - slack * truth.abs() <= high,
        "{truth} is not in [{low}, {high}]"
    );
    assert!(
        high - low <= width * truth.abs(),
        "[{low}, {high}] is too wide"
    );
}

#[test]
fn intervals_are_tight_on_the_bundled_models() {
    assert_encloses(
        certificate(&model("router", &[])).throughput["arrive"],
        0.222340353314,
        3e-12,
        2e-9,
    );
    assert_encloses(
        certificate(&model("breakdown", &[])).measures["full"],
        0.0244628596533,
        3e-12,
        2e-9,
    );
    assert_encloses(
        certificate(&model("kanban", &[("N", 2.0)])).throughput["enter"],
        0.1738717062,
        3e-10,
        2e-9,
    );
    assert_encloses(
        certificate(&model(
            "shop",
            &[("failure", 0.001), ("repair_time", 2000.0)],
        ))
        .throughput["load"],
        0.928058002,
        6e-10,
        2e-9,
    );
    assert_encloses(
        certificate(&model("duplex", &[("lambda", 1e-9), ("c", 1.0)])).measures["unavailability"],
        2e-16 / (1.0 + 2e-8 + 2e-16),
        0.0,
        2e-9,
    );
    assert_encloses(
        certificate(&model("safe-shutdown", &[])).measures["safety"],
        2.99 / 3.0 * 1.99 / 2.0 * 2.0 / 2.0001,
        0.0,
        4e-9,
    );
    assert_encloses(
        certificate(&model("erlang-queue", &[("K", 100.0)])).measures["response_time"],
        1.9375,
        0.0,
        4e-9,
    );
}

#[test]
fn markings_too_rare_for_a_float_do_not_widen_them() {
    for (arrivals, service, jobs) in [(1, 2, 1.0), (2, 1, 2999.0)] {
        let queue = parse(&format!(
            "place q; timed in: -> q, rate {arrivals}, inhibitor 3000*q; timed out: q ->, rate {service}, servers 1
             measure jobs = E(#q)"
        ));
        assert_encloses(certificate(&queue).measures["jobs"], jobs, 0.0, 2e-9);
        assert_encloses(certificate(&queue).throughput["in"], 1.0, 0.0, 2e-9);
    }
}

#[test]
fn intervals_hold_on_random_nets_even_when_the_solver_is_sloppy() {
    let mut sloppy = options();
    let mut tight = 0;
    for seed in 0..300 {
        sloppy.tolerance = [1e-9, 1e-2][seed as usize % 2];
        let gspn = Gspn::random(seed, 6.0);
        let last = gspn.transitions.len() - 1;
        let (_, throughput, tokens) = gspn.solve();
        let net = net(&format!(
            "{}measure x = X(t{last}); measure e = E(#p1 - 7)",
            gspn.text()
        ));
        let Ok(steady) = petribound::solve_certified(&net, &sloppy) else {
            continue;
        };
        let measures = steady.certificate.unwrap().measures;
        for (interval, truth) in [
            (measures["x"], throughput[last]),
            (measures["e"], tokens[1] - 7.0),
        ] {
            assert!(
                interval.low <= truth + 1e-11 * truth.abs()
                    && truth - 1e-11 * truth.abs() <= interval.high,
                "seed {seed}: {truth}, {interval:?}"
            );
        }
        tight += usize::from(
            steady
                .warnings
                .iter()
                .all(|warning| !warning.contains("wider")),
        );
    }
    assert!(tight > 250, "{tight}");
}

#[test]
fn the_flag_adds_the_intervals() {
    assert!(
        json("solve nets/duplex.pn --certify")["certificate"]["measures"]["working"]["low"]
            .is_number()
    );
}
