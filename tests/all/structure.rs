use petribound::{Check, ErrorKind};

use crate::support::*;

fn check(text: &str) -> Check {
    petribound::check(&net(text), &options()).unwrap()
}

#[test]
fn the_router_is_a_process_net_until_its_watchdog_forks() {
    let router = model("router", &[]);
    let plain = petribound::check(&router.without_faults().net().unwrap(), &options()).unwrap();
    assert_eq!((plain.places, plain.transitions, plain.arcs), (12, 11, 26));
    assert!(
        plain.conservative && plain.consistent && plain.strongly_connected && plain.free_choice
    );
    let process = plain.process_net.unwrap();
    assert_eq!(
        (process.idle.as_str(), process.activities.len()),
        ("packets", 9)
    );
    assert!(process.resources == ["threads", "filters"] && process.uncovered == ["queued"]);
    assert_says(
        &petribound::check(&router.net().unwrap(), &options())
            .unwrap()
            .reasons["process_net"],
        &["watchdog.enter"],
    );
}

#[test]
fn each_class_names_the_node_that_breaks_it() {
    let ring = check("place a = 1, b; untimed t: a -> b; untimed u: b -> a");
    assert!(ring.state_machine && ring.marked_graph && ring.free_choice && ring.equal_conflict);

    let both = check(
        "place a = 1, b = 1, c; untimed t: a + b -> c; untimed u: a + b -> c; untimed v: c -> a + b",
    );
    assert!(both.equal_conflict);
    assert_says(&both.reasons["state_machine"], &["`t`", "2 inputs"]);
    assert_says(&both.reasons["marked_graph"], &["`a`", "2 outputs"]);
    assert_says(&both.reasons["free_choice"], &["`t` and `u` share `a`"]);

    let leaky = check("place a = 1, b, c; untimed t: a -> a + b; untimed u: a + c -> a");
    assert_says(&leaky.reasons["equal_conflict"], &["`t` and `u`"]);
    assert_says(&leaky.reasons["conservative"], &["`b` and `c`"]);
    assert_says(&leaky.reasons["consistent"], &["`t` and `u`"]);
    assert_says(&leaky.reasons["strongly_connected"], &["`c`"]);
}

#[test]
fn a_process_net_conserves_its_resources_and_has_no_inner_cycle() {
    let start = "place idle = 2, r = 1, a, b; untimed start: idle -> a; untimed take: a + r -> b;";
    assert!(
        check(&format!("{start} untimed end: b -> idle + r"))
            .process_net
            .is_some()
    );
    assert_says(
        &check(&format!("{start} untimed end: b -> idle")).reasons["process_net"],
        &["`end`", "`r`"],
    );
    assert_says(
        &check(&format!(
            "{start} untimed end: b -> idle + r; untimed redo: b -> a + r"
        ))
        .reasons["process_net"],
        &["cycle"],
    );
}

#[test]
fn visit_ratios_are_the_ratios_of_the_true_throughputs() {
    for seed in 0..60 {
        let mut model = random::random_process(seed);
        let visits = petribound::visits(&model.net().unwrap(), &options()).unwrap();
        let steady = steady(model.set("idle", 1.0).unwrap());
        for (name, ratio) in visits.visits.iter() {
            assert_close(
                ratio * steady.throughput[&visits.reference],
                steady.throughput[name],
                1e-9,
            );
        }
    }
}

#[test]
fn a_conflict_is_settled_by_weights_only_if_both_sides_are_always_enabled_together() {
    for (left, right) in [
        (", priority 2", ""),
        (", inhibitor b", ""),
        (", when #b == 0", ""),
        (", weight 1 + #b", ", weight 1 + #b"),
    ] {
        let net = net(&format!(
            "place a = 2, b, c; immediate l: a -> b{left}; immediate r: a -> c{right}; timed x: b -> a, mean 1; timed y: c -> a, mean 1"
        ));
        let error = petribound::visits(&net, &options()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::NotApplicable);
        assert_says(error, &["`l` and `r` over `a`"]);
    }
}

#[test]
fn a_rare_exit_from_a_loop_keeps_its_digits() {
    let net = net(
        "place a = 1, b, c; timed start: a -> b, mean 1; timed try: b -> c, mean 1; immediate again: c -> b; immediate out: c -> a, weight 1e-15",
    );
    assert_close(
        petribound::visits(&net, &options()).unwrap().visits["try"],
        1e15 + 1.0,
        1e-14,
    );
}
