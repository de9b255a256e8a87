use petribound::ErrorKind;

use crate::simulation::{assert_near, seeded, simulated};
use crate::support::naive::Gspn;
use crate::support::*;

#[test]
fn random_nets_with_every_feature_match_a_naive_solver() {
    let mut solved = 0;
    let mut reducible = 0;
    for seed in 0..700 {
        let gspn = Gspn::random(seed, if seed % 2 == 0 { 2.0 } else { 6.0 });
        let (states, throughput, tokens) = gspn.solve();
        match petribound::solve(&net(&gspn.text()), &options()) {
            Ok(steady) => {
                assert_eq!(steady.states, states, "seed {seed}");
                let pairs = steady
                    .throughput
                    .values()
                    .zip(throughput)
                    .chain(steady.tokens.values().zip(tokens));
                for (&found, expected) in pairs {
                    assert!(
                        close(found, expected, 1e-9),
                        "seed {seed}: {found} against {expected}"
                    );
                }
                solved += 1;
                reducible += usize::from(steady.classes.len() > 1);
            }
            Err(error) => assert!(
                error.kind() == ErrorKind::TimelessLoop && tokens.iter().any(|mean| mean.is_nan()),
                "seed {seed}: {error}"
            ),
        }
    }
    assert!(
        solved > 550 && reducible > 5,
        "{solved} solved, {reducible} with several classes"
    );
}

#[test]
fn a_cycle_of_vanishing_markings_counts_every_firing() {
    let steady = steady(&parse(
        "place a = 1, b, c; timed t: a -> b, mean 2; immediate on: b -> c; immediate back: c -> b, weight 1e12; immediate out: c -> a",
    ));
    assert_close(steady.throughput["out"], 0.5, 1e-14);
    assert_close(steady.throughput["back"], 0.5e12, 1e-14);
}

#[test]
fn many_immediate_firings_at_once_do_not_explode() {
    let steady = steady(&parse(
        "place go = 1, a, l, r; timed burst: go -> 60*a, mean 1; immediate left: a -> l, weight 3; immediate right: a -> r
         timed clear: (#l)*l + (#r)*r -> go, mean 1, when #go == 0",
    ));
    assert_eq!(steady.states, 62);
    assert_close(steady.tokens["l"], 0.5 * 45.0, 1e-12);
}

#[test]
fn a_long_queue_spans_more_than_a_float() {
    for (load, empty) in [(0.25, 0.75), (4.0, 0.0)] {
        let steady = steady(&parse(&format!(
            "place q; timed in: -> q, rate {load}, inhibitor 20000*q; timed out: q ->, rate 1, servers 1; measure empty = P(#q == 0)"
        )));
        assert_close(steady.measures["empty"], empty, 1e-12);
        assert_close(
            steady.tokens["q"],
            if load < 1.0 {
                1.0 / 3.0
            } else {
                20000.0 - 1.0 / 3.0
            },
            1e-12,
        );
    }
}

#[test]
fn a_measure_that_cancels_says_how_little_is_known() {
    let mut duplex = model("duplex", &[("lambda", 1e-9), ("c", 1.0)]);
    let steady = steady(duplex.add_measure("rest", "1 - availability".parse().unwrap()));
    assert_says(&steady.warnings[0], &["`rest`", "known only to"]);
    assert_says(steady, &["0 ± ", "1.99999996e-16"]);
}

#[test]
fn an_unbounded_net_is_proven_so() {
    let nets = [
        "place q; timed in: -> q, rate 1; timed out: q ->, rate 2, servers 1",
        "place q, s = 1, b; timed in: -> q, rate 1; immediate start: q + s -> b; timed out: b -> s, rate 2",
        "place q = 1; timed birth: q -> 2*q, rate 0.1 * #q; timed death: q ->, rate #q",
        "place a = 1, b, c, q, r; timed x: a -> b, mean 1; timed y: b -> c + q, mean 1; timed z: c -> a, mean 1; timed w: q -> r, mean 1; timed v: r ->, mean 1",
    ];
    for text in nets {
        let error = petribound::solve(&net(text), &options()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unbounded, "{text}");
    }
}

#[test]
fn growth_that_something_stops_is_not_taken_for_unbounded() {
    let stops = [
        "timed in: -> q, rate 1, when #q < 3000",
        "timed in: -> q, rate 3000 - #q",
        "timed in: -> q, rate 1; immediate spill: 3001*q -> 3000*q",
    ];
    for stop in stops {
        assert_eq!(
            steady(&parse(&format!(
                "place q; {stop}; timed out: q ->, rate 1, servers 1"
            )))
            .states,
            3001
        );
    }
}

#[test]
fn immediate_firings_that_never_end_are_named() {
    let trapped = petribound::solve(
        &net("place a = 1, b, c; timed t: a -> b, mean 1; immediate ping: b -> c; immediate pong: c -> b"),
        &options(),
    )
    .unwrap_err();
    let pouring = petribound::solve(
        &net("place a; immediate pour: -> a; timed t: a ->, mean 1"),
        &options(),
    )
    .unwrap_err();
    assert_eq!(
        [trapped.kind(), pouring.kind()],
        [ErrorKind::TimelessLoop; 2]
    );
    assert_says(trapped, &["`ping` and `pong`"]);
    assert_says(pouring, &["`pour`"]);
}

#[test]
fn a_rate_that_turns_negative_names_the_marking() {
    let error = petribound::solve(
        &net("place a = 3, b; timed t: a -> b, rate 1.5 - #b; timed u: b -> a, mean 1"),
        &options(),
    )
    .unwrap_err();
    assert_says(error, &["rate of `t` is -0.5", "a + 2*b"]);
}

#[test]
fn no_digit_depends_on_the_number_of_threads() {
    for model in [
        "kanban.pn",
        "shop.pn --set N=12 --set failure=0.001 --set repair_time=2000",
    ] {
        let solve = |threads: u32| {
            crate::cli::stdout(&format!("solve nets/{model} --json --threads {threads}"))
        };
        assert_eq!(solve(1), solve(3));
    }
}

#[test]
fn wide_markings_and_marking_dependent_rates_match_a_product_form() {
    // Twelve independent units, each with its state written out in three places of 21 bits.
    let unit = |i: u32| {
        format!(
            "place up{i} = 2^20, down{i}, note{i}; timed f{i}: 2^20*up{i} -> 2^20*(down{i}) + 2^20*note{i}, rate #up{i} / 2^20 * 10^-{i}
             timed r{i}: 2^20*down{i} + 2^20*note{i} -> 2^20*up{i}, rate 5^-{i};"
        )
    };
    let steady = steady(&parse(
        &((0..12).map(unit).collect::<String>() + "measure both = P(#down11 > 0 && #down10 > 0)"),
    ));
    assert_eq!(
        (steady.states, steady.method),
        (4096, petribound::Solver::Multilevel)
    );
    assert_close(steady.measures["both"], 1.0 / 2049.0 / 1025.0, 1e-9);
}

#[test]
fn places_that_outgrow_their_bits_in_turn_do_not_stall_the_search() {
    let fault = |name: &str, on: &str, detection: f64, error: f64, recovery: f64| {
        format!(
            "fault {name} on {on} {{; detection concurrent, mean {detection}; error {error}
            handling rollforward; recovery diagnosis, mean {recovery}; }};"
        )
    };
    let line = parse(&format!(
        "place idle = 7, pool = 5, queue, p1, p2, p3, p4, p5, p6
         timed go: idle -> queue, mean 4; immediate take: queue + pool -> p1; immediate give: p6 -> idle + pool; {}{}{}",
        (1..6).map(|i| format!("timed t{i}: p{i} -> p{}, mean 1;", i + 1)).collect::<String>(),
        fault("f", "t2", 0.2, 0.05, 22.0),
        fault("g", "t5", 0.2, 0.4, 17.0)
    ));
    assert_near(
        simulated(&line, &seeded(1, 0.02)).throughput["go"],
        exact(&line),
    );
}

#[test]
fn each_limit_stops_the_search_and_says_how_far_it_came() {
    let net = model("kanban", &[("N", 7.0)]).net().unwrap();
    let mut limits = [options(), options(), options()];
    limits[0].max_states = Some(5000);
    limits[1].max_memory = Some(2 << 20);
    limits[2].deadline = Some(std::time::Instant::now());
    for (options, flag) in limits
        .iter()
        .zip(["--max-states", "--max-memory", "--time-limit"])
    {
        assert_says(
            petribound::solve(&net, options).unwrap_err(),
            &["tangible markings", "`bound`", "`simulate`", flag],
        );
    }
}

#[test]
fn an_accuracy_out_of_reach_is_an_error() {
    let mut options = options();
    options.tolerance = 1e-17;
    assert_eq!(
        petribound::solve(&model("router", &[]).net().unwrap(), &options)
            .unwrap_err()
            .kind(),
        ErrorKind::NoConvergence
    );
}
