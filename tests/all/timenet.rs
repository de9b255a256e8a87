//! TimeNET's files. Each value is a closed form. Those of exponential nets in today's syntax are also what
//! TimeNET's own stationary analysis gives.

use petribound::Model;

use crate::cli::run;
use crate::support::{assert_close, assert_says, options, steady};

/// Three tokens go from `a` to `b` and back, at rate 1 each way, so each of the four markings has chance 1/4.
const RING: &str = r#"<net id="0" netclass="eDSPN" xmlns="http://timenet.tu-ilmenau.de/schema/eDSPN">
  <place id="1" initialMarking="3" type="node"><graphics x="1" y="1"/><label text="a"/></place>
  <place id="2"><label text="b"/></place>
  <exponentialTransition delay="1" id="3"><label text="go"/></exponentialTransition>
  <exponentialTransition id="4" preemptionPolicy="PRS"><label text="back"/></exponentialTransition>
  <arc fromNode="1" toNode="3"><inscription text="1"/></arc>
  <arc fromNode="3" toNode="2"><inscription text="1"/></arc>
  <arc fromNode="2" toNode="4"/><arc fromNode="4" toNode="1"/>
  <definition name="half" defType="int" expression="1/2"/>
  <definition name="most" defType="int" expression="half+2"/>
  <comment commentText="A ring"/>
</net>"#;

fn parse(text: &str) -> Model {
    petribound::parse(text).unwrap_or_else(|error| panic!("{error}"))
}

/// The ring with another transition `go`.
fn with_go(kind: &str, attributes: &str) -> String {
    RING.replacen(
        r#"exponentialTransition delay="1""#,
        &format!("{kind}Transition {attributes}"),
        1,
    )
    .replacen(
        "</exponentialTransition>",
        &format!("</{kind}Transition>"),
        1,
    )
}

fn with(elements: &str) -> String {
    RING.replace("</net>", &format!("{elements}</net>"))
}

fn measuring(expression: &str) -> Model {
    parse(&with(&format!(
        r#"<measure name="m" expression="{expression}"/>"#
    )))
}

fn assert_throughput(text: &str, expected: f64) {
    assert_close(steady(&parse(text)).throughput["back"], expected, 1e-13);
}

#[test]
fn a_measure_combines_means_probabilities_and_throughputs() {
    let cases = [
        ("#go", 0.75, false),
        ("#go/#a", 0.5, false),
        ("#go*(#a=1)", 0.1875, false),
        ("#a/2.0", 0.75, false),
        ("#a>#b", 0.5, false),
        ("#a>0+1", 0.5, false),
        ("NOT #a=1 AND #b=1", 0.25, false),
        ("-2.0^2.0", 4.0, false),
        ("2.0^3.0^2.0", 64.0, false),
        ("#a*#b", 2.25, true),
        ("#a/#b", 1.0, true),
        ("-#a^2.0", 2.25, true),
        ("(#a>0)*(#b>0)", 0.5625, true),
    ];
    for (expression, expected, warns) in cases {
        let model = measuring(expression);
        assert_close(steady(&model).measures["m"], expected, 1e-13);
        assert_eq!(model.warnings().len(), usize::from(warns), "{expression}");
    }
}

#[test]
fn older_files_write_each_average_out() {
    assert_close(
        steady(&measuring("P{#a>0}*P{#b>0};")).measures["m"],
        0.5625,
        1e-13,
    );
    assert_close(steady(&measuring("E{#a*#b}")).measures["m"], 1.0, 1e-13);
    let undefined = steady(&measuring("E{#a/#b}"));
    assert_says(&undefined.warnings[0], &["`m` is undefined", "3*a"]);
}

#[test]
fn a_measure_that_cannot_be_read_is_named_and_the_rest_is_answered() {
    for expression in [
        "#c",
        "unknown",
        "m",
        "E{#go}",
        "E{P{#a>0}}",
        "#a>#go",
        "E{#a IF #b>0}",
        "1+",
        "",
    ] {
        let text = with(&format!(
            r##"<measure name="m" expression="{expression}"/><measure name="ok" expression="#a"/>"##
        ));
        let model = parse(&text);
        assert_says(&model.warnings()[0], &["`m` is left out"]);
        assert_close(steady(&model).measures["ok"], 1.5, 1e-13);
    }
}

#[test]
fn a_delay_that_is_more_than_a_number_or_a_name_has_one_server() {
    let cases = [
        ("1", 15.0 / 16.0, false),
        ("half", 78.0 / 79.0, false),
        ("EXP(half)", 78.0 / 79.0, false),
        ("1/2", 14.0 / 15.0, true),
        ("IF #a>1: 2.0 IF #a>0: 3.0 ELSE 1.0;", 5.0 / 11.0, true),
    ];
    for (delay, expected, warns) in cases {
        let text = with_go(
            "exponential",
            &format!(r#"delay="{delay}" serverType="InfiniteServer""#),
        );
        assert_throughput(&text, expected);
        assert_eq!(parse(&text).warnings().len(), usize::from(warns), "{delay}");
    }
}

#[test]
fn a_count_is_worked_out_in_reals_and_then_cut() {
    let weighted = |weight: &str| RING.replace(r#"text="1""#, &format!(r#"text="{weight}""#));
    assert_throughput(&weighted("IF #a>0: #a/2+1 ELSE 1"), 6.0 / 7.0);
    assert_throughput(&weighted("IF #a>0: #a/2*2+(1/2) ELSE 1"), 7.0 / 8.0);
    assert_throughput(
        &RING.replace(r#"Marking="3""#, r#"Marking="most""#),
        2.0 / 3.0,
    );
}

#[test]
fn an_inhibitor_of_weight_0_never_blocks() {
    for (weight, expected) in [("0", 0.75), ("#a-#a", 0.75), ("1", 0.5)] {
        let arc =
            format!(r#"<inhibit fromNode="2" toNode="3"><inscription text="{weight}"/></inhibit>"#);
        assert_throughput(&with(&arc), expected);
    }
}

#[test]
fn general_delays_have_their_mean_and_distribution() {
    // With one token the throughput is 1 / (1 + mean). A Weibull's mean is its scale times Γ(1 + 1/shape).
    let cases = [
        ("DETERMINISTIC(2.0);", 2.0, "fixed"),
        ("UNIFORM(1.0,5.0);", 3.0, "uniform(2)"),
        ("", 0.5, "uniform(0.5)"),
        (
            "WEIBULL(3.0,2.0);",
            1.5 * std::f64::consts::PI.sqrt(),
            "weibull(2)",
        ),
    ];
    for (delay, mean, distribution) in cases {
        let text = with_go(
            "general",
            &format!(r#"delay="{delay}" preemptionPolicy="PRS""#),
        );
        let model = parse(&text.replace(r#"Marking="3""#, r#"Marking="1""#));
        assert_says(&model, &[distribution, "timer continue"]);
        let mut options = options();
        options.precision = 0.05;
        let simulation = petribound::simulate(&model.net().unwrap(), &options).unwrap();
        assert_close(simulation.throughput["back"].mean, 1.0 / (1.0 + mean), 0.02);
    }
}

#[test]
fn timing_that_is_not_supported_stops_only_what_needs_it() {
    let cases = [
        (
            "general",
            r#"delay="2.0*e^(-2.0*x)*R[0.0,9.0];""#,
            "the general delay",
        ),
        ("general", r#"delay="NORMAL(1.0,2.0,3.0);""#, "NORMAL"),
        ("deterministic", r##"delay="#a""##, "reads the marking"),
        ("deterministic", r#"preemptionPolicy="PRI""#, "PRI"),
        ("exponential", r#"preemptionPolicy="PRI""#, "PRI"),
        ("exponential", r#"serverType="TwoServers""#, "TwoServers"),
        ("exponential", r#"delay="2*EXP(1)""#, "`EXP(…)`"),
    ];
    for (kind, attributes, reason) in cases {
        let text = with_go(kind, attributes);
        assert_eq!(run("check -", &text).0, 0, "{attributes}");
        assert_eq!(run("semiflows -", &text).0, 0, "{attributes}");
        assert_says(run("simulate -", &text).2, &["`go`", reason]);
    }
}

#[test]
fn what_is_not_read_is_named() {
    assert!(parse(RING).warnings().is_empty());
    let cases = [
        (with(r#"<resetArc fromNode="1" toNode="4"/>"#), "`resetArc`"),
        (
            RING.replace(r#"<place id="2""#, r#"<place capacity="1" id="2""#),
            "`capacity`",
        ),
        (with_go("exponential", r#"priority="2""#), "`priority`"),
        (RING.replace("half+2", "2^3"), "definition of `most`"),
    ];
    for (text, name) in cases {
        assert_says(parse(&text).warnings().join("\n"), &[name]);
    }
}
