use petribound::{Answers, Sharpe};

use crate::cli::{json, run};
use crate::support::*;

pub const SYSTEM: &str = "\
bind
 l 0.01
end
var mu 100 * l
markov unit(repair)
 up down l
 down up repair
 reward
 up 5
end
 up 1
end
markov pair
 2 1 2*l*0.9
 2 0 2*l*0.1
 1 0 l
end
 2 1.0
end
block tmr
 comp one exp(l)
 kofn top 2,3,one
end
ftree shared
 repeat a exp(l)
 basic b cdf(pair)
 or left a b
 or right a b
 and top left right
end
srn queue(size)
 free size
 busy 0
end
 arrive ind 1 guard has_room()
 leave placedep busy 2
end
end
 free arrive 1
 busy leave 1
end
 arrive busy 1
 leave free 1
end
end
func has_room() #(busy) < 1
func load()
 if (#(busy) >= 1)
  3
 else
  0
 end
end
pfqn other(n)
 a b 1
end
end
end
expr mean(pair)
";

fn answer(text: &str) -> petribound::Result<Answers> {
    Sharpe::read(text.as_bytes(), "system")?.run(&options())
}

fn values(answers: &Answers) -> Vec<f64> {
    answers.results.iter().map(|answer| answer.value).collect()
}

/// The values of a query that follows those of the system itself.
fn ask(query: &str) -> petribound::Result<Vec<f64>> {
    Ok(values(&answer(&format!("{SYSTEM}{query}\nend\n"))?).split_off(1))
}

#[test]
fn each_query_against_its_closed_form() {
    let e = (-0.5f64).exp();
    let pair = e * e + 1.8 * (e - e * e);
    let down = |t: f64| 0.01 / 1.01 * (1.0 - (-1.01 * t).exp());
    let cases = [
        ("prob(unit, down; mu)", 0.01 / 1.01),
        ("tvalue(2; unit, down; mu)", down(2.0)),
        ("exrss(unit; mu)", 5.0 / 1.01),
        ("exrt(2; unit; mu)", 5.0 * (1.0 - down(2.0))),
        ("cexrt(2; unit; mu)", 5.0 * (2.0 / 1.01 + down(2.0) / 1.01)),
        ("mean(pair)", 50.0 + 90.0),
        ("prob(pair, 1)", 0.9),
        ("value(50; pair)", 1.0 - pair),
        ("value(50; tmr)", 1.0 - (3.0 * e * e - 2.0 * e * e * e)),
        ("mean(tmr)", 500.0 / 6.0),
        ("value(50; shared)", 1.0 - e + e * (1.0 - pair).powi(2)),
        ("preempty(queue, busy; 4)", 2.0 / 3.0),
        (
            "etok(queue, free; 4) + tput(queue, leave; 4)",
            4.0 - 1.0 / 3.0 + 2.0 / 3.0,
        ),
        ("srn_exrss(queue; load; 2)", 1.0),
        ("srn_exrt(1; queue; load; 2)", 1.0 - (-3f64).exp()),
        ("sum(i, 1, 4, i^2) + ^(0)", 31.0),
    ];
    for (query, expected) in cases {
        assert_close(
            ask(&format!("expr {query}")).unwrap_or_else(|error| panic!("{error}"))[0],
            expected,
            1e-10,
        );
    }
}

#[test]
fn loops_tables_and_later_bindings() {
    assert_eq!(
        ask("loop x, 0, 0.3, 0.1\n expr x\nend").unwrap(),
        [0.0, 0.1, 0.2, 0.3]
    );
    assert_eq!(
        ask("eval (pair) 0 100 50").unwrap()[1],
        ask("expr value(50; pair)").unwrap()[0]
    );
    assert_close(ask("bind l 0.02\nexpr mean(pair)").unwrap()[0], 70.0, 1e-13);
}

#[test]
fn a_value_that_is_undefined_or_not_supported_is_named_and_the_rest_is_answered() {
    let cases = [
        ("expr mean(other; 1)", "`pfqn`"),
        ("expr variance(pair)", "`variance`"),
        ("cdf(pair)", "`cdf`"),
        ("expr mean(unit; 1)", "no absorbing state"),
        ("expr 1/0", "not a finite number"),
        (
            "func odd() 1/#(busy)\nexpr srn_exrss(queue; odd; 2)",
            "undefined in a marking",
        ),
        ("expr prob(pair, 1, 0)", "as many parts"),
        ("expr exrss(unit, up; 1)", "of one node"),
        ("expr prob(queue, free; 4)", "of one node of a srn"),
        ("expr sysprob(tmr)", "changes with time"),
        ("block b\ncomp c exp(1) 2\nend\nexpr mean(b)", "`exp(1) 2`"),
        (
            "markov m sparse\na b 1\nend\nexpr mean(m)",
            "the option `sparse`",
        ),
        (
            "markov m\nloop i, 0, 3\n$(i) $(i+1) 1\nend\nend\nexpr mean(m)",
            "`loop` inside",
        ),
    ];
    for (query, message) in cases {
        let answers = answer(&format!("{SYSTEM}{query}\nexpr 7\nend\n")).unwrap();
        assert_eq!(values(&answers)[1..], [7.0], "{query}");
        assert_says(answers.warnings.join("\n"), &["is left out", message]);
    }
    assert_says(answer("expr variance(m)").unwrap_err(), &["`variance`"]);
}

#[test]
fn a_mistake_or_a_statement_that_may_change_the_rest_is_an_error() {
    let cases = [
        ("expr unbound", "--set unbound="),
        ("var x x + 1\nexpr x", "through itself"),
        ("loop x, 0, 1e12, 1\nend", "too many"),
        ("pfqn q\nend\ninclude more", "`include`"),
        ("if 1\nbind l 1\nend", "`if`"),
    ];
    for (query, message) in cases {
        assert_says(ask(query).unwrap_err(), &[message]);
    }
}

#[test]
fn minus_binds_tighter_than_a_power_and_that_is_warned_of() {
    let cases = [
        ("-t^2", 4.0, true),
        ("^(-(t/4)^2)", 0.25f64.exp(), true),
        ("3 * -max(t, 1)^2", 12.0, true),
        ("1-t^2", -3.0, false),
        ("(-t)^2", 4.0, false),
        ("-(t^2)", -4.0, false),
        ("-3*t^2", -12.0, false),
        ("t^-1 * t^2", 2.0, false),
        ("-^(t)", -2f64.exp(), false),
        ("1e-1^2", 0.01, false),
    ];
    for (expression, expected, warns) in cases {
        let answers = answer(&format!("bind t 2\nexpr {expression}\nend")).unwrap();
        assert_close(values(&answers)[0], expected, 1e-14);
        assert_eq!(answers.warnings.len(), usize::from(warns), "{expression}");
    }
}

#[test]
fn repeated_arcs_of_a_chain_add_up_and_a_loop_on_a_state_changes_nothing() {
    let repeated = "markov m\na b 1\na b 2\nb a 1\nend\nend\nexpr prob(m,a)\nend";
    assert_close(values(&answer(repeated).unwrap())[0], 0.25, 1e-14);
    assert_close(steady(&parse(repeated)).tokens["a"], 0.25, 1e-14);
    let looping = "markov m readprobs\na a 5\na b 4\nb b 1\nend\na 1\nend\nexpr mean(m)\nend";
    assert_close(values(&answer(looping).unwrap())[0], 0.25, 1e-14);
}

#[test]
fn what_a_model_is_read_without_is_named() {
    let chain = "bind r 3\nmarkov m\na b r\nb a 1\nend\nend\n";
    let cases = [
        (format!("{chain}if 1\nbind r 9\nend\nend"), "`if 1`"),
        (format!("{chain}include more\nend"), "`include more`"),
        (
            format!("{chain}loop i, 1, 2\nbind r i\nend\nend"),
            "the loop over `i`",
        ),
        (format!("{chain}end\nbind r 9\nend"), "from `bind r 9` on"),
        (
            format!("bind r 9\n{chain}end"),
            "`r` is bound more than once",
        ),
        (
            chain.replace("b a 1", "b a 1\nreward\nc 1"),
            "has no state `c`",
        ),
        (
            chain.replace("b a 1", "b a 1\nreward\na 1\na 2"),
            "more than one reward",
        ),
        (
            chain.replace("a b r\nb a 1", "b a sysprob(u)\na b r")
                + "block u\ncomp c prob(r/3)\nend",
            "worked out once",
        ),
    ];
    for (text, message) in cases {
        let model = parse(&text);
        assert_says(model.warnings().join("\n"), &[message]);
        assert_close(steady(&model).tokens["a"], 0.25, 1e-14);
    }
    assert!(parse(chain).warnings().is_empty());
}

#[test]
fn the_structure_needs_no_rate() {
    let text = "markov m\na b variance(other)\nb a 1\nend\nend\nend";
    assert_eq!(run("semiflows -", text).0, 0);
    assert_says(run("solve -", text).2, &["`a->b`", "`variance`"]);
}

#[test]
fn the_command_lists_each_expression() {
    let answers = json("sharpe tests/files/pool.sharpe --set lambda=1");
    assert_eq!(answers["results"][0]["expression"], "prempty(pool, up)");
    assert_close(
        answers["results"][1]["value"].as_f64().unwrap(),
        30.0 / 19.0,
        1e-14,
    );
    assert_eq!(run("sharpe tests/files/pool.sharpe --set lamda=1", "").0, 2);
}

#[test]
fn a_power_of_a_power_is_answered_with_a_warning() {
    let answers = answer("expr 2^3^2\nend\n").unwrap();
    assert_eq!(values(&answers), [512.0]);
    assert_says(answers.warnings.join("\n"), &["add brackets"]);
}
