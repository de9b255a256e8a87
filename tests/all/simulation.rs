use petribound::{ErrorKind, Estimate, Model, Options, Simulation};

use crate::cli::{json, run, stdout};
use crate::support::random::random_process;
use crate::support::*;

pub fn seeded(seed: u64, precision: f64) -> Options {
    let mut options = options();
    options.seed = seed;
    options.precision = precision;
    options
}

#[track_caller]
pub fn simulated(model: &Model, options: &Options) -> Simulation {
    petribound::simulate(&model.net().unwrap(), options).unwrap_or_else(|error| panic!("{error}"))
}

fn covers(estimate: Estimate, value: f64) -> bool {
    estimate.low <= value && value <= estimate.high
}

/// The interval is as narrow as `precision` asks, and the value lies within twice its half-width, which a
/// sound interval misses once in several thousand times. So a wide interval cannot excuse a wrong mean.
#[track_caller]
pub fn assert_within(estimate: Estimate, value: f64, precision: f64) {
    let half_width = (estimate.high - estimate.low) / 2.0;
    assert!(
        half_width <= precision * estimate.mean.abs(),
        "{estimate:?} is too wide to confirm {value}"
    );
    assert!(
        (estimate.mean - value).abs() <= 2.0 * half_width + 1e-9 * value.abs(),
        "{estimate:?} is far from {value}"
    );
}

/// [`assert_within`] at 5%, the loosest precision that most tests ask for.
#[track_caller]
pub fn assert_near(estimate: Estimate, value: f64) {
    assert_within(estimate, value, 0.05);
}

#[test]
fn intervals_cover_the_exact_value_about_95_times_in_100() {
    let model = parse(
        "place q; timed arrive: -> q, rate 1, inhibitor 3*q; timed serve: q ->, rate 2, servers 1; measure jobs = E(#q)",
    );
    let mut options = seeded(0, 0.05);
    let covered = (0..150).filter(|&seed| {
        options.seed = seed;
        covers(simulated(&model, &options).measures["jobs"], 11.0 / 15.0)
    });
    let covered = covered.count();
    assert!((134..150).contains(&covered), "{covered}");
}

#[test]
fn slow_repairs_are_waited_for() {
    let stiff = model("shop", &[("failure", 0.001), ("repair_time", 2000.0)]);
    assert_near(
        simulated(&stiff, &seeded(1, 0.05)).throughput["load"],
        0.928058002,
    );
    assert_near(
        simulated(&model("router", &[]), &seeded(1, 0.03)).throughput["arrive"],
        0.222340353314,
    );
}

#[test]
fn a_fault_that_was_never_seen_keeps_the_interval_wide() {
    // Half of all time goes to a repair that a short run never meets. Being fixed, it cannot be taken apart.
    let model = parse("place a = 1, b, down; timed work: a -> b, mean 1; immediate fine: b -> a; immediate fail: b -> down, weight 1e-9
        timed repair: down -> a, mean 1e9, distribution fixed");
    let mut options = options();
    options.max_firings = Some(2_000_000);
    let simulation = simulated(&model, &options);
    assert!(
        !simulation.converged && covers(simulation.throughput["work"], 0.5),
        "{simulation}"
    );
}

#[test]
fn a_net_that_has_not_settled_is_not_converged() {
    let mut options = options();
    options.max_firings = Some(3_000_000);
    let leak = "place a = 40, b; timed work: a -> b, mean 1; immediate fine: b -> a; immediate lose: b -> , weight 1e-9, when #a > 0";
    // The far limit on the queue keeps the net from being refused as overloaded.
    let unstable = "place q; timed arrive: -> q, rate 2, inhibitor 1e9*q; timed serve: q ->, rate 1, servers 1";
    let spares = "place up = 3000, down, job = 1; timed work: job -> job, rate 500, when #up > 0; timed wear: up -> down, mean 1, servers 1
        timed mend: down -> up, mean 2, servers 1";
    for (text, cause) in [(leak, "`lose`"), (unstable, "`q`"), (spares, "`up`")] {
        assert_says(simulated(&parse(text), &options).reason.unwrap(), &[cause]);
    }
}

#[test]
fn a_fate_that_no_run_met_is_not_passed_over() {
    // One line in 5,000 is built with a hundred times the speed, which adds 2% to the mean.
    let line = "place new = 1, slow, fast; timed work: -> , rate #slow + 100 * #fast
        immediate usual: new -> slow, weight 4999; immediate lucky: new -> fast";
    let small = simulated(&parse(line), &seeded(1, 0.01));
    assert_says(small.reason.unwrap(), &["missed", "1.0198", "`work`"]);
    let crowd = "place a = 5000, b; timed go: a -> b, mean 100; timed back: b -> a, mean 100";
    assert_says(
        &simulated(&parse(&format!("{line}; {crowd}")), &seeded(1, 0.05)).warnings[0],
        &["`lucky`", "0 times"],
    );
}

#[test]
fn a_figure_that_was_the_same_in_every_run_still_has_an_interval() {
    for unit in [1e-9, 1.0, 1e9] {
        let stock = parse(&format!(
            "place a = 9; timed take: a ->, mean 1e7 * {unit}, servers 1; measure left = E(#a)"
        ));
        let point = &petribound::simulate_transient(&stock, &[unit], None, &options())
            .unwrap()
            .points[0];
        assert!(covers(point.measures["left"], 9.0 - 1e-7), "{point:?}");
        assert!(
            covers(point.average_throughput.unwrap(), 1e-7 / unit),
            "{point:?}"
        );
        assert!(
            point.average_throughput.unwrap().high < 1e-3 / unit,
            "{point:?}"
        );
    }
}

#[test]
fn random_nets_agree_with_their_chains() {
    for seed in 0..25 {
        let model = random_process(seed);
        let options = seeded(seed, 0.05);
        let steady = steady(&model);
        let simulation = simulated(&model, &options);
        assert_near(
            simulation.throughput[steady.reference.as_ref().unwrap()],
            exact(&model),
        );
        assert_near(simulation.tokens["r0"], steady.tokens["r0"]);
    }
}

#[test]
fn a_place_that_only_counts_does_not_keep_it_from_converging() {
    let simulation = simulated(
        &parse("place a = 1, done; timed work: a -> a + done, mean 2"),
        &options(),
    );
    assert_near(simulation.throughput["work"], 0.5);
    assert!(simulation.converged && simulation.tokens.get("done").is_none());
}

#[test]
fn a_deadlock_is_reported() {
    let late = "place a = 1, n; timed t: a -> a + n, mean 1, inhibitor 200000*n";
    for model in [model("deadlock", &[]), parse(late)] {
        assert_eq!(
            petribound::simulate(&model.net().unwrap(), &options())
                .unwrap_err()
                .kind(),
            ErrorKind::Deadlock
        );
    }
}

#[test]
fn one_seed_gives_one_result_on_any_number_of_threads() {
    for command in [
        "simulate nets/breakdown.pn --precision 0.05",
        "simulate nets/duplex.pn --at 500 --until #up==0 --precision 0.3",
    ] {
        let with = |more: &str| stdout(&format!("{command} --json {more}"));
        assert_eq!(with("--threads 1 --seed 5"), with("--threads 3 --seed 5"));
        assert_ne!(
            with("--seed 5").replace("\"seed\": 5", ""),
            with("--seed 6").replace("\"seed\": 6", "")
        );
    }
}

#[test]
fn a_precision_that_is_not_reached_is_no_answer() {
    let (status, stdout, stderr) = run(
        "simulate nets/breakdown.pn --precision 1e-5 --max-firings 1e6",
        "",
    );
    assert_eq!(status, 1);
    assert_says(
        stdout + &stderr,
        &["NOT CONVERGED", "was not reached", "--max-firings"],
    );
}

#[test]
fn reliability_and_measures_over_time_match_closed_forms() {
    let duplex = model("duplex", &[]);
    let until = "#up == 0".parse().unwrap();
    let found =
        petribound::simulate_transient(&duplex, &[10000.0, 1000.0], Some(&until), &seeded(1, 0.2))
            .unwrap();
    assert_within(found.mttf.unwrap(), 8575.0, 0.2);
    assert_within(found.points[0].reliability.unwrap(), 0.311546255146, 0.2);
    assert_near(found.points[1].reliability.unwrap(), 0.890052297668);
    let decay = parse("place a = 1; timed t: a ->, mean 2; measure alive = P(#a == 1)");
    let point = &petribound::simulate_transient(&decay, &[2.0], None, &options())
        .unwrap()
        .points[0];
    assert_near(point.measures["alive"], (-1f64).exp());
    assert_near(point.averages["alive"], 1.0 - (-1f64).exp());
    assert_near(point.throughput.unwrap(), (-1f64).exp() / 2.0);
    assert!(
        json("simulate nets/deadlock.pn --at 1000 --precision 0.1")["warnings"][0]
            .as_str()
            .unwrap()
            .contains("deadlock")
    );
}
