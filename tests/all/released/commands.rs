//! Each command keeps its flags, exit statuses, JSON keys and CSV headings. `calls.txt` has the record.

use std::collections::BTreeSet;
use std::process::Output;

use serde_json::Value;

use super::{Folder, RELEASES};

/// Adds `path` and `path:type` for the value and for all that it holds.
fn collect_keys(value: &Value, path: &str, keys: &mut BTreeSet<String>) {
    let types: &[&str] = match value {
        Value::Null => &[],
        Value::Bool(_) => &["boolean"],
        Value::Number(number) if number.is_f64() => &["number"],
        Value::Number(_) => &["number", "integer"],
        Value::String(_) => &["string"],
        Value::Array(items) => {
            for item in items {
                collect_keys(item, &format!("{path}[]"), keys);
            }
            &["array"]
        }
        Value::Object(members) => {
            for (key, member) in members {
                collect_keys(member, &format!("{path}.{key}"), keys);
            }
            &["object"]
        }
    };
    keys.insert(path.to_owned());
    keys.extend(types.iter().map(|name| format!("{path}:{name}")));
}

/// Whether the key of `path:type` is null, or has no object to be in.
fn is_unknown(word: &str, keys: &BTreeSet<String>) -> bool {
    let path = word.split(':').next().unwrap();
    if keys.contains(path) {
        let typed = format!("{path}:");
        !keys.iter().any(|key| key.starts_with(&typed))
    } else {
        let (holder, _) = path.rsplit_once('.').unwrap();
        !keys.contains(&format!("{holder}:object"))
    }
}

/// What one line of the record says of a call and is no longer true.
fn breaks(line: &str, output: &Output, folder: &Folder) -> Vec<String> {
    let (kind, expected) = line.split_once(' ').unwrap();
    let mut found = BTreeSet::new();
    match kind {
        "status" => found.extend(output.status.code().map(|code| code.to_string())),
        "json" | "maybe" => {
            let value = serde_json::from_slice(&output.stdout).unwrap_or(Value::Null);
            collect_keys(&value, "", &mut found);
        }
        "csv" => {
            let mut reader = csv::Reader::from_reader(output.stdout.as_slice());
            found.extend(
                reader
                    .headers()
                    .unwrap()
                    .iter()
                    .map(|heading| heading.replace(' ', "␣")),
            );
        }
        "file" => {
            if folder
                .path(expected)
                .metadata()
                .is_ok_and(|file| file.len() > 0)
            {
                found.insert(expected.to_owned());
            }
        }
        _ => panic!("the record has an unknown line: {line}"),
    }
    expected
        .split(' ')
        .filter(|word| !found.contains(*word))
        .filter(|word| kind != "maybe" || !is_unknown(word, &found))
        .map(|word| format!("{kind} {word}"))
        .collect()
}

#[test]
fn every_recorded_call_keeps_its_status_keys_and_headings() {
    for release in RELEASES {
        let folder = Folder::new(release);
        let record = release.stored_text("calls.txt");
        let calls: Vec<&str> = record.split("\n$ ").skip(1).collect();
        assert!(calls.len() > release.calls, "the record is cut short");

        let mut failures = Vec::new();
        for entry in calls {
            let (call, expected) = entry.split_once('\n').unwrap();
            let output = folder.run(call);
            let lost: Vec<String> = expected
                .lines()
                .flat_map(|line| breaks(line, &output, &folder))
                .collect();
            if !lost.is_empty() {
                let stderr = String::from_utf8_lossy(&output.stderr);
                failures.push(format!("`{call}` has lost {}\n{stderr}", lost.join(", ")));
            }
        }
        assert!(failures.is_empty(), "{}", failures.join("\n"));
    }
}

/// A shell reports 130 both for that status and for a process that the signal ended.
#[test]
#[cfg(unix)]
fn ctrl_c_ends_optimize_with_130() {
    use std::fs::File;
    use std::io::Read;
    use std::os::unix::process::ExitStatusExt;
    use std::process::{Command, Stdio};

    // The plot goes to a pipe, so the command cannot end before that is opened.
    let folder = Folder::new(&super::RELEASE_077640A);
    let pipe = folder.path("plot.svg");
    let succeed = |command: &mut Command| assert!(command.status().unwrap().success());
    succeed(Command::new("mkfifo").arg(&pipe));
    let mut command = folder.command("optimize server.pn --frontier --plot plot.svg");
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();

    succeed(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]));
    let _reader = File::options().read(true).write(true).open(pipe).unwrap();
    let status = child.wait().unwrap();
    let reported = status.code().or(status.signal().map(|signal| 128 + signal));
    assert_eq!(reported, Some(130));
}
