//! Where each command's output goes: open streams, folders and symbolic links.

#![cfg(unix)]

use std::fs;
use std::os::unix::fs::symlink;
use std::process::{Command, Output};

use tempfile::TempDir;

use crate::support::assert_says;

/// Every way to write a file, up to the file's name, with the extension that it needs.
const WRITERS: [(&str, &str); 9] = [
    ("convert m.pn -o", "pn"),
    ("compose m.pn -o", "pn"),
    ("draw m.pn -o", "svg"),
    ("export m.pn reduced -o", "dot"),
    ("sweep m.pn --vary re=0,0.1 -o", "csv"),
    ("merge saved.csv -o", "csv"),
    ("merge saved.csv >/dev/null --plot", "svg"),
    ("optimize m.pn --frontier >/dev/null --plot", "svg"),
    ("analyze m.pn >/dev/null --report", "html"),
];

/// A folder with a small model and a sweep of it.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        let model = include_str!("../files/released/server.pn");
        fs::write(folder.0.path().join("m.pn"), model).unwrap();
        folder.succeed("petribound sweep m.pn --vary re=0,0.1 -o saved.csv");
        folder
    }

    fn shell(&self, script: &str) -> Output {
        Command::new("sh")
            .args([
                "-ec",
                &format!("petribound() {{ \"$BINARY\" \"$@\"; }}\n{script}"),
            ])
            .env("BINARY", env!("CARGO_BIN_EXE_petribound"))
            .current_dir(self.0.path())
            .output()
            .unwrap()
    }

    #[track_caller]
    fn succeed(&self, script: &str) {
        let output = self.shell(script);
        assert!(output.status.success(), "{script}: {output:?}");
    }

    #[track_caller]
    fn refuse(&self, script: &str, cause: &str) {
        let output = self.shell(script);
        assert_eq!(output.status.code(), Some(2), "{script}: {output:?}");
        assert_says(String::from_utf8_lossy(&output.stderr), &[cause]);
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn link(&self, name: &str, target: &str) {
        symlink(target, self.0.path().join(name)).unwrap();
    }

    fn is_link(&self, name: &str) -> bool {
        self.0.path().join(name).is_symlink()
    }
}

#[test]
fn every_name_of_an_open_stream_keeps_what_it_holds() {
    let folder = Folder::new();
    folder.succeed("petribound convert m.pn > plain");
    let expected = format!("before\n{}after\n", folder.read("plain"));

    let mut streams = vec![
        ("/dev/stdout", 1),
        ("/dev/stderr", 2),
        ("/dev/fd/1", 1),
        ("/dev/fd/3", 3),
    ];
    if cfg!(target_os = "linux") {
        streams.extend([
            ("/proc/self/fd/1", 1),
            ("/proc/thread-self/fd/1", 1),
            ("/proc/self/fd/3", 3),
        ]);
    }
    for (name, number) in streams {
        let calls = format!("petribound convert m.pn -o {name}; echo after >&{number}");
        folder.succeed(&format!("echo before > log; {{ {calls}; }} {number}>> log"));
        assert_eq!(folder.read("log"), expected, "{name}");
    }

    folder.succeed("{ echo before; petribound convert m.pn -o /dev/stdout; echo after; } > log");
    assert_eq!(folder.read("log"), expected);
    folder.succeed("petribound convert m.pn -o /dev/fd/3 3>&1 | cat > log");
    assert_eq!(folder.read("log"), folder.read("plain"));
}

#[test]
fn every_command_adds_to_a_stream_and_writes_through_a_dangling_link() {
    let folder = Folder::new();
    for (index, (call, extension)) in WRITERS.into_iter().enumerate() {
        let dangling = format!("dangling{index}.{extension}");
        let made = format!("made{index}");
        folder.link(&dangling, &made);
        folder.succeed(&format!("petribound {call} {dangling}"));
        assert!(folder.is_link(&dangling), "{call}");
        assert!(!folder.read(&made).is_empty(), "{call}");

        let stream = format!("stream{index}.{extension}");
        folder.link(&stream, "/dev/fd/3");
        folder.succeed(&format!(
            "echo before > log; petribound {call} {stream} 3>> log"
        ));
        assert_eq!(
            folder.read("log"),
            format!("before\n{}", folder.read(&made)),
            "{call}"
        );
    }
}

#[test]
fn a_name_for_a_folder_makes_no_file() {
    let folder = Folder::new();
    for (call, extension) in WRITERS {
        folder.refuse(&format!("petribound {call} nodir.{extension}/"), "nodir");
        assert!(
            !folder.0.path().join(format!("nodir.{extension}")).exists(),
            "{call}"
        );
    }
    folder.link("link", "nodir/");
    for name in ["nodir/", "nodir/.", "saved.csv/", "link", "."] {
        folder.refuse(&format!("petribound compose m.pn -o {name}"), "folder");
    }
    assert!(!folder.0.path().join("nodir").exists());
}

#[test]
fn a_link_that_leads_nowhere_is_refused_and_stays() {
    let folder = Folder::new();
    folder.link("lost", "nodir/file");
    folder.link("loop", "loop");
    for name in ["lost", "loop"] {
        folder.refuse(
            &format!("petribound compose m.pn -o {name}"),
            "cannot write",
        );
        assert!(folder.is_link(name));
    }
}

#[test]
fn an_input_is_not_written_through_a_stream_or_a_link() {
    let folder = Folder::new();
    let model = folder.read("m.pn");
    folder.link("link", "m.pn");
    folder.refuse("petribound compose m.pn -o link", "is an input");
    if cfg!(target_os = "linux") {
        folder.refuse(
            "petribound compose m.pn -o /dev/stdout >> m.pn",
            "is an input",
        );
        folder.refuse(
            "petribound compose - -o /dev/stdin < m.pn",
            "only for reading",
        );
    }
    assert_eq!(folder.read("m.pn"), model);
}
