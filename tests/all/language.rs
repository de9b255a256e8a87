use fastrand::Rng;
use petribound::{ErrorKind, Formula, Model, TransitionSpec};

use crate::support::*;

#[test]
fn operators_bind_as_in_mathematics() {
    let cases = [
        ("1 + 2 * 3 ^ 2", 19.0),
        ("-2 ^ 2", -4.0),
        ("2 ^ -1", 0.5),
        ("2 ^ 3 ^ 2", 512.0),
        ("8 / 4 / 2 - 1 - 1", -1.0),
        ("1 < 2 && 2 <= 1 || !0", 1.0),
        (
            "min(3, max(1, 2), 5) + floor(1.5) + ceil(.5) + abs(-1) + sqrt(4) + ln(exp(1))",
            8.0,
        ),
        ("if(0, 1 / 0, 7)", 7.0),
    ];
    for (text, value) in cases {
        assert_eq!(
            text.parse::<Formula>().unwrap().constant(),
            Some(value),
            "{text}"
        );
    }
}

#[test]
fn a_formula_reads_back_as_it_was_written_out() {
    fn random(rng: &mut Rng, depth: u32) -> String {
        let operator = ["+", "-", "*", "/", "^", "<", "==", "&&", "||"][rng.usize(0..9)];
        match if depth == 0 { 0 } else { rng.u32(0..8) } {
            0 => ["2", "1e-7", "x", "#\"a b\"", "0.1"][rng.usize(0..5)].into(),
            1 => format!(
                "{}({})",
                ["-", "!", "abs"][rng.usize(0..3)],
                random(rng, depth - 1)
            ),
            _ => format!(
                "({}) {operator} ({})",
                random(rng, depth - 1),
                random(rng, depth - 1)
            ),
        }
    }
    for seed in 0..2000 {
        let formula: Formula = random(&mut Rng::with_seed(seed), 4).parse().unwrap();
        assert_eq!(
            formula.to_string().parse::<Formula>().ok(),
            Some(formula.clone()),
            "{formula}"
        );
    }
}

#[test]
fn keywords_are_not_reserved_and_names_use_any_script() {
    let model = parse(
        "timed rate: error +\n 2*очередь -> \n \"Wait for \\\"CPU\\\"\",\n mean mean // goes on
         immediate place: \"Wait for \\\"CPU\\\"\" -> error + 2*очередь
         immediate drop: min ->
         place error = 1, очередь = 2, min,
           \"Wait for \\\"CPU\\\"\"; param mean = 4",
    );
    assert_eq!(exact(&model), 0.25);
    assert_eq!(exact(&petribound::parse(&model.to_string()).unwrap()), 0.25);
}

#[test]
fn a_file_means_the_same_however_it_was_saved() {
    let clean = source("router").replace("filters", "filtrés");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let variants = [
        format!("\u{feff}{}", clean.replace('\n', "\r\n")).into_bytes(),
        clean.replace('\n', "\r").into_bytes(),
        clean.replace(' ', "\u{a0}").into_bytes(),
        clean.replace(' ', " \t").into_bytes(),
        clean.replacen("filtrés", "filtre\u{301}s", 1).into_bytes(),
        clean
            .replace("timed", "TIMED")
            .replace("mean", "Mean")
            .replace("rollback", "Rollback")
            .into_bytes(),
        clean.replace("->", "→").into_bytes(),
        clean.chars().map(|c| c as u8).collect(),
        utf16(&format!("\u{feff}{clean}"), u16::to_be_bytes),
        utf16(&clean, u16::to_le_bytes),
    ];
    for bytes in variants {
        assert_eq!(
            petribound::read(&bytes[..], "saved").unwrap().to_string(),
            petribound::parse(&clean).unwrap().to_string()
        );
    }
}

#[test]
fn a_setting_reaches_parameters_places_and_means() {
    assert_digits(
        exact(&model(
            "router",
            &[("threads", 3.0), ("watchdog.recover", 1260.0)],
        )),
        "0.345376831",
    );
    assert_digits(
        exact(&model("router", &[("nT", 4.0), ("nS", 4.0)])),
        "0.496433169",
    );
}

#[test]
fn a_missing_value_is_asked_for_only_when_it_is_needed() {
    let mut model =
        parse("param n; param mu; place a = n, b; timed t: a -> b, rate mu; untimed u: b -> a");
    assert!(
        petribound::check(&model.net().unwrap(), &options())
            .unwrap()
            .conservative
    );
    for (name, missing) in [
        ("mu", "--set mu="),
        ("u", "timing is missing"),
        ("n", "--set n="),
    ] {
        let error = petribound::bound(&model.net().unwrap(), &options()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Missing);
        assert_says(error, &[missing]);
        model.set(name, 1.0).unwrap();
    }
    assert_eq!(upper(&model), 0.5);
}

#[test]
fn a_net_built_in_code_is_checked_like_one_that_is_read() {
    let mut model = Model::new();
    model.add_param("K", 2).add_place("queue", 0);
    model.add_transition(
        TransitionSpec::with_rate("arrive", 1)
            .output("queue", 1)
            .inhibitor("queue", "K".parse::<Formula>().unwrap()),
    );
    model.add_transition(
        TransitionSpec::with_mean("serve", 0.5)
            .input("queue", 1)
            .servers(1),
    );
    assert_close(exact(&model), 6.0 / 7.0, 1e-14);
    assert_says(
        model
            .add_transition(TransitionSpec::immediate("x", 1).input("qeue", 1))
            .net()
            .unwrap_err(),
        &["did you mean `queue`"],
    );
}
