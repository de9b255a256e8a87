//! What the tests share.

pub mod naive;
pub mod random;

use petribound::{Error, Model, Net, Options, SteadyState};
pub use random::close;

pub fn options() -> Options {
    Options::default()
}

pub fn path(name: &str) -> String {
    format!("{}/nets/{name}.pn", env!("CARGO_MANIFEST_DIR"))
}

pub fn source(name: &str) -> String {
    std::fs::read_to_string(path(name)).unwrap()
}

/// A bundled model, with some settings.
pub fn model(name: &str, settings: &[(&str, f64)]) -> Model {
    let mut model = petribound::load(path(name)).unwrap();
    for &(name, value) in settings.iter() {
        model.set(name, value).unwrap();
    }
    model
}

/// Statements, with `;` for a line end.
fn lines(text: &str) -> String {
    text.lines()
        .map(|line| line.split("//").next().unwrap().replace(';', "\n") + "\n")
        .collect()
}

pub fn parse(text: &str) -> Model {
    petribound::parse(&lines(text)).unwrap_or_else(|error| panic!("{error}"))
}

pub fn net(text: &str) -> Net {
    parse(text).net().unwrap_or_else(|error| panic!("{error}"))
}

pub fn refusal(text: &str) -> Error {
    petribound::parse(&lines(text))
        .and_then(|model| model.net())
        .expect_err(text)
}

#[track_caller]
pub fn steady(model: &Model) -> SteadyState {
    model
        .net()
        .and_then(|net| petribound::solve(&net, &options()))
        .unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
pub fn exact(model: &Model) -> f64 {
    let steady = steady(model);
    steady.throughput[steady.reference.as_deref().unwrap()]
}

#[track_caller]
pub fn upper(model: &Model) -> f64 {
    let bound = model
        .net()
        .and_then(|net| petribound::bound(&net, &options()));
    bound
        .unwrap_or_else(|error| panic!("{error}\n{model}"))
        .bound
        .unwrap_or(f64::INFINITY)
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(
        close(found, expected, tolerance),
        "found {found:e}, expected {expected:e}"
    );
}

/// Compares with a printed value, to its last digit.
#[track_caller]
pub fn assert_digits(found: f64, printed: &str) {
    let (mantissa, exponent) = printed.split_once('e').unwrap_or((printed, "0"));
    let decimals = mantissa
        .split_once('.')
        .map_or(9, |parts| parts.1.len() as i32);
    let unit = 10f64.powi(exponent.parse::<i32>().unwrap() - decimals);
    assert!(
        (found - printed.parse::<f64>().unwrap()).abs() <= 0.501 * unit,
        "found {found}, expected {printed}"
    );
}

#[track_caller]
pub fn assert_says(message: impl ToString, parts: &[&str]) {
    let message = message.to_string();
    for part in parts.iter() {
        assert!(message.contains(part), "`{part}` is not in:\n{message}");
    }
}
