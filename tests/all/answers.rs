//! Small models on which an answer is easily wrong, through the real binary.

use crate::cli::{json, run, stdout};
use crate::support::*;

fn call(command: &str, model: &str, flags: &str) -> String {
    format!("{command} tests/files/answers/{model}.pn {flags}")
}

fn number(value: &serde_json::Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn means_that_may_all_go_to_0_do_not_hide_the_optimum() {
    // X = (a + b) / (a² + ab + b²) on the line (1 - a) + 4·(1 - b) = 4.5.
    let design = json(&call("optimize", "cut-to-zero", "--exact --budget 4.5"));
    assert_digits(number(&design["exact"]), "8.140735");
    assert_digits(number(&design["means"]["a"]), "0.01823");
    assert_eq!(design["proof"], "optimal");
    let (_, _, errors) = run(&call("optimize", "cut-to-zero", "--exact --budget 5"), "");
    assert_says(errors, &["no design is the best"]);
}

#[test]
fn an_availability_keeps_its_nines() {
    let design = json(&call("optimize", "nines", "--exact --budget 40000"));
    assert_eq!(design["marking"]["up"], 11);
    assert_digits(1.0 - number(&design["exact"]), "2.1e-11");

    let ten_nines = call("optimize", "nines", "--exact --target 0.9999999999");
    assert_digits(number(&json(&ten_nines)["cost"]), "33404.91");
    assert_says(stdout(&ten_nines), &["at least 0.9999999999."]);
    let solved = stdout(&call("solve", "nines", "--set up=11 --set fix=4"));
    assert_says(solved, &["0.999999999979"]);
}

#[test]
fn every_command_passes_on_the_warning_of_two_fates() {
    for (command, flags) in [
        ("optimize", "--target 10"),
        ("optimize", "--exact --target 10"),
        ("optimize", "--exact --budget 0.05"),
        ("optimize", "--exact --frontier --target 6"),
        ("analyze", "--target 10"),
        ("compare", ""),
        ("sensitivity", ""),
        ("sweep", "--exact --vary work=0.1"),
    ] {
        let (status, _, errors) = run(&call(command, "two-fates", flags), "");
        assert_eq!(status, 0, "{command} {flags}");
        assert_says(errors, &["2 closed classes"]);
    }
}

#[test]
fn a_mean_that_a_design_cuts_to_0_can_be_set() {
    assert_eq!(
        json(&call("optimize", "mean-zero", "--target 10"))["settings"]["b"],
        0.0
    );
    let steady = json(&call("solve", "mean-zero", "--set b=0"));
    assert_close(number(&steady["throughput"]["a"]), 10.0, 1e-12);
    assert_eq!(run(&call("solve", "mean-zero", "--set a=0"), "").0, 2);
}

#[test]
fn a_hard_knapsack_is_solved_in_little_memory() {
    let design = json(&call(
        "optimize",
        "knapsack",
        "--target 1477904 --max-memory 100M --max-states 0",
    ));
    assert_eq!(design["cost"], 2_955_795.0);
}

#[test]
fn a_server_whose_rate_varies_has_its_utilisation() {
    let comparison = json(&call("compare", "utilisation", ""));
    assert_close(number(&comparison["utilisation"]["server"]), 0.6, 1e-12);
    assert_close(number(&comparison["holding_time"]["server"]), 1.0, 1e-12);
}

#[test]
fn a_deadlock_with_no_tokens_is_worded() {
    let (_, _, errors) = run(&call("bound", "empty-deadlock", ""), "");
    assert_says(errors, &["it can stop with no tokens"]);
}

#[test]
fn a_limit_leaves_the_best_design_so_far() {
    let mut options = options();
    options.max_firings = Some(1_000_000);
    let design = petribound::optimize_exactly(&model("router", &[]), Some(0.47), &options).unwrap();
    assert_eq!(
        (design.proof, design.holds),
        (Some(petribound::Proof::BestFound), Some(true))
    );
    assert!(design.lower_limit.unwrap() < 817.0 && design.exact.unwrap() >= 0.47);
}

#[test]
fn a_point_that_met_a_limit_is_tried_again_on_resume() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("sweep.csv");
    let sweep = format!(
        "sweep nets/router.pn --vary re=0.1,0.5 --exact -o {}",
        file.display()
    );
    run(&format!("{sweep} --max-states 10"), "");
    assert_says(std::fs::read_to_string(&file).unwrap(), &["too large"]);
    stdout(&format!("{sweep} --resume"));
    let table = petribound::SweepTable::read(std::fs::File::open(&file).unwrap(), "sweep").unwrap();
    assert_eq!(table.points.len(), 2);
    assert_digits(table.points[1].exact.unwrap(), "0.072841332");
    assert_eq!(table.points[0].error, None);
}
