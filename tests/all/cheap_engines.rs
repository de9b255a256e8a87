//! The tight bound and the approximation in the commands that use them.

use petribound::{Proof, SweepTable, ToCsv};

use crate::cli::json;
use crate::support::*;

const ROUTER: f64 = 0.222340353314;

#[test]
fn a_comparison_and_an_analysis_have_them_beside_the_truth() {
    let comparison = json("compare nets/router.pn");
    let tight = comparison["tight_bound"].as_f64().unwrap();
    assert!((ROUTER..0.224).contains(&tight), "{tight}");
    assert_close(comparison["approximate"].as_f64().unwrap(), ROUTER, 0.02);
    for figure in ["bound", "tight_bound", "approximate", "exact"] {
        assert!(comparison["seconds"][figure].is_f64(), "{figure}");
    }
    let tight = json("analyze nets/router.pn")["faulty"]["tight_bound"]
        .as_f64()
        .unwrap();
    assert!((ROUTER..0.224).contains(&tight), "{tight}");
}

#[test]
fn a_sweep_saves_and_plots_them() {
    let mut sweep = petribound::Sweep::new(["re=0.1,0.5".parse().unwrap()]);
    sweep.tight = true;
    sweep.approximate = true;
    let table = sweep.run(&model("router", &[]), &options()).unwrap();
    for (point, truth) in table.points.iter().zip([0.339609448, 0.072841332]) {
        assert!(
            (truth..1.03 * truth).contains(&point.tight_bound.unwrap()),
            "{point:?}"
        );
        assert_close(point.approximate.unwrap(), truth, 0.03);
    }
    let saved = SweepTable::read(table.to_csv().as_bytes(), "sweep").unwrap();
    assert_eq!(saved.points, table.points);
    assert_says(table.to_svg(None).unwrap(), &["tight bound", "approximate"]);
}

#[test]
fn an_older_sweep_may_have_a_parameter_with_the_name_of_a_column() {
    let text = "approximate,bound,point,sweep\n3,0.5,1,v1-0000000000000001-1-points\n";
    let point = &SweepTable::read(text.as_bytes(), "sweep").unwrap().points[0];
    assert_eq!(
        (point.parameters["approximate"], point.approximate),
        (3.0, None)
    );
}

#[test]
fn without_the_chain_a_design_is_near_the_optimum_and_truly_holds() {
    let router = model("router", &[]);
    let mut options = options();
    options.max_states = Some(1);
    options.max_firings = Some(100_000_000);
    let design = petribound::optimize_exactly(&router, Some(0.470566811), &options).unwrap();
    assert_eq!(
        (design.proof, design.holds),
        (Some(Proof::BestFound), Some(true))
    );
    // The optimum is 817.14, and the plain bound allows 596.
    assert!(
        (817.14..860.0).contains(&design.cost.unwrap()),
        "{design:?}"
    );
    assert!(
        (750.0..817.14).contains(&design.lower_limit.unwrap()),
        "{design:?}"
    );
    let sized = design.apply(&router.net().unwrap()).unwrap();
    assert!(
        petribound::solve(&sized, &Default::default())
            .unwrap()
            .throughput["arrive"]
            >= 0.470566811
    );
}
