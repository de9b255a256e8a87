//! The examples in the README and the manual.
//!
//! A `pn` block must be a valid model. If its first line is `// NAME.pn` it is saved under that name, and if
//! that is `// more of NAME.pn` it is added to it. In a `console` block each `$ petribound …` is run, and must
//! print the lines that follow it; `…` stands for any lines or any part of one. It must succeed, unless those
//! lines show an `error:`, and then it must fail.

use std::fs;
use std::path::{Path, PathBuf};

use assert_cmd::cargo::cargo_bin_cmd;

fn pages() -> Vec<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let docs = fs::read_dir(root.join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    docs.filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .chain([root.join("README.md")])
        .collect()
}

fn words(command: &str) -> Vec<String> {
    command
        .split('\'')
        .enumerate()
        .flat_map(|(index, part)| {
            if index % 2 == 1 {
                vec![part]
            } else {
                part.split_whitespace().collect()
            }
        })
        .map(String::from)
        .collect()
}

/// What a pipeline did.
struct Outcome {
    /// Its standard error, and then its standard output.
    text: String,
    /// Whether every command in it exited with 0.
    succeeded: bool,
}

impl Outcome {
    fn is_as_shown(&self, expected: &str) -> bool {
        let shows_error = expected.lines().any(|line| line.starts_with("error:"));
        self.succeeded != shows_error && matches(expected, &self.text)
    }
}

fn shell(line: &str, folder: &Path) -> Outcome {
    let mut succeeded = true;
    let mut piped = Vec::new();
    let mut errors = Vec::new();
    for command in line.split(" | ") {
        let words = words(command.strip_prefix("petribound ").expect(line));
        let words = words.iter().map(|word| {
            if word.starts_with("nets/") {
                format!("{}/{word}", env!("CARGO_MANIFEST_DIR"))
            } else {
                word.clone()
            }
        });
        let output = cargo_bin_cmd!()
            .current_dir(folder)
            .args(words)
            .write_stdin(piped)
            .output()
            .unwrap();
        succeeded &= output.status.success();
        errors.extend(output.stderr);
        piped = output.stdout;
    }
    let text = String::from_utf8([errors, piped].concat()).unwrap();
    Outcome { text, succeeded }
}

fn matches(expected: &str, found: &str) -> bool {
    let mut parts = expected.split('…').map(str::trim);
    let rest = found.trim().strip_prefix(parts.next().unwrap_or_default());
    let rest = rest.and_then(|rest| {
        parts.try_fold(rest, |rest, part| {
            rest.split_once(part).map(|around| around.1)
        })
    });
    rest.is_some_and(|rest| rest.is_empty() || expected.trim_end().ends_with('…'))
}

fn save_model(text: &str, folder: &Path) {
    let name = text
        .lines()
        .next()
        .and_then(|line| line.strip_prefix("// "))
        .filter(|name| name.ends_with(".pn"))
        .unwrap_or("model.pn");
    let path = folder.join(name.trim_start_matches("more of "));
    let mut model = String::new();
    if name.starts_with("more of ") {
        model = fs::read_to_string(&path).unwrap();
    }
    fs::write(&path, model + text).unwrap();
    petribound::load(&path)
        .and_then(|model| model.net())
        .unwrap_or_else(|error| panic!("{error}"));
}

#[test]
fn every_example_runs_and_prints_what_it_shows() {
    let mut commands = 0;
    let mut wrong = String::new();
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap().replace('\r', "");
        let folder = tempfile::tempdir().unwrap();
        for (kind, block) in text
            .split("```")
            .skip(1)
            .step_by(2)
            .filter_map(|block| block.split_once('\n'))
        {
            if kind == "pn" {
                save_model(block, folder.path());
            }
            for example in format!("\n{block}")
                .split("\n$ ")
                .skip(1)
                .filter(|_| kind == "console")
            {
                let (command, expected) = example.split_once('\n').unwrap_or((example, ""));
                let found = shell(command, folder.path());
                if !found.is_as_shown(expected) {
                    wrong += &format!("{}\n$ {command}\n{}\n", page.display(), found.text);
                }
                commands += 1;
            }
        }
    }
    assert!(
        wrong.is_empty() && commands > 20,
        "{commands} commands\n{wrong}"
    );
}

#[test]
fn an_example_that_fails_does_not_pass_for_one_that_shows_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let failed = shell("petribound bound missing.pn", folder.path());
    assert!(!failed.is_as_shown("…"));
    assert!(failed.is_as_shown("error: …"));
}

#[test]
fn every_link_leads_to_a_file() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        for link in text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next())
            .filter(|link| !link.contains("://"))
        {
            assert!(
                page.with_file_name(link).exists(),
                "{link} in {}",
                page.display()
            );
        }
    }
}
