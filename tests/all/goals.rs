//! Goals, objectives, priced parameters and workloads, against closed forms.

use petribound::{Design, Error, ErrorKind, Objective, Proof, Question, Sizing};

use crate::cli::run;
use crate::support::*;

const STORE: &str = "place up = 8, crew = 1, down, fixing
    timed fail: up -> down, mean 2000; immediate call: down + crew -> fixing
    timed fix: fixing -> up + crew, mean 24
    cost up = 8000, max 20; cost crew = 20000, max 4; cost fix = 500, min 4
    measure unavail = P(#up < 6)";

/// Arrivals at rate 4 to agents who take 1, and a queue that is in effect endless. Callers give up at rate 0.5.
const CENTRE: &str = "param patience = 2; place agents = 2, queue, talk
    timed call: -> queue, rate 4, inhibitor 60*queue; immediate answer: queue + agents -> talk
    timed end: talk -> agents, mean 1; timed quit: queue -> , mean patience
    cost agents = 10, max 15; measure lost = X(quit) / X(call)";

/// Erlang's A formula: the share of callers who give up.
fn erlang_a(agents: u32, patience: f64) -> f64 {
    let mut weight = 1.0;
    let mut total = 1.0;
    let mut waiting = 0.0;
    for callers in 1..200u32 {
        let queue = f64::from(callers.saturating_sub(agents));
        weight *= 4.0 / (f64::from(callers.min(agents)) + queue / patience);
        total += weight;
        waiting += weight * queue;
    }
    waiting / total / patience / 4.0
}

fn question(goals: &[&str]) -> Question {
    let mut question = Question::new(Sizing::Bound);
    question.goals = goals.iter().map(|goal| goal.parse().unwrap()).collect();
    question
}

fn meet(text: &str, goals: &[&str]) -> Result<Design, Error> {
    petribound::size(&parse(text), &question(goals), &options())
}

fn best(
    text: &str,
    objective: fn(petribound::Formula) -> Objective,
    measure: &str,
    budget: Option<f64>,
) -> Design {
    let mut question = question(&[]);
    question.objective = Some(objective(measure.parse().unwrap()));
    question.budget = budget;
    petribound::size(&parse(text), &question, &options()).unwrap()
}

#[test]
fn five_and_ten_nines_cost_what_the_closed_form_says() {
    for (goal, cost, fix) in [
        ("unavail <= 1e-5", "8891.193", "6.2176"),
        ("1e-10 >= unavail", "33404.912", "5.1902"),
        ("P(#up >= 6) >= 0.9999999999", "33404.91", "5.1902"),
    ] {
        let design = meet(STORE, &[goal]).unwrap();
        assert_digits(design.cost.unwrap(), cost);
        assert_digits(design.means["fix"], fix);
        assert_eq!(
            (design.proof, design.goals[0].holds),
            (Some(Proof::Optimal), Some(true)),
            "{goal}"
        );
        assert_eq!(design.goals[0].goal, goal);
    }
}

#[test]
fn the_fewest_agents_are_those_of_erlang_a() {
    for limit in [0.2, 0.05, 0.001] {
        let design = meet(&format!("{CENTRE}; goal lost <= {limit}"), &[]).unwrap();
        let agents = (2..)
            .find(|&agents| erlang_a(agents, 2.0) <= limit)
            .unwrap();
        assert_eq!(design.marking["agents"], u64::from(agents));
        assert_close(design.goals[0].value, erlang_a(agents, 2.0), 1e-9);
    }
}

#[test]
fn a_priced_parameter_is_traded_against_units() {
    let text = format!("{CENTRE}; cost patience = 3, to 8");
    let mut cheapest = f64::INFINITY;
    for agents in 2..10 {
        let patience = (0..=6000).map(|step| 2.0 + f64::from(step) / 1000.0);
        if let Some(patience) = patience
            .into_iter()
            .find(|&patience| erlang_a(agents, patience) <= 0.06)
        {
            cheapest = cheapest.min(10.0 * f64::from(agents - 2) + 3.0 * (patience - 2.0));
        }
    }
    let design = meet(&text, &["lost <= 0.06"]).unwrap();
    assert_close(design.cost.unwrap(), cheapest, 2e-4);
    assert!(design.parameters["patience"] > 2.0);

    let stepped = meet(&format!("{text}, step 2"), &["lost <= 0.06"]).unwrap();
    assert_eq!(
        stepped.parameters["patience"],
        (design.parameters["patience"] / 2.0).ceil() * 2.0
    );
    let limited = meet(
        &format!("{text}; require patience <= 2.1"),
        &["lost <= 0.06"],
    )
    .unwrap();
    assert_eq!(limited.parameters["patience"], 2.0);
    assert_eq!(limited.marking["agents"], design.marking["agents"] + 1);
}

#[test]
fn a_free_parameter_is_tuned_to_its_interior_optimum() {
    // Work for tau and then save for 0.1. The longer the run, the more of it a crash would lose.
    let text = "param tau = 3; place run = 1, save
        timed work: run -> save, mean tau; timed store: save -> run, mean 0.1
        cost tau = 0, to 0.05; measure goodput = tau / (1 + 0.2 * tau) * X(store)";
    let design = best(text, Objective::Maximize, "goodput", None);
    // tau / (1 + 0.2·tau) / (tau + 0.1) is highest at tau² = 0.1 / 0.2.
    assert_close(design.parameters["tau"], 0.5f64.sqrt(), 1e-4);
    assert_eq!(design.cost, Some(0.0));
}

#[test]
fn a_parameter_may_count_replicas() {
    let text = "module unit { place up = 1, down; timed fail: up -> down, mean 9; timed fix: down -> up, mean 1 }
        param n = 1; use unit as unit[n]; cost n = 5, to 6, step 1";
    let design = meet(text, &["P(#unit.up == 0) <= 2e-3"]).unwrap();
    assert_eq!((design.parameters["n"], design.cost), (3.0, Some(10.0)));
    assert_close(design.goals[0].value, 1e-3, 1e-12);
    let unstepped = meet(&text.replace(", step 1", ""), &["P(#unit.up == 0) <= 2e-3"]);
    assert_says(unstepped.unwrap_err(), &["whole number", "`step`"]);
}

#[test]
fn a_budget_buys_the_lowest_measure_under_the_goals() {
    let design = best(CENTRE, Objective::Minimize, "lost", Some(45.0));
    assert_close(design.objective.unwrap(), erlang_a(6, 2.0), 1e-9);
    let busy = format!("{CENTRE}; goal E(#talk) >= 0.7 * E(#talk + #agents)");
    assert_eq!(
        best(&busy, Objective::Minimize, "lost", Some(45.0)).marking["agents"],
        5
    );
    let limited = format!("{CENTRE}; require #agents <= 4");
    assert_eq!(
        best(&limited, Objective::Minimize, "lost", Some(45.0)).marking["agents"],
        4
    );
}

#[test]
fn the_frontier_of_a_measure_falls_as_the_money_grows() {
    let frontier =
        petribound::trace(&parse(CENTRE), &question(&["lost <= 0.01"]), &options()).unwrap();
    assert_eq!(frontier.objective.as_deref(), Some("lost"));
    assert_eq!(frontier.points.len(), 7);
    for (agents, design) in (2..).zip(&frontier.points) {
        assert_close(design.objective.unwrap(), erlang_a(agents, 2.0), 1e-9);
    }
    assert_says(frontier.to_svg(), &["What lost costs"]);
}

#[test]
fn a_goal_that_fails_is_named_with_how_near_it_came() {
    let cases: [(&[&str], ErrorKind, &[&str]); 7] = [
        (&["lots <= 1"], ErrorKind::Model, &["`lots`", "`lost`"]),
        (&["patience <= 3"], ErrorKind::Model, &["names nothing"]),
        (&["lost < 0.1 && lost > 0"], ErrorKind::Model, &["`A <= B`"]),
        (
            &["lost <= 0.1", "lost >= 0.2"],
            ErrorKind::Infeasible,
            &["contradict"],
        ),
        (
            &["lost <= 0.1", "E(#agents) >= 20"],
            ErrorKind::Infeasible,
            &["`E(#agents) >= 20`", "gives 11.0", "agents = 15"],
        ),
        (
            &["lost <= 0.01", "E(#agents) <= 1"],
            ErrorKind::Infeasible,
            &["together", "nearest"],
        ),
        (
            &["X(end) >= 30"],
            ErrorKind::Infeasible,
            &["`X(end) >= 30`"],
        ),
    ];
    for (goals, kind, parts) in cases {
        let error = meet(CENTRE, goals).unwrap_err();
        assert_eq!(error.kind(), kind, "{error}");
        assert_says(error, parts);
    }
}

#[test]
fn no_design_buys_the_workload() {
    let text = "place users = 4, pool = 2, queue, busy
        timed think: users -> queue, mean 1; immediate take: queue + pool -> busy
        timed work: busy -> users + pool, mean 1; cost users = 1; cost pool = 1";
    let design = petribound::assign(&parse(text), Some(3.0), &options()).unwrap();
    assert_says(design.warnings.concat(), &["`workload users`"]);
    let fixed = parse(&format!("{text}; workload users"));
    for size in [
        petribound::assign,
        petribound::optimize,
        petribound::optimize_exactly,
    ] {
        assert_says(
            size(&fixed, Some(3.0), &options()).unwrap_err(),
            &["`users`, which is the workload"],
        );
    }
}

#[test]
fn an_open_net_is_sized_to_keep_up_and_never_called_fine() {
    let open = |rate: u32| {
        format!(
            "place threads = 32, queue, busy\ntimed arrive: -> queue, rate {rate}\n\
             immediate admit: queue + threads -> busy\ntimed serve: busy -> threads, mean 0.14\ncost threads = 40\n"
        )
    };
    for command in ["assign -", "optimize -", "optimize - --exact"] {
        // 250 arrivals keep just 35 threads busy, which is not stable.
        let (_, text, _) = run(&format!("{command} --max-states 100"), &open(250));
        assert_says(text, &["32 -> 36"]);
        let (status, text, warnings) = run(&format!("{command} --max-states 100"), &open(220));
        assert!(
            status == 0 && !text.contains("nothing needs to change"),
            "{text}"
        );
        assert_says(warnings, &["only the arrival rate"]);
    }
}

#[test]
fn goals_reach_the_command_line_and_survive_composition() {
    let model =
        source("router") + "workload packets\ncost re = 1000, to 0.1\ngoal E(#filtering) <= 0.2\n";
    let (status, text, errors) = run("optimize - --json --maximize X(route) --budget 100", &model);
    assert_eq!(status, 0, "{errors}");
    let design: serde_json::Value = serde_json::from_str(&text).unwrap();
    assert_eq!(design["parameters"]["re"], 0.1);
    assert_digits(design["objective"].as_f64().unwrap(), "0.339609448");
    assert_eq!(design["goals"][0]["holds"], true);
    for command in ["compose -", "convert - --to pnml"] {
        let written = run(command, &model).1;
        let (_, text, _) = run(
            "optimize - --json --maximize X(route) --budget 100",
            &written,
        );
        let again: serde_json::Value = serde_json::from_str(&text).unwrap();
        assert_close(
            again["goals"][0]["value"].as_f64().unwrap(),
            design["goals"][0]["value"].as_f64().unwrap(),
            1e-9,
        );
    }
}

#[test]
fn a_goal_on_a_mean_journey_is_met_and_pruned_by_littles_law() {
    let text = "place users = 12, pool = 1, queue, busy; workload users
        timed think: users -> queue, mean 3; immediate take: queue + pool -> busy
        timed work: busy -> users + pool, mean 1; journey response from think to work";
    // The machine repairman: the response time is N / X less the think time.
    let response = |servers: u32| {
        let mut weights = vec![1.0];
        for jobs in 1..=12 {
            weights.push(
                weights[jobs as usize - 1] * f64::from(13 - jobs)
                    / 3.0
                    / f64::from(jobs.min(servers)),
            );
        }
        let busy: f64 = (0..)
            .zip(&weights)
            .map(|(jobs, weight)| f64::from(servers.min(jobs)) * weight)
            .sum();
        12.0 * weights.iter().sum::<f64>() / busy - 3.0
    };
    let design = meet(
        &format!("{text}; cost pool = 1"),
        &["mean(response) <= 1.1"],
    )
    .unwrap();
    let servers = (1..).find(|&servers| response(servers) <= 1.1).unwrap();
    assert_eq!(design.marking["pool"], u64::from(servers));
    assert_close(design.goals[0].value, response(servers), 1e-9);
    // It takes a throughput of 12 / 4.1, which two servers cannot carry.
    let error = meet(
        &format!("{text}; cost pool = 1, max 2"),
        &["mean(response) <= 1.1"],
    )
    .unwrap_err();
    assert_says(
        error,
        &["the journey takes at least 3,", "`mean(response) <= 1.1`"],
    );
}
