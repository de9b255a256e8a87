//! Models and sweeps that the release stored open whole, merge and resume.

use std::collections::BTreeMap;
use std::fs;

use super::{Folder, stored, stored_text};
use crate::support::assert_close;

/// Between them they use every statement. `NAME.written.pn` and `NAME.pnml` come from `convert`.
const MODELS: [&str; 9] = [
    "router",
    "duplex",
    "statements",
    "delays",
    "faults",
    "modules",
    "untimed",
    "techniques",
    "phases",
];

/// The call that wrote `whole.csv`, and with `--shard` the two shards.
const PLAIN_SWEEP: &str = "sweep router.pn --vary re=0:0.3:0.1 --exact";

/// The calls that wrote the unfinished sweeps, which have every kind of column between them.
const UNFINISHED_SWEEPS: [(&str, &str); 2] = [
    (
        "unfinished.csv",
        "sweep server.pn --vary re=0.1,2,0.2 --vary threads=2,3 --exact --simulate --measures \
         --assign --optimize --target 0.4 --precision 0.1 --seed 3",
    ),
    (
        "unfinished-simulated.csv",
        "sweep delays.pn --vary m=1,2,3 --simulate --measures --precision 0.1",
    ),
];

fn without_spacing(text: &str) -> Vec<&str> {
    text.split_whitespace().collect()
}

#[track_caller]
fn assert_opens_as(file: &str, written: &str) {
    let model = petribound::load(stored(file)).unwrap_or_else(|error| panic!("{error}"));
    model
        .net()
        .unwrap_or_else(|error| panic!("{file}: {error}"));
    assert_eq!(
        without_spacing(&model.to_string()),
        without_spacing(&stored_text(written)),
        "{file}"
    );
}

/// A saved sweep's hash covers the written text, so that may change only in spacing.
#[test]
fn a_model_is_written_as_the_release_wrote_it() {
    for name in MODELS {
        let written = format!("{name}.written.pn");
        assert_opens_as(&format!("{name}.pn"), &written);
        assert_opens_as(&written, &written);
    }
}

#[test]
fn pnml_opens_with_its_faults_prices_and_measures() {
    for name in MODELS {
        assert_opens_as(&format!("{name}.pnml"), &format!("{name}.written.pn"));
    }
}

type Row = BTreeMap<String, String>;

fn rows(text: &str) -> Vec<Row> {
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    reader.deserialize().map(Result::unwrap).collect()
}

/// Every saved cell is still there. A later release may add columns.
#[track_caller]
fn assert_keeps(table: &[Row], saved: &[Row]) {
    assert!(!saved.is_empty());
    for old in saved {
        let new = table
            .iter()
            .find(|row| row["point"] == old["point"])
            .unwrap();
        for (heading, cell) in old {
            assert_eq!(&new[heading], cell, "{heading} of point {}", old["point"]);
        }
    }
}

#[test]
fn stored_shards_merge_into_the_stored_whole() {
    let folder = Folder::new();
    let whole = rows(&stored_text("whole.csv"));
    for files in ["whole.csv", "shard-2.csv shard-1.csv"] {
        let merged = rows(&folder.answer(&format!("merge {files} --csv")));
        assert_eq!(merged.len(), whole.len());
        assert_keeps(&merged, &whole);
    }
}

#[test]
fn a_stored_shard_merges_with_a_new_one() {
    let folder = Folder::new();
    folder.answer(&format!("{PLAIN_SWEEP} --shard 2/2 -o new.csv"));
    let merged = rows(&folder.answer("merge shard-1.csv new.csv --csv"));
    let whole = rows(&stored_text("whole.csv"));
    assert_eq!(merged.len(), whole.len());
    for (new, old) in merged.iter().zip(&whole) {
        for heading in ["re", "bound", "exact"] {
            assert_close(
                new[heading].parse().unwrap(),
                old[heading].parse().unwrap(),
                1e-8,
            );
        }
    }
}

#[test]
fn a_stored_unfinished_sweep_resumes() {
    let folder = Folder::new();
    for ((file, call), points) in UNFINISHED_SWEEPS.into_iter().zip([6, 3]) {
        folder.answer(&format!("{call} --resume -o {file}"));
        let table = rows(&fs::read_to_string(folder.path(file)).unwrap());
        assert_eq!(table.len(), points);

        // A point that failed may be tried again, and its message may be worded anew.
        let mut saved = rows(&stored_text(file));
        saved.retain(|row| row["error"].is_empty());
        assert_keeps(&table, &saved);

        let last = &table[points - 1];
        for (heading, cell) in &saved[0] {
            let is_figure = cell.parse::<f64>().is_ok();
            assert!(
                !is_figure || !last[heading].is_empty(),
                "{file}: a new row has no {heading}"
            );
        }
    }
}
