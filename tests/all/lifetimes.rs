//! Faults whose units fail with time.

use petribound::{Fault, Model, Recovery};

use crate::support::*;

const POOL: &str = "place users = 3, pool = 2, queue, busy
    timed think: users -> queue, mean 3; immediate get: queue + pool -> busy
    timed work: busy -> users + pool, mean 2";

fn wearing(net: &str, place: &str, lifetime: &str) -> Model {
    parse(&format!(
        "{net}; fault f on {place} {{; lifetime mean {lifetime}; recovery reconfiguration, mean 4; }}
        measure failures = X(f.fail); measure down = E(#f.maintenance)
        measure none = P(#f.maintenance == 0)"
    ))
}

/// Units that are repaired at once fail independently of each other, whatever the jobs do.
#[track_caller]
fn assert_independent(model: &Model, units: i32, lifetime: f64) {
    let measures = steady(model).measures;
    let cycle = lifetime + 4.0;
    assert_close(measures["failures"], f64::from(units) / cycle, 1e-8);
    assert_close(measures["down"], f64::from(units) * 4.0 / cycle, 1e-8);
    assert_close(measures["none"], (lifetime / cycle).powi(units), 1e-8);
}

#[test]
fn k_of_n_is_binomial() {
    let model = wearing("place up = 4; measure works = P(#up >= 3)", "up", "36");
    assert_independent(&model, 4, 36.0);
    let works = 0.9f64.powi(4) + 4.0 * 0.9f64.powi(3) * 0.1;
    assert_close(steady(&model).measures["works"], works, 1e-10);
}

#[test]
fn one_repairer_gives_the_machine_repairman_formula() {
    let fault = "fault f on pool {; lifetime mean 10; recovery reconfiguration, mean 4; maintenance use crew; }
        place crew = 1; measure idle = P(#crew == 1)";
    for net in ["place pool = 2", POOL] {
        let idle = steady(&parse(&format!("{net}; {fault}"))).measures["idle"];
        assert_close(idle, 1.0 / (1.0 + 2.0 * 0.4 + 2.0 * 0.4 * 0.4), 1e-9);
    }
}

const NESTED: &str = "place users = 3, pool = 2, conns = 1, queue, app, wait, db
    timed think: users -> queue, mean 3; immediate get: queue + pool -> app
    timed compute: app -> wait, mean 1; immediate connect: wait + conns -> db
    timed query: db -> users + pool + conns, mean 2";

const CLASSES: &str = "place a = 2, b = 1, pool = 3, qa, qb, ua, ub
    timed ta: a -> qa, mean 3; timed tb: b -> qb, mean 2
    immediate ga: qa + pool -> ua; immediate gb: qb + 2*pool -> ub
    timed wa: ua -> a + pool, mean 2; timed wb: ub -> b + 2*pool, mean 1";

const SELF_LOOP: &str = "place users = 3, pool = 2, queue
    timed think: users -> queue, mean 3; timed work: queue + pool -> users + pool, mean 2";

#[test]
fn busy_units_fail_as_in_a_net_written_by_hand() {
    let cases = [
        (POOL, 2, "timed f1: busy -> queue + down, mean 10"),
        (SELF_LOOP, 2, "param unused = 1"),
        (
            NESTED,
            2,
            "timed f1: app -> queue + down, mean 10; timed f2: wait -> queue + down, mean 10
            timed f3: db -> queue + conns + down, mean 10",
        ),
        (
            CLASSES,
            3,
            "timed f1: ua -> qa + down, mean 10; timed f2: ub -> qb + pool + down, mean 5",
        ),
    ];
    for (net, units, failures) in cases {
        let by_hand = parse(&format!(
            "{net}; {failures}; place down
            timed f0: pool -> down, mean 10; timed fix: down -> pool, mean 4"
        ));
        let mut model = wearing(net, "pool", "10");
        assert_close(exact(&model), exact(&by_hand), 1e-9);
        assert!(upper(&model) >= exact(&model));
        assert_independent(&model, units, 10.0);
        assert_independent(model.set("f.fail", 25.0).unwrap(), units, 25.0);

        let healthy = exact(&parse(net));
        assert_close(exact(&model.without_faults()), healthy, 1e-12);
        assert_close(exact(model.set("f.fail", 1e12).unwrap()), healthy, 1e-9);
    }
}

#[test]
fn units_fail_inside_another_fault() {
    for detection in ["concurrent", "preemptive"] {
        let guarded = format!(
            "{POOL}; fault g on work {{; detection {detection}, mean 1; error 0.2; handling rollback
            recovery diagnosis, mean 2; }}"
        );
        assert_independent(&wearing(&guarded, "pool", "10"), 2, 10.0);
        let lasting = wearing(&guarded, "pool", "1e12");
        assert_close(exact(&lasting), exact(&parse(&guarded)), 1e-9);
    }
}

#[test]
fn a_unit_under_repair_does_not_fail() {
    let guarded = format!(
        "{POOL}; fault g on work {{; detection concurrent, mean 1; error 0.2; handling rollback
        recovery isolation, mean 7, solid 0.5; }}
        measure living = 2 - E(#f.maintenance + #g.maintenance)"
    );
    let measures = steady(&wearing(&guarded, "pool", "10")).measures;
    assert_close(measures["failures"], measures["living"] / 10.0, 1e-8);
}

#[test]
fn a_crew_can_fail_too() {
    let net = "place up = 2, crew = 1
        fault g on up {; lifetime mean 9; recovery reconfiguration, mean 2; maintenance use crew; }";
    assert_independent(&wearing(net, "crew", "10"), 1, 10.0);
}

#[test]
fn each_unit_ages_by_itself() {
    for net in ["place pool = 2", POOL, SELF_LOOP, NESTED] {
        let model = wearing(net, "pool", "10, distribution weibull(3)");
        let mut options = options();
        options.precision = 0.02;
        let run = petribound::simulate(&model.net().unwrap(), &options).unwrap();
        assert_close(run.measures["none"].mean, (10.0f64 / 14.0).powi(2), 0.05);
        assert_close(run.measures["failures"].mean, 2.0 / 14.0, 0.05);
    }
}

#[test]
fn replicas_have_lifetimes_of_their_own() {
    let mut model = parse(
        "module rack {; param life = 6; place up = 2
            fault f on up {; lifetime mean life; recovery reconfiguration, mean 4; }; }
        use rack as r[2]
        measure failures = X(r.f.fail); measure down = E(#r.f.maintenance)
        measure none = P(#r.up == 4)",
    );
    assert_independent(&model, 4, 6.0);
    assert_independent(model.set("r.f.fail", 9.0).unwrap(), 4, 9.0);
}

#[test]
fn the_builder_and_the_written_forms_agree() {
    let model = wearing(NESTED, "pool", "10");
    let mut built = parse(NESTED);
    built.add_fault(Fault::on_resource("f", "pool", 10).recovery(Recovery::Reconfiguration, 4));
    let composed = model.compose().unwrap();
    for copy in [
        built,
        parse(&model.to_string()),
        parse(&composed.to_string()),
    ] {
        assert_close(exact(&copy), exact(&model), 1e-12);
    }
    let ageing = wearing(POOL, "pool", "10, distribution erlang(2)").to_string();
    assert_says(ageing, &["lifetime mean 10, distribution erlang(2)"]);
}

#[test]
fn what_cannot_be_followed_is_refused_by_name() {
    let refused = |net: &str, place: &str| wearing(net, place, "10").net().unwrap_err();
    assert_says(refused(POOL, "busy"), &["`busy`", "no units"]);
    let stock = "place pool = 2, used; timed take: pool -> , mean 1";
    assert_says(refused(stock, "pool"), &["`pool`", "does not conserve"]);
    let handed = "place jobs = 2, slots = 1, pool = 1, queue, busy
        timed put: jobs + slots -> queue, mean 1; immediate get: queue + pool -> busy + slots
        timed work: busy -> jobs + pool, mean 1";
    assert_says(
        refused(handed, "pool"),
        &["`slots`", "`busy`", "safe PLACE"],
    );
    let merged = format!(
        "{POOL}; place other; timed t2: users -> other, mean 1; immediate g2: other + pool -> busy"
    );
    assert_says(
        refused(&merged, "pool"),
        &["ambiguous", "`queue`", "`other`"],
    );

    for (net, safe, units) in [(handed, "jobs", 1), (&merged, "queue", 2)] {
        let text = wearing(net, "pool", "10").to_string();
        let text = text.replace(
            "reconfiguration,",
            &format!("reconfiguration, safe {safe},"),
        );
        assert_independent(&parse(&text), units, 10.0);
    }
    let stray = "place up = 1; fault f on up {; lifetime mean 1; error 0.1; }";
    assert_says(refusal(stray), &["`error` does not go with `lifetime`"]);
}
