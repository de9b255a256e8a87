use fastrand::Rng;
use petribound::{Design, ErrorKind, Model, Options};

use crate::support::random::random_process;
use crate::support::*;

fn bound_only() -> Options {
    let mut options = options();
    options.max_states = Some(0);
    options
}

/// A random process whose pools have prices, and the first fault's recovery too.
pub fn priced_process(seed: u64) -> (Model, [f64; 4]) {
    let (mut model, rng) = (random_process(seed), &mut Rng::with_seed(seed));
    let prices = [(); 4].map(|()| f64::from(rng.u32(1..20)));
    let marking = model.net().unwrap().initial_marking().unwrap();
    for (pool, price) in ["idle", "r0", "r1"].into_iter().zip(prices) {
        model.add_unit_price(pool, price, Some((marking[pool] as u32 + 3).into()));
    }
    if !model.fault_names().unwrap().is_empty() {
        model.add_time_price(
            "f1.recover",
            format!("{} / unit", prices[3])
                .parse::<petribound::Formula>()
                .unwrap(),
            Some("0.05 * unit".parse().unwrap()),
        );
    }
    (model, prices)
}

/// Tries every count of the pools, each with the longest recovery that passes `meets`.
pub fn cheapest_by_search(
    model: &Model,
    prices: [f64; 4],
    meets: impl Fn(&Model) -> bool,
) -> Option<f64> {
    let (composed, net) = (model.compose().unwrap(), model.net().unwrap());
    let marking = net.initial_marking().unwrap();
    let mean = petribound::optimize(model, Some(0.0), &bound_only())
        .unwrap()
        .means
        .get("f1.recover")
        .copied();
    let mut best: Option<f64> = None;
    for extra in (0..64).map(|index| [index % 4, index / 4 % 4, index / 16]) {
        let (mut design, units) = (
            composed.clone(),
            (0..3)
                .map(|pool| prices[pool] * extra[pool] as f64)
                .sum::<f64>(),
        );
        ["idle", "r0", "r1"]
            .into_iter()
            .zip(extra)
            .for_each(|(pool, extra)| {
                _ = design.set(pool, (marking[pool] + extra) as f64).unwrap()
            });
        let cost = match mean {
            _ if best.is_some_and(|best| best <= units) => continue,
            _ if meets(&design) => units,
            Some(mean) if meets(design.set("f1.recover", 0.05).unwrap()) => {
                let halve = |(low, high): (f64, f64), _| {
                    if meets(design.set("f1.recover", (low + high) / 2.0).unwrap()) {
                        ((low + high) / 2.0, high)
                    } else {
                        (low, (low + high) / 2.0)
                    }
                };
                units + prices[3] * (mean - (0..32).fold((0.05, mean), halve).0)
            }
            _ => continue,
        };
        best = Some(best.map_or(cost, |best| best.min(cost)));
    }
    best
}

#[test]
fn the_optimum_equals_exhaustive_search() {
    let mut with_cuts = 0;
    for seed in 0..80 {
        let (model, prices) = priced_process(seed);
        let target = upper(&model) * (1.03 + 0.11 * (seed % 9) as f64);
        match (
            petribound::optimize(&model, Some(target), &bound_only()),
            cheapest_by_search(&model, prices, |design| {
                upper(design) >= target * (1.0 - 1e-12)
            }),
        ) {
            (Ok(design), Some(cost)) => {
                assert!(
                    (design.cost.unwrap() - cost).abs() < 1e-5,
                    "seed {seed}: {design:?}, expected {cost}"
                );
                with_cuts += design
                    .changes
                    .iter()
                    .filter(|change| change.name == "f1.recover")
                    .count();
            }
            (Err(error), None) => assert_eq!(error.kind(), ErrorKind::Infeasible, "seed {seed}"),
            (found, expected) => panic!("seed {seed}: {found:?}, expected {expected:?}"),
        }
    }
    assert!(with_cuts >= 5);
}

#[test]
fn an_assignment_meets_the_target_with_no_unit_to_spare() {
    for seed in 0..60 {
        let mut model = random_process(seed);
        let target = 2.7 * upper(&model);
        let design = petribound::assign(&model, Some(target), &bound_only()).unwrap();
        design
            .changes
            .iter()
            .for_each(|change| _ = model.set(&change.name, change.to).unwrap());
        assert!(upper(&model) >= target * (1.0 - 1e-9), "seed {seed}");
        assert!(
            design.changes.iter().all(|change| upper(
                model.clone().set(&change.name, change.to - 1.0).unwrap()
            ) < target),
            "seed {seed}"
        );
    }
}

#[test]
fn the_unit_of_time_scales_the_bound_and_changes_no_design() {
    for seed in 0..60 {
        let (model, _) = priced_process(seed);
        let designs = |unit: f64| -> (f64, Vec<Option<Design>>) {
            let model = model.clone().set("unit", unit).unwrap().clone();
            let sized = [petribound::assign, petribound::optimize]
                .map(|size| size(&model, Some(1.3 * upper(&model)), &bound_only()).ok());
            (upper(&model) * unit, sized.into())
        };
        let (bound, expected) = designs(1.0);
        for (scaled, found) in [1e-9, 1e9].map(designs) {
            assert_close(scaled, bound, 1e-12);
            for (found, expected) in found.iter().zip(&expected) {
                assert_eq!(
                    found.as_ref().map(|design| &design.marking),
                    expected.as_ref().map(|design| &design.marking),
                    "seed {seed}"
                );
                let cost = |design: &Option<Design>| {
                    design
                        .as_ref()
                        .and_then(|design| design.cost)
                        .unwrap_or(0.0)
                };
                assert_close(cost(found), cost(expected), 1e-8);
            }
        }
    }
}

#[test]
fn the_routers_answers_do_not_depend_on_the_unit_of_time() {
    for unit in [1e-9, 1e9] {
        let text = source("router")
            .replace("mean ", &format!("mean {unit:e} * "))
            .replace(", min ", &format!(" / {unit:e}, min {unit:e} * "));
        let analysis =
            petribound::analyze(&petribound::parse(&text).unwrap(), None, &options()).unwrap();
        assert_close(analysis.faulty.bound.unwrap() * unit, 32.0 / 105.0, 1e-13);
        assert_digits(analysis.faulty.exact.unwrap() * unit, "0.222340353314");
        assert!(
            analysis
                .assignment
                .unwrap()
                .marking
                .values()
                .eq(&[10, 3, 4])
        );
        assert_close(analysis.optimum.unwrap().cost.unwrap(), 596.0, 1e-10);
    }
}

const POOL: &str =
    "place pool = 1, busy; timed a: pool -> busy, mean 0.1; timed b: busy -> pool, mean 0.2";

#[test]
fn rounding_buys_nothing_but_a_real_shortfall_does() {
    let model = parse(&format!("{POOL}; cost pool = 1"));
    for size in [petribound::assign, petribound::optimize] {
        for (target, units) in [
            (10.0, 3),
            (10.000_001, 4),
            (10.000_000_1, 4),
            (1e7, 3_000_000),
        ] {
            assert_eq!(
                size(&model, Some(target), &bound_only()).unwrap().marking["pool"],
                units,
                "target {target}"
            );
        }
    }
}

#[test]
fn resources_that_share_a_semiflow_get_the_smallest_total() {
    let model = parse("place a = 1, b = 1; timed t: a -> b, mean 1; timed u: b -> a, mean 1");
    assert_eq!(
        petribound::assign(&model, Some(3.2), &bound_only())
            .unwrap()
            .marking
            .values()
            .sum::<u64>(),
        7
    );
}

#[test]
fn an_infeasible_target_names_what_limits_it() {
    let refusal =
        |size: fn(&Model, Option<f64>, &Options) -> _, text: String| -> petribound::Error {
            Result::<Design, _>::unwrap_err(size(&parse(&text), Some(20.0), &bound_only()))
        };
    assert_says(
        refusal(petribound::assign, format!("{POOL}, servers 2")),
        &["servers of `b`", "at best the bound is 10"],
    );
    assert_says(
        refusal(
            petribound::optimize,
            format!("{POOL}; cost pool = 1, max 3"),
        ),
        &["`pool`", "`max`"],
    );
    assert_says(
        petribound::assign(&model("router", &[("re", 1.0)]), None, &options()).unwrap_err(),
        &["`arrive` cannot keep firing"],
    );
}

#[test]
fn what_is_free_is_taken_only_as_needed_and_a_mean_may_fall_to_0() {
    let free = petribound::optimize(
        &parse(&format!("{POOL}; cost pool = 0")),
        Some(20.0),
        &options(),
    )
    .unwrap();
    assert_eq!(
        (free.marking["pool"], free.cost, free.holds),
        (6, Some(0.0), Some(true))
    );
    let instant = petribound::optimize(
        &parse(&format!("{POOL}; cost b = 5")),
        Some(10.0),
        &options(),
    )
    .unwrap();
    assert_eq!((instant.means["b"], instant.holds), (0.0, Some(true)));
}

#[test]
fn open_visit_ratios_are_sized_with_the_general_program() {
    let mut shared = model("deadlock", &[]);
    shared
        .add_unit_price("left", 1, None)
        .add_unit_price("right", 1, None)
        .add_unit_price("jobs", 1, None);
    assert!(
        petribound::optimize(&shared, Some(2.0), &bound_only())
            .unwrap()
            .marking
            .values()
            .eq(&[6, 3, 3])
    );
    let mut racing = model("race", &[]);
    assert_eq!(
        petribound::assign(&racing, Some(2.0), &bound_only())
            .unwrap()
            .marking["jobs"],
        3
    );
    racing.add_time_price("serve", 1, None);
    assert_eq!(
        petribound::optimize(&racing, Some(2.0), &bound_only())
            .unwrap_err()
            .kind(),
        ErrorKind::NotApplicable
    );
}
