//! Models and sweeps that a release stored open whole, merge and resume.

use std::collections::BTreeMap;
use std::fs;

use super::{Folder, RELEASES, Release};
use crate::support::assert_close;

fn without_spacing(text: &str) -> Vec<&str> {
    text.split_whitespace().collect()
}

#[track_caller]
fn assert_opens_as(release: &Release, file: &str, written: &str) {
    let model = petribound::load(release.stored(file)).unwrap_or_else(|error| panic!("{error}"));
    model
        .net()
        .unwrap_or_else(|error| panic!("{file}: {error}"));
    assert_eq!(
        without_spacing(&model.to_string()),
        without_spacing(&release.stored_text(written)),
        "{file}"
    );
}

/// A saved sweep's hash covers the written text, so that may change only in spacing.
#[test]
fn a_model_is_written_as_the_release_wrote_it() {
    for release in RELEASES {
        for name in release.models {
            let written = format!("{name}.written.pn");
            assert_opens_as(release, &format!("{name}.pn"), &written);
            assert_opens_as(release, &written, &written);
        }
    }
}

#[test]
fn pnml_opens_with_its_faults_prices_and_measures() {
    for release in RELEASES {
        for name in release.models {
            assert_opens_as(
                release,
                &format!("{name}.pnml"),
                &format!("{name}.written.pn"),
            );
        }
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
    for release in RELEASES {
        let folder = Folder::new(release);
        let whole = rows(&release.stored_text("whole.csv"));
        for files in ["whole.csv", "shard-2.csv shard-1.csv"] {
            let merged = rows(&folder.answer(&format!("merge {files} --csv")));
            assert_eq!(merged.len(), whole.len());
            assert_keeps(&merged, &whole);
        }
    }
}

#[test]
fn a_stored_shard_merges_with_a_new_one() {
    for release in RELEASES {
        let folder = Folder::new(release);
        folder.answer(&format!("{} --shard 2/2 -o new.csv", release.plain_sweep));
        let merged = rows(&folder.answer("merge shard-1.csv new.csv --csv"));
        let whole = rows(&release.stored_text("whole.csv"));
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
}

#[test]
fn a_stored_unfinished_sweep_resumes() {
    for release in RELEASES {
        let folder = Folder::new(release);
        for &(file, call, points) in release.unfinished_sweeps {
            folder.answer(&format!("{call} --resume -o {file}"));
            let table = rows(&fs::read_to_string(folder.path(file)).unwrap());
            assert_eq!(table.len(), points);

            // A point that failed may be tried again, and its message may be worded anew.
            let mut saved = rows(&release.stored_text(file));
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
}
