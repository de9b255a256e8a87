//! The readers. Each file in `tests/files` is the same net: three machines that fail at rate 0.5, and one repairer of
//! rate 1.

use fastrand::Rng;
use petribound::{ErrorKind, Model, ReadOptions};

use crate::cli::{json, run};
use crate::support::*;

/// The chance that all three are down, and the throughput.
const OUTAGE: f64 = 3.0 / 19.0;
const THROUGHPUT: f64 = 15.0 / 19.0;

const FILES: [&str; 6] = [
    "pool.PNPRO",
    "pool.net",
    "pool.pipe.xml",
    "pool.timenet.xml",
    "pool.pnml",
    "pool.sharpe",
];

pub fn text(file: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/files/{file}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn edited(file: &str, edits: &[(&str, &str)]) -> petribound::Result<Model> {
    let edit = |text: String, (from, to): &(&str, &str)| {
        (
            assert!(text.contains(from), "{from}"),
            text.replacen(from, to, 1),
        )
            .1
    };
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(
        folder.path().join(file),
        edits.iter().fold(text(file), edit),
    )
    .unwrap();
    std::fs::write(folder.path().join("pool.def"), text("pool.def")).unwrap();
    petribound::load(folder.path().join(file))
}

fn throughput(file: &str, edits: &[(&str, &str)]) -> f64 {
    exact(&edited(file, edits).unwrap_or_else(|error| panic!("{error}")))
}

#[test]
fn every_format_gives_the_same_net() {
    for file in FILES.into_iter().chain(["pool.def"]) {
        let timing = if file == "pool.pnml" {
            "--set fail=2 --set repair=1"
        } else {
            ""
        };
        let steady = json(&format!("solve tests/files/{file} {timing}"));
        assert_close(
            steady["throughput"]["fail"].as_f64().unwrap(),
            if timing.is_empty() { THROUGHPUT } else { 1.0 },
            1e-14,
        );
        assert_close(
            steady["measures"]["outage"].as_f64().unwrap_or(OUTAGE),
            OUTAGE,
            1e-14,
        );
    }
    assert_eq!(
        FILES.map(|file| edited(file, &[])
            .unwrap()
            .to_string()
            .contains("measure outage")),
        [true, true, false, true, false, false]
    );
}

#[test]
fn parameters_stay_parameters() {
    for (file, name, value) in [("pool.PNPRO", "N", 1.0), ("pool.net", "N", 1.0)] {
        assert_close(
            exact(edited(file, &[]).unwrap().set(name, value).unwrap()),
            1.0 / 3.0,
            1e-14,
        );
    }
    assert_close(
        exact(
            edited("pool.sharpe", &[])
                .unwrap()
                .set("lambda", 1.0)
                .unwrap(),
        ),
        2.0 * THROUGHPUT,
        1e-14,
    );
    for (file, edit) in [
        ("pool.PNPRO", (" last-binding=\"3\"", "")),
        ("pool.net", ("N 3", "N -7134")),
    ] {
        let net = edited(file, &[edit]).unwrap().net().unwrap();
        let flows = petribound::semiflows(&net, petribound::Nodes::Places, &options()).unwrap();
        assert_eq!(flows.len(), 1, "the machines are conserved");
        assert_says(
            petribound::solve(&net, &options()).unwrap_err(),
            &["--set N="],
        );
    }
}

#[test]
fn a_greatspn_rate_that_is_an_expression_has_one_server() {
    let model = edited("pool.PNPRO", &[("delay=\"lambda\"", "delay=\"1*lambda\"")]).unwrap();
    assert_close(exact(&model), 0.5 * 14.0 / 15.0, 1e-14);
    assert_says(&model.warnings()[0], &["`fail`", "one server"]);
    assert!(
        edited(
            "pool.PNPRO",
            &[
                ("delay=\"lambda\"", "delay=\"1*lambda\""),
                ("marking=\"N\"", "marking=\"1\"")
            ]
        )
        .unwrap()
        .warnings()
        .is_empty()
    );
}

#[test]
fn greatspns_expressions() {
    let same = [
        ("marking=\"N\"", "marking=\"7 / 2\""),
        (
            "marking=\"N\"",
            "marking=\"Mod[Binomial[5, 2], 7] + Round[0.4]\"",
        ),
        (
            "delay=\"lambda\"",
            "delay=\"when #up > 0 &amp;&amp; True : lambda * #up; ever 0;\"",
        ),
        ("delay=\"mu\"", "delay=\"If[#down >= 1, Pow[1/2, 0], 7]\""),
        (
            "</edges>",
            "<arc kind=\"INHIBITOR\" tail=\"up\" head=\"fail\" mult=\"N - 3\"/></edges>",
        ),
        ("kind=\"INPUT\"", "type=\"INPUT\" multiplicity=\"1\""),
    ];
    for edit in same {
        assert_close(throughput("pool.PNPRO", &[edit]), THROUGHPUT, 1e-14);
    }
}

#[test]
fn pipes_capacities_inhibitors_and_functional_rates() {
    let inhibitor = |kind: &str| {
        format!(
            "<arc source=\"P1\" target=\"fail\"><inscription><value>2</value></inscription><type value=\"{kind}\"/></arc></net>"
        )
    };
    // With at most one machine down the weights are 1 and 1.5; with two, also 1.5.
    assert_close(
        throughput("pool.pipe.xml", &[("</net>", &inhibitor("inhibitor"))]),
        0.6,
        1e-14,
    );
    assert_close(
        throughput("pool.pipe.xml", &[("</net>", &inhibitor("inhibition"))]),
        0.75,
        1e-14,
    );
    assert_close(
        throughput(
            "pool.pipe.xml",
            &[("<capacity><value>0", "<capacity><value>2")],
        ),
        0.75,
        1e-14,
    );
    assert_close(
        throughput(
            "pool.pipe.xml",
            &[
                ("true</value></inf", "false</value></inf"),
                ("\"0.5\"", "\"#(P0, Default) / 2\""),
            ],
        ),
        THROUGHPUT,
        1e-14,
    );
    assert_close(
        throughput(
            "pool.pipe.xml",
            &[
                ("<capacity><value>0", "<capacity><value>3"),
                ("1.0<", "cap(DOWN) / 3<"),
            ],
        ),
        THROUGHPUT,
        1e-14,
    );
    assert!(
        edited(
            "pool.pipe.xml",
            &[("<timed><value>true</value></timed><rate>", "<rate>")]
        )
        .unwrap()
        .to_string()
        .contains("immediate repair")
    );
}

#[test]
fn timenets_guards_and_marking_dependent_delays() {
    assert_close(
        throughput(
            "pool.timenet.xml",
            &[(
                "id=\"0.3\"",
                "id=\"0.3\" delay=\"IF #down>0 AND NOT #up=7: 1 ELSE 5;\"",
            )],
        ),
        THROUGHPUT,
        1e-14,
    );
    assert_close(
        throughput(
            "pool.timenet.xml",
            &[("id=\"0.2\"", "id=\"0.2\" enablingFunction=\"#down/=2\"")],
        ),
        0.75,
        1e-14,
    );
}

#[test]
fn each_spelling_of_a_pnml_inhibitor() {
    for arc in [
        "><type value=\"inhibitor\"/></arc>",
        "><arctype><text>inhibitor</text></arctype></arc>",
        " type=\"tapnInhibitor\"/>",
    ] {
        let model = edited(
            "pool.pnml",
            &[(
                "</page>",
                &format!("<arc id=\"a5\" source=\"down\" target=\"fail\"{arc}</page>"),
            )],
        )
        .unwrap();
        assert_says(model, &["fail: up -> down, inhibitor down"]);
    }
}

#[test]
fn what_cannot_be_taken_is_refused_by_name() {
    let cases = [
        (
            "pool.PNPRO",
            "name=\"down\"",
            "name=\"down\" domain=\"C\"",
            "coloured",
        ),
        (
            "pool.PNPRO",
            "name=\"down\"",
            "name=\"down\" type=\"CONTINUOUS\"",
            "fluid",
        ),
        (
            "pool.PNPRO",
            "type=\"EXP\" delay=\"mu\"",
            "type=\"GEN\" delay=\"Pareto[1, 2]\"",
            "Pareto",
        ),
        (
            "pool.PNPRO",
            "delay=\"mu\"",
            "delay=\"Call['f', 1]\"",
            "external function `Call`",
        ),
        (
            "pool.PNPRO",
            "value=\"0.5\"",
            "value=\"0,5\"",
            "decimal comma",
        ),
        (
            "pool.PNPRO",
            "<nodes/>",
            "<nodes><place name=\"p\"/></nodes>",
            "--net: `blank`, `pool`",
        ),
        (
            "pool.PNPRO",
            "<project",
            "<!DOCTYPE project [<!ENTITY a SYSTEM \"secret.txt\">]><project",
            "entities",
        ),
        ("pool.PNPRO", "</edges>", "", "malformed"),
        ("pool.net", "lambda 0.5", "lambda 0,5", "decimal comma"),
        (
            "pool.net",
            "3.0 2.0 0\n",
            "3.0 2.0 0 1.0 1.0 Colour\n",
            "coloured",
        ),
        (
            "pool.net",
            "f 1 2 1 2",
            "f 1 2 1 99999999999",
            "ends before",
        ),
        ("pool.pipe.xml", "Red,0", "Red,1", "coloured"),
        ("pool.pipe.xml", "1.0<", "1,0<", "decimal comma"),
        ("pool.pipe.xml", "Default,3", "3,5", "decimal comma"),
        (
            "pool.pipe.xml",
            "<value>1</value></inscription>",
            "<value/></inscription>",
            "no weight",
        ),
        ("pool.timenet.xml", "eDSPN\"", "SCPN\"", "coloured"),
        ("pool.timenet.xml", "1/2*4", "2,0", "decimal comma"),
        ("pool.pnml", "ptnet", "symmetricnet", "coloured"),
        ("pool.pnml", "ref=\"p1\"", "ref=\"r1\"", "cycle"),
        (
            "pool.pnml",
            "id=\"a1\"",
            "id=\"a1\" type=\"stopwatch\"",
            "`stopwatch`",
        ),
        ("pool.pnml", "id=\"a1\"", "id=\"a0\"", "timing is missing"),
        ("pool.sharpe", "lambda 0.5", "lambda 0,5", "decimal comma"),
    ];
    for (file, from, to, message) in cases {
        let error = edited(file, &[(from, to)])
            .and_then(|model| petribound::solve(&model.net()?, &options()))
            .expect_err(to);
        assert!(error.kind().is_bad_input(), "{error}");
        assert_says(error, &[message]);
    }
    assert_says(
        petribound::parse(&"<a>".repeat(100_000)).unwrap_err(),
        &["nested deeper"],
    );
}

#[test]
fn a_net_is_chosen_by_name_or_number() {
    let two = text("pool.PNPRO").replace("<nodes/>", "<nodes><place name=\"p\"/></nodes>");
    for (net, places) in [("pool", 2), ("1", 1)] {
        let mut options = ReadOptions::default();
        options.net = Some(net.into());
        assert_eq!(
            options
                .read(two.as_bytes(), "two")
                .unwrap()
                .net()
                .unwrap()
                .place_names()
                .len(),
            places
        );
    }
}

#[test]
fn a_declared_encoding_is_honoured() {
    let latin: Vec<u8> = text("pool.pipe.xml")
        .replace(">up<", ">prêt<")
        .chars()
        .map(|c| c as u8)
        .collect();
    let model = petribound::read(&latin[..], "latin").unwrap();
    assert!(
        model.warnings().is_empty()
            && model
                .net()
                .unwrap()
                .place_names()
                .any(|name| name == "prêt")
    );
}

#[test]
fn a_drawn_net_gets_its_faults_by_import() {
    let fault = "fault f on repair {\n detection preemptive, mean 1\n error 0.5\n handling rollback\n recovery diagnosis, mean 1\n}";
    let model = format!(
        "import \"tests/files/pool.PNPRO\"\nset N = 1\nreference fail\ncost up = 5\n{fault}"
    );
    let (_, analysis, _) = run("analyze - --json", &model);
    let analysis: serde_json::Value = serde_json::from_str(&analysis).unwrap();
    assert_close(
        analysis["baseline"]["exact"].as_f64().unwrap(),
        1.0 / 3.0,
        1e-14,
    );
    assert_close(
        analysis["faulty"]["exact"].as_f64().unwrap(),
        1.0 / 7.0,
        1e-14,
    );
}

#[test]
fn imports_are_relative_counted_once_and_never_circular() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write(
        "main.pn",
        "import \"left.pn\"\nimport \"base.pn\"\nparam n = 2",
    );
    write("left.pn", "import \"base.pn\"\ntimed t: a -> a, mean 1");
    write("base.pn", "param n\nplace a = n");
    assert_eq!(
        exact(&petribound::load(folder.path().join("main.pn")).unwrap()),
        2.0
    );
    assert_eq!(
        run(
            &format!(
                "convert {0}/main.pn -o {0}/base.pn",
                folder.path().display()
            ),
            ""
        )
        .0,
        2
    );
    write("base.pn", "import \"main.pn\"");
    let error = petribound::load(folder.path().join("main.pn")).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Model);
    assert_says(error, &["import cycle", "base.pn:1"]);
}

/// Set `FUZZ_ROUNDS` for a longer run.
#[test]
fn truncated_and_mutated_files_give_errors_and_never_panic() {
    let rounds = std::env::var("FUZZ_ROUNDS").map_or(400, |rounds| rounds.parse().unwrap());
    let samples: Vec<Vec<u8>> = FILES
        .map(text)
        .into_iter()
        .chain([
            source("router"),
            source("sensors"),
            crate::sharpe::SYSTEM.into(),
        ])
        .map(String::into_bytes)
        .collect();
    let mut options = options();
    let mut loaded = 0;
    options.max_states = Some(500);
    options.max_firings = Some(20_000);
    for seed in 0..rounds * samples.len() {
        let rng = &mut Rng::with_seed(seed as u64);
        let mut bytes = samples[seed % samples.len()].clone();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..=bytes.len());
            let other = &samples[rng.usize(..samples.len())];
            let range = at..bytes.len().min(at + rng.usize(0..12));
            let from = rng.usize(..other.len() - 30);
            let tokens = [
                "-1",
                "0",
                "1e308",
                "99999999999999999999",
                "é",
                "\n",
                "(",
                ")",
                ",",
                "\"",
                "end\n",
                "#",
                "^",
            ];
            match rng.u32(0..8) {
                0 => bytes.truncate(at),
                1 => bytes.insert(at, rng.u8(..)),
                2 | 3 => drop(bytes.splice(range, other[from..from + rng.usize(0..30)].to_vec())),
                _ => drop(bytes.splice(
                    at..range.end.min(at + 2),
                    tokens[rng.usize(..tokens.len())].bytes(),
                )),
            }
        }
        let analysed = petribound::read(&bytes[..], "mutant")
            .and_then(|model| petribound::analyze(&model, None, &options));
        let answered =
            petribound::Sharpe::read(&bytes[..], "mutant").and_then(|file| file.run(&options));
        let shown = [
            analysed.map(|result| result.to_string()),
            answered.map(|result| result.to_string()),
        ];
        for result in shown {
            match result {
                Ok(_) => loaded += 1,
                Err(error) => assert!(!error.to_string().is_empty()),
            }
        }
    }
    assert!(loaded > rounds / 8, "{loaded}");
}

#[test]
fn a_format_that_is_not_read_is_named() {
    let exported = petribound::write(&model("duplex", &[]), petribound::Format::Prism, &options());
    let prism = "// A unit.\nconst double l = 1;\nmodule unit\n  up : bool init true;\n  [] up -> l : (up'=false);\nendmodule";
    let tree = "\"Top\" and \"A\" \"B\";\n\"A\" lambda=0.5 dorm=0;\n\"B\" lambda=0.5 dorm=0;\n";
    for (text, format) in [
        (exported.unwrap().text, "PRISM"),
        (prism.into(), "PRISM"),
        (
            r#" { "name": "unit", "jani-version": 1, "type": "ctmc" }"#.into(),
            "JANI",
        ),
        (format!("toplevel \"Top\";\n{tree}"), "Galileo"),
        (
            format!("/* A pair. */\nparam x; toplevel \"Top\";\n{tree}"),
            "Galileo",
        ),
    ] {
        let (status, _, error) = run("check -", &text);
        assert_eq!(status, 2);
        assert_says(error, &[format, "does not read"]);
    }
}

#[test]
fn the_words_of_other_formats_do_not_hide_a_model_or_its_slips() {
    let text = "// toplevel; endmodule x'\nplace endmodule = 1, toplevel\ntimed \"t'\": endmodule -> toplevel, rate 1\n";
    assert!(petribound::read(text.as_bytes(), "words").is_ok());
    for slip in [
        "// it's\nmodule m {\n  place p\nendmodule",
        "place toplevel = 1\ntimed t: toplevel -> rate",
    ] {
        let error = petribound::read(slip.as_bytes(), "slip").unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Syntax, "{error}");
    }
}
