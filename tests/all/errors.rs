use petribound::ErrorKind::{self, *};

use crate::support::*;

#[test]
fn an_error_shows_the_file_the_line_a_caret_and_a_suggestion() {
    let error = petribound::read(
        "place queue = 1\n\ttimed t: 図 + qeueu -> queue, mean 1\nplace 図".as_bytes(),
        "shop.pn",
    )
    .unwrap()
    .net()
    .unwrap_err();
    let expected = "\
unknown place `qeueu`
 --> shop.pn:2:15
2 |     timed t: 図 + qeueu -> queue, mean 1
  |                   ^^^^^
help: did you mean `queue`?";
    assert_eq!(error.to_string(), expected);
    assert_eq!(
        error.location().map(|at| (at.line, at.column)),
        Some((2, 15))
    );
}

#[test]
fn each_mistake_is_named() {
    let cases: &[(&str, ErrorKind, &str)] = &[
        ("timed x: a -> b, rate -1", Model, "the rate of `x` is -1"),
        ("timed x: a -> b, mean 0", Model, "must be positive"),
        ("timed x: a -> b, mean 1/0", Model, "not a finite number"),
        ("timed x: a -> b, mean 1e999", Syntax, "too large"),
        ("timed x: a -> b, mean 1e-999", Syntax, "too small"),
        ("timed x: a -> b, mean 1, rate 1", Syntax, "given twice"),
        ("timed x: a -> b", Syntax, "no `mean` or `rate`"),
        ("timed x: a -> b, maen 1", Syntax, "did you mean `mean`"),
        (
            "timed x: a -> b, mean 0,5",
            Syntax,
            "`0,5` has a decimal comma",
        ),
        (
            "timed x: a -> b, rate min(#a, 0,5)",
            Syntax,
            "decimal comma",
        ),
        ("timed x: a -> b, mean 1, servers 0", Model, "1 or more"),
        (
            "timed x: a -> b, mean 1, servers #a",
            Model,
            "cannot depend on the marking",
        ),
        ("timed x: a -> b, mean a", Model, "write `#a`"),
        ("timed x: a -> b, mean 1, when #a = 1", Syntax, "`==`"),
        (
            "timed x: a -> b, mean 1, when 0 < #a < 2",
            Syntax,
            "do not chain",
        ),
        (
            "timed x: a*2 -> b, mean 1",
            Syntax,
            "end in the name of a place",
        ),
        ("timed x: 0.5*a -> b, mean 1", Model, "whole number"),
        (
            "timed x: a -> b, mean P(#a > 0)",
            Model,
            "belong in a measure",
        ),
        ("immediate x: a -> b, weight -2", Model, "not negative"),
        ("place c = 1.5", Model, "tokens in `c` is 1.5"),
        ("place c = 1,5", Syntax, "decimal comma"),
        ("place c = 1e16", Model, "from 0 to 1e15"),
        ("place a", Model, "declared twice"),
        ("place t", Model, "both a place and a transition"),
        ("place \"\u{1b}[2J\"", Model, "\\u{1b}[2J"),
        (
            "param x = y + 1; param y = 2 * x; param z = 1",
            Model,
            "cycle: the value of `x` and `y`",
        ),
        ("param x = x", Model, "cycle"),
        ("param x = sine(1)", Syntax, "unknown function"),
        ("measure m = #a", Model, "write E(#a)"),
        ("measure m = X(a)", Model, "is a place"),
        ("reference tt", Model, "did you mean `t`"),
        ("cost a = 1, min 2", Model, "takes `max`"),
        ("cost a = -1", Model, "not negative"),
        ("cost a = 1; cost a = 2", Model, "duplicate price"),
        ("plcae c", Syntax, "did you mean `place`"),
        ("place \"c", Syntax, "never closed"),
        ("fault f on t {; error 0.1", Syntax, "never closed"),
        ("fault f on t { error 0.1 }", Model, "no `detection`"),
    ];
    for &(line, kind, message) in cases {
        let error = refusal(&format!("place a = 1, b; timed t: a -> b, mean 1; {line}"));
        assert_eq!(
            (error.kind(), error.location().is_some()),
            (kind, true),
            "{error}"
        );
        assert_says(error, &[message]);
    }
}

#[test]
fn each_mistake_in_a_fault_is_named() {
    let cases = [
        (
            "error re",
            "error 1.2",
            "probability of fault `watchdog` is 1.2, but it must be between 0 and 1",
        ),
        ("solid rs", "solid -rs", "between 0 and 1"),
        (", solid rs", "", "no `solid`"),
        ("rollback", "rollforward", "use `recovery isolation`"),
        (
            "reconfiguration, mean 2000",
            "diagnosis, mean 2000",
            "takes no `solid`",
        ),
        ("reconfiguration", "reboot", "`diagnosis`"),
        ("mean 2000", "mean -2000", "router.pn:31"),
        ("on filter", "on admit", "it is immediate"),
        ("on filter", "on fliter", "did you mean `filter`"),
    ];
    for (from, to, message) in cases {
        let model = petribound::read(source("router").replace(from, to).as_bytes(), "router.pn");
        assert_says(model.and_then(|model| model.net()).unwrap_err(), &[message]);
    }
}

#[test]
fn a_setting_must_name_something_that_can_be_set() {
    let mut router = model("router", &[]);
    assert_says(
        router.set("watchdog.recovr", 1.0).unwrap_err(),
        &["did you mean `watchdog.recover`"],
    );
    assert_says(router.set("admit", 1.0).unwrap_err(), &["immediate"]);
    assert_eq!(router.set("re", f64::NAN).unwrap_err().kind(), Argument);
}

#[test]
fn depth_is_refused_and_length_is_not() {
    for opening in ["(", "-", "!", "abs(", "2^", "E("] {
        assert_says(
            refusal(&format!("place a = {}1", opening.repeat(100_000))),
            &["nested deeper"],
        );
    }
    assert_eq!(
        net(&format!("place a = 0{}", " + 1".repeat(200_000)))
            .initial_marking()
            .unwrap()["a"],
        200_000
    );
    let chain: String = (0..20_000)
        .map(|i| format!("param x{i} = x{} + 1;", i + 1))
        .collect();
    assert_eq!(
        net(&format!("{chain} param x20000 = 0; place a = x0"))
            .initial_marking()
            .unwrap()["a"],
        20_000
    );
}

#[test]
fn a_model_past_the_limit_on_its_size_is_refused() {
    let error = petribound::parse(&format!("place {}p", "p,".repeat(2_000_000))).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
}
