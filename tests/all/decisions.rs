//! What `analyze` and the commands beside it tell the person who decides.

use serde_json::Value;

use crate::cli::run;
use crate::support::*;

/// An M/G/1 queue. A job takes 0.5 without the fault. With it, a job takes 1.25 runs of 0.6 and 0.25 recoveries of 1:
/// a mean of 1 and a second moment of 2.375.
const OPEN: &str = "param lam = 0.5
place server = 1, queue, busy
timed arrive: -> queue, rate lam
immediate start: queue + server -> busy
timed serve: busy -> server, mean 0.5
fault slip on serve {
  detection preemptive, mean 0.1
  error 0.2
  handling rollback
  recovery diagnosis, mean 1
}
cost server = 10
";

/// Independent units that are each down a tenth of the time.
const UNITS: &str = "param least = 1
place up = 2, down
timed fail: up -> down, mean 9
timed repair: down -> up, mean 1
measure outage = P(#up < least)
measure avail = 1 - outage
cost up = 5, max 6
";

/// One job, whose cycle takes 2 without the fault. With it there are 2 runs of 1.5 and one recovery.
const CYCLE: &str = "place job = 1, busy
timed think: job -> busy, mean 1
timed serve: busy -> job, mean 1
fault slip on serve {
  detection preemptive, mean 0.5
  error 0.5
  handling rollback
  recovery diagnosis, mean 4
}
cost slip.recover = 10, min 1
";

#[track_caller]
fn text(call: &str, model: &str) -> String {
    let (status, output, errors) = run(call, model);
    assert_eq!(status, 0, "{errors}");
    output
}

#[track_caller]
fn answer(call: &str, model: &str) -> Value {
    serde_json::from_str(&text(&format!("{call} --json"), model)).unwrap()
}

#[track_caller]
fn assert_is(found: &Value, expected: f64) {
    assert_close(found.as_f64().unwrap(), expected, 1e-6);
}

/// The truth lies within two half-widths, which are a small part of it.
#[track_caller]
fn assert_covers(estimate: &Value, truth: f64) {
    let [mean, high] = ["mean", "high"].map(|key| estimate[key].as_f64().unwrap());
    let half_width = high - mean;
    assert!(
        (mean - truth).abs() <= 2.0 * half_width && half_width < 0.3 * truth.abs(),
        "{estimate} against {truth}"
    );
}

#[test]
fn an_open_net_gets_its_load_and_its_response_time() {
    let capacity = &answer("bound -", OPEN)["capacity"];
    assert_is(&capacity["most"], 1.0);
    assert_is(&capacity["loads"][0]["utilisation"], 0.5);
    // A load below 1 is proven to be enough only where a job never splits, as it does for its detection.
    assert_eq!(capacity["keeps_up"], Value::Null);
    assert!(
        text("bound - --no-faults", OPEN).starts_with("The net keeps up: its load is at least 25%")
    );

    // The formula of Pollaczek and Khinchine.
    let comparison = answer("compare -", OPEN);
    assert_covers(&comparison["intervals"]["response_time"], 1.0 + 0.5 * 2.375);
    assert_says(&comparison["no_exact"], &["the queue that `arrive` fills"]);
}

#[test]
fn faults_cost_an_open_net_capacity_and_time() {
    let analysis = answer("analyze - --max-firings 2e6", OPEN);
    assert_is(&analysis["baseline"]["capacity"]["most"], 2.0);
    assert_covers(
        &analysis["baseline"]["response_time"]["simulated"],
        1.0 / 1.5,
    );
    assert_covers(&analysis["faulty"]["response_time"]["simulated"], 2.1875);
    assert_eq!(analysis["for_capacity"]["marking"]["server"], 2);
    for design in ["assignment", "optimum", "recommended"] {
        assert_says(
            &analysis["reasons"][design],
            &["arrivals set the throughput"],
        );
    }
}

#[test]
fn an_overloaded_net_says_so_first_and_is_still_answered() {
    for command in ["bound", "compare", "analyze"] {
        let output = text(&format!("{command} - --set lam=1.25"), OPEN);
        assert_says(output.lines().next().unwrap(), &["CANNOT KEEP UP", "125%"]);
    }
    let analysis = answer("analyze - --set lam=1.25", OPEN);
    assert_covers(
        &analysis["baseline"]["response_time"]["simulated"],
        1.0 / 0.75,
    );
    assert_eq!(
        analysis["faulty"]["capacity"]["loads"][0]["fewest_units"],
        2
    );
    assert_eq!(analysis["recommended"]["marking"]["server"], 2);
}

#[test]
fn an_open_net_that_turns_jobs_away_still_has_a_chain() {
    let loss = "place server = 1, queue, busy
        timed arrive: -> queue, rate 1
        immediate start: queue + server -> busy, priority 2
        immediate refuse: queue ->
        timed serve: busy -> server, mean 1";
    // Half of the jobs are refused at once.
    let comparison = answer("compare -", loss);
    assert_eq!(comparison["states"], 2);
    assert_is(&comparison["response_time"], 0.5);
}

#[test]
fn a_model_with_no_faults_gets_its_measures_goals_and_a_design() {
    let model = format!("{UNITS}goal outage <= 0.002");
    let analysis = answer("analyze -", &model);
    assert_is(&analysis["faulty"]["measures"]["outage"]["exact"], 0.01);
    assert_is(&analysis["faulty"]["utilisation"]["up"]["exact"], 0.1);
    assert_eq!(analysis["faulty"]["goals"][0]["holds"], false);
    assert_eq!(analysis["recommended"]["marking"]["up"], 3);
    assert_eq!(analysis["sensitivity"]["measure"], "outage");
    assert_says(
        text("analyze -", &model),
        &["MISSED", "2 -> 3", "exact -90%"],
    );
    assert_says(
        text("analyze - --set up=9", &model),
        &["exact 0.999999999\n", "holds"],
    );
}

#[test]
fn a_goal_out_of_reach_shows_how_near_money_comes() {
    let analysis = answer("analyze -", &format!("{UNITS}goal outage <= 1e-9"));
    assert_eq!(analysis["recommended"], Value::Null);
    let best = analysis["partial"]["points"]
        .as_array()
        .unwrap()
        .last()
        .unwrap();
    assert_is(&best["cost"], 20.0);
    assert_is(&best["objective"], 1e-6);
}

#[test]
fn a_loss_that_cannot_be_won_back_shows_what_money_wins() {
    let model = format!("{CYCLE}journey visit from think to serve");
    let analysis = answer("analyze -", &model);
    assert_is(&analysis["baseline"]["journeys"]["visit"]["exact"], 1.0);
    assert_is(&analysis["faulty"]["journeys"]["visit"]["exact"], 7.0);
    assert_is(&analysis["faulty"]["response_time"]["exact"], 7.0);
    let points = analysis["partial"]["points"].as_array().unwrap();
    assert!(points.len() > 2);
    for design in points {
        let cut = design["cost"].as_f64().unwrap() / 10.0;
        assert_is(&design["exact"], 1.0 / (8.0 - cut));
    }
    // From 1/8 to 1/5, on the way to 1/2.
    assert_says(text("analyze -", &model), &["+600%", "20%"]);
}

fn influence<'a>(ranking: &'a Value, name: &str) -> &'a Value {
    let mut all = ranking["parameters"].as_array().unwrap().iter();
    all.find(|each| each["name"] == name).unwrap()
}

#[test]
fn a_count_or_a_threshold_moves_by_one_and_a_time_by_a_share() {
    let ranking = answer("sensitivity - --measure outage", UNITS);
    assert_is(&influence(&ranking, "up")["exact"], -0.9 / 0.5);
    // From 0.01 to 0.19, for twice the threshold.
    assert_is(&influence(&ranking, "least")["exact"], 18.0);
    assert_is(&influence(&ranking, "fail")["tried"], 9.09);
    let many = answer("sensitivity - --set up=200", UNITS);
    assert_is(&influence(&many, "up")["tried"], 201.0);
}

#[test]
fn a_simulated_ranking_marks_its_noise() {
    let call = "sensitivity - --max-states 0 --max-firings 2e6";
    let ranking = answer(call, UNITS);
    assert_covers(&influence(&ranking, "up")["simulated"], 1.0);
    assert_covers(
        &influence(&ranking, "fail")["simulated"],
        (10.0 / 10.9 - 1.0) / 0.1,
    );
    let screen = text(call, UNITS);
    let unused = screen.lines().find(|line| line.contains("least")).unwrap();
    assert_says(unused, &["within the noise"]);
}

#[test]
fn a_plot_of_an_availability_has_a_scale_of_nines() {
    let folder = tempfile::tempdir().unwrap();
    let plot = folder.path().join("plot.svg");
    text(
        &format!(
            "sweep - --vary up=1:7:1 --exact --measures --plot {}",
            plot.display()
        ),
        UNITS,
    );
    let svg = std::fs::read_to_string(plot).unwrap();
    assert_says(svg, &[">0.99<", ">0.99999<", ">7 nines<"]);
}
