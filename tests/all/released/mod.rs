//! Each release keeps working: its library, its commands and the files that it wrote.
//!
//! A release's folder in `tests/files` holds models in its language and what its binary made of them.
//! Those files are a record, so a later binary never writes them again.

/// The type has these traits, and can be shared between threads.
macro_rules! implements {
    ($type:ty: $($bounds:tt)+) => {
        const _: fn() = || {
            fn check<T: $($bounds)+ + Send + Sync + Unpin + 'static>() {}
            check::<$type>();
        };
    };
}

/// The type has these public fields. A raw pointer, unlike a reference, is not coerced to another type.
macro_rules! fields {
    ($type:ty { $($field:ident: $field_type:ty),+ $(,)? }) => {
        const _: fn(&mut $type) = |value| {
            $(let _: *mut $field_type = &raw mut value.$field;)+
        };
    };
}

mod client;
mod client_077640a;
mod commands;
mod files;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use tempfile::TempDir;

/// What is on record of one release.
struct Release {
    folder: &'static str,
    /// `calls.txt` has more than these.
    calls: usize,
    /// `NAME.written.pn` and `NAME.pnml` come from `convert`.
    models: &'static [&'static str],
    /// The call that wrote `whole.csv`, and with `--shard` the two shards.
    plain_sweep: &'static str,
    /// Each file, the call that wrote it, and the points that it would have if it were finished.
    unfinished_sweeps: &'static [(&'static str, &'static str, usize)],
}

/// Between them its models use every statement, and its unfinished sweeps have every kind of column.
const RELEASE_9CABA70: Release = Release {
    folder: "released",
    calls: 100,
    models: &[
        "router",
        "duplex",
        "statements",
        "delays",
        "faults",
        "modules",
        "untimed",
        "techniques",
        "phases",
    ],
    plain_sweep: "sweep router.pn --vary re=0:0.3:0.1 --exact",
    unfinished_sweeps: &[
        (
            "unfinished.csv",
            "sweep server.pn --vary re=0.1,2,0.2 --vary threads=2,3 --exact --simulate --measures \
             --assign --optimize --target 0.4 --precision 0.1 --seed 3",
            6,
        ),
        (
            "unfinished-simulated.csv",
            "sweep delays.pn --vary m=1,2,3 --simulate --measures --precision 0.1",
            3,
        ),
    ],
};

/// It has what is new in that release. `python/tests/test_released.py` reads the record of its Python package.
const RELEASE_077640A: Release = Release {
    folder: "released-077640a",
    calls: 40,
    models: &[
        "server",
        "open",
        "journeys",
        "arrays",
        "lifetimes",
        "replicas",
    ],
    plain_sweep: "sweep server.pn --vary re=0:0.3:0.1 --tight --approximate --exact",
    unfinished_sweeps: &[
        (
            "unfinished.csv",
            "sweep server.pn --vary re=0.1,2,0.2 --vary pace=1,2 --tight --approximate --exact \
             --measures --assign --optimize --target 0.4",
            6,
        ),
        (
            "unfinished-lifetimes.csv",
            "sweep lifetimes.pn --vary crash.fail=50,100 --tight",
            2,
        ),
        (
            "unfinished-arrays.csv",
            "sweep arrays.pn --vary slots[2]=1,2 --exact --measures",
            2,
        ),
    ],
};

const RELEASES: &[Release] = &[RELEASE_9CABA70, RELEASE_077640A];

impl Release {
    fn stored(&self, name: &str) -> PathBuf {
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests/files")
            .join(self.folder)
            .join(name)
    }

    fn stored_text(&self, name: &str) -> String {
        fs::read_to_string(self.stored(name)).unwrap()
    }
}

/// A copy of the stored files, in which commands may write.
struct Folder(TempDir);

impl Folder {
    fn new(release: &Release) -> Self {
        let folder = tempfile::tempdir().unwrap();
        for entry in fs::read_dir(release.stored("")).unwrap() {
            let entry = entry.unwrap();
            fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
        }
        Self(folder)
    }

    /// The binary with arguments that are separated by spaces.
    fn command(&self, call: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_petribound"));
        command
            .args(call.split_whitespace())
            .current_dir(self.0.path());
        command
    }

    fn run(&self, call: &str) -> Output {
        self.command(call).output().unwrap()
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
