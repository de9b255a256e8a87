use crate::cli::json;
use crate::simulation::{assert_near, seeded};
use crate::support::*;

/// A machine repairman with two jobs: the chances of 0, 1 and 2 at the server are 2/5, 2/5 and 1/5.
const REPAIRMAN: &str =
    "param think = 2; place idle = 2, server = 1, queue; timed submit: idle -> queue, mean think
    timed serve: queue + server -> idle + server, mean 1";

#[test]
fn a_comparison_has_the_gap_the_utilisation_and_the_response_time() {
    let found = petribound::compare(&net(REPAIRMAN), &options()).unwrap();
    assert_close(found.gap.unwrap(), 1.0 - 0.6 / (2.0 / 3.0), 1e-9);
    assert_close(found.usage.utilisation["server"], 0.6, 1e-9);
    assert_close(found.usage.holding_time["server"], 1.0, 1e-9);
    assert_close(found.usage.response_time.unwrap(), 0.8 / 0.6, 1e-9);
    let router = json("compare nets/router.pn");
    assert_digits(router["exact"].as_f64().unwrap(), "0.222340353314");
    assert!(router["seconds"]["exact"].is_f64() && router["utilisation"]["filters"].is_f64());
}

#[test]
fn a_comparison_falls_back_on_simulation() {
    let mut options = seeded(1, 0.02);
    options.max_states = Some(1);
    let found = petribound::compare(&net(REPAIRMAN), &options).unwrap();
    assert_eq!(found.exact, None);
    assert_near(found.simulated.unwrap(), 0.6);
    assert_near(found.intervals.unwrap().response_time.unwrap(), 0.8 / 0.6);
}

#[test]
fn sensitivities_match_a_closed_form_and_are_ranked() {
    let model = parse(
        "param a = 3; param b = 1; param n = 2; param unused = 0; place p = n, q; timed t: p -> q, mean a; timed u: q -> p, mean b",
    );
    let found = petribound::sensitivity(&model, &options()).unwrap();
    let expected = [
        ("n", 1.0),
        ("a", (4.0 / 4.03 - 1.0) * 100.0),
        ("b", (4.0 / 4.01 - 1.0) * 100.0),
    ];
    assert_eq!(found.parameters.len(), expected.len());
    for (influence, (name, change)) in found.parameters.iter().zip(expected) {
        assert_eq!(influence.name, name);
        assert_close(influence.exact.unwrap(), change, 1e-5);
        assert_close(influence.bound.unwrap(), change, 1e-5);
    }
    assert_says(&found.warnings[0], &["`unused`"]);
}

#[test]
fn the_analysis_recommends_a_design_that_holds() {
    let analysis = json("analyze nets/router.pn");
    assert_eq!(
        (
            &analysis["optimum"]["holds"],
            &analysis["recommended"]["holds"]
        ),
        (&false.into(), &true.into())
    );
    assert_digits(analysis["recommended"]["cost"].as_f64().unwrap(), "817.14");
}
