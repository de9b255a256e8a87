//! PNML and PIPE files mean what they mean in the tools that wrote them.

use petribound::Model;

use crate::support::{assert_close, assert_says, exact, options, steady, upper};

fn text(file: &str) -> String {
    let path = format!("{}/tests/files/pnml/{file}", env!("CARGO_MANIFEST_DIR"));
    std::fs::read_to_string(path).unwrap()
}

fn try_edited(file: &str, edits: &[(&str, &str)]) -> petribound::Result<Model> {
    let mut text = text(file);
    for (from, to) in edits {
        assert!(text.contains(from), "{from}");
        text = text.replacen(from, to, 1);
    }
    petribound::parse(&text)
}

#[track_caller]
fn edited(file: &str, edits: &[(&str, &str)]) -> Model {
    try_edited(file, edits).unwrap_or_else(|error| panic!("{error}"))
}

fn warnings(model: &Model) -> String {
    model.warnings().join("\n")
}

/// What `check` prints, which must succeed.
fn check(model_text: &str) -> String {
    let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_petribound"));
    let done = command
        .args(["check", "-"])
        .write_stdin(model_text)
        .assert()
        .success();
    String::from_utf8_lossy(&done.get_output().stdout).into()
}

fn refusal_to_solve(model_text: &str) -> petribound::Error {
    let net = petribound::parse(model_text).unwrap().net().unwrap();
    petribound::solve(&net, &options()).unwrap_err()
}

const PIPE: &str = "pipe-flush.xml";
const PROM: &str = "prom-mean.pnml";
const SNAKES: &str = "snakes-inhibitor.pnml";
const RATE: &str = "<rate><value>1<";
const FLUSHED: (&str, &str) = ("Default,#(b)", "Default,#(b)/2");

#[test]
fn an_empty_place_never_enables_an_arc_in_pipe() {
    // `b` holds 0, 1 and 2 tokens with the probabilities 1/2, 1/4 and 1/4.
    let model = edited(PIPE, &[]);
    assert_close(steady(&model).throughput["flush"], 0.5, 1e-12);
    assert_eq!(warnings(&model), "");
}

#[test]
fn pipe_needs_a_whole_weight_and_moves_it_without_its_fraction() {
    // With one token `flush` fires and moves none, so `b` ends up alternating between 1 and 2.
    let model = edited(PIPE, &[FLUSHED, ("Default,#(b)<", "Default,#(b)/2<")]);
    assert_close(steady(&model).throughput["flush"], 1.0, 1e-12);
    // A weight of 1.5 needs two tokens and moves one.
    let fraction = ("Default,#(b)", "Default,1.5");
    let model = edited(PIPE, &[fraction, fraction]);
    assert_close(steady(&model).throughput["flush"], 0.5, 1e-12);
}

#[test]
fn an_infinite_server_of_pipe_stops_at_a_weight_below_one() {
    let text = text(PIPE)
        .replace("#(b)", "#(b)/2")
        .replace("<value>false", "<value>true");
    let model = petribound::parse(&text).unwrap();
    // `flush` moves one of two tokens at the rate 2, and `t` brings it back at the rate 1.
    assert_close(steady(&model).throughput["flush"], 2.0 / 3.0, 1e-12);
}

#[test]
fn pipes_arithmetic_is_real() {
    for (formula, rate) in [
        ("7/2", 3.5),
        ("8-2-3", 3.0),
        ("12/2/3", 2.0),
        ("1+2*3", 7.0),
        ("floor(7/2)+ceil(0.1)", 4.0),
        ("2+cap(a)", 2.0),
        ("#(a)+#(b,Default)", 2.0),
        ("3+#(a,Red)", 3.0),
    ] {
        let model = edited(PIPE, &[(RATE, &format!("<rate><value>{formula}<"))]);
        // `t` is enabled unless both tokens are in `b`.
        let full = (rate / (1.0 + rate)) * (rate / (1.0 + rate));
        assert_close(exact(&model), rate * (1.0 - full), 1e-12);
    }
}

#[test]
fn a_missing_priority_is_below_a_stated_one_in_pipe() {
    let immediate = ("<timed><value>true", "<timed><value>false");
    let unstated = ("<priority><value>1</value></priority>", "");
    let model = edited(PIPE, &[immediate, immediate, unstated]);
    assert_says(model, &["t: a -> b, priority 0"]);
}

#[test]
fn a_place_of_pipe_may_have_a_blank_id() {
    let text = text(PIPE).replace("\"a\"", "\"\"");
    for text in [text.clone(), text.replace("<value>a<", "<value><")] {
        let model = petribound::parse(&text).unwrap();
        assert_close(steady(&model).throughput["flush"], 0.5, 1e-12);
    }
}

#[test]
fn an_unreadable_rate_stops_only_what_needs_it() {
    for (rate, cause) in [("1 +* 2", "1 +* 2"), ("#(nowhere)", "no place `nowhere`")] {
        let timed = text(PIPE).replacen(RATE, &format!("<rate><value>{rate}<"), 1);
        let immediate = timed.replacen("<timed><value>true", "<timed><value>false", 1);
        check(&timed);
        check(&immediate);
        assert_says(refusal_to_solve(&timed), &["`t`", cause]);
        let model = petribound::parse(&immediate).unwrap();
        assert_says(warnings(&model), &["`t.weight`", cause]);
    }
}

/// The ProM case, with another delay for `go`.
fn prom_text(kind: &str, parameters: &str) -> String {
    text(PROM)
        .replacen("EXPONENTIAL", kind, 1)
        .replacen(">4<", &format!(">{parameters}<"), 1)
}

/// The same without the settings of the net, as pm4py writes it.
fn pm4py_text(kind: &str, parameters: &str) -> String {
    let mut text = prom_text(kind, parameters);
    let settings = text.find("<toolspecific").unwrap()..text.find("<page").unwrap();
    text.replace_range(settings, "");
    text
}

#[test]
fn prom_stores_the_mean_and_pm4py_the_rate() {
    let prom = edited(PROM, &[]);
    assert_close(exact(&prom), 0.1, 1e-12);
    assert_eq!(warnings(&prom), "");
    let text = pm4py_text("EXPONENTIAL", "4");
    let unclear = petribound::parse(&text).unwrap();
    assert_close(exact(&unclear), 2.4, 1e-12);
    assert_says(warnings(&unclear), &["whether pm4py or ProM"]);
    let advised = text.replace("<page", "<toolspecific tool=\"StochasticPetriNet\"/><page");
    for text in [advised, text.replace("\"0.2\"", "\"0.1\"")] {
        assert_close(exact(&petribound::parse(&text).unwrap()), 0.1, 1e-12);
    }
}

#[test]
fn the_delays_of_prom_and_pm4py() {
    let root_e = 0.5_f64.exp();
    let lognormal = "lognormal(1.31083";
    let prom = [
        ("DETERMINISTIC", "3", 3.0, "fixed"),
        ("UNIFORM", "2;8", 5.0, "uniform(3)"),
        ("GAMMA", "3.0;2.0", 6.0, "erlang(3)"),
        ("LOGNORMAL", "-1;1", 1.0 / root_e, lognormal),
        ("WEIBULL", "0.5;3", 6.0, "weibull(0.5)"),
    ];
    let pm4py = [
        ("UNIFORM", "2;8", 6.0, "uniform(4)"),
        ("GAMMA", "3;0;2", 6.0, "erlang(3)"),
        ("LOGNORMAL", "1;0.0;2", 2.0 * root_e, lognormal),
    ];
    // One token goes round, so the bound is exact: 1 over the two means.
    let assert_delay = |text: String, cycle: f64, distribution: &str| {
        let model = petribound::parse(&text).unwrap();
        assert_close(upper(&model), cycle.recip(), 1e-7);
        assert_says(model, &[distribution]);
    };
    for (kind, parameters, mean, distribution) in prom {
        assert_delay(prom_text(kind, parameters), mean + 6.0, distribution);
    }
    for (kind, parameters, mean, distribution) in pm4py {
        assert_delay(pm4py_text(kind, parameters), mean + 1.0 / 6.0, distribution);
    }
    let instant = petribound::parse(&prom_text("DETERMINISTIC", "0")).unwrap();
    assert_close(exact(&instant), 1.0 / 6.0, 1e-12);
}

#[test]
fn timing_that_cannot_be_taken_is_named_and_the_structure_is_kept() {
    let policy = |text: String, policy: &str| text.replace("race (enabling memory)", policy);
    let uniform = prom_text("UNIFORM", "2;8");
    for (text, cause) in [
        (prom_text("NORMAL", "4;1"), "NORMAL"),
        (prom_text("GAMMA", "2.5;1"), "GAMMA"),
        (prom_text("UNIFORM", "-1;1"), "UNIFORM"),
        (prom_text("LOGNORMAL", "0;3"), "coefficient of variation"),
        (prom_text("EXPONENTIAL", "0,5"), "decimal comma"),
        (pm4py_text("LOGNORMAL", "1;5;2"), "LOGNORMAL"),
        (policy(text(PROM), "global preselection"), "preselection"),
        (policy(uniform.clone(), "race (resampling)"), "resampling"),
    ] {
        check(&text);
        assert_says(refusal_to_solve(&text), &["`go`", cause]);
    }
    let resampled = petribound::parse(&policy(text(PROM), "race (resampling)")).unwrap();
    assert_close(exact(&resampled), 0.1, 1e-12);
    let aged = petribound::parse(&policy(uniform, "race (age memory)")).unwrap();
    assert_says(aged, &["timer continue"]);
}

#[test]
fn a_net_in_a_module_is_found() {
    let model = edited("module.pnml", &[]);
    assert_close(exact(&model), 0.5, 1e-12);
    assert_eq!(warnings(&model), "");
}

#[test]
fn snakes_black_tokens_are_read_and_its_values_refused() {
    assert_says(edited(SNAKES, &[]), &["pass: job -> job, inhibitor shut"]);
    assert_says(check(&text(SNAKES)), &["can deadlock         no"]);
    let input = "<inscription><text>1</text>";
    let annotated =
        |annotation: &str| try_edited(SNAKES, &[(input, &format!("<inscription>{annotation}"))]);
    for (annotation, meaning) in [
        ("<variable>x</variable>", "job -> job"),
        (
            "<multiarc><value><token/></value><variable>x</variable></multiarc>",
            "2*job -> job",
        ),
        ("<test><value><token/></value></test>", "when #job >= 1"),
        ("<flush>x</flush>", "(#job)*job -> job"),
    ] {
        let model = annotated(annotation).unwrap();
        assert_eq!(warnings(&model), "");
        assert_says(model, &[meaning]);
    }
    let listed =
        "<multiset><item><value><token/></value><multiplicity>3</multiplicity></item></multiset>";
    assert_says(edited(SNAKES, &[("<text>0</text>", listed)]), &["shut = 3"]);
    let number = "<value><object type=\"int\">1</object></value>";
    assert_says(annotated(number).unwrap_err(), &["coloured"]);
    assert_says(
        try_edited(SNAKES, &[("True", "x==1")]).unwrap_err(),
        &["x==1"],
    );
}

#[test]
fn tapaals_limits_on_time_are_warned_of() {
    let timed = edited("tapaal.tapn", &[]);
    assert_says(
        warnings(&timed),
        &["timed-arc", "`invariant`", "`inscription`"],
    );
    let untimed = edited(
        "tapaal.tapn",
        &[
            ("&lt;= 2", "&lt; inf"),
            ("[5,6]", "[0,inf)"),
            ("weight=\"1\"", "weight=\"W\""),
            ("<net ", "<constant name=\"W\" value=\"2\"/><net "),
        ],
    );
    assert_eq!(warnings(&untimed), "");
    assert_says(untimed, &["param W = 2", "W*wait -> wait"]);
}

/// Two tokens go from `idle` to `busy` and back, all at the rate 1. `arc` joins `busy` to `go` or `back`.
fn with_arc(arc: &str) -> Model {
    let two = ("<text>1</text>", "<text>2</text>");
    edited("module.pnml", &[two, ("</page>", &format!("{arc}</page>"))])
}

#[test]
fn each_spelling_of_a_reset_and_a_test_arc() {
    for spelling in [
        "<arc ENDS><type value=\"KIND\"/></arc>",
        "<arc ENDS><arctype><text>KIND</text></arctype></arc>",
        "<arc ENDS><arcnature><text>KIND</text></arcnature></arc>",
        "<arc ENDS type=\"KIND\"/>",
        "<KINDArc ENDS/>",
    ] {
        let arc = |kind: &str, ends: &str| spelling.replace("KIND", kind).replace("ENDS", ends);
        // A reset beside the ordinary arc loses the second token, and one goes round for ever.
        let reset = with_arc(&arc("reset", "source=\"busy\" target=\"back\""));
        assert_close(exact(&reset), 0.5, 1e-12);
        for kind in ["test", "read"] {
            // A test beside the ordinary arc asks for no second token, and takes none.
            let test = with_arc(&arc(kind, "source=\"busy\" target=\"back\""));
            assert_close(exact(&test), 2.0 / 3.0, 1e-12);
            assert_eq!(warnings(&test), "");
        }
    }
    // With a weight of 2, `busy` never falls below 1.
    let heavy = with_arc("<arc source=\"busy\" target=\"back\" type=\"test\" weight=\"2\"/>");
    assert_close(exact(&heavy), 0.5, 1e-12);
    // A reset arc needs no token.
    let spare = with_arc("<place id=\"s\"/><arc source=\"s\" target=\"go\" type=\"reset\"/>");
    assert_close(exact(&spare), 2.0 / 3.0, 1e-12);
}

#[test]
fn pm4py_ignores_the_weight_of_an_inhibitor() {
    let inhibitor = |kind: &str| {
        with_arc(&format!(
            "<arc source=\"busy\" target=\"go\"><inscription><text>2</text></inscription>{kind}</arc>"
        ))
    };
    let pm4py = inhibitor("<arctype><text>inhibitor</text></arctype>");
    assert_close(exact(&pm4py), 0.5, 1e-12);
    assert_says(warnings(&pm4py), &["pm4py"]);
    let standard = inhibitor("<arctype>inhibitor</arctype>");
    assert_close(exact(&standard), 2.0 / 3.0, 1e-12);
    assert_close(
        exact(&inhibitor("<type value=\"inhibitor\"/>")),
        2.0 / 3.0,
        1e-12,
    );
}

#[test]
fn whatever_is_not_read_is_named() {
    for (file, from, to, named) in [
        (
            PROM,
            "<net ",
            "<shared-place/><net ",
            "`shared-place` in `pnml`",
        ),
        (
            PROM,
            "</page>",
            "<instance/></page>",
            "`instance` in `page`",
        ),
        (
            PROM,
            "id=\"busy\"",
            "id=\"busy\" limit=\"1\"",
            "`limit` of `place`",
        ),
        (
            PROM,
            "</transition>",
            "<delay/></transition>",
            "`delay` in `transition`",
        ),
        (
            PROM,
            "</text>",
            "</text><more/>",
            "`more` in `initialMarking`",
        ),
        (
            PROM,
            "</place>",
            "<toolspecific tool=\"X\"><a/></toolspecific></place>",
            "of `X`",
        ),
        (PROM, "\"weight\"", "\"servers\"", "property `servers`"),
        (
            PROM,
            "race (enabling memory)",
            "lottery",
            "policy `lottery`",
        ),
        (PIPE, "</net>", "<include/></net>", "`include` in `net`"),
        (
            PIPE,
            "</transition>",
            "<guard/></transition>",
            "`guard` in `transition`",
        ),
        (
            PIPE,
            "</arc>",
            "<tagged><value>true</value></tagged></arc>",
            "`tagged` in `arc`",
        ),
    ] {
        assert_says(warnings(&edited(file, &[(from, to)])), &[named]);
    }
    let stopwatch = ("id=\"a\"", "id=\"a\" type=\"stopwatch-inhibitor\"");
    assert_says(
        try_edited(PROM, &[stopwatch]).unwrap_err(),
        &["`stopwatch-inhibitor`"],
    );
}
