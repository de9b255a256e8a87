//! Places that grow without end take no bound below the truth.

use petribound::{Bound, Question, Sizing};

use crate::support::*;

/// The plain bound, once it and the tight one are seen to be `expected`.
#[track_caller]
fn assert_bound(text: &str, expected: f64) -> Bound {
    let tight = petribound::tight_bound(&net(text), &options()).unwrap();
    assert_close(tight.bound.unwrap(), expected, 1e-6);
    let plain = petribound::bound(&net(text), &options()).unwrap();
    assert_close(plain.bound.unwrap(), expected, 1e-9);
    plain
}

/// Two workers finish a job a second, and note each in `log`.
const LOGGED: &str = "place workers = 2, log; timed work: workers -> workers + log, mean 2
    cost workers = 1";

#[test]
fn a_place_that_only_counts_changes_nothing() {
    let queue = "place q, s, P = 2, done; timed a: -> q, rate 1
        immediate g: q + P -> s; timed f: s -> P + done, mean 1.5";
    let found = assert_bound(queue, 1.0);
    assert_close(found.limits["P"], 2.0 / 1.5, 1e-12);
    assert_eq!(found.capacity.unwrap().keeps_up, Some(true));
    assert!(found.warnings.is_empty(), "{:?}", found.warnings);
    let visits = petribound::visits(&net(queue), &options()).unwrap();
    assert_close(visits.visits["f"], 1.0, 1e-12);

    assert_eq!(assert_bound(LOGGED, 1.0).bottleneck, ["workers"]);
    for sizing in [Sizing::Bound, Sizing::Assignment] {
        let mut question = Question::new(sizing);
        question.target = Some(2.4);
        let design = petribound::size(&parse(LOGGED), &question, &options()).unwrap();
        assert_eq!(design.marking["workers"], 5);
        assert_close(design.bound.unwrap(), 2.5, 1e-12);
    }
}

#[test]
fn a_queue_that_falls_behind_does_not_slow_what_fills_it() {
    for reader in [
        "timed read: log ->, rate 0.25, servers 1",
        "timed read: log ->, rate 0",
        "timed read: log ->, rate 0.25 * min(#log, 2)",
        "place pen = 1, open; immediate take: log + pen -> open; timed read: open -> pen, mean 4",
        "place key; immediate read: log + key ->",
    ] {
        let found = assert_bound(&format!("{LOGGED}; {reader}"), 1.0);
        assert_says(found.warnings.join("\n"), &["`log`", "without end"]);
    }
    let slow = format!("{LOGGED}; timed read: log ->, rate 0.25, servers 1");
    assert!(
        assert_bound(&format!("{slow}; reference read"), 0.25)
            .warnings
            .is_empty()
    );
    assert!(
        assert_bound(&slow.replace("0.25", "3"), 1.0)
            .warnings
            .is_empty()
    );

    // Sizing asks for a steady state, and says so.
    let size = |target| {
        let mut question = Question::new(Sizing::Bound);
        question.target = Some(target);
        petribound::size(&parse(&slow), &question, &options())
    };
    assert_close(size(0.2).unwrap().bound.unwrap(), 1.0, 1e-12);
    assert_says(size(0.8).unwrap_err(), &["0.25", "unless `log` may grow"]);
}

#[test]
fn arrivals_come_at_their_rate_whatever_is_overloaded() {
    let queue = "place q; timed arrive: -> q, rate 1; timed serve: q ->, rate 2, servers 1";
    assert!(assert_bound(queue, 1.0).warnings.is_empty());
    let overloaded = assert_bound(&queue.replace("rate 1", "rate 3"), 3.0);
    assert_says(
        &overloaded.warnings[1],
        &["`q`", "steady state", "at most 2"],
    );
    for rate in [0.0, 0.5] {
        let other =
            format!("place r; timed b: -> r, rate 1; timed s: r ->, rate {rate}, servers 1");
        assert_bound(&format!("{queue}; {other}; reference serve"), 1.0);
    }
}

#[test]
fn a_queue_that_conditions_keep_finite_still_holds_arrivals_back() {
    for arrivals in [
        "rate 3, inhibitor 50*q",
        "rate 3, inhibitor (#room)*q",
        "rate 3, when #q < #room",
        "rate 3, when !(#q + #way >= 50)",
        "rate if(#q < 50, 3, 0)",
        "rate max(0, 50 - #q)",
    ] {
        let text = format!(
            "place room = 50, way, q; timed arrive: -> way, {arrivals}
             immediate enter: way -> q; timed serve: q ->, rate 2, servers 1"
        );
        let found = assert_bound(&text, 2.0);
        assert!(found.warnings.is_empty(), "{arrivals}");
    }
}
