//! Open nets that cannot keep up are refused at once, and no other net is.

use fastrand::Rng;
use petribound::{Error, ErrorKind};

use crate::support::*;

/// The refusal, if there is one. One firing is allowed, so a net that passes ends at that limit.
fn overload(text: &str) -> Option<Error> {
    let mut options = options();
    options.max_firings = Some(1);
    let error = petribound::simulate(&net(text), &options).unwrap_err();
    assert!(
        matches!(error.kind(), ErrorKind::Unbounded | ErrorKind::Limit),
        "{text}: {error}"
    );
    (error.kind() == ErrorKind::Unbounded).then_some(error)
}

#[track_caller]
fn assert_refused(text: &str, parts: &[&str]) {
    assert_says(overload(text).expect(text), parts);
}

fn pool(threads: u32) -> String {
    format!(
        "place threads = {threads}, queue, busy
         timed arrive: -> queue, rate 250
         immediate admit: queue + threads -> busy
         timed serve: busy -> threads, mean 0.14\n"
    )
}

#[test]
fn an_overloaded_pool_is_told_its_capacity_and_the_fewest_units() {
    // 32 / 0.14 = 228.57, and 250 × 0.14 = 35 threads are busy.
    assert_refused(
        &pool(32),
        &["250 arrive, and `threads` can serve 228.6; the fewest that are stable are 36"],
    );
    assert_refused(
        &pool(35),
        &["can serve 250", "no time to catch up", "are 36"],
    );
    assert!(overload(&pool(36)).is_none());
}

#[test]
fn the_bound_of_an_overloaded_net_says_so() {
    let bound = petribound::bound(&net(&pool(32)), &options()).unwrap();
    assert_says(&bound.warnings[0], &["250 arrive", "228.6", "36"]);
}

#[test]
fn a_load_of_exactly_1_is_stable_only_with_fixed_delays() {
    let queue = |arrivals: &str, service: &str| {
        format!(
            "place q; timed arrive: -> q, mean 0.1{arrivals}; timed serve: q ->, mean 0.3, servers 3{service}"
        )
    };
    let fixed = ", distribution fixed";
    assert!(overload(&queue(fixed, fixed)).is_none());
    for (arrivals, service) in [("", ""), (fixed, ""), ("", fixed)] {
        assert_refused(&queue(arrivals, service), &["`serve`", "are 4"]);
    }
    // Random arrivals somewhere else do not disturb it.
    let beside =
        queue(fixed, fixed) + "; place r; timed call: -> r, rate 1; timed end: r ->, rate 2";
    assert!(overload(&beside).is_none());
}

#[test]
fn a_way_out_of_the_queue_keeps_it_stable() {
    for way_out in [
        "timed give_up: queue ->, rate 0.001",
        "place lost; immediate balk: queue -> lost, when #queue > 50",
        "timed flush: (#queue)*queue ->, rate 0.01",
        "timed help: queue ->, rate 0.01 * #queue, servers 1",
        "timed overflow: queue ->, rate 22, servers 1",
    ] {
        assert!(overload(&(pool(32) + way_out)).is_none(), "{way_out}");
    }
    assert_refused(
        &(pool(32) + "timed overflow: queue ->, rate 21, servers 1"),
        &["can serve 249.6"],
    );
}

#[test]
fn a_place_that_only_fills_is_no_overload_and_hides_none() {
    let queue = |rate: f64| {
        format!(
            "place q, done; timed arrive: -> q, rate {rate}; timed serve: q -> done, rate 2 * min(#q, 3), servers 1"
        )
    };
    assert!(overload(&queue(5.9)).is_none());
    assert_refused(&queue(6.1), &["6.1 arrive", "`serve` can serve 6"]);
}

#[test]
fn units_that_are_taken_in_groups_get_only_a_lower_limit() {
    let text = "place cores = 8, q, busy; timed arrive: -> q, rate 2.1
                immediate start: q + 4*cores -> busy; timed end: busy -> 4*cores, mean 1";
    assert_refused(text, &["`cores` needs at least 9"]);
}

/// A Jackson network is stable exactly if each station is offered less than it can serve.
#[test]
fn a_network_of_queues_is_refused_exactly_if_the_traffic_equations_say_so() {
    let mut refused = 0;
    for seed in 0..200 {
        let mut random = Rng::with_seed(seed);
        let mut text = String::from("place done\n");
        let mut flow = 0.0;
        let mut is_stable = true;
        let stations = random.usize(1..5);
        for i in 0..stations {
            text += &format!("place q{i}, served{i}\n");
            if i == 0 || random.bool() {
                let rate = 0.1 + random.f64();
                text += &format!("timed arrive{i}: -> q{i}, rate {rate}\n");
                flow += rate;
            }
            let units = random.u32(1..6);
            let mean = 0.1 + 1.5 * random.f64();
            let delay = [
                "",
                ", distribution fixed",
                ", distribution erlang(3)",
                ", distribution lognormal(2)",
            ][random.usize(..4)];
            if random.bool() {
                text += &format!(
                    "timed serve{i}: q{i} -> served{i}, mean {mean}, servers {units}{delay}\n"
                );
            } else {
                text += &format!(
                    "place pool{i} = {units}, busy{i}; immediate admit{i}: q{i} + pool{i} -> busy{i}
                     timed serve{i}: busy{i} -> served{i} + pool{i}, mean {mean}{delay}\n"
                );
            }
            let again = 0.01 + 0.4 * random.f64();
            let next = if i + 1 < stations {
                format!("q{}", i + 1)
            } else {
                "done".into()
            };
            text += &format!(
                "immediate again{i}: served{i} -> q{i}, weight {again}
                 immediate on{i}: served{i} -> {next}, weight 1 - {again}\n"
            );
            if random.u32(..4) == 0 {
                // Impatient jobs relieve this station, and for all that the laws know, those after it.
                text += &format!("timed leave{i}: q{i} ->, rate 1000\n");
                flow = 0.0;
            }
            is_stable &= flow / (1.0 - again) * mean < f64::from(units);
        }
        assert_eq!(overload(&text).is_none(), is_stable, "seed {seed}:\n{text}");
        refused += usize::from(!is_stable);
    }
    assert!((20..180).contains(&refused), "{refused}");
}

fn capacity(text: &str) -> petribound::Capacity {
    let bound = petribound::bound(&net(text), &options()).unwrap();
    bound.capacity.expect(text)
}

#[test]
fn a_queue_that_is_never_served_is_an_overload() {
    let two = "place q, r; timed a: -> q, rate 1; timed s: q ->, rate 2, servers 1; timed b: -> r, rate 1";
    for server in [
        "timed t: r ->, rate 0",
        "timed t: r ->, rate 5, when 0",
        "place key; immediate t: r + key -> key",
        "place key = 1; immediate t: r + 2*key -> 2*key",
    ] {
        let text = format!("{two}; {server}");
        assert_eq!(capacity(&text).keeps_up, Some(false), "{server}");
        assert_refused(&text, &["`r` can serve 0"]);
    }
    // The units are never given back.
    let spent = format!("{two}; place pool = 5; immediate t: r + pool ->");
    assert_eq!(capacity(&spent).keeps_up, Some(false));
}

#[test]
fn a_limit_that_a_condition_sets_is_found() {
    // Each allows two jobs a second.
    for (start, serve) in [
        ("when #busy < #nodes", "mean 1"),
        ("when #busy <= 1 && #nodes > 0", "rate #busy"),
        ("inhibitor 2*busy", "mean 1"),
        ("inhibitor (#nodes)*busy", "mean 1"),
        ("weight max(0, 2 - #busy)", "mean 1"),
        ("weight 1", "rate #nodes ^ #nodes / 2"),
    ] {
        let text = format!(
            "place nodes = 2, q, busy; timed arrive: -> q, rate 3
             immediate start: q -> busy, {start}; timed serve: busy ->, {serve}"
        );
        assert_refused(&text, &["3 arrive, and `serve` can serve 2"]);
        assert!(overload(&text.replace("rate 3", "rate 1.9")).is_none());
    }
}

#[test]
fn no_limit_is_claimed_only_where_none_can_hide() {
    let queue =
        |server: &str| format!("place q; timed arrive: -> q, rate 3; timed serve: {server}");
    assert_says(capacity(&queue("q ->, mean 1")), &["no resource limits"]);
    for server in [
        "(min(#q, 2))*q ->, rate 1, servers 1",
        "q ->, mean 1, when #q < 5",
    ] {
        let capacity = capacity(&queue(server));
        assert_eq!((capacity.most, capacity.keeps_up), (None, None));
        assert_says(capacity, &["not known"]);
    }
}

#[test]
fn one_light_load_proves_no_other_queue_stable() {
    for rest in [
        // The laws do not see this server, whose load is 2.
        "timed a: -> q, rate 1; timed s: q -> r, rate 2, servers 1; timed off: r ->, rate 0
         timed t: r ->, mean 2, servers 1, distribution lognormal(2)",
        // The difference of two equal streams is a random walk.
        "place parts = 1; timed a: -> q, rate 1; timed b: -> parts, rate 1
         immediate join: q + parts -> r; timed s: r ->, rate 2, servers 1",
    ] {
        assert_ne!(
            capacity(&format!("place q, r; {rest}")).keeps_up,
            Some(true),
            "{rest}"
        );
    }
}
