use std::collections::BTreeSet;

use fastrand::Rng;
use nalgebra::DMatrix;
use petribound::{ErrorKind, Net, Nodes, Semiflows};

use crate::support::*;

/// A sparse random matrix of places by transitions, and the net that has it.
fn random_net(seed: u64) -> (DMatrix<f64>, Net) {
    let rng = &mut Rng::with_seed(seed);
    let places = rng.usize(1..10);
    let transitions = rng.usize(1..10);
    let sparsity = rng.u32(2..5);
    let mut matrix = DMatrix::from_fn(places, transitions, |_, _| {
        if rng.u32(0..sparsity) == 0 {
            [-2.0, -1.0, -1.0, 1.0, 1.0, 3.0][rng.usize(0..6)]
        } else {
            0.0
        }
    });
    if rng.bool() {
        matrix.set_row(0, &matrix.row(places - 1).into_owned());
        matrix.set_column(0, &matrix.column(transitions - 1).into_owned());
    }
    let bag = |t: usize, sign: f64| {
        (0..places)
            .filter(|&p| matrix[(p, t)] * sign > 0.0)
            .map(|p| format!("{}*p{p}", matrix[(p, t)].abs()))
            .collect::<Vec<_>>()
            .join(" + ")
    };
    let lines = (0..places).map(|p| format!("place p{p};")).chain(
        (0..transitions).map(|t| format!("untimed t{t}: {} -> {};", bag(t, -1.0), bag(t, 1.0))),
    );
    (matrix.clone(), net(&lines.collect::<String>()))
}

/// The vectors as rows, each checked to annul the matrix and to be in lowest terms.
fn rows(flows: &Semiflows, matrix: &DMatrix<f64>) -> DMatrix<f64> {
    let mut rows = DMatrix::zeros(flows.len(), matrix.nrows());
    for (row, flow) in flows.iter().enumerate() {
        let largest = flow.clone().map(|entry| entry.1.abs()).max().unwrap();
        assert!((2..=largest).all(|divisor| flow.clone().any(|entry| entry.1 % divisor != 0)));
        for (node, weight) in flow {
            rows[(row, node[1..].parse().unwrap())] = weight as f64;
        }
    }
    assert!((&rows * matrix).iter().all(|&entry| entry == 0.0));
    rows
}

/// A set of rows is a minimal support if just one combination of them is zero, and that is positive on all.
fn supports_by_brute_force(matrix: &DMatrix<f64>) -> BTreeSet<Vec<usize>> {
    let is_minimal = |support: &Vec<usize>| {
        let part = matrix.select_rows(support);
        let eigen = (&part * part.transpose()).symmetric_eigen();
        let null: Vec<usize> = (0..support.len())
            .filter(|&index| eigen.eigenvalues[index].abs() < 1e-10)
            .collect();
        null.len() == 1
            && eigen
                .eigenvectors
                .column(null[0])
                .iter()
                .all(|x| x * eigen.eigenvectors[(0, null[0])].signum() > 1e-7)
    };
    (1..1 << matrix.nrows())
        .map(|mask| {
            (0..matrix.nrows())
                .filter(|row| mask >> row & 1 == 1)
                .collect()
        })
        .filter(is_minimal)
        .collect()
}

#[test]
fn semiflows_annul_the_matrix_are_minimal_and_are_all_there() {
    let mut total = 0;
    for seed in 0..400 {
        let (matrix, net) = random_net(seed);
        let check = petribound::check(&net, &options()).unwrap();
        for (nodes, matrix, covered) in [
            (Nodes::Places, matrix.clone(), check.conservative),
            (Nodes::Transitions, matrix.transpose(), check.consistent),
        ] {
            let found = rows(
                &petribound::semiflows(&net, nodes, &options()).unwrap(),
                &matrix,
            );
            let supports: Vec<Vec<usize>> = found
                .row_iter()
                .map(|row| (0..row.len()).filter(|&node| row[node] > 0.0).collect())
                .collect();
            let expected = supports_by_brute_force(&matrix);
            assert_eq!(
                (supports.len(), BTreeSet::from_iter(supports)),
                (expected.len(), expected.clone()),
                "seed {seed}"
            );
            assert_eq!(
                petribound::count_semiflows(&net, nodes, &options()).unwrap(),
                expected.len() as u128,
                "seed {seed}"
            );
            assert_eq!(
                covered,
                expected.iter().flatten().collect::<BTreeSet<_>>().len() == matrix.nrows(),
                "seed {seed}"
            );
            total += expected.len();
        }
    }
    assert!(
        total > 1000,
        "the nets have too few semiflows to test anything"
    );
}

#[test]
fn a_basis_spans_every_flow() {
    for seed in 0..200 {
        let (matrix, net) = random_net(seed);
        let basis = rows(
            &petribound::flow_basis(&net, Nodes::Places, &options()).unwrap(),
            &matrix,
        );
        assert_eq!(
            basis.nrows(),
            matrix.nrows() - matrix.rank(1e-9),
            "seed {seed}"
        );
        assert!(
            basis.is_empty() || basis.rank(1e-9) == basis.nrows(),
            "seed {seed}"
        );
    }
}

fn diamonds(count: usize) -> Net {
    let diamond = |i: usize| {
        format!(
            "place a{i}, b{i}; untimed t{i}: a{i} + b{i} -> a{next} + b{next};",
            next = (i + 1) % count
        )
    };
    net(&(0..count).map(diamond).collect::<String>())
}

#[test]
fn each_diamond_doubles_the_count() {
    assert_eq!(
        petribound::semiflows(&diamonds(10), Nodes::Places, &options())
            .unwrap()
            .len(),
        1 << 10
    );
    assert_eq!(
        petribound::count_semiflows(&diamonds(100), Nodes::Places, &options()).unwrap(),
        1 << 100
    );
    let error = petribound::semiflows(&diamonds(40), Nodes::Places, &options()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
    assert_says(error, &["1,099,511,627,776", "--basis"]);
    assert_eq!(
        petribound::count_semiflows(&diamonds(200), Nodes::Places, &options())
            .unwrap_err()
            .kind(),
        ErrorKind::Limit
    );
}

#[test]
fn a_weight_past_63_bits_is_an_error_and_not_a_wrong_number() {
    let doubling = |steps: usize| {
        net(&(0..steps).fold("place p0".to_owned(), |text, i| {
            text + &format!("; place p{0}; untimed t{i}: p{i} -> 2*p{0}", i + 1)
        }))
    };
    let flows = petribound::semiflows(&doubling(62), Nodes::Places, &options()).unwrap();
    assert_eq!(flows.iter().next().unwrap().next(), Some(("p0", 1 << 62)));
    assert_eq!(
        petribound::semiflows(&doubling(63), Nodes::Places, &options())
            .unwrap_err()
            .kind(),
        ErrorKind::Overflow
    );
    assert!(
        petribound::check(&doubling(200), &options())
            .unwrap()
            .conservative
    );
}
