//! Small models in which two features meet, each with its right answer. They are in `tests/files/cases`.

use petribound::{Design, ErrorKind, Estimate, Model, Options, Proof, Question, Result, Sizing};

use crate::simulation::{assert_within, seeded, simulated};
use crate::support::*;

fn case(name: &str) -> Model {
    petribound::load(format!(
        "{}/tests/files/cases/{name}.pn",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

/// A case with some of its text replaced.
fn variant(name: &str, from: &str, to: &str) -> Model {
    let text = case(name).to_string();
    assert!(text.contains(from), "{text}");
    petribound::parse(&text.replace(from, to)).unwrap()
}

fn sized(model: &Model, options: &Options) -> Result<Design> {
    petribound::size(model, &Question::new(Sizing::Truth), options)
}

#[track_caller]
fn optimum(model: &Model) -> Design {
    let design = sized(model, &options()).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(
        (design.holds, design.proof),
        (Some(true), Some(Proof::Optimal))
    );
    design
}

/// So many firings, and no help from the chain.
fn unaided(firings: u64) -> Options {
    let mut options = seeded(1, 0.02);
    options.max_states = Some(1);
    options.max_firings = Some(firings);
    options
}

#[track_caller]
fn assert_covers(found: Estimate, value: f64) {
    assert!(
        found.low <= value && value <= found.high,
        "{found:?} lacks {value}"
    );
}

#[test]
fn a_limit_moves_with_parameters_that_only_move_it_together() {
    assert_eq!(optimum(&case("goal-min")).cost, Some(3.0));
    let design = optimum(&case("goal-product"));
    assert_eq!(design.parameters["a"] * design.parameters["b"], 2.0);
    let through_another = variant(
        "goal-min",
        "0.8 * min(a, b)",
        "need\nparam need = 0.8 * min(a, b)",
    );
    assert_eq!(optimum(&through_another).cost, Some(3.0));
}

#[test]
fn a_sum_over_no_replicas_is_no_constant() {
    // Each replica fires half a time in a unit of time.
    let model = parse(
        "param N = 0; place p = 1; timed tick: p -> p, mean 1
        module m { place up = 1; timed work: up -> up, mean 2 }
        use m as unit[N]; cost N = 1, to 5, step 1; goal X(unit.work) >= 1.2",
    );
    assert_eq!(optimum(&model).cost, Some(3.0));
}

#[test]
fn units_and_cuts_come_on_top_of_what_a_parameter_gives() {
    let design = optimum(&case("priced-twice"));
    assert_eq!(
        (design.cost, design.parameters["N"], design.marking["srv"]),
        (Some(12.0), 4.0, 5)
    );
    // The mean must come down from 4 to 1. The parameter takes it to 2 for 2, and the last 1 costs 10.
    let model = parse(
        "param d = 4; place p = 1; timed t: p -> p, mean d
        cost d = 1, to 2, step 1; cost t = 10, min 0.5; goal X(t) >= 1",
    );
    assert_close(optimum(&model).cost.unwrap(), 12.0, 1e-6);
}

#[test]
fn nothing_is_proven_where_a_parameter_brings_more_for_sale() {
    let model = parse(
        "param N = 1
        module m { place up = 1; timed work: up -> up, mean 1; cost up = 1, max 2 }
        use m as unit[N]; cost N = 10, to 4, step 1; goal X(unit.work) >= 4",
    );
    let design = sized(&model, &options()).unwrap();
    // Two replicas with two units each would do, for 12.
    assert_eq!(design.proof, Some(Proof::BestFound));
    assert!(design.lower_limit <= Some(12.0));
    assert_says(design.warnings.concat(), &["`unit[2].up`"]);
}

#[test]
fn terms_that_depend_on_a_purchase_are_refused() {
    for (model, what) in [
        (
            case("price-moves"),
            "the price of `level` depends on `level`",
        ),
        (
            variant("priced-twice", "max 8", "max 2 * N"),
            "the `max` of `srv` depends on `N`",
        ),
        (
            variant(
                "priced-twice",
                "cost srv = 10",
                "param p = 5 * N\ncost srv = p",
            ),
            "the price of `srv` depends on `N`",
        ),
        (
            variant("goal-min", "param b = 1", "param b = a"),
            "the value of `b` depends on `a`",
        ),
    ] {
        steady(&model);
        let error = sized(&model, &options()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::NotApplicable);
        assert_says(error, &[what]);
    }
    assert_eq!(
        optimum(&variant("priced-twice", "to 4", "to 2 * N")).cost,
        Some(12.0)
    );
}

#[test]
fn a_queue_that_stands_still_is_not_forgotten() {
    // It is M/M/1 at half load whenever it runs, and keeps its jobs while it does not.
    let simulation = simulated(&case("frozen-queue"), &unaided(3_000_000));
    assert!(simulation.decomposition.is_none() && !simulation.converged);
    let design = sized(&case("frozen-queue"), &unaided(500_000));
    assert!(
        design.as_ref().map_or(true, |design| design.holds.is_none()
            || design.cost > Some(0.0)),
        "{design:?}"
    );
}

#[test]
fn what_a_crash_drops_is_within_the_interval() {
    let simulation = simulated(&case("drop-at-crash"), &unaided(2_000_000));
    assert!(!simulation.converged);
    assert_covers(simulation.measures["lost"], 57.6);
    // The same if the jobs give up one by one.
    let slowly = variant(
        "drop-at-crash",
        "immediate drop: q -> users,",
        "timed drop: q -> users, mean 1,",
    );
    assert_covers(
        simulated(&slowly, &unaided(2_000_000)).measures["lost"],
        57.6,
    );

    let design = sized(&case("drop-at-crash"), &unaided(1_000_000));
    assert!(
        design
            .as_ref()
            .map_or(true, |design| design.cost >= Some(414.12)),
        "{design:?}"
    );
    assert_digits(optimum(&case("drop-at-crash")).cost.unwrap(), "414.12");
}

#[test]
fn an_outage_that_no_run_has_seen_widens_the_intervals() {
    // A thousandth of the time is outage, and each leaves a backlog that takes as long again to work off. By the fluid
    // limit that adds 2 to the 1 job of M/M/1.
    let model = parse(
        "place up = 1, queue, down
        timed arrive: -> queue, rate 1
        timed serve: queue ->, mean 0.5, servers 1, when #up > 0
        timed crash: up -> down, mean 1e6
        timed repair: down -> up, mean 1e3
        measure jobs = E(#queue)",
    );
    let simulation = simulated(&model, &unaided(1_000_000));
    assert!(!simulation.converged);
    assert_covers(simulation.measures["jobs"], 3.0);
}

#[test]
fn a_repair_that_no_run_has_seen_widens_the_lifetime() {
    // The job takes 1, and one in a million waits a million for a repair.
    let model = parse(
        "place job = 1, stuck, done
        timed work: job -> done, mean 1; timed jam: job -> stuck, mean 1e6; timed clear: stuck -> job, mean 1e6",
    );
    let until = "#done > 0".parse().unwrap();
    let simulation =
        petribound::simulate_transient(&model, &[], Some(&until), &unaided(500_000)).unwrap();
    assert!(!simulation.converged);
    assert!(simulation.mttf.unwrap().high > 1.95, "{simulation}");
}

#[test]
fn timers_that_are_nearly_exponential_give_the_same_journeys() {
    let random = simulated(&case("random-timers"), &seeded(1, 0.05));
    assert_within(random.measures["p50"], 1.0347, 0.05);
    assert_within(random.measures["p99"], 10.388, 0.05);
    let abandon = simulated(&case("abandon-timers"), &seeded(1, 0.02));
    assert_within(abandon.measures["soon"], 0.251548, 0.02);
    assert_says(
        abandon.warnings.concat(),
        &["`quit` can take a job whose `serve` is under way"],
    );
}

#[test]
fn jobs_that_never_end_leave_a_journey_no_mean() {
    let model = case("stranded");
    let exact = steady(&model);
    assert!(exact.measures.get("m").is_none() && exact.journeys.is_empty());
    let simulation = simulated(&model, &unaided(300_000));
    assert!(simulation.measures.get("m").is_none());
    let analysis = petribound::analyze(&model, None, &options()).unwrap();
    assert!(analysis.faulty.journeys.is_empty());
    for warnings in [exact.warnings, simulation.warnings, analysis.warnings] {
        assert_says(
            warnings.concat(),
            &["never end", "`qb`", "`m` is undefined"],
        );
    }
    // Half of the runs stop for good with a job on its way.
    let half = parse(
        "place coin = 1, server, users = 1, q
        immediate heads: coin -> server; immediate tails: coin ->
        timed ask: users -> q, mean 1; timed serve: q + server -> users + server, mean 1
        journey J from ask to serve",
    );
    assert!(steady(&half).journeys.is_empty());
    let ticking = parse(&format!(
        "{half}\nplace clock = 1; timed tick: clock -> clock, mean 1"
    ));
    assert!(steady(&ticking).journeys.is_empty());
}

#[test]
fn an_order_of_service_that_the_text_seems_to_deny_is_warned_of() {
    assert_says(
        steady(&case("side-by-side")).warnings.concat(),
        &["`finish`", "`servers`", "random finish"],
    );
    assert_says(
        steady(&case("last-first")).warnings.concat(),
        &["`order lifo` has no effect"],
    );
    for (from, to) in [
        ("rate #running / 2", "rate 1 / 2"),
        ("to finish", "to finish, random finish"),
    ] {
        let meant = steady(&variant("side-by-side", from, to));
        assert_digits(meant.measures["p95"], "5.991");
        assert_eq!(meant.warnings, [""; 0]);
    }
}

#[test]
fn a_failure_that_lasts_no_time_counts_only_if_asked() {
    let model = case("instant");
    let until = "#active == 0".parse().unwrap();
    for (instants, mttf) in [(false, 120.0), (true, 10.0)] {
        let mut options = seeded(1, 0.03);
        options.instants = instants;
        let exact = petribound::transient(&model, &[5.0], Some(&until), &options).unwrap();
        assert_close(exact.mttf.unwrap(), mttf, 1e-9);
        let simulation =
            petribound::simulate_transient(&model, &[], Some(&until), &options).unwrap();
        assert_within(simulation.mttf.unwrap(), mttf, 0.03);
        for warnings in [exact.warnings, simulation.warnings] {
            assert_eq!(warnings.concat().contains("--instants"), !instants);
        }
        assert_eq!(exact.points[0].tokens.len(), 3);
        if instants {
            assert_close(exact.points[0].reliability.unwrap(), (-0.5f64).exp(), 1e-9);
        }
    }
    let for_good = "#broken == 2".parse().unwrap();
    assert_eq!(
        petribound::transient(&model, &[], Some(&for_good), &options())
            .unwrap()
            .warnings,
        [""; 0]
    );
}

#[test]
fn a_failure_in_passing_is_named_where_the_mean_time_is_infinite() {
    // Half of all nets never fail. The others pass through `b` after a mean time of 1, and rest in it after 2.
    let model = parse(
        "place start = 1, a, b, c, safe, first = 1
        immediate doomed: start -> a; immediate spared: start -> safe
        timed slip: a -> b, mean 1; immediate catch: b + first -> c; timed fall: c -> b, mean 1",
    );
    let until = "#b > 0".parse().unwrap();
    let exact = petribound::transient(&model, &[1.0], Some(&until), &options()).unwrap();
    assert_close(
        exact.points[0].unreliability.unwrap(),
        0.5 - (-1f64).exp(),
        1e-9,
    );
    assert!(exact.warnings.concat().contains("--instants"));
}

#[test]
fn one_mild_run_does_not_stand_for_all_rare_ones() {
    // One run in 2,000 is down until the end, from a time that is uniform but for a share of 5e-4.
    let model = parse(
        "place up = 1, down; timed fail: up -> down, mean 2000; timed tick: up -> up, mean 1
        measure outage = P(#down > 0)",
    );
    for seed in 1..=100 {
        let mut options = unaided(3000);
        options.seed = seed;
        let simulation = petribound::simulate_transient(&model, &[1.0], None, &options).unwrap();
        let found = simulation.points[0].averages["outage"];
        assert!(found.high > 2.5e-4, "{found} with the seed {seed}");
    }
}

#[test]
fn a_job_that_no_probe_has_seen_is_within_the_interval() {
    // There is a crash in each 1e6 + 1e3 of time, and 1 in 101 finds a job.
    let rate = 1.0 / 101.0 / 1.001e6;
    for (fate, expected) in [
        (
            "immediate drop: job -> user, when #up == 0; measure it = X(drop)",
            rate,
        ),
        (
            "timed drop: job -> user, mean 1, when #up == 0; measure it = X(drop)",
            rate,
        ),
        ("measure it = P(#job > 0 && #up == 0)", rate * 1e3),
    ] {
        let model = parse(&format!(
            "place user = 1, job, up = 1
            timed ask: user -> job, mean 1, when #up > 0
            timed serve: job -> user, mean 0.01, when #up > 0
            fault crash on up {{ lifetime mean 1e6; recovery reconfiguration, mean 1e3 }}
            {fate}"
        ));
        assert_covers(
            simulated(&model, &unaided(2_000_000)).measures["it"],
            expected,
        );
    }
}

#[test]
fn an_objective_with_no_value_today_is_bought_one() {
    // A unit may be lost at the start, and jobs then wait for ever unless there is another.
    let model = parse(
        "param n = 1; place user = 1, queue, busy, pool = n, fate = 1; workload user
        immediate kept: fate ->; immediate gone: fate + pool ->
        timed ask: user -> queue, mean 1
        immediate take: queue + pool -> busy
        timed serve: busy -> user + pool, mean 1
        journey job from ask to serve
        cost serve = 8, min 0.5; cost n = 7, to 3, step 1",
    );
    let mut question = Question::new(Sizing::Truth);
    question.objective = Some(petribound::Objective::Minimize(
        "mean(job)".parse().unwrap(),
    ));
    question.budget = Some(9.0);
    let design = petribound::size(&model, &question, &options()).unwrap();
    // The second unit leaves 2 for the cut.
    assert_close(design.objective.unwrap(), 0.75, 1e-6);
}

#[test]
fn stages_are_not_called_close_to_a_fixed_delay() {
    let until = "#up < 17".parse().unwrap();
    let error =
        petribound::transient(&case("fixed-rebuild"), &[], Some(&until), &options()).unwrap_err();
    assert_says(error, &["rare event", "tens of percent"]);
}

#[test]
fn a_measure_or_goal_with_no_figure_is_named() {
    let mut model = case("percentile-vanishes");
    let simulation = simulated(&model, &unaided(500_000));
    assert_says(simulation.warnings.concat(), &["`p95` has no estimate"]);
    model.add_goal("p95 <= 4".parse().unwrap());
    let analysis = petribound::analyze(&model, None, &unaided(300_000)).unwrap();
    assert_says(analysis.warnings.concat(), &["`p95 <= 4`"]);
    assert_says(&analysis, &["p95 <= 4", "not known"]);
}

#[test]
fn an_analysis_simulates_a_percentile_whose_chain_is_too_large() {
    // M/M/1 at half load: the response is exponential with a mean of 1.
    let model = parse(
        "place q; timed arrive: -> q, rate 1, inhibitor 50*q; timed serve: q ->, rate 2, servers 1
        journey j from arrive to serve; goal percentile(j, 50) <= 1",
    );
    let mut options = options();
    options.max_states = Some(100);
    let today = petribound::analyze(&model, None, &options).unwrap().faulty;
    assert_eq!(today.goals[0].holds, Some(true));
    assert_within(today.goals[0].simulated.unwrap(), 2f64.ln(), 0.05);
}

#[test]
fn a_net_that_wears_out_is_not_sized_for_the_long_run() {
    let mut model = case("absorbing");
    model.add_goal("failed <= 0.001".parse().unwrap());
    let error = sized(&model, &options()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NotApplicable);
    assert_says(error, &["in the long run", "never leaves", "transient"]);
}

#[test]
fn a_goal_out_of_reach_is_blamed_in_its_own_terms() {
    let error = sized(&case("slow-service"), &options()).unwrap_err();
    assert_says(&error, &["`mean(response) <= 4`", "takes at least 5,"]);
    assert!(!error.to_string().contains("target"));
}

#[test]
fn one_stiff_trial_leaves_the_others_exact() {
    let mut options = options();
    options.max_states = Some(1000);
    let design = sized(&case("stiff-trial"), &options).unwrap();
    assert!(design.exact.is_some());
    assert_digits(design.cost.unwrap(), "34.7273");
}

#[test]
fn a_figure_with_no_digits_left_decides_nothing() {
    // The unit is down for 1e-20 of the time, which `1 - P(…)` rounds to 0.
    let model = parse(
        "place up = 1, down; timed fail: up -> down, mean 1e20; timed fix: down -> up, mean 1
        goal 1 - P(#up == 1) <= 1e-22",
    );
    let analysis = petribound::analyze(&model, None, &options()).unwrap();
    assert_eq!(analysis.faulty.goals[0].holds, None);
    assert!(analysis.recommended.is_none());
}

#[test]
fn an_objective_with_no_digits_left_ties_with_nothing() {
    // Four units are all down for 1001⁻⁴ of the time, and five leave `1 - a` within its error of 0.
    let model = parse(
        "place up = 1, down; timed fail: up -> down, mean 1000; timed fix: down -> up, mean 1
        cost up = 1; measure a = P(#up > 0)",
    );
    let mut question = Question::new(Sizing::Truth);
    question.objective = Some(petribound::Objective::Maximize(
        "-ln(1 - a)".parse().unwrap(),
    ));
    question.budget = Some(8.0);
    let design = petribound::size(&model, &question, &options()).unwrap();
    assert!(design.objective > Some(3.99 * 1001f64.ln()), "{design}");
    assert_eq!(design.proof, Some(Proof::BestFound));
}

#[test]
fn a_goal_that_is_flat_at_first_is_not_taken_for_wear() {
    // Ten units are all up for (100 / 101)¹⁰ = 0.905 of the time.
    let model = parse(
        "place boot = 1, up = 1, down; timed start: boot ->, mean 1
        timed fail: up -> down, mean 100; timed fix: down -> up, mean 1
        cost up = 1; goal P(#up >= 10) >= 0.9",
    );
    assert_eq!(optimum(&model).cost, Some(9.0));
}

#[test]
fn a_tail_that_no_run_has_reached_is_within_the_interval() {
    let model = parse(
        "place q; timed arrive: -> q, rate 0.9; timed serve: q ->, mean 1, servers 1
        measure tail = P(#q >= 80)",
    );
    for seed in 0..4 {
        let mut options = unaided(400_000);
        options.seed = seed;
        assert_covers(
            simulated(&model, &options).measures["tail"],
            0.9f64.powi(80),
        );
    }
}
