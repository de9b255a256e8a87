//! `TIGHT_NETS=5000 cargo test tight` tries more random nets.

use petribound::{Bound, Model};

use crate::support::naive::Gspn;
use crate::support::random::random_process;
use crate::support::*;

fn tight(model: &Model) -> Bound {
    petribound::tight_bound(&model.net().unwrap(), &options())
        .unwrap_or_else(|error| panic!("{error}\n{model}"))
}

fn value(model: &Model) -> f64 {
    tight(model).bound.unwrap_or(f64::INFINITY)
}

fn random_nets() -> u64 {
    std::env::var("TIGHT_NETS").map_or(200, |nets| nets.parse().unwrap())
}

#[test]
fn it_lies_between_the_truth_and_the_plain_bound_on_nets_with_every_feature() {
    let nets = random_nets();
    let mut loose = 0;
    let mut improved = 0;
    for (seed, decades) in (0..nets).zip([1.0, 1.0, 4.0, 8.0].into_iter().cycle()) {
        let mut model = parse(&Gspn::random(seed, decades).text());
        let Ok(steady) = petribound::solve(&model.net().unwrap(), &options()) else {
            continue;
        };
        let throughputs: Vec<_> = steady.throughput.iter().collect();
        let (name, &exact) = throughputs[seed as usize % throughputs.len()];
        model.set_reference(name);
        let plain = upper(&model);
        let tight = value(&model);
        assert!(
            exact * (1.0 - 1e-9) <= tight && tight <= plain,
            "seed {seed}: {exact}, {tight}, {plain}\n{model}"
        );
        if plain > 1.05 * exact {
            loose += 1;
            improved += usize::from(tight - exact < 0.5 * (plain - exact) || plain.is_infinite());
        }
    }
    println!("the gap is halved on {improved} of {loose} nets");
    assert!(4 * improved > 3 * loose && 4 * loose > nets as usize);
}

#[test]
fn it_is_never_below_the_truth_on_processes_with_several_pools() {
    let mut small = options();
    small.max_states = Some(2000);
    let is_small = |model: &Model| petribound::solve(&model.net().unwrap(), &small).is_ok();
    let models = (0..).map(random_process).filter(is_small);
    for model in models.take(random_nets().div_ceil(100) as usize) {
        let (exact, tight) = (exact(&model), value(&model));
        assert!(exact * (1.0 - 1e-9) <= tight, "{exact}, {tight}\n{model}");
    }
}

#[test]
fn it_closes_most_of_the_routers_gap() {
    let router = model("router", &[]);
    let bound = tight(&router);
    assert_eq!(bound.tracked[0], "watchdog.maintenance");
    assert_eq!(bound.plain_bound, Some(upper(&router)));
    // The upper end is from HiGHS, on a program that tracks only that place.
    assert!((exact(&router)..0.22376).contains(&bound.bound.unwrap()));
    assert_says(&bound, &["tracked", "watchdog.maintenance", "0.304761905"]);
}

#[test]
fn it_is_exact_for_a_finite_queue() {
    let queue = parse(
        "place free = 5, queue
         timed arrive: free -> queue, rate 1, servers 1
         timed serve: queue -> free, rate 1, servers 1",
    );
    assert_close(value(&queue), 5.0 / 6.0, 1e-6);
}

#[test]
fn a_fixed_delay_is_not_taken_for_an_exponential_one() {
    // Both servers work all the time. With exponential delays the throughput would be 2/3.
    let line = parse(
        "place a = 1, b = 1
         timed first: a -> b, mean 1, servers 1, distribution fixed
         timed second: b -> a, mean 1, servers 1, distribution fixed",
    );
    assert_close(value(&line), 1.0, 1e-9);
}

#[test]
fn the_exponential_part_of_a_net_is_still_tracked() {
    // Each job passes a finite queue, whose throughput is 2/3, and leaves work for a delay that keeps up.
    let open = parse(
        "place free = 2, queue, pile
         timed arrive: free -> queue, rate 1, servers 1
         timed serve: queue -> free + pile, rate 1, servers 1
         timed clear: pile -> , mean 1, servers 1, distribution fixed
         reference clear",
    );
    assert_close(value(&open), 2.0 / 3.0, 1e-6);
}
