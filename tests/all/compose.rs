use std::collections::BTreeSet;

use petribound::{Detection, Fault, Handling, Model, Nodes, Recovery};

use crate::support::random::random_process;
use crate::support::*;

const PHASES: &str = "detection concurrent, mean 1; error 0.5; handling rollback";

fn isolating(net: &str, on: &str, options: &str) -> String {
    format!("{net}; fault f on {on} {{ {PHASES}; recovery isolation, mean 9, solid 0.5{options} }}")
}

#[track_caller]
fn assert_composes(text: &str, lines: &[&str]) {
    assert_says(
        parse(text)
            .compose()
            .unwrap_or_else(|error| panic!("{error}")),
        lines,
    );
}

#[test]
fn composing_conserves_each_resource() {
    for seed in 0..300 {
        let model = random_process(seed);
        // On the places of the plain net, the semiflows are the same before and after.
        let semiflows = |model: &Model| -> BTreeSet<Vec<(String, i64)>> {
            let flows =
                petribound::semiflows(&model.net().unwrap(), Nodes::Places, &options()).unwrap();
            flows
                .iter()
                .map(|flow| {
                    flow.filter(|entry| !entry.0.contains('.'))
                        .map(|(place, weight)| (place.into(), weight))
                        .collect()
                })
                .collect()
        };
        let plain = semiflows(&model.without_faults());
        assert!(plain.is_subset(&semiflows(&model)), "seed {seed}");
        assert!(
            petribound::check(&model.net().unwrap(), &options())
                .unwrap()
                .conservative,
            "seed {seed}"
        );
    }
}

#[test]
fn the_output_loads_again_and_gives_the_same_results() {
    for mut model in (0..30)
        .map(random_process)
        .chain([model("router", &[("watchdog.recover", 700.0)])])
    {
        _ = model.set("idle", 1.0);
        for text in [model.compose().unwrap().to_string(), model.to_string()] {
            let again = petribound::parse(&text).unwrap();
            assert_eq!(
                (upper(&again), steady(&again).throughput),
                (upper(&model), steady(&model).throughput),
                "{text}"
            );
        }
    }
    let mut router =
        petribound::parse(&model("router", &[]).compose().unwrap().to_string()).unwrap();
    assert_digits(exact(router.set("re", 0.5).unwrap()), "0.072841332");
}

const NESTED: &str = "place idle = 3, outer = 2, inner = 4, a, b, c, d; timed think: idle -> a, mean 1; immediate get: a + outer -> b
    immediate more: b + 2*inner -> c; timed work: c -> d, mean 1; immediate end: d -> idle + outer + 2*inner";

#[test]
fn the_innermost_resource_fails_unless_another_is_named() {
    assert_composes(
        &isolating(NESTED, "work", ""),
        &[
            "f.solid: f.recovering -> b + f.maintenance",
            "f.recover: f.maintenance -> 2*inner",
        ],
    );
    assert_composes(
        &isolating(NESTED, "work", ", resource outer"),
        &["-> a + 2*inner + f.maintenance", "f.maintenance -> outer"],
    );
    assert_composes(
        &isolating(NESTED, "work", ", safe a"),
        &["-> a + outer + f.maintenance", "f.maintenance -> 2*inner"],
    );
    assert_says(
        refusal(&isolating(NESTED, "work", ", safe d")),
        &["would not conserve"],
    );
    assert_says(
        refusal(&isolating(NESTED, "think", ", resource inner")),
        &["does not hold", "`inner`"],
    );
    assert_says(
        refusal(&isolating(NESTED, "think", "")),
        &["no resource", "`idle`"],
    );
}

#[test]
fn a_resource_that_was_given_back_is_not_a_candidate() {
    let net =
        "place idle = 2, r = 1, s = 1, a, b, c, d; timed think: idle -> a, mean 1; immediate get: a + r -> b
        immediate also: b + s -> c; timed use: c -> d + s, mean 1; timed work: d -> idle + r, mean 1";
    assert_composes(
        &isolating(net, "work", ""),
        &["-> a + f.maintenance", "f.maintenance -> r"],
    );
}

#[test]
fn an_ambiguity_lists_the_candidates() {
    let together = "place idle = 2, r = 1, s = 1, a, b; timed think: idle -> a, mean 1; immediate get: a + r + s -> b; timed work: b -> idle + r + s, mean 1";
    assert_says(
        refusal(&isolating(together, "work", "")),
        &["ambiguous", "`r` and `s`", "resource PLACE"],
    );
    assert_composes(
        &isolating(together, "work", ", resource s"),
        &["-> a + r + f.maintenance"],
    );
    let two_ways = "place idle = 2, r = 1, a, b, c; timed x: idle -> a, mean 1; timed y: idle -> b, mean 1
        immediate get_a: a + r -> c; immediate get_b: b + r -> c; timed work: c -> idle + r, mean 1";
    assert_says(
        refusal(&isolating(two_ways, "work", "")),
        &["ambiguous", "`a` and `b`", "safe PLACE"],
    );
    assert_composes(
        &isolating(two_ways, "work", ", safe b"),
        &["-> b + f.maintenance"],
    );
}

#[test]
fn a_transition_with_several_inputs_or_a_batch() {
    let join = "place idle = 2, r = 1, a, b, c; timed fork: idle -> a + b, mean 1; immediate get: a + r -> c; timed work: c + b -> idle + r, mean 1";
    assert_composes(
        &isolating(join, "work", ""),
        &[
            "f.enter: c + b -> ",
            "-> idle + r\n",
            "-> a + b + f.maintenance",
        ],
    );
    let batch = "place idle = 4, r = 4, a, b; timed think: idle -> a, mean 1; immediate get: a + r -> b; timed work: 2*b -> 2*idle + 2*r, mean 1";
    assert_composes(
        &isolating(batch, "work", ""),
        &["-> 2*a + f.maintenance", "f.maintenance -> 2*r"],
    );
    let own = "place idle = 2, r = 1, a; timed think: idle -> a, mean 1; timed work: a + r -> idle + r, mean 1";
    assert_composes(
        &isolating(own, "work", ""),
        &["-> a + f.maintenance", "f.maintenance -> r"],
    );
}

#[test]
fn a_job_may_return_elsewhere_only_with_the_same_resources() {
    let to = |place: &str| {
        source("router").replace(
            "handling rollback",
            &format!("handling rollback, to {place}"),
        )
    };
    assert_composes(
        &to("filtered"),
        &["watchdog.intermittent: watchdog.recovering -> filtered"],
    );
    assert_says(refusal(&to("waiting")), &["would not conserve `filters`"]);
}

#[test]
fn what_read_the_inputs_still_sees_the_jobs() {
    let harmless = "{ detection preemptive, mean 1e-9; error 0; handling rollback; recovery diagnosis, mean 1 }";
    let queue = "place q; timed arrive: -> q, rate 2, inhibitor 3*q; timed serve: q ->, rate min(#q, 2); measure length = E(#q)";
    let (plain, faulty) = (
        steady(&parse(queue)),
        steady(&parse(&format!("{queue}; fault f on serve {harmless}"))),
    );
    assert_close(faulty.throughput["serve"], plain.throughput["serve"], 1e-7);
    assert_close(faulty.measures["length"], plain.measures["length"], 1e-7);
}

#[test]
fn faults_stack_on_one_transition_and_on_each_others_phases() {
    let fault = |name, on| {
        Fault::new(name, on)
            .detection(Detection::Preemptive, 1)
            .error(0.5)
            .handling(Handling::Rollback)
            .recovery(Recovery::Diagnosis, 2)
    };
    let mut model =
        parse("place a = 1, b; timed think: a -> b, mean 1; timed work: b -> a, mean 3");
    model
        .add_fault(fault("third", "first.recover"))
        .add_fault(fault("first", "work"))
        .add_fault(fault("second", "work"));
    // A guarded activity of mean m takes two runs of m + 1, and one recovery.
    let guarded = |mean: f64, recovery: f64| 2.0 * (mean + 1.0) + recovery;
    assert_close(
        exact(&model),
        1.0 / (1.0 + guarded(guarded(3.0, 2.0), guarded(2.0, 2.0))),
        1e-13,
    );
}

#[test]
fn a_transition_that_competes_is_refused_with_its_rival() {
    assert_says(
        refusal(&format!(
            "{}fault f on serve {{ {PHASES}; recovery diagnosis, mean 1 }}",
            source("race")
        )),
        &["competes with `timeout`"],
    );
}

#[test]
fn a_reference_that_counts_repeated_runs_is_pointed_out() {
    let mut router = model("router", &[]);
    assert_says(
        &petribound::analyze(router.set_reference("filter"), None, &options())
            .unwrap()
            .warnings[0],
        &["watchdog.leave"],
    );
    let succeeding =
        petribound::analyze(router.set_reference("watchdog.leave"), None, &options()).unwrap();
    assert_digits(succeeding.degradation.unwrap(), "0.35238");
}
