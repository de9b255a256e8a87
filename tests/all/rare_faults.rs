//! Simulation by decomposition, against the exact chain.

use petribound::{Estimate, Model, Simulation};

use crate::simulation::{assert_within, seeded, simulated};
use crate::support::*;

/// Twelve users and three servers. With one server down the others are nearly full.
const SERVICE: &str = "
    param life = 3e5
    param fix = 2e4
    place users = 12, servers = 3, queue, busy
    timed ask: users -> queue, mean 4
    immediate admit: queue + servers -> busy
    timed serve: busy -> users + servers, mean 1
    journey response from ask to serve
    measure response_time = mean(response)
";

const CRASHES: &str =
    "fault crash on servers { lifetime mean life; recovery reconfiguration, mean fix }";

fn service(more: &str) -> Model {
    parse(&format!("{SERVICE}\n{more}"))
}

#[track_caller]
fn decomposed(model: &Model, seed: u64, precision: f64) -> Simulation {
    let mut options = seeded(seed, precision);
    options.max_firings = Some(20_000_000);
    let simulation = simulated(model, &options);
    assert!(simulation.decomposition.is_some(), "{simulation}");
    assert!(simulation.converged, "{:?}", simulation.reason);
    simulation
}

fn covers(estimate: Estimate, value: f64) -> bool {
    estimate.low <= value && value <= estimate.high
}

/// Every throughput, mean and measure lies within twice its half-width of the exact one.
#[track_caller]
fn assert_agrees(model: &Model, precision: f64) -> Simulation {
    let simulation = decomposed(model, 1, precision);
    let exact = steady(model);
    for (name, &estimate) in simulation.measures.iter() {
        assert_within(estimate, exact.measures[name], 2.0 * precision);
    }
    for (found, exact) in [
        (&simulation.throughput, &exact.throughput),
        (&simulation.tokens, &exact.tokens),
    ] {
        for (name, estimate) in found.iter() {
            let allowed = estimate.high - estimate.low + 1e-7 * exact[name];
            assert!(
                (estimate.mean - exact[name]).abs() <= allowed,
                "{name}: {estimate:?}, not {}",
                exact[name]
            );
        }
    }
    simulation
}

#[test]
fn crashes_too_rare_to_sample_agree_with_the_chain() {
    let simulation = assert_agrees(&service(CRASHES), 0.02);
    assert_says(&simulation, &["too rare to sample", "crash.maintenance"]);
}

#[test]
fn units_wait_for_a_crew() {
    let crew = "place crew = 1
        fault crash on servers { lifetime mean life; recovery reconfiguration, mean fix; maintenance use crew }";
    assert_agrees(&service(crew), 0.02);
}

#[test]
fn faults_of_a_job_follow_its_flow_though_no_run_sees_one() {
    let fault = "fault bug on serve {
        detection preemptive, mean 0.1; error 1e-8; handling rollback
        recovery reconfiguration, mean 2e7, solid 0.5
    }";
    assert_agrees(&service(fault), 0.02);
}

#[test]
fn percentiles_weigh_each_state_by_its_jobs() {
    // One user never waits. The server is degraded half of the time, and then takes 9 and not 1. With a
    // thinking time of 1, five jobs in six are served at full speed.
    let model = parse(
        "place user = 1, fast = 1, busy, slow
         timed ask: user -> busy, mean 1
         timed serve: busy -> user, rate if(#fast > 0, 1, 1 / 9)
         timed degrade: fast -> slow, mean 1e6
         timed restore: slow -> fast, mean 1e6
         journey response from ask to serve
         measure average = mean(response)
         measure quick = within(response, 2)
         measure tail = percentile(response, 95)",
    );
    let measures = decomposed(&model, 1, 0.02).measures;
    let beyond = |time: f64| (5.0 * (-time).exp() + (-time / 9.0).exp()) / 6.0;
    assert_within(measures["average"], 14.0 / 6.0, 0.03);
    assert_within(measures["quick"], 1.0 - beyond(2.0), 0.03);
    let tail = 10.8388;
    assert_close(beyond(tail), 0.05, 1e-4);
    assert_within(measures["tail"], tail, 0.03);
}

#[test]
fn the_interval_holds_the_lag_after_a_short_outage() {
    // The queue takes a good part of an outage to fill, which the method ignores.
    let model = parse(
        "place users = 30, up = 1, queue, down
         timed ask: users -> queue, mean 20
         timed serve: queue -> users, mean 0.1, servers 1, when #up > 0
         timed crash: up -> down, mean 3e4
         timed repair: down -> up, mean 200
         measure waiting = E(#queue)",
    );
    let simulation = simulated(&model, &seeded(1, 0.02));
    let exact = steady(&model).measures["waiting"];
    let found = simulation.measures["waiting"];
    assert!(simulation.decomposition.is_some());
    assert!(
        found.mean > 1.03 * exact && covers(found, exact),
        "{found:?}, {exact}"
    );
    assert!(found.high < 1.25 * exact, "{found:?}");
}

#[test]
fn an_open_net_is_not_decomposed() {
    // While the server is down, the queue has no steady state.
    let model = parse(
        "place up = 1, queue, down
         timed arrive: -> queue, rate 1
         timed serve: queue ->, mean 0.5, servers 1, when #up > 0
         timed crash: up -> down, mean 1e6
         timed repair: down -> up, mean 1e3",
    );
    let mut options = seeded(1, 0.05);
    options.max_firings = Some(300_000);
    assert!(simulated(&model, &options).decomposition.is_none());
}

#[test]
fn intervals_cover_the_chain() {
    let model = service(CRASHES);
    let exact = steady(&model).measures["response_time"];
    let covered = (0..12).filter(|&seed| {
        covers(
            decomposed(&model, seed, 0.05).measures["response_time"],
            exact,
        )
    });
    assert!(covered.count() >= 10);
}
