use petribound::Sharpe;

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

fn ask(query: &str) -> petribound::Result<Vec<f64>> {
    let answers =
        Sharpe::read(format!("{SYSTEM}{query}\nend\n").as_bytes(), "system")?.run(&options())?;
    Ok(answers.results[1..]
        .iter()
        .map(|answer| answer.value)
        .collect())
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
fn anything_else_is_refused_only_when_it_is_needed() {
    let cases = [
        ("expr mean(other; 1)", "`pfqn`"),
        ("expr variance(pair)", "`variance`"),
        ("cdf(pair)", "`cdf`"),
        ("expr unbound", "--set unbound="),
        ("var x x + 1\nexpr x", "through itself"),
        ("loop x, 0, 1e12, 1\nend", "too many"),
        ("expr mean(unit; 1)", "no absorbing state"),
    ];
    for (query, message) in cases {
        assert_says(ask(query).unwrap_err(), &[message]);
    }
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
