//! Figures near 1 keep the digits of their complement, and a tolerance that cannot be met is named as the cause.

use petribound::{ErrorKind, Options};

use crate::support::*;

const DECAY: &str = "place a = 1, b; timed go: a -> b, rate 6; measure wait = P(#a == 1)";

fn with_tolerance(tolerance: f64) -> Options {
    let mut options = options();
    options.tolerance = tolerance;
    options
}

/// A component that is down with probability `λ / (1 + λ)`, beside a queue that spreads it over many markings.
fn component(lambda: f64, queue: u32) -> String {
    format!(
        "place up = 1, down, q
         timed work: up -> up, rate 1
         timed fail: up -> down, rate {lambda:e}; timed repair: down -> up, rate 1
         timed arrive: -> q, rate 0.97, inhibitor {queue}*q; timed serve: q ->, rate 1, servers 1
         measure available = P(#up == 1); measure always = P(#up + #down == 1)\n"
    )
}

#[test]
fn a_tolerance_below_rounding_is_called_too_tight() {
    let decay = parse(DECAY);
    let mut errors = Vec::new();
    for tolerance in [1e-15, 1e-18] {
        let options = with_tolerance(tolerance);
        errors.push(petribound::transient(&decay, &[3.0], None, &options).unwrap_err());
        errors.push(
            petribound::transient(&decay, &[3.0], Some(&"#b == 1".parse().unwrap()), &options)
                .unwrap_err(),
        );
        errors.push(
            petribound::transient(&decay, &[], Some(&"#b == 1".parse().unwrap()), &options)
                .unwrap_err(),
        );
        for net in [net(DECAY), model("kanban", &[("N", 2.0)]).net().unwrap()] {
            errors.push(petribound::solve(&net, &options).unwrap_err());
            errors.push(petribound::solve_certified(&net, &options).unwrap_err());
        }
    }
    for error in errors {
        assert_eq!(error.kind(), ErrorKind::NoConvergence, "{error}");
        assert_says(error, &["the tolerance is too tight"]);
    }
}

#[test]
fn a_tight_tolerance_that_can_be_met_is() {
    let result =
        petribound::transient(&parse(DECAY), &[3.0], None, &with_tolerance(3e-14)).unwrap();
    assert_close(result.points[0].measures["wait"], (-18.0f64).exp(), 3e-14);
}

#[test]
fn a_certificate_says_when_the_tolerance_is_too_tight_for_it() {
    let steady =
        petribound::solve_certified(&net(&component(0.5, 1)), &with_tolerance(1e-14)).unwrap();
    assert_says(steady.warnings.join("\n"), &["the tolerance is too tight"]);
}

#[test]
fn an_availability_keeps_the_digits_of_its_complement() {
    for queue in [3, 50, 499, 5000] {
        let steady = steady(&parse(&component(1e-10, queue)));
        for found in [
            steady.measures["available"],
            steady.tokens["up"],
            steady.throughput["work"],
        ] {
            // The subtraction is exact, and floats just below 1 are 1.1e-16 apart.
            let error = (1.0 - found) - 1e-10 / (1.0 + 1e-10);
            assert!(error.abs() < 1.2e-16, "{queue}: {error:e}");
        }
    }
}

#[test]
fn what_always_holds_has_probability_exactly_1() {
    for queue in 1..25 {
        let model = parse(&component(0.3, queue));
        let steady = petribound::solve_certified(&model.net().unwrap(), &options()).unwrap();
        assert_eq!(steady.measures["always"], 1.0);
        let interval = steady.certificate.unwrap().measures["always"];
        assert_eq!((interval.low, interval.high), (1.0, 1.0));

        let result = petribound::transient(
            &model,
            &[0.7, 31.0],
            Some(&"#up == 2".parse().unwrap()),
            &options(),
        )
        .unwrap();
        for point in result.points {
            assert_eq!(point.measures["always"], 1.0);
            assert_eq!(point.averages["always"], 1.0);
            assert_eq!(point.reliability, Some(1.0));
        }
    }
}

#[test]
fn what_always_holds_is_simulated_as_exactly_1() {
    let model = parse(&component(0.3, 3));
    let mut options = options();
    options.precision = 0.05;
    let simulation = petribound::simulate(&model.net().unwrap(), &options).unwrap();
    assert_eq!(simulation.measures["always"].mean, 1.0);
    let over_time = petribound::simulate_transient(&model, &[7.3], None, &options).unwrap();
    assert_eq!(over_time.points[0].averages["always"].mean, 1.0);
}

#[test]
fn a_difference_that_loses_its_digits_is_warned_of() {
    let model = parse(&(component(1e-12, 3) + "measure lost = 1 - available"));
    let over_time = petribound::transient(&model, &[0.0, 5.0], None, &options()).unwrap();
    assert_eq!(over_time.warnings.len(), 1);
    assert_says(&over_time.warnings[0], &["`lost` misses the tolerance"]);

    // Here the error reaches past 1, where the logarithm is undefined.
    let model = parse(&(component(1e-15, 50) + "measure nines = -ln(1 - available)"));
    let steady = petribound::solve(&model.net().unwrap(), &options()).unwrap();
    assert_says(
        steady.warnings.join("\n"),
        &["`nines` misses the tolerance"],
    );
}
