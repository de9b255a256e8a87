use std::fs;

use petribound::{Axis, ErrorKind, Model, Sweep, SweepTable, ToCsv};

use crate::cli::{run, stdout};
use crate::support::*;

fn exact_sweep(model: &Model, axes: &[&str]) -> SweepTable {
    let mut sweep = Sweep::new(axes.iter().map(|axis| axis.parse().unwrap()));
    (sweep.exact, sweep.measures) = (true, true);
    sweep.run(model, &options()).unwrap()
}

#[test]
fn the_router_sweep_has_the_reference_values() {
    let points = exact_sweep(&model("router", &[]), &["re=0:1:0.01"]).points;
    assert_eq!(
        (
            points.len(),
            points[7].parameters["re"],
            points[100].parameters["re"]
        ),
        (101, 0.07, 1.0)
    );
    let expected = [
        (0, "0.470588235", "0.466177039"),
        (5, "0.469135802", "0.415857140"),
        (50, "0.078431373", "0.072841332"),
        (100, "0", "0"),
    ];
    for (index, bound, exact) in expected {
        assert_digits(points[index].bound.unwrap(), bound);
        assert_digits(points[index].exact.unwrap(), exact);
    }
    // The bottleneck passes from the threads to the filters at 4/29.
    assert_eq!(
        points.iter().position(|point| point.bottleneck_changes),
        Some(14)
    );
}

#[test]
fn reuse_gives_what_solving_afresh_gives() {
    for (name, axis) in [
        ("shop", "failure=0,0.01,0.02,0.03,0.04,0.9,0,1,0.5"),
        ("shop", "N=7,6,7"),
        ("duplex", "lambda=1e-3,0.01,0,0.1"),
        ("breakdown", "fail=log:1:1000:4"),
    ] {
        let base = model(name, if name == "shop" { &[("N", 8.0)] } else { &[] });
        for point in exact_sweep(&base, &[axis]).points {
            let (parameter, &value) = point.parameters.iter().next().unwrap();
            assert_close(
                point.exact.unwrap(),
                exact(base.clone().set(parameter, value).unwrap()),
                2e-9,
            );
        }
    }
}

#[test]
fn random_nets_with_other_rates_and_weights_reuse_their_chains() {
    for seed in 0..40 {
        let text = crate::support::random::random_process(seed).to_string();
        let base = parse(&format!(
            "param w = 1; {}",
            text.replace("weight 0.", "weight w * 0.")
        ));
        for point in exact_sweep(&base, &["unit=1,2", "w=1,2,0.01,0,3,4"]).points {
            let mut model = base.clone();
            point
                .parameters
                .iter()
                .for_each(|(name, &value)| _ = model.set(name, value).unwrap());
            assert_close(point.exact.unwrap(), exact(&model), 2e-9);
        }
    }
}

#[test]
fn ranges_are_checked_at_once() {
    assert_eq!(
        "x=log:1e-3:10:5".parse::<Axis>().unwrap().values(),
        [0.001, 0.01, 0.1, 1.0, 10.0]
    );
    assert_eq!(
        "x = 3:1:-1".parse::<Axis>().unwrap().values(),
        [3.0, 2.0, 1.0]
    );
    for bad in [
        "x=1:0:1",
        "x=0:1:0",
        "x=0:1:1e-12",
        "x=log:0:1:5",
        "x=",
        "x",
        "x=0:1",
        "x=0:1:0,1",
    ] {
        assert_eq!(
            bad.parse::<Axis>().unwrap_err().kind(),
            ErrorKind::Argument,
            "{bad}"
        );
    }
    for (vary, cause) in [
        ("ree=1,2", "did you mean `re`"),
        ("re=0:1:1e-4 --vary rs=0:1:1e-4", "too many"),
        ("re=1 --vary re=0", "twice"),
        ("re=0 --shard 0/2", "count from 1"),
    ] {
        let (status, _, stderr) = run(&format!("sweep nets/router.pn --vary {vary}"), "");
        assert_eq!(status, 2);
        assert_says(stderr, &[cause]);
    }
}

#[test]
fn a_point_that_fails_is_a_row_with_its_reason() {
    let points = exact_sweep(&model("router", &[]), &["re=2,0.2"]).points;
    assert_says(points[0].error.as_ref().unwrap(), &["between 0 and 1"]);
    assert_eq!((points[0].bound, &points[1].error), (None, &None));
}

#[test]
fn a_table_reads_back_whole_whatever_its_names() {
    let model = parse(
        r#"param bound = 1; place "=a+b" = 2, "c,\"d" = 1, e; timed t: "=a+b" + "c,\"d" -> e, mean bound; timed u: e -> "=a+b" + "c,\"d", mean 1
        measure "<m>" = E(#e)"#,
    );
    let mut sweep = Sweep::new(["bound=-1,1,2".parse().unwrap()]);
    (
        sweep.exact,
        sweep.simulate,
        sweep.measures,
        sweep.assign,
        sweep.optimize,
    ) = (true, true, true, true, true);
    let table = sweep.run(&model, &options()).unwrap();
    assert_eq!(
        SweepTable::read(table.to_csv().as_bytes(), "saved")
            .unwrap()
            .points,
        table.points
    );
    assert!(
        table
            .to_csv()
            .starts_with("param:bound,bound,exact,simulated,low,high,")
            && !table.to_svg(None).unwrap().contains("<m>")
    );
}

#[test]
fn a_file_that_a_spreadsheet_saved_again_reads_the_same() {
    let table = exact_sweep(&model("router", &[]), &["re=0:0.2:0.1"]);
    let moved = |line: &str| {
        line.rsplit_once(',')
            .map(|(rest, stamp)| format!("{stamp},{rest}\r\n"))
            .unwrap()
    };
    let saved = table
        .to_csv()
        .lines()
        .map(moved)
        .collect::<String>()
        .replace(',', ";")
        .replace('.', ",");
    assert_eq!(
        SweepTable::read(format!("\u{feff}A title\r\n{saved}").as_bytes(), "saved")
            .unwrap()
            .points,
        table.points
    );
    assert_says(
        SweepTable::read(table.to_csv().replace("\n0.1,", "\n,").as_bytes(), "saved").unwrap_err(),
        &["under `re`", "line 3"],
    );
}

const SWEEP: &str = "sweep nets/router.pn --vary re=0:0.3:0.05 --vary nS=1,2 --exact";

#[test]
fn a_sweep_goes_on_from_a_file_cut_at_any_byte() {
    let (folder, whole) = (
        tempfile::tempdir().unwrap(),
        stdout(&format!("{SWEEP} --csv")),
    );
    let file = folder.path().join("saved.csv");
    for cut in [
        0,
        whole.find('\n').unwrap() + 1,
        500,
        777,
        whole.len() - 3,
        whole.len(),
    ] {
        fs::write(&file, &whole[..cut]).unwrap();
        stdout(&format!("{SWEEP} --resume -o {}", file.display()));
        assert_eq!(fs::read_to_string(&file).unwrap(), whole, "cut at {cut}");
    }
    // A saved row is taken as it is, and not found again.
    fs::write(&file, whole[..777].replacen(",threads,", ",kept,", 1)).unwrap();
    assert_says(
        run(&format!("{SWEEP} -o {}", file.display()), "").2,
        &["unfinished", "--resume"],
    );
    let (status, _, stderr) = run(
        &format!("{SWEEP} --set rs=0.1 --resume -o {}", file.display()),
        "",
    );
    assert_eq!(status, 2);
    assert_says(stderr, &["another sweep"]);
    stdout(&format!("{SWEEP} --resume -o {}", file.display()));
    assert_says(fs::read_to_string(&file).unwrap(), &[",kept,"]);
}

#[test]
fn merged_shards_equal_a_single_run() {
    let folder = tempfile::tempdir().unwrap();
    let parts: Vec<String> = (1..=3)
        .map(|shard| format!("{}/{shard}.csv", folder.path().display()))
        .collect();
    (1..)
        .zip(&parts)
        .for_each(|(shard, part)| _ = stdout(&format!("{SWEEP} --shard {shard}/3 -o {part}")));
    assert_eq!(
        stdout(&format!("merge {} --csv", parts.join(" "))),
        stdout(&format!("{SWEEP} --csv"))
    );
    assert_says(
        run(&format!("merge {} {}", parts[0], parts[2]), "").2,
        &["5 of the sweep's 14 points are missing"],
    );
}

#[test]
fn a_file_of_version_1_is_still_resumed() {
    let saved = fs::read(format!(
        "{}/tests/files/sweep-v1.csv",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap();
    let model = petribound::load(format!(
        "{}/tests/files/sweep-v1.pn",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap();
    let mut sweep = Sweep::new(["re=0:0.2:0.1".parse().unwrap()]);
    sweep.exact = true;
    let mut found = 0;
    let count = |_: &SweepTable, _: &_| {
        found += 1;
        Ok(())
    };
    let table = sweep
        .resume(
            &model,
            SweepTable::read(&saved[..], "saved").unwrap(),
            count,
            &options(),
        )
        .unwrap();
    assert_eq!((found, table.points.len()), (1, 3));
    assert_digits(table.points[2].exact.unwrap(), "0.222340353314");
}

#[test]
fn plots_are_written_as_svg_and_png() {
    let folder = tempfile::tempdir().unwrap();
    let plot = |command: &str, name: &str| {
        stdout(&format!(
            "{command} --plot {}",
            folder.path().join(name).display()
        ));
        fs::read(folder.path().join(name)).unwrap()
    };
    assert!(plot(SWEEP, "heat.png").starts_with(b"\x89PNG"));
    let lines = String::from_utf8(plot(
        "sweep nets/router.pn --vary re=0:1:0.1 --exact --assign",
        "lines.svg",
    ))
    .unwrap();
    assert_says(
        &lines,
        &[
            "upper bound",
            ">exact<",
            "limit of filters",
            "bottleneck changes",
            ">units<",
        ],
    );
    assert!(!lines.contains("NaN") && !lines.contains("inf"));
}
