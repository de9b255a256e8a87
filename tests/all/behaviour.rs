use petribound::{Check, Model};

use crate::cli::{json, run, stdout};
use crate::support::naive::Gspn;
use crate::support::*;

/// With no room to search, a verdict of no must come from a proof, and one of yes from a walk.
fn check(model: &Model, searches: bool) -> Check {
    let mut options = options();
    options.max_states = (!searches).then_some(0);
    petribound::check(&model.net().unwrap(), &options).unwrap()
}

#[test]
fn no_verdict_contradicts_the_full_state_space() {
    let mut proofs = 0;
    let mut deadlocks = 0;
    for (seed, searches) in (0..500).map(|seed| (seed, seed % 4 != 0)) {
        let mut gspn = Gspn::random(seed, 1.0);
        let changed = &mut gspn.transitions[seed as usize % 3];
        if seed % 5 < 2 {
            changed.from.push(1);
            changed.to.push(2);
        }
        changed.flush = None;
        let markings = gspn.reachable();
        let check = check(&parse(&gspn.text()), searches);
        let is_dead = |marking| gspn.successors(marking).is_empty();
        assert!(
            check.deadlock == Some(markings.iter().any(is_dead))
                || !searches && check.deadlock.is_none(),
            "seed {seed}"
        );
        if let Some(witness) = &check.witness {
            let fire = |marking, name: &String| {
                gspn.successors(&marking)
                    .into_iter()
                    .find(|arc| format!("t{}", arc.0) == *name)
                    .unwrap()
                    .2
            };
            assert!(
                gspn.successors(&witness.sequence.iter().fold(gspn.initial.clone(), fire))
                    .is_empty(),
                "seed {seed}"
            );
        }
        let fires = |name: &str| {
            markings
                .iter()
                .flat_map(|marking| gspn.successors(marking))
                .any(|arc| format!("t{}", arc.0) == name)
        };
        let dead: Vec<String> = (0..gspn.transitions.len())
            .map(|t| format!("t{t}"))
            .filter(|name| !fires(name))
            .collect();
        assert!(
            check.dead_transitions == dead
                || !searches
                    && check
                        .dead_transitions
                        .iter()
                        .all(|name| dead.contains(name)),
            "seed {seed}"
        );
        assert!(
            check
                .bounds
                .values()
                .enumerate()
                .all(|(p, most)| most.map_or(!searches, |most| markings
                    .iter()
                    .all(|marking| u64::from(marking[p]) <= most))),
            "seed {seed}"
        );
        proofs += usize::from(check.reasons["deadlock"].contains("state equation"));
        deadlocks += usize::from(check.witness.is_some());
    }
    assert!(
        proofs > 80 && deadlocks > 80,
        "{proofs} proofs, {deadlocks} deadlocks"
    );
}

#[test]
fn the_state_equation_clears_the_secure_database() {
    let check = check(&model("secure-database", &[]), false);
    assert_eq!(
        (
            check.deadlock,
            check.bounds["failover.ready"],
            check.bounds["received"]
        ),
        (Some(false), Some(4), Some(100))
    );
    assert_says(&check.reasons["deadlock"], &["state equation"]);
}

#[test]
fn a_trap_rules_out_what_the_state_equation_allows() {
    // The equation lets `t` empty `b`, but it always leaves a token there.
    let check = check(
        &parse(
            "place a, b = 2, c; untimed t: 2*b -> b + a; untimed u: a + b -> 2*b; untimed v: b -> b",
        ),
        false,
    );
    assert_says(&check.reasons["deadlock"], &["traps"]);
}

#[test]
fn a_deep_deadlock_is_found_by_walking() {
    let check = check(
        &model(
            "deadlock",
            &[("jobs", 200.0), ("left", 40.0), ("right", 40.0)],
        ),
        false,
    );
    assert_eq!(check.witness.unwrap().marking["needs_left"], 40);
}

#[test]
fn the_places_that_grow_are_named() {
    let plain = check(
        &parse(
            "place a = 1, b, c, d; untimed t: a -> a + b; untimed u: 3*b -> c; untimed v: a + 9*c -> d",
        ),
        true,
    );
    assert!(
        plain.bounded == Some(false)
            && plain.unbounded_places == ["b", "c"]
            && plain.bounds["d"] == Some(1)
    );
    let open = "place q, s = 1, b; timed in: -> q, rate 1; immediate start: q + s -> b; timed out: b -> s, rate 2";
    assert_eq!(check(&parse(open), true).unbounded_places, ["q"]);
    let spilling = check(
        &parse(&format!("{open}; immediate spill: 6*q -> 5*q")),
        true,
    );
    assert_eq!(
        (spilling.bounded, spilling.bounds["q"]),
        (Some(true), Some(6))
    );
}

#[test]
fn reach_gives_a_shortest_sequence() {
    let reach = json("check nets/deadlock.pn --reach #working==1")["reach"].clone();
    assert_eq!(reach["witness"]["sequence"].as_array().unwrap().len(), 5);
    assert_says(
        stdout("check nets/deadlock.pn --reach #working==2"),
        &["holds in none", "can deadlock", "needs_left = 1"],
    );
}

#[test]
fn each_command_warns_of_a_deadlock_even_one_that_its_design_brings() {
    for command in ["analyze", "bound", "assign", "optimize"] {
        assert_says(
            run(&format!("{command} nets/deadlock.pn --max-states 0"), "").2,
            &["can deadlock"],
        );
    }
    assert_eq!(run("bound nets/deadlock.pn --set jobs=1", "").2, "");
    assert_says(
        run(
            "assign nets/deadlock.pn --set jobs=1 --target 0.6 --max-states 0",
            "",
        )
        .2,
        &["with this design, the net can deadlock"],
    );
}

#[test]
fn a_place_that_a_condition_reads_is_seen_to_grow() {
    let alarms = "place running = 1, halted, alarms
        timed clear: alarms ->, mean 0.5
        timed halt: running -> halted, mean 1, when #alarms >= 1";
    let check = |more: &str| {
        let mut options = options();
        options.max_states = Some(100);
        petribound::check(&net(&format!("{alarms}; {more}")), &options).unwrap()
    };
    for filler in [
        "timed alarm: -> alarms, rate 1",
        "timed alarm: running -> running + alarms, rate 1 + #alarms",
        "place due; timed tick: running -> due, rate 1; immediate alarm: due -> running + alarms",
    ] {
        let check = check(filler);
        assert_eq!(check.bounded, Some(false), "{filler}");
        assert_eq!(check.unbounded_places, ["alarms"], "{filler}");
    }
    let spread = "place kept; timed alarm: -> alarms, rate 1
        immediate keep: alarms -> kept, when #kept < #alarms";
    assert_eq!(check(spread).bounded, Some(false));

    // Each of these has a limit, which lies beyond the search.
    for filler in [
        "timed alarm: -> alarms, rate 1, when #alarms < 500",
        "timed alarm: -> alarms, rate 500 - #alarms",
        "timed alarm: -> alarms, rate 1; immediate drop: alarms ->, when #alarms > 500",
        "timed alarm: -> alarms, rate 1; immediate drop: 500*alarms ->",
    ] {
        assert_ne!(check(filler).bounded, Some(false), "{filler}");
    }
}
