//! Journeys from the chain: against closed forms, and against Little's law written by hand.

use petribound::{ErrorKind, Format, Model};

use crate::support::*;

const TOLERANCE: f64 = 1e-8;

/// The values of some formulas in the long run.
#[track_caller]
fn values<const N: usize>(text: &str, formulas: [&str; N]) -> [f64; N] {
    values_of(parse(text), formulas)
}

#[track_caller]
fn values_of<const N: usize>(mut model: Model, formulas: [&str; N]) -> [f64; N] {
    for (index, formula) in formulas.iter().enumerate() {
        model.add_measure(&format!("m{index}"), formula.parse().unwrap());
    }
    let steady = steady(&model);
    std::array::from_fn(|index| match steady.measures.get(&format!("m{index}")) {
        Some(&value) => value,
        None => panic!("{:?}", steady.warnings),
    })
}

/// The mean of journey `j` from its tagged job: the integral of the share that is late, by Simpson's rule. The
/// time is the square of the variable, so that the steps are shortest where the share changes fastest.
fn tagged_mean(mut model: Model, horizon: f64) -> f64 {
    const STEPS: usize = 400;
    let step = horizon.sqrt() / STEPS as f64;
    for index in 0..=STEPS {
        let time = (index as f64 * step).powi(2);
        model.add_measure(
            &format!("w{index}"),
            format!("within(j, {time})").parse().unwrap(),
        );
    }
    let steady = steady(&model);
    let late =
        |index: usize| (1.0 - steady.measures[&*format!("w{index}")]) * 2.0 * index as f64 * step;
    let panels = (0..STEPS)
        .step_by(2)
        .map(|i| late(i) + 4.0 * late(i + 1) + late(i + 2));
    panels.sum::<f64>() * step / 3.0
}

#[test]
fn the_wait_of_erlang_c() {
    let text = "place agents = 10, queue, busy
        timed arrive: -> queue, rate 9, inhibitor 300*queue
        immediate answer: queue + agents -> busy
        timed serve: busy -> agents, rate 1
        journey wait from arrive to answer";
    let [mean, high, low, share, at_once] = values(
        text,
        [
            "mean(wait)",
            "percentile(wait, 99)",
            "percentile(wait, 30)",
            "within(wait, 0.5)",
            "within(wait, 0)",
        ],
    );
    assert_digits(mean, "0.668731524");
    assert_digits(high, "4.202797577");
    assert_digits(share, "0.594393828");
    assert_digits(1.0 - at_once, "0.668731524");
    assert_eq!(low, 0.0);
}

#[test]
fn the_response_of_several_servers_on_one_place() {
    // In M/M/2 with rates 1.5 and 1, a job waits with the chance 9/14, for a time of rate 1/2, and is then served.
    let text = "place queue
        timed arrive: -> queue, rate 1.5, inhibitor 120*queue
        timed serve: queue -> , rate 1, servers 2
        journey j from arrive to serve";
    let waits = 9.0 / 14.0;
    let time = 3.0_f64;
    let late = (1.0 - waits) * (-time).exp() + waits * (2.0 * (-time / 2.0).exp() - (-time).exp());
    let [share] = values(text, ["within(j, 3)"]);
    assert_close(share, 1.0 - late, TOLERANCE);
}

#[test]
fn the_answered_share_of_erlang_a() {
    // With one agent, and patience of the same rate as service, the number of calls is Poisson. A call that finds
    // n others is answered when the last of n exponential times ends, if its own has not.
    let text = "place agent = 1, queue, busy
        timed call: -> queue, rate 2, inhibitor 40*queue
        immediate answer: queue + agent -> busy
        timed talk: busy -> agent, rate 1
        timed quit: queue -> , rate 1
        journey j from call to answer, lost quit";
    let mut found = (-2.0_f64).exp();
    let mut answered = found;
    for n in 1..40 {
        found *= 2.0 / f64::from(n);
        let ended = 1.0 - (-0.7_f64).exp();
        answered += found * (ended.powi(n) - ended.powi(n + 1) * f64::from(n) / f64::from(n + 1));
    }
    let [share, ever, by_throughput] = values(
        text,
        ["within(j, 0.7)", "within(j, 1e12)", "X(answer) / X(call)"],
    );
    assert_close(share, answered, TOLERANCE);
    assert_close(ever, by_throughput, TOLERANCE);

    let steady = steady(&parse(&format!("{text}; measure p = percentile(j, 90)")));
    assert!(steady.measures.is_empty());
    assert_says(steady.warnings.join("\n"), &["`p`", "too few jobs"]);
}

#[test]
fn a_cycle_of_a_closed_net_is_a_sum_of_exponentials() {
    let text = "place a = 3, b
        timed first: a -> b, rate 1
        timed second: b -> a, rate 2
        journey cycle from second to second";
    let [mean, share, median, far] = values(
        text,
        [
            "mean(cycle)",
            "within(cycle, 1)",
            "percentile(cycle, 50)",
            "percentile(cycle, 99.9999)",
        ],
    );
    // The distribution function is (1 - exp(-t))².
    let quantile = |share: f64| -(1.0 - share.sqrt()).ln();
    assert_close(mean, 1.5, TOLERANCE);
    assert_close(share, (1.0 - (-1.0_f64).exp()).powi(2), TOLERANCE);
    assert_close(median, quantile(0.5), TOLERANCE);
    assert_close(far, quantile(0.999999), TOLERANCE);
}

#[test]
fn a_loop_of_immediate_transitions_takes_no_time() {
    let text = "place idle = 1, a, b, c
        timed start: idle -> a, rate 1
        immediate on: a -> b; immediate back: b -> a, weight 9; immediate out: b -> c
        timed end: c -> idle, rate 2
        journey j from start to end";
    assert_close(
        values(text, ["within(j, 1)"])[0],
        1.0 - (-2.0_f64).exp(),
        TOLERANCE,
    );
}

#[test]
fn timeouts_retries_and_pools_agree_with_littles_law() {
    let text = "place users = 4, threads = 2, conns = 1, queue, backoff, app, looked, dbwait, db
        timed request: users -> queue, mean 2
        immediate admit: queue + threads -> app
        timed timeout: queue -> backoff, mean 1
        timed retry: backoff -> queue, mean 1
        timed compute: app -> looked, mean 0.5
        immediate cached: looked -> users + threads
        immediate miss: looked -> dbwait
        immediate connect: dbwait + conns -> db
        timed query: db -> users + conns + threads, mean 1
        journey j from request to cached, query";
    let [mean, by_hand] = values(text, ["mean(j)", "(4 - E(#users)) / X(request)"]);
    assert_close(mean, by_hand, TOLERANCE);
    assert_close(tagged_mean(parse(text), 60.0), by_hand, 1e-6);
    assert_close(steady(&parse(text)).journeys["j"].mean, by_hand, TOLERANCE);
}

const SHOP: &str = "place users = 2, pool = 1, queue, busy, after
    timed ask: users -> queue, mean 2
    immediate take: queue + pool -> busy
    timed work: busy -> after + pool, mean 1
    timed rest: after -> users, mean 0.5";

const TECHNIQUES: [&str; 8] = [
    "detection concurrent, mean 0.5; handling rollback; recovery diagnosis, mean 1",
    "detection preemptive, mean 0.5; handling rollforward; compensation mean 1; recovery diagnosis, mean 1",
    "detection concurrent, mean 0.5; handling rollforward; recovery isolation, mean 1, solid 0.5",
    "detection preemptive, mean 0.5; handling rollback; recovery reconfiguration, mean 1, solid 0.5",
    "technique use retry, attempts = 2, test_mean = 0.5; handling rollback",
    "technique use retry, attempts = 2, test_mean = 0.5; handling rollforward",
    "technique use n_version, vote_mean = 0.5; handling rollback; recovery diagnosis, mean 1",
    "technique use recovery_blocks, alternate_mean = 1, test_mean = 0.5; handling rollforward",
];

#[test]
fn a_job_is_followed_through_every_technique() {
    for technique in TECHNIQUES {
        let text = format!(
            "{SHOP}; fault f on work {{ error 0.2; {technique} }}
            journey j from ask to work; journey whole from ask to rest; journey last from work to rest"
        );
        let [to_fault, whole, from_fault, by_hand] = values(
            &text,
            [
                "mean(j)",
                "mean(whole)",
                "mean(last)",
                "(2 - E(#users)) / X(ask)",
            ],
        );
        assert_close(whole, by_hand, TOLERANCE);
        assert_close(from_fault, 0.5, TOLERANCE);
        assert_close(to_fault, by_hand - 0.5, TOLERANCE);
        assert_close(tagged_mean(parse(&text), 150.0), to_fault, 1e-5);

        let composed = parse(&text).compose().unwrap().to_string();
        assert_close(values(&composed, ["mean(j)"])[0], to_fault, TOLERANCE);
        let [without] = values_of(parse(&text).without_faults(), ["mean(j)"]);
        // The machine-repairman model: an arrival finds the other job in service with the chance 1 / 3.5.
        assert_close(without, 1.0 + 1.0 / 3.5, TOLERANCE);
    }
}

#[test]
fn a_job_that_is_sent_back_does_not_end_in_an_open_net() {
    let text = "place room = 1, queue
        timed arrive: room -> queue, rate 1
        timed serve: queue -> room, rate 1
        fault f on serve { detection preemptive, mean 0.5; error 0.5; handling rollback; recovery diagnosis, mean 2 }
        journey j from arrive to serve";
    // Two runs with their detection, and one recovery.
    assert_close(values(text, ["mean(j)"])[0], 5.0, TOLERANCE);
    let open = text
        .replace(
            "arrive: room -> queue, rate 1",
            "arrive: -> queue, rate 1, inhibitor queue",
        )
        .replace("queue -> room", "queue -> ");
    assert_close(values(&open, ["mean(j)"])[0], 5.0, TOLERANCE);
}

#[test]
fn journeys_in_modules_and_over_replicas() {
    let text =
        "module desk { shared queue, home; param index; param limit = 1; place free = 1, busy
            immediate take: queue + free -> busy
            timed serve: busy -> home + free, mean index
            journey stay from take to serve
            measure quick = within(stay, limit) }
        place home = 1, queue
        timed ask: home -> queue, mean 1
        use desk as d[2], limit = 2
        journey j from ask to d.serve";
    let steady = steady(&parse(text));
    assert_close(steady.journeys["j"].mean, 1.5, TOLERANCE);
    assert_close(steady.journeys["d[2].stay"].mean, 2.0, TOLERANCE);
    assert_close(
        steady.measures["d[2].quick"],
        1.0 - (-1.0_f64).exp(),
        TOLERANCE,
    );
}

#[test]
fn a_journey_that_cannot_be_followed_is_refused_only_where_it_is_needed() {
    let cases: [(&str, &[&str]); 5] = [
        (
            "timed a: idle -> p, mean 1; timed z: p -> idle, mean 1; timed quit: p -> idle, mean 1",
            &["leave by `quit`", "lost quit"],
        ),
        (
            "timed a: idle -> p + q, mean 1; timed b: q -> r, mean 1; timed z: p + r -> idle, mean 1",
            &["`a` splits", "ignore"],
        ),
        (
            "timed a: idle -> 2*p, mean 1; timed z: 2*p -> idle, mean 1",
            &["`a` gives several"],
        ),
        (
            "timed a: idle -> p, mean 1; timed b: idle -> p, mean 1; timed z: p -> idle, mean 1",
            &["`b` mixes", "`p`"],
        ),
        (
            "timed a: idle -> p, mean 1; timed b: p -> idle, mean 1; timed z: q -> r, mean 1",
            &["no way leads from `a`"],
        ),
    ];
    for (transitions, parts) in cases {
        let text = format!("place idle = 1, p, q, r; {transitions}; journey j from a to z");
        assert_says(steady(&parse(&text)).warnings.join("\n"), parts);
        let net = net(&format!("{text}; measure m = mean(j)"));
        petribound::bound(&net, &options()).unwrap();
        let error = petribound::solve(&net, &options()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::NotApplicable);
        assert_says(format!("{error} {:?}", error.help()), parts);
        assert_says(
            petribound::simulate(&net, &options()).unwrap_err(),
            &["journey `j`"],
        );
    }
}

#[test]
fn mistakes_are_named() {
    for (statements, part) in [
        ("journey j from ask to wrok", "unknown transition `wrok`"),
        ("journey j from ask", "`to`"),
        (
            "journey j from ask to work, lost work",
            "both `to` and `lost`",
        ),
        (
            "journey j from ask to work; journey j from ask to rest",
            "declared twice",
        ),
        ("measure m = mean(j)", "unknown journey `j`"),
        (
            "journey j from ask to work; measure m = percentile(j, 100)",
            "below 100",
        ),
        (
            "journey j from ask to work; measure m = within(j, -1)",
            "not negative",
        ),
        (
            "journey j from ask to work; measure m = E(mean(j))",
            "outside P",
        ),
    ] {
        assert_says(refusal(&format!("{SHOP}; {statements}")), &[part]);
    }
}

#[test]
fn a_tagged_chain_that_is_too_large_leaves_the_other_figures() {
    let net = net("place queue
        timed arrive: -> queue, rate 1, inhibitor 50*queue
        timed serve: queue -> , rate 2, servers 1
        journey j from arrive to serve
        measure m = mean(j); measure p = percentile(j, 99)");
    let mut options = options();
    options.max_states = Some(100);
    let steady = petribound::solve(&net, &options).unwrap();
    assert_close(steady.measures["m"], 1.0, TOLERANCE);
    assert!(steady.measures.get("p").is_none());
    assert_says(steady.warnings.join("\n"), &["`p`", "`simulate`"]);
}

#[test]
fn formats_keep_a_journey_or_say_that_they_do_not() {
    let model = parse(&format!(
        "{SHOP}; fault f on work {{ error 0.2; {} }}
        journey j from ask to work; measure p = percentile(j, 90); measure twice = 2 * p; measure x = X(ask)",
        TECHNIQUES[0]
    ));
    let expected = steady(&model).measures["p"];
    for format in [Format::Pn, Format::Pnml] {
        let text = petribound::write(&model, format, &options()).unwrap().text;
        assert_close(
            steady(&petribound::parse(&text).unwrap()).measures["p"],
            expected,
            TOLERANCE,
        );
    }
    for format in [Format::Pnpro, Format::Prism] {
        let written = petribound::write(&model, format, &options()).unwrap();
        assert_says(
            written.warnings.join("\n"),
            &["no journeys", "`p`", "`twice`"],
        );
    }
    let transient = petribound::transient(&model, &[1.0], None, &options()).unwrap();
    assert_says(
        transient.warnings.join("\n"),
        &["only in the long run", "`p`"],
    );
}

#[test]
fn a_random_transition_takes_any_job() {
    // One server is shared by two jobs, each of which comes straight back. So each is served at half its rate.
    let text = "place queue = 2; timed serve: queue -> queue, rate 2, servers 1; journey j from serve to serve";
    let [in_turn] = values(text, ["within(j, 1)"]);
    assert_close(in_turn, 1.0 - 3.0 * (-2.0_f64).exp(), TOLERANCE);
    let written = parse(&format!("{text}, random serve")).to_string();
    let [shared] = values(&written, ["within(j, 1)"]);
    assert_close(shared, 1.0 - (-1.0_f64).exp(), TOLERANCE);
}

#[test]
fn a_job_is_followed_when_its_unit_wears_out() {
    let shop = format!(
        "{}; fault wear on pool {{ lifetime mean 4; recovery reconfiguration, mean 1 }}; journey j from ask to rest",
        SHOP.replace("pool = 1", "pool = 2")
    );
    let of_jobs =
        TECHNIQUES.map(|technique| format!("fault f on work {{ error 0.2; {technique} }}"));
    for other in ["", &of_jobs[0], &of_jobs[3], &of_jobs[4]] {
        let text = format!("{shop}; {other}");
        let [mean, by_hand] = values(&text, ["mean(j)", "(2 - E(#users)) / X(ask)"]);
        assert_close(mean, by_hand, TOLERANCE);
        assert_close(tagged_mean(parse(&text), 150.0), by_hand, 1e-5);
        assert_close(
            values_of(parse(&text).without_faults(), ["mean(j)"])[0],
            1.5,
            TOLERANCE,
        );
    }
    let ageing = parse(&shop.replace(
        "lifetime mean 4",
        "lifetime mean 4, distribution weibull(2)",
    ));
    assert_says(ageing.compose().unwrap(), &[", random ", "wear.busy.fails"]);
}
