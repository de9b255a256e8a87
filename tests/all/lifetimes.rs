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
        let is_warned = run.warnings.iter().any(|text| text.contains("its own age"));
        assert_eq!(is_warned, net.contains("users"));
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

const MACHINE: &str = "place jobs = 5, machine = 1, up = 1, queue, busy
    timed think: jobs -> queue, mean 0.1; immediate get: queue + machine -> busy
    timed work: busy -> jobs + machine, mean 2, when #up > 0; reference work";

#[test]
fn the_bound_sees_the_time_under_repair() {
    // A machine that never waits for a job makes 1/2 for the 10/14 of the time that it is up.
    assert_close(
        upper(&wearing(MACHINE, "up", "10")),
        0.5 * 10.0 / 14.0,
        1e-9,
    );
    let crowded = POOL.replace("users = 3", "users = 30");
    assert_close(upper(&wearing(&crowded, "pool", "10")), 10.0 / 14.0, 1e-9);
}

#[test]
fn the_bound_is_never_below_the_chain() {
    for seed in 0..60 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut mean = || 0.1 * 100f64.powf(random.f64());
        let means: [f64; 8] = std::array::from_fn(|_| mean());
        let [a, b, c, d, e, f, g, h] = means;
        let guards = [
            "1",
            "#up > 0",
            "#up >= 2",
            "#up == 1",
            "#up < 2",
            "#pool > 0",
            "#up > 0 && #wait < 2",
            "#up > #db",
        ];
        let [first, second] = [(); 2].map(|()| guards[random.usize(..guards.len())]);
        let [users, pool, up] = [(); 3].map(|()| random.u32(1..=3));
        let servers = ["unlimited", "1"][random.usize(..2)];
        let resource = ["pool", "conns", "users"][random.usize(..3)];
        let price = ["param free = 1", "cost query = 1", "cost f.recover = 1"][random.usize(..3)];
        let reference = ["think", "query", "g.fail"][random.usize(..3)];
        let model = parse(&format!(
            "place users = {users}, pool = {pool}, up = {up}, conns = 1, crew = 1, queue, app, wait, db
            timed think: users -> queue, mean {a}; immediate get: queue + pool -> app
            timed compute: app -> wait, mean {b}, servers {servers}, when {first}
            immediate connect: wait + conns -> db
            timed query: db -> users + pool + conns, mean {c}, when {second}
            fault f on {resource} {{; lifetime mean {d} + {h}; recovery isolation, mean {e}; }}
            fault g on up {{; lifetime mean {f}; recovery isolation, mean {g}; maintenance use crew; }}
            {price}; reference {reference}"
        ));
        assert!(upper(&model) >= exact(&model) * (1.0 - 1e-8), "{model}");
    }
}

#[test]
fn the_integer_program_agrees_with_exhaustive_search() {
    let cases = [
        (POOL.replace("users = 3", "users = 30"), "pool", "pool", 1.5),
        (MACHINE.to_owned(), "up", "up", 0.42),
        (MACHINE.to_owned(), "up", "machine", 0.8),
    ];
    for (net, place, sold, target) in cases {
        let prices =
            format!("cost {sold} = 10, max 6; cost f.recover = 4, min 1; cost work = 30, min 1.5");
        let model = wearing(&format!("{net}; {prices}"), place, "10");
        let now = model.net().unwrap().initial_marking().unwrap()[sold] as u32;
        let mut cheapest = f64::INFINITY;
        for units in now..=4 {
            for repair in (2..=8).map(|halves| f64::from(halves) / 2.0) {
                for work in [1.5, 1.75, 2.0] {
                    let cost =
                        10.0 * f64::from(units - now) + 4.0 * (4.0 - repair) + 30.0 * (2.0 - work);
                    let mut design = model.clone();
                    design
                        .set(sold, units.into())
                        .unwrap()
                        .set("work", work)
                        .unwrap();
                    if cost < cheapest && upper(design.set("f.recover", repair).unwrap()) >= target
                    {
                        cheapest = cost;
                    }
                }
            }
        }
        let design = petribound::optimize(&model, Some(target), &options()).unwrap();
        assert!(design.bound.unwrap() >= target * (1.0 - 1e-9));
        let least = design.lower_limit.or(design.cost).unwrap();
        assert!(least <= cheapest + 1e-6, "{sold}: {least} > {cheapest}");
        assert!(
            design.cost.unwrap() <= 1.2 * cheapest,
            "{sold}: {design:?} for {cheapest}"
        );
    }
}
