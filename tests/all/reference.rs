//! The bundled models, against the paper and against independent solvers (sparse LU, HiGHS, Storm).

use petribound::{ErrorKind, Method, Nodes};

use crate::support::*;

#[test]
fn the_router_with_and_without_its_watchdog() {
    let faulty = model("router", &[]);
    let cases = [
        (
            faulty.without_faults(),
            3,
            0.25,
            ["1.081081", "0.470588", "8"],
            8.0 / 17.0,
            "threads",
            58,
            "0.470566810694",
        ),
        (
            faulty.clone(),
            6,
            0.3125,
            ["1.0738255", "0.463768", "0.304762"],
            32.0 / 105.0,
            "filters",
            348,
            "0.222340353314",
        ),
    ];
    for (model, semiflows, filter, limits, upper, bottleneck, states, throughput) in cases {
        let net = model.net().unwrap();
        assert_eq!(
            petribound::semiflows(&net, Nodes::Places, &options())
                .unwrap()
                .len(),
            semiflows
        );
        assert_close(
            petribound::visits(&net, &options()).unwrap().visits["filter"],
            filter,
            1e-14,
        );
        let bound = petribound::bound(&net, &options()).unwrap();
        for (name, limit) in ["packets", "threads", "filters"].iter().zip(limits) {
            assert_digits(bound.limits[name], limit);
        }
        assert_close(bound.bound.unwrap(), upper, 1e-14);
        assert_eq!(
            (bound.method, bound.bottleneck, bound.warnings),
            (Method::Paper, vec![bottleneck.to_owned()], vec![])
        );
        assert_eq!(steady(&model).states, states);
        assert_digits(exact(&model), throughput);
    }
    assert_close(
        petribound::visits(&faulty.net().unwrap(), &options())
            .unwrap()
            .visits["watchdog.recover"],
        0.003125,
        1e-14,
    );
}

#[test]
fn the_routers_designs_restore_only_the_bound() {
    let analysis = petribound::analyze(&model("router", &[]), None, &options()).unwrap();
    assert_digits(analysis.degradation.unwrap(), "0.35238");
    let designs = [
        (
            analysis.assignment.unwrap(),
            [10, 3, 4],
            2000.0,
            1300.0,
            "0.609524",
            "0.453948580",
        ),
        (
            analysis.optimum.unwrap(),
            [10, 3, 2],
            1260.0,
            596.0,
            "0.470588",
            "0.345376831",
        ),
    ];
    for (design, marking, repair, cost, bound, exact) in designs {
        assert!(design.marking.values().eq(&marking));
        assert_eq!(
            (
                design.means["watchdog.recover"],
                design.means["watchdog.detect"]
            ),
            (repair, 0.5)
        );
        assert_eq!((design.cost, design.holds), (Some(cost), Some(false)));
        assert_digits(design.bound.unwrap(), bound);
        assert_digits(design.exact.unwrap(), exact);
    }
}

#[test]
fn packets_have_no_price_so_a_high_target_is_infeasible() {
    let error = petribound::optimize(&model("router", &[]), Some(1.2), &options()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Infeasible);
    assert_says(error, &["`packets`", "no price"]);
}

#[test]
fn without_errors_algorithm_1_buys_nothing() {
    assert!(
        petribound::assign(&model("router", &[("re", 0.0)]), None, &options())
            .unwrap()
            .changes
            .is_empty()
    );
}

#[test]
fn the_router_over_its_error_probability() {
    let rows = [
        (0.0, "0.470588235", "0.466177039"),
        (0.05, "0.469135802", "0.415857140"),
        (0.1, "0.467532468", "0.339609448"),
        (0.5, "0.078431373", "0.072841332"),
        (0.9, "0.008791209", "0.008737461"),
        (1.0, "0", "0"),
    ];
    for (re, bound, throughput) in rows {
        assert_digits(upper(&model("router", &[("re", re)])), bound);
        assert_digits(exact(&model("router", &[("re", re)])), throughput);
    }
}

#[test]
fn the_routers_limits_cross_where_the_paper_says() {
    let at = |re: f64| {
        petribound::bound(&model("router", &[("re", re)]).net().unwrap(), &options()).unwrap()
    };
    assert_eq!(at(4.0 / 29.0 - 1e-7).bottleneck, ["threads"]);
    assert_eq!(at(4.0 / 29.0 + 1e-7).bottleneck, ["filters"]);
    assert_close(
        at(4.0 / 67.0).limits["filters"],
        at(4.0 / 67.0).limits["packets"],
        1e-12,
    );
}

#[test]
fn the_router_with_each_technique() {
    let table = "\
        concurrent rollback none diagnosis 0.4444444444 0.4395786031
        concurrent rollback 0.7 diagnosis 0.4401650619 0.4353898031
        concurrent rollforward none diagnosis 0.4545454545 0.4504260546
        concurrent rollforward 0.7 diagnosis 0.4509582864 0.4469026485
        concurrent rollback none isolation 0.3047619048 0.2223403533
        concurrent rollback 0.7 isolation 0.3027436140 0.2214330996
        concurrent rollforward none isolation 0.3771428571 0.2552680330
        concurrent rollforward 0.7 isolation 0.3746452223 0.2543249852
        preemptive rollback none diagnosis 0.4295302013 0.4295200700
        preemptive rollback 0.7 diagnosis 0.4255319149 0.4255222179
        preemptive rollforward none diagnosis 0.4419889503 0.4419771728
        preemptive rollforward 0.7 diagnosis 0.4385964912 0.4385852916
        preemptive rollback none isolation 0.2976744186 0.2202867059
        preemptive rollback 0.7 isolation 0.2957486137 0.2193758607
        preemptive rollforward none isolation 0.3683720930 0.2530511813
        preemptive rollforward 0.7 isolation 0.3659889094 0.2521134996";
    let plain = model("router", &[]).without_faults();
    for row in table.lines() {
        let [
            detection,
            handling,
            compensation,
            recovery,
            bound,
            throughput,
        ] = row.split_whitespace().collect::<Vec<_>>()[..]
        else {
            panic!()
        };
        let compensation = if compensation == "none" {
            String::new()
        } else {
            format!("compensation mean {compensation}")
        };
        let recovery = if recovery == "diagnosis" {
            "diagnosis, mean 3"
        } else {
            "isolation, mean 2000, solid 0.05"
        };
        let fault = format!(
            "detection {detection}, mean 0.5; error re; handling {handling}; {compensation}; recovery {recovery}"
        );
        let model = parse(&format!("{plain}fault f on filter {{ {fault} }}"));
        assert_digits(upper(&model), bound);
        assert_digits(exact(&model), throughput);
    }
}

#[test]
fn the_secure_database_is_sized_without_its_chain() {
    let mut options = options();
    options.max_states = Some(10_000);
    let analysis = petribound::analyze(&model("secure-database", &[]), None, &options).unwrap();
    assert_close(analysis.baseline.bound.unwrap(), 2.0, 1e-14);
    assert_digits(analysis.faulty.bound.unwrap(), "0.654545455");
    assert!(
        analysis.baseline.bottleneck == ["databases"]
            && analysis.faulty.bottleneck == ["databases"]
    );
    assert_says(analysis.faulty.no_exact.unwrap(), &["too large"]);
    let changes = |design: &petribound::Design| {
        design
            .changes
            .iter()
            .map(|change| format!("{} {}", change.name, change.to))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        changes(&analysis.assignment.unwrap()),
        ["applications 17", "databases 13"]
    );
    let optimum = analysis.optimum.unwrap();
    assert_eq!(
        changes(&optimum),
        [
            "applications 16",
            "databases 8",
            "failover.detect 2.3",
            "failover.recover 650"
        ]
    );
    assert_close(optimum.cost.unwrap(), 13450.0, 1e-12);
    assert_eq!((optimum.exact, optimum.holds), (None, Some(false)));
}

#[test]
fn the_secure_database_with_few_users() {
    for (users, states, throughput) in [(2.0, 687, "0.0497843387"), (3.0, 4470, "0.0747327865")] {
        let steady = steady(&model("secure-database", &[("users", users)]));
        assert_eq!(steady.states, states);
        assert_digits(steady.throughput["request"], throughput);
    }
}

#[test]
fn a_race_gets_the_general_bound() {
    let bound = petribound::bound(&model("race", &[]).net().unwrap(), &options()).unwrap();
    assert_eq!(bound.method, Method::General);
    assert_close(bound.bound.unwrap(), 5.0 / 6.0, 1e-14);
    assert_close(exact(&model("race", &[])), 5.0 / 6.0, 1e-14);
}

#[test]
fn a_bound_says_nothing_of_deadlock() {
    let steady = steady(&model("deadlock", &[]));
    let model = model("deadlock", &[]);
    assert_close(upper(&model), 2.0 / 3.0, 1e-14);
    assert_eq!(
        (
            steady.states,
            steady.throughput["start"],
            steady.deadlock_probability()
        ),
        (12, 0.0, 1.0)
    );
    assert_close(steady.settling_time, 8.5, 1e-13);
}

#[test]
fn the_queue_with_breakdowns() {
    let steady = steady(&model("breakdown", &[]));
    assert_eq!(steady.states, 22);
    assert_digits(steady.throughput["serve"], "0.780429712277");
    assert_digits(steady.measures["full"], "0.0244628596533");
    assert_digits(steady.measures["length"], "2.97338509277");
}

#[test]
fn the_duplex_keeps_the_digits_of_a_tiny_probability() {
    assert_digits(
        steady(&model("duplex", &[])).measures["unavailability"],
        "0.00117508813161",
    );
    assert_digits(
        steady(&model("duplex", &[("lambda", 1e-9), ("c", 1.0)])).measures["unavailability"],
        "1.99999996e-16",
    );
}

#[test]
fn kanban_and_the_shop() {
    let stiff = [("failure", 0.001), ("repair_time", 2000.0)];
    let cases = [
        (model("kanban", &[("N", 1.0)]), 160, 0.0925846346),
        (model("kanban", &[("N", 2.0)]), 4600, 0.1738717062),
        (model("kanban", &[]), 58_400, 0.2330711660),
        (model("shop", &[]), 21_376, 1.1601626562),
        (model("shop", &stiff), 21_376, 0.928058002),
    ];
    for (model, states, throughput) in &cases {
        let steady = steady(model);
        assert_eq!(steady.states, *states);
        assert_close(
            steady.throughput[steady.reference.as_deref().unwrap()],
            *throughput,
            1e-9,
        );
    }
    assert_close(upper(&cases[2].0), 0.4, 1e-14);
    assert_digits(upper(&cases[3].0), "1.446945");
    // A job needs pool 2 for 2/3 on route A, 5/9 on route B and 4/3 in repair, and there are 3 units.
    assert_close(upper(&cases[4].0), 27.0 / 23.0, 1e-14);
}
