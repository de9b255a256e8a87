//! Percentiles and shares of a journey's time from simulation, against closed forms.

use petribound::Estimate;

use crate::simulation::{assert_within, seeded, simulated};
use crate::support::*;

/// M/M/2 at a load of 1/2: a third of the jobs wait, for an exponential time with a mean of 1.
const QUEUE: &str = "
    place servers = 2, queue, busy
    timed arrive: -> queue, rate 1
    immediate admit: queue + servers -> busy
    timed serve: busy -> servers, mean 1
    journey wait from arrive to admit
";

fn measured(net: &str, expression: &str, precision: f64) -> Estimate {
    let model = parse(&format!("{net}\nmeasure it = {expression}"));
    let simulation = simulated(&model, &seeded(1, precision));
    assert!(simulation.converged, "{:?}", simulation.reason);
    simulation.measures["it"]
}

#[test]
fn waits_follow_erlang_c() {
    let within = measured(QUEUE, "1 - within(wait, 0.5)", 0.05);
    assert_within(within, (-0.5f64).exp() / 3.0, 0.05);
    let median = measured(QUEUE, "percentile(wait, 50)", 0.05);
    assert_eq!([median.low, median.high], [0.0, 0.0]);
}

#[test]
fn intervals_for_a_percentile_cover_it() {
    let model = parse(&format!("{QUEUE} measure p95 = percentile(wait, 95)"));
    let exact = (20.0f64 / 3.0).ln();
    let mut covered = 0;
    for seed in 0..20 {
        let found = simulated(&model, &seeded(seed, 0.1)).measures["p95"];
        assert_within(found, exact, 0.1);
        covered += usize::from((found.low..=found.high).contains(&exact));
    }
    assert!(covered >= 17, "{covered}");
}

#[test]
fn among_jobs_in_service_the_one_whose_delay_ends_goes_on() {
    let delay = |distribution| {
        format!(
            "place busy; timed arrive: -> busy, rate 5
             timed serve: busy ->, mean 1, distribution {distribution}
             journey stay from arrive to serve"
        )
    };
    let p90 = |distribution| measured(&delay(distribution), "percentile(stay, 90)", 0.03);
    assert_within(p90("exponential"), 10.0f64.ln(), 0.03);
    assert_within(p90("uniform(1)"), 1.8, 0.03);
    assert_within(p90("fixed"), 1.0, 1e-6);
    assert_eq!(measured(&delay("fixed"), "within(stay, 1)", 0.03).mean, 1.0);
}

/// M/M/1 at a load of 1, where a job gives up after waiting for 1.
fn impatient(order: &str, ends: &str) -> String {
    format!(
        "place server = 1, queue, busy
         timed arrive: -> queue, rate 1
         immediate admit: queue + server -> busy
         timed serve: busy -> server, mean 1
         timed quit: queue ->, mean 1, distribution fixed, order {order}
         journey wait from arrive to {ends}"
    )
}

#[test]
fn a_timer_belongs_to_its_job() {
    for order in ["fifo", "lifo"] {
        let share = measured(&impatient(order, "admit, quit"), "within(wait, 1)", 0.05);
        assert_eq!(share.mean, 1.0);
    }
}

#[test]
fn a_job_that_is_lost_never_arrives() {
    // The offered wait is 0 with chance 1/3, uniform up to 1 with chance 1/3, and longer otherwise.
    let net = impatient("fifo", "admit, lost quit");
    assert_within(measured(&net, "percentile(wait, 60)", 0.05), 0.8, 0.05);
    let model = parse(&format!("{net}\nmeasure p90 = percentile(wait, 90)"));
    let simulation = simulated(&model, &seeded(1, 0.05));
    assert!(simulation.measures.get("p90").is_none());
    assert_says(simulation.warnings.concat(), &["`p90` is undefined"]);
}

#[test]
fn a_closed_net_is_followed_without_changing_its_history() {
    // Each of two users finds the other at the server half of the time.
    let net = "place users = 2, queue
               timed ask: users -> queue, mean 1
               timed serve: queue -> users, mean 1, servers 1
               journey response from ask to serve";
    let options = seeded(1, 0.05);
    let plain = simulated(&parse(net), &options);
    let model = parse(&format!("{net}\nmeasure quick = within(response, 1)"));
    let followed = simulated(&model, &options);
    assert_within(followed.measures["quick"], 1.0 - 1.5 / 1f64.exp(), 0.05);
    assert_eq!(followed.tokens["queue"], plain.tokens["queue"]);
}

#[test]
fn a_random_order_agrees_with_the_tagged_chain() {
    let net = "place users = 6, queue
               timed ask: users -> queue, mean 3
               timed serve: queue -> users, mean 1, servers 1
               journey response from ask to serve, random serve";
    let model = parse(&format!("{net}\nmeasure it = percentile(response, 95)"));
    let found = measured(net, "percentile(response, 95)", 0.03);
    assert_within(found, steady(&model).measures["it"], 0.03);
}
