//! GreatSPN's files mean what its solvers make of them. Values of expressions are worked out by hand
//! from the rules in its `ExprLang.g4`, `newparser.lyy` and `Language.h`.

use petribound::{ErrorKind, Model, Nodes};

use crate::cli::{json, run};
use crate::formats::text;
use crate::support::*;

fn case(file: &str) -> Model {
    petribound::load(format!(
        "{}/tests/files/greatspn/{file}",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

fn escaped(formula: &str) -> String {
    formula.replace('&', "&amp;").replace('<', "&lt;")
}

/// A net that stays in the marking a = 7, b = 3, with the integer K = 2 and the real R = 2.
fn still(transition: &str, pages: &str) -> petribound::Result<Model> {
    petribound::parse(&format!(
        r#"<project><gspn name="n"><nodes>
        <place name="a" marking="7"/><place name="b" marking="3"/><place name="one" marking="1"/>
        <transition name="t" {transition}/>
        <constant name="K" consttype="INTEGER" value="2"/><constant name="R" consttype="REAL" value="2"/>
        </nodes><edges><arc kind="INPUT" tail="one" head="t"/><arc kind="OUTPUT" tail="t" head="one"/></edges>
        </gspn>{pages}</project>"#
    ))
}

fn with(attribute: &str, formula: &str) -> Model {
    still(
        &format!(r#"type="EXP" {attribute}="{}""#, escaped(formula)),
        "",
    )
    .unwrap()
}

/// The measures are named `m0`, `m1` and so on.
fn measuring(language: &str, measures: &[&str]) -> Model {
    let mut page = String::from(r#"<measures gspn-name="n"><formulas>"#);
    for (index, measure) in measures.iter().enumerate() {
        let expr = escaped(measure);
        page += &format!(r#"<formula comment="m{index}" language="{language}" expr="{expr}"/>"#);
    }
    still(r#"type="EXP""#, &(page + "</formulas></measures>")).unwrap()
}

fn assert_measures(language: &str, cases: &[(&str, f64)]) {
    for &(measure, expected) in cases {
        let model = measuring(language, &[measure]);
        assert!(
            model.to_string().contains("measure m0"),
            "{:?}",
            model.warnings()
        );
        let found = steady(&model).measures["m0"];
        assert!((found - expected).abs() < 1e-12, "{measure} is {found}");
    }
}

fn general(density: &str) -> Model {
    petribound::parse(&text("greatspn/general.PNPRO").replace("Uniform[1,3]", density)).unwrap()
}

#[test]
fn small_nets_have_their_closed_forms() {
    // Birth and death on #b. The first two stop at 2 with equal rates; the third has the rates 1, 2, 3 up.
    for (file, throughput) in [
        ("guard-division", 2.0 / 3.0),
        ("implies", 2.0 / 3.0),
        ("negative-mod", 0.9),
    ] {
        assert_close(
            steady(&case(&format!("{file}.PNPRO"))).throughput["go"],
            throughput,
            1e-12,
        );
    }
    assert_close(
        steady(&case("measure.PNPRO")).measures["MEASURE0"],
        0.25,
        1e-12,
    );
    // #a is uniform on 0 to 4.
    let measures = steady(&case("condition.net")).measures;
    assert_close(measures["m"], 1.2, 1e-12);
    assert_close(measures["half"], 0.8, 1e-12);
}

#[test]
fn integers_are_cut_toward_zero() {
    assert_measures(
        "PERFORMANCE_INDEX",
        &[
            ("E{#a / K}", 3.0),
            ("E{#a / R}", 3.5),
            ("E{(#b - 10) / K}", -3.0),
            ("E{#a / 2 * 2}", 6.0),
            ("E{Fract[#a, 0 - K]}", -3.0),
            ("E{Mod[#b - 10, 4]}", -3.0),
            ("E{Mod[#a, 0 - 4]}", 3.0),
            ("E{Pow[K, 2 - #b]}", 0.0),
            ("E{Ceil[#a / 2.0] / 3}", 1.0),
            ("E{Round[0 - 2.5]}", -2.0),
            ("E{Binomial[#a, 3] + Binomial[#b, 3] + Factorial[4]}", 59.0),
            ("E{when #a < 0 : 1; when #b / 2 == 1 : 2; ever 3;}", 2.0),
        ],
    );
}

#[test]
fn a_rate_is_real_but_its_conditions_are_in_integers() {
    for (rate, expected) in [
        ("7 / K", 3.5),
        ("#a / 2", 3.5),
        ("If[#a / 2 == 3, 1 / 4, 9]", 0.25),
        ("If[#a / 2.0 == 3, 1 / 4, 9]", 9.0),
        ("4 + Mod[0 - 5.5, 2]", 2.5),
        ("Pow[2, 0 - 1]", 0.5),
        ("Log[8, 2] + Log[Exp[1]]", 4.0),
    ] {
        assert_close(exact(&with("delay", rate)), expected, 1e-12);
    }
    assert_says(
        &with("delay", "#a / 2").warnings()[0],
        &["keeping the remainder"],
    );
    assert!(with("delay", "Floor[#a / 2]").warnings().is_empty());
}

#[test]
fn conditions_have_greatspns_precedence() {
    assert_measures(
        "PERFORMANCE_INDEX",
        &[
            ("P{True || False && False}", 1.0),
            ("P{!#a == 7 || True}", 1.0),
            ("P{True || False -> False}", 0.0),
            ("P{False -> False -> False}", 0.0),
            ("P{False -> False <-> False}", 0.0),
            ("P{#a > 9 <-> #b > 9}", 1.0),
            ("P{~(#a = 7) | #b /= 3 & #b <> 4}", 0.0),
        ],
    );
}

#[test]
fn a_minus_takes_in_what_the_solvers_are_given() {
    let rate = with("delay", "20 + (-#b + 4)");
    assert_close(exact(&rate), 13.0, 1e-12);
    assert_says(&rate.warnings()[0], &["whole sum"]);
    // A guard reaches the solvers as it was typed.
    let guard = with("guard", "-#b + 4 == 1");
    assert_close(exact(&guard), 1.0, 1e-12);
    assert_says(&guard.warnings()[0], &["one factor"]);
    assert!(with("delay", "20 + (-#b * 4) + (-1)").warnings().is_empty());
}

#[test]
fn measures_have_coefficients_and_conditions() {
    assert_measures(
        "PERFORMANCE_INDEX",
        &[
            ("0.5 E{#a} - R P{#b == 3} + 3 X{t}", 4.5),
            ("E{#a / #b > 0}", 7.0),
            ("E{#a / #b > 3}", 0.0),
            ("E{#a / 2 / #b > 0 && #a / 2 == 3}", 3.0),
            ("E{#a / (#b / 2 == 1)}", 7.0),
            ("E{#a / If[#b > 0, 2, 1]}", 3.0),
            ("X{t / True}", 1.0),
        ],
    );
}

#[test]
fn measures_that_the_first_release_wrote_keep_their_values() {
    assert_measures(
        "PERF",
        &[
            ("E{#a * 1.0 / 2.0}", 3.5),
            ("E{-#b + 4.0}", 1.0),
            ("E{0.5 * #b}", 1.5),
        ],
    );
}

#[test]
fn an_unreadable_measure_is_named_and_the_rest_is_answered() {
    let measures = [
        "E{#gone}",
        "X{t / #a > 0}",
        "P{#a >}",
        "E{P{True}}",
        "#a + P{True}",
        "E{#b}",
    ];
    let model = measuring("PERFORMANCE_INDEX", &measures);
    assert_eq!(model.warnings().len(), 5);
    for (index, warning) in model.warnings().iter().enumerate() {
        assert_says(warning, &[&format!("`m{index}` is left out")]);
    }
    assert_close(steady(&model).measures["m5"], 3.0, 1e-12);
}

#[test]
fn general_delays_have_one_server() {
    for (density, written) in [
        (
            "Uniform[1, 4]",
            "mean 2.5, servers 1, distribution uniform(1.5)",
        ),
        ("R[1, 2]", "mean 1.5, servers 1, distribution uniform(0.5)"),
        (
            "Erlang[0.5, 4]",
            "mean 8, servers 1, distribution erlang(4)",
        ),
        ("I[1 / 2]", "mean 1 / 2, servers 1, distribution fixed"),
    ] {
        assert_says(general(density), &[written]);
    }
    // A cycle takes 1 + 2 on average.
    let simulated = json("simulate tests/files/greatspn/general.PNPRO");
    assert_close(
        simulated["throughput"]["fix"]["mean"].as_f64().unwrap(),
        1.0 / 3.0,
        0.02,
    );
}

#[test]
fn structure_needs_no_timing() {
    let table = text("greatspn/condition.net")
        .replacen("go   1.0 1 ", "go   1.0 -2 ", 1)
        .replacen("0\n   1 1 0 0", "0\n2.5\n   1 1 0 0", 1);
    for (model, cause) in [
        (general("Pareto[1, 2]"), "Pareto"),
        (general("R[1, 3]"), "R[1, 3]"),
        (general("0.5 * I[1] + 0.5 * I[2]"), "general distribution"),
        (general("I[#down]"), "general distribution"),
        (with("delay", "Sin[1]"), "`Sin`"),
        (petribound::parse(&table).unwrap(), "load-dependent"),
    ] {
        let net = model.net().unwrap();
        assert!(
            !petribound::semiflows(&net, Nodes::Places, &options())
                .unwrap()
                .is_empty()
        );
        assert_says(petribound::solve(&net, &options()).unwrap_err(), &[cause]);
    }
    let (status, ..) = run(
        "check -",
        &text("greatspn/general.PNPRO").replace("Uniform", "Pareto"),
    );
    assert_eq!(status, 0);
}

#[test]
fn an_unreadable_weight_leaves_the_transition_immediate() {
    let model = still(r#"type="IMM" priority="3" weight="Cos[1]""#, "").unwrap();
    assert_says(&model.warnings()[0], &["`t.weight`", "`Cos`"]);
    assert_says(&model, &["weight t.weight", "priority 3"]);
    model.net().unwrap();
}

#[test]
fn what_is_not_read_is_named() {
    let model = still(
        r#"type="EXP" policy="age" label-x="1""#,
        r#"<algebra name="sum"/>"#,
    )
    .unwrap();
    assert_says(&model.warnings()[0], &["`policy`", "`algebra`"]);
    assert!(!model.warnings()[0].contains("label-x"));

    let range = r#"<assignments><assignment varname="N" bind-model="RANGE" range-from="1"/></assignments><formulas>"#;
    let swept = petribound::parse(&text("pool.PNPRO").replace("<formulas>", range)).unwrap();
    assert_says(&swept.warnings()[0], &["`N`", "several values"]);

    let reversed = text("greatspn/general.PNPRO").replacen("OUTPUT", "INPUT", 1);
    assert_says(petribound::parse(&reversed).unwrap_err(), &["contradicts"]);
}

#[test]
fn huge_formulas_are_refused() {
    let guard =
        |formula: String| still(&format!(r#"type="EXP" guard="{formula} == 0""#), "").unwrap_err();
    for opening in ["(", "-", "!", "Abs[", "ever ", "when "] {
        assert_says(guard(opening.repeat(10_000)), &["nested deeper"]);
    }
    assert_eq!(
        guard(format!("#a{}", " / K".repeat(100))).kind(),
        ErrorKind::Unsupported
    );
}
