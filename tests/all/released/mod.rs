//! Release 9caba70 keeps working: its library, its commands and the files that it wrote.
//!
//! `tests/files/released` holds models in that release's language and what its binary made of them.
//! Those files are a record, so a later binary never writes them again.

mod client;
mod commands;
mod files;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use tempfile::TempDir;

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/files/released")
        .join(name)
}

fn stored_text(name: &str) -> String {
    fs::read_to_string(stored(name)).unwrap()
}

/// A copy of the stored files, in which commands may write.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        for entry in fs::read_dir(stored("")).unwrap() {
            let entry = entry.unwrap();
            fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
        }
        Self(folder)
    }

    /// Runs the binary with arguments that are separated by spaces.
    fn run(&self, call: &str) -> Output {
        Command::new(env!("CARGO_BIN_EXE_petribound"))
            .args(call.split_whitespace())
            .current_dir(self.0.path())
            .output()
            .unwrap()
    }

    /// The standard output of a call that must succeed.
    #[track_caller]
    fn answer(&self, call: &str) -> String {
        let output = self.run(call);
        assert!(
            output.status.success(),
            "{call}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }
}
