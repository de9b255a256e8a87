use petribound::{Bound, Method};

use crate::support::naive::Gspn;
use crate::support::random::random_process;
use crate::support::*;

fn bound(text: &str) -> Bound {
    petribound::bound(&net(text), &options()).unwrap()
}

#[test]
fn the_bound_is_never_below_the_truth_on_nets_with_every_feature() {
    let mut solved = 0;
    let mut tight = 0;
    for (seed, decades) in (0..900).zip([1.0, 5.0, 9.0].into_iter().cycle()) {
        let mut model = parse(&Gspn::random(seed, decades).text());
        let Ok(steady) = petribound::solve(&model.net().unwrap(), &options()) else {
            continue;
        };
        for (name, &exact) in steady.throughput.iter() {
            let upper = upper(model.set_reference(name));
            assert!(
                upper >= exact * (1.0 - 1e-9),
                "seed {seed}, {name}: {upper} < {exact}\n{model}"
            );
            tight += usize::from(exact > 0.0 && upper < 2.0 * exact);
        }
        solved += 1;
    }
    assert!(
        solved > 700 && tight > 1000,
        "{solved} nets solved, {tight} bounds within a factor of 2"
    );
}

#[test]
fn the_bound_is_never_below_the_truth_on_processes_with_faults() {
    let mut small = options();
    small.max_states = Some(3000);
    let solved = (0..150).filter_map(|seed| {
        let analysis = petribound::analyze(&random_process(seed), Some(0.0), &small).unwrap();
        assert!(
            analysis.faulty.bound? >= analysis.faulty.exact? * (1.0 - 1e-9),
            "seed {seed}"
        );
        Some(seed)
    });
    assert!(solved.count() > 120);
}

#[test]
fn the_bound_is_the_slowest_listed_semiflow() {
    for seed in 0..150 {
        let model = random_process(seed).compose().unwrap();
        let net = model.net().unwrap();
        let text = model.to_string();
        let visits = petribound::visits(&net, &options()).unwrap();
        let marking = net.initial_marking().unwrap();
        // Every timed transition here has one input, of weight 1.
        let load = |place: &str| {
            visits
                .demands
                .iter()
                .filter(|(t, _)| text.contains(&format!(" {t}: {place} ->")))
                .map(|demand| demand.1)
                .sum::<f64>()
        };
        let flows = petribound::semiflows(&net, petribound::Nodes::Places, &options()).unwrap();
        let limits = flows.iter().map(|flow| {
            flow.clone()
                .map(|(p, y)| (y as u64 * marking[p]) as f64)
                .sum::<f64>()
                / flow.map(|(p, y)| y as f64 * load(p)).sum::<f64>().abs()
        });
        assert_close(upper(&model), limits.fold(f64::INFINITY, f64::min), 1e-12);
    }
}

#[test]
fn limited_servers_are_named_as_the_bottleneck() {
    let bound = bound(
        "place a = 50, b; timed think: a -> b, mean 1; timed serve: b -> a, mean 0.5, servers 3",
    );
    assert_eq!(
        (bound.bound, bound.method, bound.limits["serve"]),
        (Some(6.0), Method::General, 6.0)
    );
    assert_eq!(bound.bottleneck, ["serve"]);
    assert_close(bound.limits["a"], 50.0 / 1.5, 1e-14);
}

#[test]
fn a_rate_proportional_to_its_input_is_an_unlimited_server() {
    let bound = bound(
        "place up = 4, down; timed fail: up -> down, rate 0.5 * #up; timed repair: down -> up, mean 3",
    );
    assert_eq!((bound.bound, bound.method), (Some(0.8), Method::Paper));
}

#[test]
fn a_rate_with_a_provable_ceiling_keeps_it() {
    let bound = bound(
        "place a = 50, b; timed think: a -> b, mean 1; timed serve: b -> a, rate 2 * min(#b, 3)",
    );
    assert_eq!((bound.bound, bound.method), (Some(6.0), Method::General));
}

#[test]
fn an_open_net_says_that_it_assumes_a_steady_state() {
    let queue = "place q; timed arrive: -> q, rate 1; timed serve: q ->, rate 2, servers 1";
    assert_eq!(bound(queue).bound, Some(1.0));
    assert_says(&bound(queue).warnings[0], &["`q`", "steady state"]);
    assert!(
        bound(&queue.replace("rate 1", "rate 1, inhibitor 5*q"))
            .warnings
            .is_empty()
    );
}

#[test]
fn an_empty_pool_gives_0_and_no_limit_gives_none() {
    let empty = petribound::bound(
        &model("router", &[("filters", 0.0)]).net().unwrap(),
        &options(),
    )
    .unwrap();
    assert!(empty.bound == Some(0.0) && empty.bottleneck == ["filters"]);
    assert_eq!(
        bound("place a = 1, b; timed t: a -> b, rate exp(#a); immediate u: b -> a").bound,
        None
    );
}

/// A ring with chords, in which every arc that leads back has tokens. A limit on servers that is never
/// met forces the general program.
#[test]
fn a_marked_graphs_slowest_cycle_agrees_with_the_general_program() {
    for seed in 0..100 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let size = 4 + seed as usize % 20;
        let chords: Vec<_> = (0..2 * size)
            .map(|_| (rng.usize(..size), rng.usize(..size)))
            .collect();
        let arcs: Vec<_> = (0..size)
            .map(|t| (t, (t + 1) % size))
            .chain(chords)
            .enumerate()
            .collect();
        let mut text: String = arcs
            .iter()
            .map(|(p, (from, to))| {
                format!("place p{p} = {};", rng.usize(usize::from(to <= from)..3))
            })
            .collect();
        for t in 0..size {
            let bag = |end: fn(&(usize, usize)) -> usize| {
                arcs.iter()
                    .filter(|arc| end(&arc.1) == t)
                    .map(|arc| format!("p{}", arc.0))
                    .collect::<Vec<_>>()
                    .join(" + ")
            };
            text += &format!(
                ";timed t{t}: {} -> {}, mean {}",
                bag(|arc| arc.1),
                bag(|arc| arc.0),
                rng.u32(1..30)
            );
        }
        let paper = bound(&text);
        let general = bound(&format!("{text}, servers 1e6"));
        assert_eq!(
            (paper.method, general.method),
            (Method::Paper, Method::General)
        );
        assert_close(paper.bound.unwrap(), general.bound.unwrap(), 1e-11);
        // Every cycle has a token, and passes each transition at most once.
        assert!(
            paper.bound.unwrap() >= 1.0 / (30.0 * size as f64),
            "seed {seed}"
        );
    }
}

/// Many pivots leave noise where a value should be 0, which must not fail the check of the answer.
#[test]
fn a_dense_net_with_whole_weights_has_a_bound_and_a_verdict() {
    for seed in 0..4 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut bag = || {
            [(); 3]
                .map(|()| format!("p{}", rng.usize(..90)))
                .join(" + ")
        };
        let arcs: Vec<String> = (0..260)
            .map(|_| format!("{} -> {}", bag(), bag()))
            .collect();
        let statements = |mean: u32| -> Vec<String> {
            let timed = |(t, arcs)| format!("timed t{t}: {arcs}, mean {mean}");
            let places = (0..90).map(|p| format!("place p{p} = 2"));
            arcs.iter().enumerate().map(timed).chain(places).collect()
        };
        let dense = parse(&statements(1).join(";"));
        assert!(
            petribound::check(&dense.net().unwrap(), &options())
                .unwrap()
                .conservative
        );

        // Each firing holds three of the 180 tokens for a mean time of 1.
        let found = upper(&dense);
        assert!(0.0 < found && found <= 60.0, "seed {seed}: {found}");

        // In the opposite order the pivots and their noise differ, and doubled means halve the bound.
        let mut reversed = statements(2);
        reversed.reverse();
        let mut slow = parse(&reversed.join(";"));
        assert_close(upper(slow.set_reference("t0")), found / 2.0, 1e-8);
    }
}
