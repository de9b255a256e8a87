use fastrand::Rng;

use crate::base::{Limit, Options};
use crate::linear::{Form, Outcome, Problem};

const COUNTS: usize = 4;
const MOST: i64 = 4;

/// Whole coefficients for the counts, then one for a real variable from 0 to 1, then a constant.
type Line = [i64; COUNTS + 2];

fn random_line(rng: &mut Rng, has_real: bool) -> Line {
    let mut line: Line = std::array::from_fn(|_| rng.i64(-9..=9));
    line[COUNTS] *= i64::from(has_real);
    line[COUNTS + 1] = rng.i64(-12..=20);
    line
}

/// The best value over all counts. For each, the rows leave an interval for the real variable.
fn exhaustive(rows: &[(Line, bool)], objective: &Line) -> Option<f64> {
    let mut best: Option<f64> = None;
    for code in 0..(MOST + 1).pow(COUNTS as u32) {
        let count = |var: usize| code / (MOST + 1).pow(var as u32) % (MOST + 1);
        let rest = |line: &Line| {
            let counted: i64 = (0..COUNTS).map(|var| line[var] * count(var)).sum();
            (counted + line[COUNTS + 1]) as f64
        };
        let (mut low, mut high) = (0.0_f64, 1.0_f64);
        for (line, is_equality) in rows {
            for sign in if *is_equality { [1, -1] } else { [1, 1] } {
                let (slope, rest) = ((sign * line[COUNTS]) as f64, sign as f64 * rest(line));
                if slope > 0.0 {
                    low = low.max(-rest / slope);
                } else if slope < 0.0 {
                    high = high.min(-rest / slope);
                } else if rest < 0.0 {
                    high = -1.0;
                }
            }
        }
        if low <= high {
            let gain = objective[COUNTS] as f64;
            let value = rest(objective) + (gain * low).max(gain * high);
            best = Some(best.map_or(value, |best| best.max(value)));
        }
    }
    best
}

/// Rows, the real variable and the objective are each scaled by up to `orders` powers of ten.
fn agrees_with_exhaustive_search(orders: i32, seeds: u64, options: &Options) {
    let mut feasible = 0;
    for seed in 0..seeds {
        let rng = &mut Rng::with_seed(seed);
        let has_real = rng.bool();
        let rows: Vec<(Line, bool)> = (0..rng.usize(1..=4))
            .map(|_| (random_line(rng, has_real), rng.u8(..6) == 0))
            .collect();
        let objective = random_line(rng, has_real);

        let mut scale = || 10f64.powi(rng.i32(-orders..=orders));
        let mut problem = Problem::default();
        let mut variables: Vec<Form> = (0..COUNTS)
            .map(|_| problem.integer_up_to(MOST as f64))
            .collect();
        let unit = scale();
        variables.push(problem.variable_up_to(unit).times(unit.recip()));
        variables.push(Form::constant(1.0));
        let form = |line: &Line| Form::sum(line.iter().map(|&k| k as f64).zip(&variables));
        for (line, is_equality) in &rows {
            problem.require(form(line).times(scale()), *is_equality);
        }
        let outcome = problem.maximise(&form(&objective).times(scale()), options);

        match (outcome, exhaustive(&rows, &objective)) {
            (Ok(Outcome::Optimal(best)), Some(expected)) => {
                let value = best.value_of(&form(&objective));
                assert!((value - expected).abs() < 1e-9, "seed {seed}: {value}");
                assert!(best.point[..COUNTS].iter().all(|x| x.fract() == 0.0));
                feasible += 1;
            }
            (Ok(Outcome::Infeasible), None) => {}
            other => panic!("seed {seed}: {other:?}"),
        }
    }
    assert!(feasible > seeds / 2 && feasible < seeds);
}

#[test]
fn it_agrees_with_exhaustive_search() {
    agrees_with_exhaustive_search(0, 3000, &Options::default());
}

#[test]
fn it_agrees_when_the_program_is_badly_scaled() {
    agrees_with_exhaustive_search(12, 3000, &Options::default());
}

/// The cheapest counts whose sizes add up to `need` or more.
fn covering(items: &[(f64, f64)], most: f64, need: f64) -> (Problem, Form) {
    let mut problem = Problem::default();
    let mut total = Form::constant(-need);
    let mut saving = Form::default();
    for &(size, price) in items {
        let count = problem.integer_up_to(most);
        total.add(size, &count);
        saving.add(-price, &count);
    }
    problem.require_non_negative(total);
    (problem, saving)
}

fn least_cost((problem, saving): (Problem, Form)) -> f64 {
    match problem.maximise(&saving, &Options::default()).unwrap() {
        Outcome::Optimal(best) => -best.value,
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_count_that_is_slightly_short_is_not_whole() {
    for (whole, excess) in [(3.0, 1e-6), (3.0, 1e-11), (1e6, 1e-6), (0.0, 1e-30)] {
        let program = covering(&[(1.0, 1.0)], 1e9, whole + excess);
        assert_eq!(least_cost(program), whole + 1.0);
    }
    assert_eq!(least_cost(covering(&[(0.1, 1.0)], 1e9, 3.0 * 0.1)), 3.0);
}

#[test]
fn a_knapsack_whose_items_are_equally_good_is_proven() {
    let program = covering(&[(2.0, 2.0), (11.0, 11.0)], 1e9, 2_955_794.998);
    assert_eq!(least_cost(program), 2_955_795.0);
    let program = covering(&[(2.0, 0.5), (11.0, 2.75)], 1e9, 2_955_794.5);
    assert_eq!(least_cost(program), 2_955_795.0 / 4.0);
}

#[test]
fn a_limit_leaves_the_best_point_and_a_true_bound() {
    // Each of 41 items costs π, and 21 are needed. Only a search of most subsets proves that.
    let price = std::f64::consts::PI;
    let (problem, saving) = covering(&[(2.0, price); 41], 1.0, 41.0);
    let little_memory = Options {
        max_memory: Some(100_000),
        ..Options::default()
    };
    for options in [Options::default().with_work(5_000_000), little_memory] {
        let Outcome::Stopped { best, bound } = problem.maximise(&saving, &options).unwrap() else {
            panic!("the search cannot have ended");
        };
        assert!((best.value + 21.0 * price).abs() < 1e-9);
        assert!((bound + 20.5 * price).abs() < 1e-9);
    }
    let no_work = problem.maximise(&saving, &Options::default().with_work(0));
    assert_eq!(no_work.unwrap_err().limit(), Some(Limit::Work));
}

#[test]
fn a_count_with_no_upper_limit_is_solved_or_unbounded() {
    let mut problem = Problem::default();
    let x = problem.integer_up_to(f64::INFINITY);
    let y = problem.integer_up_to(f64::INFINITY);
    problem.require_non_negative(Form::sum([(-2.0, &x), (1.0, &y)]).plus_constant(3.0));
    let outcome = problem.maximise(&x, &Options::default());
    assert!(matches!(outcome, Ok(Outcome::Unbounded)));
    problem.require_non_negative(y.times(-1.0).plus_constant(4.5));
    let outcome = problem.maximise(&x, &Options::default());
    assert!(matches!(outcome, Ok(Outcome::Optimal(best)) if best.value == 3.0));
}
