//! What is known of a design that is not proven optimal, and a search that is cut short.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use petribound::{Options, Proof, optimize_exactly};

use crate::support::*;

/// A machine-repair model with a guard, so that the approximation does not apply. Each job thinks for 1 and is served
/// for 1, so its throughput has a closed form.
const POOL: &str = "
    place jobs = 8, servers = 1, waiting, busy
    timed think: jobs -> waiting, mean 1
    immediate start: waiting + servers -> busy, when #waiting > 0
    timed serve: busy -> jobs + servers, mean 1
    reference think
    cost servers = 10
    cost serve = 60, min 0.2";

fn pool_throughput(servers: u32, mean: f64) -> f64 {
    let (mut weight, mut total, mut thinking) = (1.0, 1.0, 8.0);
    for present in 1..=8 {
        weight *= f64::from(9 - present) * mean / f64::from(present.min(servers));
        total += weight;
        thinking += weight * f64::from(8 - present);
    }
    thinking / total
}

fn pool_optimum(target: f64) -> f64 {
    let mut prices = Vec::new();
    for servers in 1..=8 {
        let cuts = (0..=8000).map(|step| f64::from(step) / 10_000.0);
        let mut enough = cuts.filter(|cut| pool_throughput(servers, 1.0 - cut) >= target);
        prices.extend(
            enough
                .next()
                .map(|cut| 10.0 * f64::from(servers - 1) + 60.0 * cut),
        );
    }
    prices.into_iter().fold(f64::INFINITY, f64::min)
}

fn without_chain(seed: u64) -> Options {
    let mut options = options();
    options.max_states = Some(1);
    options.max_firings = Some(30_000_000);
    options.seed = seed;
    options
}

#[test]
fn the_likely_limit_is_below_the_optimum_and_near_it() {
    let optimum = pool_optimum(4.2);
    // As many jobs think as finish in a unit of time, but no bound knows that.
    let model = parse(&format!("{POOL}; goal E(#jobs) >= 4.2"));
    let design = optimize_exactly(&model, None, &without_chain(1)).unwrap();
    let likely = design.likely_limit.as_ref().unwrap();
    assert!(
        (0.8 * optimum..=optimum).contains(&likely.price),
        "{optimum}: {design}"
    );
    assert!(design.lower_limit.unwrap() < likely.price);
    assert_eq!(likely.confidence, Some(0.95));
    assert_says(
        &design,
        &["If more never hurts, every design under", "95% confidence"],
    );
}

#[test]
fn a_design_that_is_proven_optimal_needs_no_likely_limit() {
    let design = optimize_exactly(&parse(POOL), Some(4.2), &options()).unwrap();
    assert_close(design.cost.unwrap(), pool_optimum(4.2), 1e-3);
    assert_eq!(design.proof, Some(Proof::Optimal));
    assert!(design.likely_limit.is_none());
}

#[test]
fn a_simulated_target_differs_between_seeds_by_less_than_the_precision() {
    let fault = "fault f on serve {; detection preemptive, mean 0.1; error 0.1; handling rollback
        recovery diagnosis, mean 1; }";
    let model = parse(&format!("{}{fault}", POOL.split("cost").next().unwrap()));
    let truth = pool_throughput(1, 1.0);
    for seed in 1..=4 {
        let analysis = petribound::analyze(&model, None, &without_chain(seed)).unwrap();
        let target = analysis.assignment.unwrap().required.unwrap();
        assert!((0.993 * truth..1.002 * truth).contains(&target), "{target}");
    }
}

#[test]
fn an_interrupted_search_gives_the_best_design_that_it_has_reported() {
    let flag = Arc::new(AtomicBool::new(false));
    let reported = Arc::new(Mutex::new(None));
    let mut options = options();
    options.interrupt_on(flag.clone());
    let latest = reported.clone();
    options.on_progress(move |progress| {
        if progress.best_cost.is_some() {
            *latest.lock().unwrap() = progress.best_cost;
            flag.store(true, Ordering::Relaxed);
        }
    });
    let design = optimize_exactly(&parse(POOL), Some(4.2), &options).unwrap();
    assert_close(
        design.cost.unwrap(),
        reported.lock().unwrap().unwrap(),
        1e-9,
    );
    assert!(design.cost.unwrap() > pool_optimum(4.2) && design.exact.unwrap() >= 4.2);
    assert_eq!(design.proof, Some(Proof::BestFound));
    assert_says(design.warnings.concat(), &["interrupted"]);
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_ends_the_command_with_a_message() {
    use std::os::unix::process::ExitStatusExt;
    use std::process::{Command, Stdio};

    let child = Command::new(env!("CARGO_BIN_EXE_petribound"))
        .args([
            "optimize",
            &path("secure-database"),
            "--exact",
            "--target",
            "2",
        ])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let catches_ctrl_c = || {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let mask = status.lines().find_map(|line| line.strip_prefix("SigCgt:"));
        assert!(
            !status.contains("zombie"),
            "it ended and never caught Ctrl-C"
        );
        u64::from_str_radix(mask.unwrap().trim(), 16).unwrap() & 0b10 != 0
    };
    while !catches_ctrl_c() {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    let kill = format!("kill -INT {}", child.id());
    Command::new("sh").args(["-c", &kill]).status().unwrap();
    let output = child.wait_with_output().unwrap();
    // A shell reports this as 130, and ends its loop.
    assert_eq!(output.status.signal(), Some(2));
    assert_says(String::from_utf8_lossy(&output.stderr), &["interrupted"]);
}

#[test]
fn two_goals_on_one_measure_both_get_its_value() {
    let model = parse(&format!("{POOL}; goal E(#jobs) >= 0.5; goal E(#jobs) <= 2"));
    let design = optimize_exactly(&model, None, &options()).unwrap();
    assert_eq!((design.goals.len(), &design.warnings[..]), (2, &[][..]));
    for goal in &design.goals {
        assert_close(goal.value, pool_throughput(1, 1.0), 1e-9);
    }
}
