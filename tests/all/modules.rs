use petribound::{ErrorKind, Format};

use crate::simulation::{assert_near, seeded, simulated};
use crate::support::*;

const UNIT: &str = "module unit {; shared crew; param life = 10; place up = 1, down, fixing
    timed fail: up -> down, mean life; immediate start: down + crew -> fixing; timed fix: fixing -> up + crew, mean 2; }; place crew = 2";

fn units(statements: &str) -> petribound::Model {
    parse(&format!("{UNIT}; {statements}"))
}

#[test]
fn five_replicas_give_the_measures_of_five_tokens() {
    let measures =
        "measure working = E(#UP); measure outage = P(#UP < 3); measure failures = X(FAIL)";
    let replicas = steady(&units(&format!(
        "use unit as u[5], life = 7; {}",
        measures.replace("UP", "u.up").replace("FAIL", "u.fail")
    )));
    let tokens = steady(&parse(&format!(
        "place up = 5, down; timed fail: up -> down, mean 7; timed fix: down -> up, mean 2, servers 2; {}",
        measures.replace("UP", "up").replace("FAIL", "fail")
    )));
    for (name, &value) in tokens.measures.iter() {
        assert_close(replicas.measures[name], value, 1e-9);
    }
    assert_close(
        replicas.tokens["u[2].up"],
        tokens.measures["working"] / 5.0,
        1e-9,
    );
}

#[test]
fn many_replicas_are_bounded_and_simulated() {
    let mut model = units(
        "param n = 1; use unit as u[n]; measure working = E(#u.up); measure failures = X(u.fail)",
    );
    model.set("n", 60.0).unwrap().set("crew", 60.0).unwrap();
    assert_close(upper(&model), 1.0 / 12.0, 1e-9);
    let simulation = simulated(&model, &seeded(1, 0.05));
    assert_near(simulation.measures["working"], 50.0);
    assert_near(simulation.measures["failures"], 5.0);
}

#[test]
fn modules_nest_and_pass_on_places_and_parameters() {
    let mut model = units("module rack {; param size = 2; param life = 4; place crew = 9; use unit as disk[size], life = 2 * life; measure own = E(#disk.up); }
        use rack as r[2]; use unit as lone, crew = helper; use unit as none[0]; place helper = 1
        measure all = E(#r.disk.up); measure nothing = E(#none.up); cost r.disk.up = 3");
    let found = steady(&model);
    assert_eq!(found.measures["nothing"], 0.0);
    assert_close(found.tokens["crew"], 2.0, 1e-9);
    assert_close(found.measures["all"], 3.2, 1e-9);
    assert_close(found.measures["r[2].own"], 1.6, 1e-9);
    assert_close(found.tokens["lone.up"], 10.0 / 12.0, 1e-9);
    model
        .set("r[1].size", 1.0)
        .unwrap()
        .set("r.life", 1.0)
        .unwrap();
    assert_close(steady(&model).measures["all"], 1.5, 1e-9);
    assert_says(model.compose().unwrap(), &["cost r[2].disk[2].up = 3"]);
}

#[test]
fn a_chain_puts_replicas_in_series() {
    let line = |count: u32| {
        parse(&format!("module stage {{; shared a, b; param index; timed t: a -> b, mean index; }}
        place start = 1, end; timed back: end -> start, mean 1; use stage as s[{count}], chain a -> b, a = start, b = end"))
    };
    for (count, cycle) in [(0, 1.0), (1, 2.0), (4, 11.0)] {
        assert_close(exact(&line(count)), 1.0 / cycle, 1e-9);
    }
}

#[test]
fn a_module_may_have_faults() {
    let plain = source("router").replace("reference arrive", "");
    let mut model = parse(&format!(
        "module router {{; {plain}; }}; use router as r[1], re = 0.1; reference r[1].arrive"
    ));
    assert_digits(exact(&model), "0.339609448");
    let analysis = petribound::analyze(model.set("r.re", 0.2).unwrap(), None, &options()).unwrap();
    assert_eq!(
        (&analysis.faults[..], analysis.optimum.unwrap().cost),
        (&["r[1].watchdog".to_owned()][..], Some(596.0))
    );
    assert_digits(analysis.baseline.exact.unwrap(), "0.470566810694");
}

#[test]
fn modules_are_written_and_read_back() {
    let model = model("sensors", &[("node[2].send", 9.0)]);
    for text in [Format::Pn, Format::Pnml]
        .map(|format| petribound::write(&model, format, &options()).unwrap().text)
        .into_iter()
        .chain([model.compose().unwrap().to_string()])
    {
        assert_eq!(
            steady(&petribound::parse(&text).unwrap()).measures,
            steady(&model).measures
        );
    }
    assert_says(model, &["use sensor as node[sensors]"]);
}

#[test]
fn an_error_points_into_the_file_that_is_wrong() {
    let folder = tempfile::tempdir().unwrap();
    let error = |parts: &str, main: &str| {
        std::fs::write(
            folder.path().join("parts.pn"),
            format!("module m {{\n shared s\n param k = 1\n {parts}\n}}"),
        )
        .unwrap();
        std::fs::write(
            folder.path().join("main.pn"),
            format!("import \"parts.pn\"\nplace p = 1\n{main}"),
        )
        .unwrap();
        petribound::load(folder.path().join("main.pn"))
            .unwrap()
            .net()
            .unwrap_err()
    };
    let sound = "timed t: s -> s, mean k";
    assert_says(
        error("timed t: s -> z, mean k", "use m as x, s = p"),
        &["parts.pn:4", "unknown place"],
    );
    assert_says(
        error(sound, "use m as x"),
        &["main.pn:3", "unknown place `s`"],
    );
    assert_says(
        error(sound, "use m as x, s = p, k = -1"),
        &["main.pn:3", "negative"],
    );
    assert_says(
        error(sound, "use m as x, s = p, kk = 1"),
        &["main.pn:3", "did you mean `k`"],
    );
    assert_says(
        error(sound, "use mm as x"),
        &["main.pn:3", "unknown module"],
    );
}

#[test]
fn cycles_and_absurd_counts_are_refused() {
    assert_says(
        refusal("module a {; use b as x; }; module b {; use a as y; }; use a as top"),
        &["module cycle"],
    );
    for count in ["1e12", "3000000"] {
        assert_eq!(
            refusal(&format!("{UNIT}; use unit as u[{count}]")).kind(),
            ErrorKind::Limit
        );
    }
    assert_eq!(
        refusal(&format!(
            "{UNIT}; module big {{; use unit as u[2000]; }}; use big as b[2000]"
        ))
        .kind(),
        ErrorKind::Limit
    );
    for (statements, cause) in [
        ("use unit as u[2.5]", "whole number"),
        ("use unit as u; use unit as u", "duplicate"),
        ("use unit as u, crew = 3", "name of a place"),
    ] {
        assert_says(refusal(&format!("{UNIT}; {statements}")), &[cause]);
    }
}

#[test]
fn the_gates_act_as_their_definitions_say() {
    let gates = steady(&model("gates", &[]));
    assert_close(gates.measures["open"], 0.25 * 0.5 + 0.75 * 0.5, 1e-9);
    let by_cases = source("gates").replace(
        "timed act: -> p4 + (#p3 == 0)*p3, rate 2, when (#p1 > 0) != (#p2 > 0), inhibitor 3*p4",
        "place fired; timed act: -> fired, rate 2, when #p1 + #p2 == 1 && #p4 < 3
         immediate first: fired -> p3 + p4, inhibitor p3; immediate again: fired + p3 -> p3 + p4",
    );
    assert_close(
        gates.measures["earned"],
        steady(&parse(&by_cases)).measures["earned"],
        1e-9,
    );
}

#[test]
fn the_sensors_match_a_closed_form_and_a_net_of_tokens() {
    // One sensor sleeps, and then sends until a packet gets through, with a wait after each that does not.
    assert_close(
        steady(&model("sensors", &[("sensors", 1.0)])).throughput["node[1].wake"],
        1.0 / (50.0 + (5.0 + 0.1 * 4.0) / 0.9),
        1e-9,
    );
    let tokens = "place asleep = 3, waiting, sending, inbox
        timed a: asleep -> sending, mean 50, inhibitor sending; timed b: asleep -> waiting, mean 50, when #sending == 1
        timed c: waiting -> sending, mean 4, inhibitor sending; timed d: sending -> waiting, rate 0.02
        timed e: sending -> asleep + inbox, rate 0.18, inhibitor 2*inbox; timed f: sending -> asleep, rate 0.18, when #inbox == 2
        timed store: inbox ->, mean 8, servers 1; reference store";
    assert_close(exact(&model("sensors", &[])), exact(&parse(tokens)), 1e-9);
}
