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
        let net = random_process(seed).net().unwrap();
        let exact = petribound::solve(&net, &small).ok()?.throughput[net.reference()?];
        assert!(
            petribound::bound(&net, &small).unwrap().bound? >= exact * (1.0 - 1e-9),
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

#[test]
fn a_rival_whose_rate_only_changes_the_visit_ratios_is_no_bottleneck() {
    let calls = "place lines = 10, qv, qn
        timed callV: lines -> qv, rate 2, servers 1
        timed callN: lines -> qn, rate 7, servers 1
        timed endV: qv -> lines, mean 0.1
        timed endN: qn -> lines, mean 0.1";
    for (reference, name) in [("endN", "callN"), ("endV", "callV")] {
        let found = bound(&format!("{calls}\nreference {reference}"));
        assert_eq!(found.bottleneck, [name]);
    }
}

#[test]
fn resources_that_tie_are_all_named() {
    // Each semiflow has one token for a mean of 1.
    let both = bound("place a = 1, b = 1; timed t: a + b -> a + b, mean 1");
    assert_eq!(both.bottleneck, ["a", "b"]);
    // The cycles `a b` and `a c` tie, so only `a` helps alone.
    let shared = bound(
        "place a = 1, b = 1, c = 1
         timed t: a -> b + c, mean 1
         timed u: b + c -> a, mean 1",
    );
    assert_eq!(shared.bottleneck, ["a"]);
}

/// A ring of stages with few distinct numbers, so that ties are common. A stage may hold a pool, have
/// one server, and race a rival that sends the job back. Each name in `relieved` gets one more token, or
/// a slightly higher rate.
fn ring_with_ties(seed: u64, relieved: &[String]) -> String {
    let rng = &mut fastrand::Rng::with_seed(seed);
    let is_relieved = |name: &str| relieved.iter().any(|other| other == name);
    let stages = rng.usize(2..5);
    let mut text = String::new();
    for name in ["s0", "r0", "r1"] {
        let tokens = rng.u32(1..4) * if name == "s0" { 3 } else { 1 };
        let tokens = tokens + u32::from(is_relieved(name));
        text += &format!("place {name} = {tokens}\n");
    }
    for stage in 0..stages {
        let pool = ["", " + r0", " + r1"][rng.usize(..3)];
        let servers = ["", ", servers 1"][rng.usize(..2)];
        let next = (stage + 1) % stages;
        text += &format!("place w{stage}\nimmediate i{stage}: s{stage}{pool} -> w{stage}\n");
        if stage > 0 {
            text += &format!("place s{stage}\n");
        }
        for (kind, to) in [("go", next), ("back", stage)].iter().take(rng.usize(1..3)) {
            let name = format!("{kind}{stage}");
            let gain = if is_relieved(&name) { 1e-4 } else { 0.0 };
            let rate = f64::from(rng.u32(1..3)) * (1.0 + gain);
            text += &format!("timed {name}: w{stage} -> s{to}{pool}, rate {rate}{servers}\n");
        }
    }
    text + "reference go0"
}

#[test]
fn relieving_the_bottleneck_raises_the_bound() {
    let (mut ties, mut races) = (0, 0);
    for seed in 0..500 {
        let text = ring_with_ties(seed, &[]);
        let before = bound(&text);
        let raises = |relieved: &[String]| {
            let after = bound(&ring_with_ties(seed, relieved));
            after.bound.unwrap() > before.bound.unwrap() * (1.0 + 1e-8)
        };
        let named = &before.bottleneck;
        assert!(raises(named), "seed {seed}: {named:?}\n{text}");
        let alone = named.chunks(1).filter(|one| raises(one)).count();
        assert!(
            alone == named.len() || alone == 0,
            "seed {seed}: {named:?}\n{text}"
        );
        ties += usize::from(alone == 0);
        for name in named {
            // A job that is sent back to the same stage gains nothing from that being quick.
            assert!(!name.starts_with("back"), "seed {seed}: {named:?}");
            races +=
                usize::from(name.starts_with("go") && text.contains(&name.replace("go", "back")));
        }
    }
    assert!(ties > 30 && races > 30, "{ties} ties, {races} races");
}

/// Failures take a share `1e-12` of the firings, and each holds the one crew for `1e13`.
#[test]
fn a_rare_event_with_a_long_repair_sets_the_bound() {
    for servers in ["", ", servers 5"] {
        let found = bound(&format!(
            "place jobs = 100, crew = 1, done, broken, repairing
             timed work: jobs -> done, mean 1{servers}
             immediate ok: done -> jobs, weight 1 - 1e-12
             immediate fail: done -> broken, weight 1e-12
             immediate call: broken + crew -> repairing
             timed repair: repairing -> jobs + crew, mean 1e13"
        ));
        assert_close(found.bound.unwrap(), 0.1, 1e-13);
        assert_eq!(found.bottleneck, ["crew"]);
    }
}

/// The unit is down for a share `1e-12` of the time, which the bound must neither lose nor exaggerate.
#[test]
fn a_bound_keeps_a_small_complement() {
    for servers in ["", ", servers 5"] {
        let found = bound(&format!(
            "place up = 1, down
             timed fail: up -> down, mean 1{servers}
             timed repair: down -> up, mean 1e-12"
        ));
        assert_close(1.0 - found.bound.unwrap(), 1e-12, 1e-3);
    }
}

/// With 49 tokens the rate is exactly 1, though `49 * (1 / 49)` is below that in floating point.
#[test]
fn rounding_in_a_quotient_does_not_take_a_rate_to_zero() {
    let found = bound("place a = 49; timed t: a -> a, rate floor(min(#a, 49) / 49)");
    assert_close(found.bound.unwrap(), 1.0, 1e-14);
}

/// The solver's tolerance cannot tell the two stages apart, but the bound is that of the slower.
#[test]
fn limits_that_differ_by_a_small_complement_are_told_apart() {
    for means in [["1", "1 + 1e-11"], ["1 + 1e-11", "1"]] {
        let found = bound(&format!(
            "place a = 9, b
             timed t: a -> b, mean {}, servers 1
             timed u: b -> a, mean {}, servers 1",
            means[0], means[1]
        ));
        assert_close(1.0 - found.bound.unwrap(), 1e-11, 1e-3);
    }
}
