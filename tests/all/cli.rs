use assert_cmd::cargo::cargo_bin_cmd;
use serde_json::Value;

use crate::support::*;

/// The exit status, standard output and standard error of the real binary.
pub fn run(arguments: &str, input: &str) -> (i32, String, String) {
    let output = cargo_bin_cmd!()
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .args(arguments.split_whitespace())
        .write_stdin(input)
        .output()
        .unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

#[track_caller]
pub fn stdout(arguments: &str) -> String {
    let (status, stdout, stderr) = run(arguments, "");
    assert_eq!(status, 0, "{stderr}");
    stdout
}

#[track_caller]
pub fn json(arguments: &str) -> Value {
    serde_json::from_str(&stdout(&format!("{arguments} --json"))).unwrap()
}

#[test]
fn the_main_job_fits_on_one_screen() {
    let (status, screen, warnings) = run("analyze -", &stdout("example router"));
    assert_eq!((status, warnings.as_str()), (0, ""));
    assert_says(
        &screen,
        &[
            "0.470588",
            "0.304762",
            "35.24%",
            "0.470567",
            "0.22234",
            "2 -> 4",
            "2000 -> 1260",
            "cost 596",
            "only the bound",
            "26.6% short",
        ],
    );
    assert!(
        screen.lines().count() <= 24 && screen.lines().all(|line| line.len() <= 80),
        "{screen}"
    );
}

#[test]
fn a_chain_that_is_too_large_is_said_to_be() {
    assert_says(
        stdout("analyze nets/secure-database.pn --max-states 5000 --max-firings 1e5"),
        &["too large", "13450", "only the bound"],
    );
}

#[test]
fn each_command_has_its_json_keys() {
    let commands = [
        (
            "analyze",
            "/baseline/bound /baseline/exact /faulty/bound /faulty/exact /degradation /assignment/marking /optimum/cost",
        ),
        (
            "check",
            "/places /transitions /arcs /conservative /consistent /deadlock",
        ),
        ("semiflows", "/count /semiflows/0/packets"),
        ("semiflows --transitions --count", "/count"),
        ("visits", "/reference /visits/filter"),
        ("bound", "/bound /bottleneck /limits/threads /method"),
        ("compose", "/model"),
        ("assign", "/target /marking/filters /bound"),
        (
            "optimize --target 0.5",
            "/target /cost /marking/threads /means/watchdog.recover /bound /exact",
        ),
        (
            "solve",
            "/states /throughput/admit /tokens/queued /measures",
        ),
    ];
    for (command, keys) in commands {
        let value = json(&format!("{command} nets/router.pn"));
        for key in keys.split(' ') {
            assert!(value.pointer(key).is_some(), "{command} lacks {key}");
        }
    }
}

#[test]
fn the_shared_options_change_the_model() {
    let bound = |options: &str| {
        json(&format!("bound nets/router.pn {options}"))["bound"]
            .as_f64()
            .unwrap()
    };
    assert_close(
        bound("--no-faults --set watchdog.recover=1"),
        8.0 / 17.0,
        1e-14,
    );
    assert_close(
        bound("--no-faults --reference filter --threads 1"),
        2.0 / 17.0,
        1e-14,
    );
    assert_digits(bound("--set re=1/2"), "0.078431373");
}

#[test]
fn the_exit_status_tells_a_bad_call_from_no_answer() {
    let cases = [
        ("optimize nets/router.pn --target 1.2", 1, "packets"),
        ("visits nets/duplex.pn", 1, "not fixed"),
        ("solve nets/kanban.pn --max-states 1000", 1, "`bound`"),
        ("bound nets/router.pn --set er=1", 2, "did you mean `re`"),
        ("bound nets/router.pn --set re=0,5", 2, "decimal comma"),
        ("bound nets/router.pn --set re=2", 2, "between 0 and 1"),
        ("assign nets/router.pn --target -1", 2, "0 or more"),
        ("bound nets/absent.pn", 2, "cannot read"),
        ("bound -", 2, "no places"),
        ("example absent", 2, "router"),
    ];
    for (arguments, expected, message) in cases {
        let (status, stdout, stderr) = run(arguments, "");
        assert_eq!((status, stdout.as_str()), (expected, ""), "{arguments}");
        assert_says(stderr, &[message]);
    }
}

#[test]
fn every_command_shows_an_example() {
    let help = stdout("--help");
    let commands = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let commands: Vec<&str> = commands
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
        .collect();
    assert!(commands.len() > 10);
    for command in commands.into_iter().filter(|command| *command != "help") {
        assert_says(
            stdout(&format!("{command} --help")),
            &[&format!("  petribound {command} ")],
        );
    }
}

#[test]
fn every_model_in_nets_is_an_example() {
    let listed = json("example");
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/nets"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_file())
    {
        let name = entry.file_stem().unwrap().to_str().unwrap();
        assert!(
            listed["examples"]
                .as_array()
                .unwrap()
                .iter()
                .any(|example| example["name"] == name),
            "{name}"
        );
        model(name, &[]).net().unwrap();
    }
}

#[test]
fn csv_keeps_a_name_as_text() {
    let (_, csv, _) = run(
        "solve - --csv",
        "place \"=1+1\" = 1\ntimed \"a,b\": \"=1+1\" -> \"=1+1\", mean 2",
    );
    assert_eq!(
        csv,
        "kind,name,exact\nthroughput,\"a,b\",0.5\ntokens,'=1+1,1\n"
    );
}

#[test]
fn an_output_never_replaces_its_input() {
    let folder = tempfile::tempdir().unwrap();
    let input = folder.path().join("in.pn");
    let output = folder.path().join("out.pn");
    std::fs::write(&input, source("router")).unwrap();
    assert_eq!(
        run(&format!("compose {0} -o {0}", input.display()), "").0,
        2
    );
    assert_eq!(std::fs::read_to_string(&input).unwrap(), source("router"));
    stdout(&format!(
        "compose {} -o {}",
        input.display(),
        output.display()
    ));
    assert_eq!(json(&format!("solve {}", output.display()))["states"], 348);
}

#[cfg(target_os = "linux")]
#[test]
fn under_ulimit_there_is_an_answer_or_the_memory_limit() {
    let solve = |ulimit: &str, arguments: &str| {
        let script = format!("ulimit {ulimit}; exec \"$0\" solve \"$1\" {arguments}");
        let output = std::process::Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_petribound")])
            .arg(path("kanban"))
            .output()
            .unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        (output.status.code(), text)
    };
    // The published number of markings.
    let (status, text) = solve("-v 300000", "--set N=3 --threads 200");
    assert_eq!(status, Some(0), "{text}");
    assert_says(text, &["58,400"]);
    for more in ["", "--threads 64", "--max-memory 4G"] {
        let (status, text) = solve("-d 60000", &format!("--set N=6 {more}"));
        assert_eq!(status, Some(1), "{text}");
        assert_says(text, &["memory limit"]);
    }
}
