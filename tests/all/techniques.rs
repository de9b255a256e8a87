use petribound::{Model, Sweep};

use crate::support::*;

/// Jobs that never wait for each other, so the throughput is their number over one job's mean cycle.
const SHOP: &str = "place idle = 2, pool = 9, queue, busy; timed think: idle -> queue, mean 3; immediate get: queue + pool -> busy
    timed work: busy -> idle + pool, mean 2";

fn guarded(lines: &str, rest: &str) -> Model {
    parse(&format!("{SHOP}; fault f on work {{; {lines}; }}; {rest}"))
}

#[track_caller]
fn assert_cycle(model: &Model, time_in_work: f64) {
    assert_close(exact(model), 2.0 / (3.0 + time_in_work), 1e-9);
    assert_close(upper(model), 2.0 / (3.0 + time_in_work), 1e-9);
}

#[test]
fn every_template_is_read_whole() {
    for (name, text) in petribound::TEMPLATES {
        let copied = parse(&format!("{text}; place p")).to_string();
        for module in copied
            .lines()
            .filter_map(|line| line.strip_prefix("module ")?.strip_suffix(" {"))
        {
            assert_says(
                refusal(&format!("use {module} as x, nothing = 1")),
                &["has no parameter", module],
            );
        }
        assert!(copied.contains("module "), "{name}");
    }
}

#[test]
fn n_versions_wait_for_the_slowest_and_fail_by_majority() {
    for versions in [1, 3, 5, 7, 9] {
        let wrong = (0u32..1 << versions)
            .map(u32::count_ones)
            .filter(|wrong| 2 * wrong > versions);
        let outvoted: f64 = wrong
            .map(|wrong| 0.3f64.powi(wrong as i32) * 0.7f64.powi((versions - wrong) as i32))
            .sum();
        let slowest: f64 = (1..=versions).map(|k| 2.0 / f64::from(k)).sum();
        let model = guarded(
            &format!(
                "technique use n_version, versions = {versions}, vote_mean = 0.5; error 0.3; handling rollback"
            ),
            "",
        );
        assert_cycle(&model, (slowest + 0.5) / (1.0 - outvoted));
    }
    let even = guarded(
        "technique use n_version, versions = 4, vote_mean = 0.5; error 0.3; handling rollback",
        "",
    );
    assert_says(even.net().unwrap_err(), &["requirement", "f.versions == 3"]);
}

#[test]
fn a_tiny_chance_keeps_its_digits() {
    let tmr = |error: f64| {
        let lines = format!(
            "technique use n_version, vote_mean = 0.5; error {error}; handling rollforward"
        );
        steady(&guarded(&lines, "")).throughput
    };
    let majority = |p: f64| p * p * (3.0 - 2.0 * p);
    let tiny = 0.5f64.powi(30);
    for (error, outcome) in [(tiny, "f.outvoted"), (1.0 - tiny, "f.leave")] {
        let throughput = tmr(error);
        assert_close(
            throughput[outcome] / throughput["think"],
            majority(tiny),
            1e-9,
        );
    }
    let lines = "detection concurrent, mean 1; error 1e-20; handling rollback
        recovery isolation, mean 5, solid 1e-20";
    let throughput = steady(&guarded(lines, "")).throughput;
    assert_close(throughput["f.recover"] / throughput["work"], 1e-40, 1e-9);
}

#[test]
fn tmr_equals_a_net_with_a_fork_and_a_count_of_votes() {
    let forked = "place idle = 1, running, result, right, wrong, voting; timed think: idle -> 3*running, mean 3
        timed run: running -> result, mean 2; immediate good: result -> right, weight 0.7; immediate bad: result -> wrong, weight 0.3
        timed agree: (#right)*right + (#wrong)*wrong -> idle, mean 0.5, when #right + #wrong == 3 && #right >= 2
        timed again: (#right)*right + (#wrong)*wrong -> 3*running, mean 0.5, when #right + #wrong == 3 && #right < 2";
    let mut model = guarded(
        "technique use n_version, vote_mean = 0.5; error 0.3; handling rollback",
        "",
    );
    assert_close(
        exact(model.set("idle", 1.0).unwrap()),
        exact(&parse(forked)),
        1e-9,
    );
}

#[test]
fn recovery_blocks_run_alternates_until_one_passes() {
    let lines = "technique use recovery_blocks, alternates = 2, alternate_mean = 5, alternate_error = 0.5, test_mean = 1; error 0.2
        handling rollforward; compensation mean 4; recovery diagnosis, mean 6";
    assert_cycle(
        &guarded(lines, ""),
        3.0 + 0.2 * (6.0 + 0.5 * (6.0 + 0.5 * 10.0)),
    );
}

#[test]
fn retry_gives_up_after_its_attempts() {
    for attempts in 1..=4 {
        let model = guarded(
            &format!(
                "technique use retry, attempts = {attempts}, test_mean = 1; error 0.4; handling rollforward"
            ),
            "measure done = X(f.leave) / X(think)",
        );
        assert_cycle(&model, 3.0 * (1.0 - 0.4f64.powi(attempts)) / 0.6);
        assert_close(
            steady(&model).measures["done"],
            1.0 - 0.4f64.powi(attempts),
            1e-9,
        );
    }
    let limited = format!(
        "{SHOP}, servers 1; fault f on work {{; technique use retry, test_mean = 1; error 0.4; handling rollback; }}"
    );
    assert_says(refusal(&limited), &["limited servers"]);
}

#[test]
fn faults_share_a_crew() {
    let fault = |name: &str, on: &str| {
        format!(
            "fault {name} on {on} {{; detection preemptive, mean 1; error 0.2; handling rollback
        recovery isolation, mean 10, solid 0.5; maintenance use crew; }}"
        )
    };
    let line = "place idle = 2, a = 1, b = 1, crew = 1, wa, ua, wb, ub; timed think: idle -> wa, mean 1; immediate ga: wa + a -> ua; immediate gb: wb + b -> ub";
    let model = parse(&format!(
        "{line}; timed sa: ua -> wb + a, mean 1; timed sb: ub -> idle + b, mean 2; {}; {}; cost crew = 1",
        fault("f", "sa"),
        fault("g", "sb")
    ));
    let by_hand = |pool: &str, mean: u32, next: &str| {
        format!("place c{pool}, m{pool}, r{pool}; timed s{pool}: u{pool} -> c{pool}, mean {mean}
        timed ok{pool}: c{pool} -> {next} + {pool}, rate 0.8; timed soft{pool}: c{pool} -> u{pool}, rate 0.1; timed hard{pool}: c{pool} -> w{pool} + m{pool}, rate 0.1
        immediate start{pool}: m{pool} + crew -> r{pool}; timed end{pool}: r{pool} -> {pool} + crew, mean 10")
    };
    assert_close(
        exact(&model),
        exact(&parse(&format!(
            "{line}; {}; {}",
            by_hand("a", 1, "wb"),
            by_hand("b", 2, "idle")
        ))),
        1e-9,
    );
    // Each job causes 0.125 repairs of 10 in either stage.
    assert_close(
        petribound::bound(&model.net().unwrap(), &options())
            .unwrap()
            .limits["crew"],
        0.4,
        1e-9,
    );
}

const TWO_STEPS: &str =
    "module steps {; shared compensating, recovering; param first = 1; place half
    timed one: compensating -> half, mean first; timed two: half -> recovering, mean 3; }";
const PHASES: &str = "detection preemptive, mean 1; error 0.5; handling rollforward";

#[test]
fn each_phase_can_be_replaced() {
    let recovery = "recovery diagnosis, mean 2";
    assert_cycle(
        &guarded(
            &format!("{PHASES}; compensation use steps, first = 5; {recovery}"),
            TWO_STEPS,
        ),
        3.0 + 0.5 * 10.0,
    );
    let twice = "module twice {; shared sed, eed, ned; param error; place p, q; timed a: sed -> p, mean 1; timed b: p -> q, mean 4
        immediate no: q -> ned, weight 1 - error; immediate yes: q -> eed, weight error; }";
    assert_cycle(
        &guarded(
            &format!(
                "detection preemptive, use twice; error 0.25; handling rollforward; {recovery}"
            ),
            twice,
        ),
        7.0 + 0.25 * 2.0,
    );
    let swap = "module swap {; shared recovering, safe, ir; param wait; timed t: recovering -> safe + ir, mean wait; }";
    assert_cycle(
        &guarded(&format!("{PHASES}; recovery use swap, wait = 7"), swap),
        2.0 * 3.0 + 7.0,
    );
}

#[test]
fn the_built_in_phases_are_these_modules() {
    let own = source("router")
        .replace(
            "concurrent, mean 0.5",
            "concurrent, use detection, mean = 0.5",
        )
        .replace(
            "reconfiguration, mean 2000, solid rs",
            "use isolation, solid rs; maintenance use repair, mean = 2000",
        );
    assert_digits(exact(&parse(&own)), "0.222340353314");
    assert_digits(exact(&parse(&parse(&own).to_string())), "0.222340353314");
}

#[test]
fn a_templates_times_take_prices_and_sweep() {
    let model = guarded(
        "technique use retry, attempts = 2, test_mean = 1; error 0.5; handling rollforward",
        "cost f.again.run = 10; cost f.test = 1, min 0.5",
    );
    // The cycle of 7.5 must come down to 6.5: half from the first test, and half from the second run.
    assert_close(
        petribound::optimize(&model, Some(2.0 / 6.5), &options())
            .unwrap()
            .cost
            .unwrap(),
        10.5,
        1e-8,
    );
    assert_eq!(
        petribound::assign(&model, None, &options())
            .unwrap()
            .marking["idle"],
        3
    );
    let table = Sweep::new(["f.attempts=1,3".parse().unwrap()])
        .run(&model, &options())
        .unwrap();
    assert_close(
        table.points[1].bound.unwrap(),
        2.0 / (3.0 + 3.0 * 1.75),
        1e-9,
    );
}

#[test]
fn a_template_that_leaks_is_refused_by_name() {
    let refused = |body: &str| {
        let module = format!(
            "place spare = 1; module bad {{; shared compensating, recovering, spare; place a, lost; {body}; }}"
        );
        guarded(
            &format!("{PHASES}; compensation use bad; recovery diagnosis, mean 2"),
            &module,
        )
        .net()
        .unwrap_err()
    };
    assert_says(
        refused("timed t: compensating -> 2*recovering, mean 1"),
        &["does not conserve `idle` and `pool`", "`f.t`"],
    );
    assert_says(
        refused(
            "timed t: compensating -> recovering, mean 1; timed drop: compensating -> lost, mean 1",
        ),
        &["`pool`", "`f.drop`"],
    );
    assert_says(
        refused("timed t: compensating + spare -> recovering, mean 1"),
        &["does not conserve `spare`"],
    );
    assert_says(
        guarded(&format!("{PHASES}; recovery use steps"), TWO_STEPS)
            .compose()
            .and_then(|model| model.net())
            .unwrap_err(),
        &["`compensating`"],
    );
    assert_says(
        guarded("technique use steps", TWO_STEPS).net().unwrap_err(),
        &["cannot be the technique", "`inputs`"],
    );
}

#[test]
fn the_net_still_sees_the_jobs_inside_a_template() {
    for lines in [
        format!("{PHASES}; compensation use steps; recovery diagnosis, mean 2"),
        "technique use retry, test_mean = 1; error 0.4; handling rollback".into(),
    ] {
        let found = steady(&guarded(
            &lines,
            &format!("{TWO_STEPS}; measure jobs = E(#idle + #queue + #busy)"),
        ));
        assert_close(found.measures["jobs"], 2.0, 1e-9);
    }
}

#[test]
fn the_manuals_comparison_is_what_the_analysis_gives() {
    let page = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/techniques.md"))
        .unwrap();
    let rows: Vec<Vec<&str>> = page
        .lines()
        .map(|line| line.split('|').map(str::trim).collect())
        .collect();
    let rows: Vec<_> = rows
        .iter()
        .filter_map(|cells| Some((cells.get(1)?.parse::<f64>().ok()?, cells)))
        .collect();
    assert_eq!(rows.len(), 6);
    for (technique, cells) in rows {
        let analysis = petribound::analyze(
            &model("techniques", &[("technique", technique)]),
            None,
            &options(),
        )
        .unwrap();
        let figures = [
            analysis.faulty.bound,
            analysis.faulty.exact,
            analysis.recommended.unwrap().cost,
        ];
        figures
            .into_iter()
            .zip(&cells[3..])
            .for_each(|(found, printed)| assert_digits(found.unwrap(), printed));
    }
}
