use petribound::{Format, Model};

use crate::cli::run;
use crate::support::naive::Gspn;
use crate::support::random::random_process;
use crate::support::*;

fn round_trip(model: &Model, format: Format) -> Model {
    let text = petribound::write(model, format, &options()).unwrap().text;
    petribound::parse(&text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn samples() -> impl Iterator<Item = Model> {
    let bundled = [
        "router",
        "duplex",
        "breakdown",
        "file-server",
        "safe-shutdown",
        "erlang-queue",
    ]
    .map(|name| model(name, &[]));
    let processes = (0..20).map(|seed| random_process(seed).set("idle", 1.0).unwrap().clone());
    (0..200)
        .map(|seed| parse(&Gspn::random(seed, 6.0).text()))
        .chain(processes)
        .chain(bundled)
        .chain([model("mmmk", &[("K", 0.0)])])
}

#[test]
fn pn_and_pnml_read_back_whole() {
    for (model, format) in
        samples().flat_map(|model| [(model.clone(), Format::Pn), (model, Format::Pnml)])
    {
        assert_eq!(round_trip(&model, format).to_string(), model.to_string());
    }
}

#[test]
fn pnpro_reads_back_with_the_same_steady_state() {
    let mut compared = 0;
    for model in samples() {
        let Ok(before) = petribound::solve(&model.net().unwrap(), &options()) else {
            continue;
        };
        compared += 1;
        let after = steady(&round_trip(&model, Format::Pnpro));
        assert_eq!(after.states, before.states, "{model}");
        for (name, &value) in before.throughput.iter() {
            assert_close(after.throughput[&name.replace('.', "_")], value, 1e-11);
        }
        for (name, &value) in after.measures.iter() {
            assert_close(before.measures[name], value, 1e-11);
        }
    }
    assert!(compared > 150, "only {compared} nets were solved");
    assert_digits(
        exact(
            round_trip(&model("router", &[]), Format::Pnpro)
                .set("re", 0.5)
                .unwrap(),
        ),
        "0.072841332",
    );
}

#[test]
fn a_pnml_file_that_was_edited_elsewhere_is_read_as_drawn() {
    let text = petribound::write(&model("router", &[]), Format::Pnml, &options())
        .unwrap()
        .text;
    let edited = petribound::parse(&text.replace("<text>10</text>", "<text>7</text>")).unwrap();
    assert_eq!(
        edited.net().unwrap().initial_marking().unwrap()["packets"],
        7
    );
    assert_says(&edited.warnings()[0], &["has changed"]);
}

#[test]
fn names_stay_text_and_nothing_is_dropped_silently() {
    let odd = "place \"<b>&\\\"\" = 1\ntimed \"a b\": \"<b>&\\\"\" -> \"<b>&\\\"\", mean 2\ncost \"a b\" = 1\nmeasure m = 2 / X(\"a b\")";
    assert_eq!(
        round_trip(&parse(odd), Format::Pnml).to_string(),
        parse(odd).to_string()
    );
    for format in ["pnpro", "prism"] {
        assert_says(
            run(&format!("convert - --to {format}"), odd).2,
            &["renamed", "prices", "measure `m`"],
        );
    }
    assert_says(
        run("convert tests/files/pool.pnml --to pnpro", "").2,
        &["timing is missing"],
    );
}

#[test]
fn prism_gets_ranges_servers_and_one_choice_among_immediates() {
    let prism = |name: &str| {
        petribound::write(&model(name, &[]), Format::Prism, &options())
            .unwrap()
            .text
    };
    assert_says(
        prism("mmmk"),
        &[
            "ctmc\n",
            "customers : [0..12] init 0;",
            "1.0 * min(customers, 3);",
            "rewards \"blocking\"",
        ],
    );
    assert_says(
        prism("duplex"),
        &["ma\n", "<> (_on0", "[] _vanishing ->", "down : [0..2]"],
    );
}

#[test]
fn prism_gets_one_timed_command_in_an_automaton_and_a_loop_where_nothing_can_fire() {
    let twins = "place up = 1, down; timed a: up -> down, rate 1; timed b: up -> down, rate 3";
    let (chain, _) = written(twins, Format::Prism);
    assert_says(chain, &["[] !(_on0 | _on1) -> 1.0 : true;"]);
    let (automaton, _) = written(&format!("{twins}; immediate c: down ->"), Format::Prism);
    assert_eq!(automaton.matches("<>").count(), 2);
    assert_says(
        automaton,
        &[
            "<> (_on0 | _on1) ->",
            "<> !(_on0 | _on1 | _on2) -> 1.0 : true;",
        ],
    );
}

fn written(text: &str, format: Format) -> (String, String) {
    let written = petribound::write(&parse(text), format, &options()).unwrap();
    (written.text, written.warnings.join("\n"))
}

fn refused(text: &str, format: Format) -> String {
    petribound::write(&parse(text), format, &options())
        .unwrap_err()
        .to_string()
}

/// Three tokens that go round two places, with these clauses on the way there.
fn cycle(clauses: &str) -> String {
    format!("place a = 3, b\ntimed go: a -> b, {clauses}\ntimed back: b -> a, rate 1, servers 1\n")
}

#[test]
fn pnpro_brackets_and_types_formulas_as_greatspn_parses_them() {
    for (rate, delay) in [
        // Its unary minus binds loosest.
        ("-#b + 4", "(-#b) + 4.0"),
        // It would take `#a + #b` as one integer operand.
        ("7.5 - #a + #b", "(7.5 - #a) + #b"),
        // It would cut the quotient, and let the product overflow.
        ("#a / (#b + #a)", "(1.0 * #a) / (#b + #a)"),
        ("#a * #a * #a", "((1.0 * #a) * #a) * #a"),
        // Its solver reads no exponent, and only integers in a condition.
        ("if(#a != 2, 1e-7, 1)", "If[!(#a == 2), 0.0000001, 1.0]"),
    ] {
        let (text, warnings) = written(&cycle(&format!("rate {rate}")), Format::Pnpro);
        assert_says(text, &[&format!("delay=\"{delay}\" nservers=\"1\"")]);
        assert_eq!(warnings, "");
    }
    for (guard, warning) in [
        ("#a / 2 > 1", "only integers"),
        ("#a * #a * #a * #a > 1", "32 bits"),
    ] {
        let (_, warnings) = written(&cycle(&format!("rate 1, when {guard}")), Format::Pnpro);
        assert_says(warnings, &[warning, "the guard of `go`"]);
    }
}

#[test]
fn pnpro_has_only_what_greatspn_exports_as_a_marking_or_as_servers() {
    let net = "param N = 2\nplace a = 2*N, clock = N\ntimed go: a -> clock, rate 1, servers N";
    let (text, warnings) = written(net, Format::Pnpro);
    assert_says(
        text,
        &[
            "marking=\"4\"",
            "name=\"clock_1\" marking=\"N\"",
            "nservers=\"2\"",
        ],
    );
    assert_says(
        warnings,
        &[
            "the tokens in `a`",
            "the servers of `go`",
            "`clock` to `clock_1`",
        ],
    );
    assert_says(
        refused("place a = 3e9\ntimed t: a -> a, rate 1", Format::Pnpro),
        &["`a`", "32 bits"],
    );
}

#[test]
fn pnpro_measures_are_sums_with_their_factors_outside() {
    let measures = "param c = 2.5\nmeasure m = E(c * #a)\nmeasure quarter = E(#a / 4)\nmeasure idle = 1 - P(#a > 0)\n\
        measure loss = -2 * (idle + X(go))\nmeasure root = E(sqrt(#a))";
    let (text, warnings) = written(&(cycle("rate 1") + measures), Format::Pnpro);
    assert_says(
        text,
        &[
            "expr=\"c E{#a}\" language=\"PERFORMANCE_INDEX\"",
            "\"0.25 E{#a}\"",
            "\"P{True} - P{#a &gt; 0}\"",
            "\"P{False} - 2.0 P{True} + 2.0 P{#a &gt; 0} - 2.0 X{go}\"",
        ],
    );
    assert_says(warnings, &["measure `root` is left out"]);
}

#[test]
fn pnpro_gets_the_delays_that_greatspn_has() {
    let net = |clauses: &str| cycle(&format!("mean 2, distribution {clauses}"));
    for (distribution, delay) in [
        ("fixed", "I[2.0]"),
        ("uniform(0.5)", "Uniform[1.5, 2.5]"),
        ("erlang(3)", "Erlang[1.5, 3.0]"),
    ] {
        let (text, _) = written(&net(&format!("{distribution}, servers 1")), Format::Pnpro);
        assert_says(text, &[&format!("type=\"GEN\" delay=\"{delay}\"")]);
    }
    for (clauses, why) in [
        ("weibull(2), servers 1", "weibull"),
        ("lognormal(2), servers 1", "lognormal"),
        ("fixed, servers 1, timer continue", "timer"),
        ("fixed", "servers 1"),
    ] {
        assert_says(refused(&net(clauses), Format::Pnpro), &["`go`", why]);
    }
    // A parameter without a value elsewhere does not make the delay exponential.
    let open = "param r\nplace p = 1\ntimed first: p -> p, rate r\ntimed t: p -> p, mean 2, servers 1, distribution fixed";
    assert_says(written(open, Format::Pnpro).0, &["I[2.0]"]);
}

#[test]
fn a_priced_mean_of_zero_is_written_as_the_lowest_immediate() {
    let net = cycle("mean 0") + "cost go = 1";
    assert_eq!(
        round_trip(&parse(&net), Format::Pnml).to_string(),
        parse(&net).to_string()
    );
    // All three tokens wait at `back`, which has one server of rate 1.
    let read_back = steady(&round_trip(&parse(&net), Format::Pnpro));
    assert_eq!(read_back.states, 1);
    assert_close(read_back.throughput["go"], 1.0, 1e-12);
    assert_says(written(&net, Format::Pnpro).1, &["`go` has a mean of 0"]);
    assert_says(
        written(&net, Format::Prism).1,
        &["`go`", "Markov automaton"],
    );
}

#[test]
fn prism_gets_no_keyword_no_integer_arithmetic_and_no_signed_zero() {
    let (text, warnings) = written(
        "place minmax = 2\ntimed go: minmax -> minmax, rate 1",
        Format::Prism,
    );
    assert_says(text, &["minmax_1 : [0..2]"]);
    assert_says(warnings, &["`minmax` to `minmax_1`"]);
    for (clauses, expected) in [
        ("rate #a * #a * #a", "(1.0 * a * a * a)"),
        ("rate #a ^ #b", "pow(1.0 * a, b)"),
        ("rate (-#a) ^ 2", "pow(0.0 - a, 2.0)"),
        ("rate 9 + (-2) ^ #a", "pow(0.0 - 2.0, a)"),
        (
            "rate 1, when -2 * #b == #b",
            "(-2.0 * b <= b & -2.0 * b >= b)",
        ),
    ] {
        assert_says(written(&cycle(clauses), Format::Prism).0, &[expected]);
    }
    let nested = format!("rate {}#a{}", "abs(".repeat(20), ")".repeat(20));
    assert_says(
        refused(&cycle(&nested), Format::Prism),
        &["`go`", "too deeply"],
    );
    let heavy = "place a\ntimed go: 3000000000*a -> a, rate 1";
    assert_says(refused(heavy, Format::Prism), &["`go`", "integer"]);
}

#[test]
fn pnml_keeps_to_the_grammar_of_its_type() {
    let (text, warnings) = written(&cycle("rate 1, inhibitor 2*b"), Format::Pnml);
    assert_says(
        &text,
        &["extensions/inhibitorptnet", "<arctype>inhibitor</arctype>"],
    );
    assert_eq!(text.matches("<arctype>normal</arctype>").count(), 4);
    assert_says(warnings, &["inhibitorptnet"]);

    let net = "param Z = 0\nplace a = 1, b\ntimed go: Z*b + a -> a + 0*b, rate 1, inhibitor Z*b";
    let (text, warnings) = written(net, Format::Pnml);
    assert_says(&text, &["grammar/ptnet"]);
    let drawn = text
        .lines()
        .filter(|line| line.trim_start().starts_with("<arc"));
    assert_eq!(drawn.count(), 2);
    assert_says(warnings, &["different net at `go`"]);
    let read_back = round_trip(&parse(net), Format::Pnml);
    assert_eq!(read_back.to_string(), parse(net).to_string());
    assert!(read_back.warnings().is_empty());
}

#[test]
fn pnml_with_inhibitors_and_weights_of_zero_in_a_ptnet_opens_whole() {
    let stored = petribound::parse(include_str!("../files/stored-ptnet.pnml")).unwrap();
    let net = "param Z = 0\nplace a = 3, b\ntimed go: Z*b + a -> b, mean 2, inhibitor 2*b\ntimed back: b -> a, rate 1";
    assert_eq!(stored.to_string(), parse(net).to_string());
    assert!(stored.warnings().is_empty());
}

#[test]
fn pnpro_guards_an_immediate_transition_whose_weight_may_be_zero() {
    let net =
        |weight: &str| cycle("rate 1") + &format!("immediate skip: 2*b -> 2*a, weight {weight}");
    for (weight, guard) in [("0.5 * #a", "#a &gt; 0"), ("3 - #b", "(3 - #b) &gt; 0")] {
        assert_says(
            written(&net(weight), Format::Pnpro).0,
            &[&format!("guard=\"{guard}\"")],
        );
    }
    let (text, warnings) = written(&net("if(#a > 0, 0.5, 1 + #b)"), Format::Pnpro);
    assert!(!text.contains("guard"), "{text}");
    assert_eq!(warnings, "");
    let (_, warnings) = written(&net("sqrt(#b)"), Format::Pnpro);
    assert_says(warnings, &["its solver lacks: the weight of `skip`"]);
}
