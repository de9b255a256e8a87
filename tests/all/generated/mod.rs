//! Seeded models over the whole language, checked by relations that need no known answer.
//!
//! `MODELS=20000 cargo test --release generated -- --nocapture` tries more of them, and `FIRST_MODEL` says from which
//! seed. A model that fails is shrunk, and printed.

mod dice;
mod exact;
mod simulated;
mod sized;
mod system;
mod text;

use std::collections::BTreeMap;
use std::sync::Mutex;

use petribound::{Error, ErrorKind, Model, Options, SteadyState};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestCaseError, TestError, TestRunner};

use dice::{Dice, ROW, ROWS};
use system::System;
use text::Writing;

/// Enough for each relation to apply a few times, in some seconds.
const QUICK_SAMPLE: u64 = 120;

/// Larger chains take long, and show nothing new.
const MOST_STATES: usize = 3000;

/// Why a relation does not hold.
type Outcome = Result<(), String>;

/// One system, with its exact figures if it has any.
struct Case<'a> {
    system: System,
    /// It has the percentiles and shares only if they have exact values, or nothing has.
    writing: Writing,
    model: Model,
    exact: Option<SteadyState>,
    seed: u64,
    tally: &'a Tally,
}

/// How often each relation has applied.
#[derive(Default)]
struct Tally(Mutex<BTreeMap<&'static str, u64>>);

impl Tally {
    fn count(&self, what: &'static str) {
        *self.0.lock().unwrap().entry(what).or_default() += 1;
    }
}

fn options() -> Options {
    let mut options = Options::default();
    options.max_states = Some(MOST_STATES);
    options
}

/// `None` if the method says that it does not apply. A model that loads is never at fault.
fn unless_refused<T>(result: Result<T, Error>) -> Result<Option<T>, String> {
    match result {
        Err(error) if error.kind().is_bad_input() || error.message().contains("final check") => {
            Err(error.to_string())
        }
        result => Ok(result.ok()),
    }
}

fn solve(model: &Model) -> Result<Option<SteadyState>, String> {
    unless_refused(
        model
            .net()
            .and_then(|net| petribound::solve(&net, &options())),
    )
}

impl Case<'_> {
    /// Whatever was asked for is in the answer, or a warning names it.
    fn accounts_for(
        &self,
        what: &str,
        writing: &Writing,
        has: impl Fn(&str) -> bool,
        warnings: &[String],
    ) -> Outcome {
        self.tally.count("all that was asked for is accounted for");
        for measure in &self.system.measures {
            let name = writing.name(&measure.name);
            let is_named = || {
                warnings
                    .iter()
                    .any(|warning| warning.contains(&format!("`{name}`")))
            };
            if !(measure.is_passage && writing.leaves_out_passages || has(&name) || is_named()) {
                return Err(format!("{what} has no word of `{name}`: {warnings:?}"));
            }
        }
        Ok(())
    }
}

fn check(bytes: &[u8], tally: &Tally) -> Outcome {
    let system = System::new(bytes);
    let mut writing = Writing::default();
    let mut model = writing.model(&system).map_err(|error| error.to_string())?;
    let net = match model.net() {
        // Some faults do not go together, and say so.
        Err(error) if error.kind() != ErrorKind::Syntax && error.help().is_some() => {
            tally.count("refused");
            return Ok(());
        }
        net => net.map_err(|error| error.to_string())?,
    };
    let mut exact = unless_refused(petribound::solve(&net, &options()))?;
    if exact.is_none() && system.measures.iter().any(|measure| measure.is_passage) {
        let mut plain = writing.clone();
        plain.leaves_out_passages = true;
        let plain_model = plain.model(&system).map_err(|error| error.to_string())?;
        exact = solve(&plain_model)?;
        if exact.is_some() {
            (writing, model) = (plain, plain_model);
        }
    }
    let mut dice = Dice::row(bytes, ROWS - 1);
    let slow_relation = dice.below(10);
    let case = Case {
        system,
        writing,
        model,
        exact,
        seed: dice.below(256) as u64,
        tally,
    };
    exact::relations(&case)?;
    // These take a hundred times as long, so each model gets one.
    match slow_relation {
        0..=2 => simulated::against_exact(&case),
        3 | 4 => simulated::timers_against_exponential(&case),
        5 => simulated::over_time(&case),
        6 => sized::analysis(&case),
        _ => sized::against_enumeration(&case),
    }
}

/// The simplest model that fails as the one with this seed does, if that fails.
fn failure(seed: u64, tally: &Tally) -> Option<String> {
    let mut runner = TestRunner::new(Config {
        cases: 1,
        rng_seed: RngSeed::Fixed(seed),
        max_shrink_iters: setting("SHRINKS", 1000) as u32,
        failure_persistence: None,
        ..Config::default()
    });
    let choices = proptest::collection::vec(any::<u8>(), ROWS * ROW);
    match runner.run(&choices, |bytes| {
        check(&bytes, tally).map_err(TestCaseError::fail)
    }) {
        Ok(()) => None,
        Err(TestError::Fail(why, bytes)) => Some(format!(
            "model {seed}: {why}\n{}\n",
            Writing::default().text(&System::new(&bytes))
        )),
        Err(error) => Some(format!("model {seed}: {error}")),
    }
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

#[test]
fn features_agree_where_they_meet() {
    let tally = Tally::default();
    let first = setting("FIRST_MODEL", 0);
    let seeds = Mutex::new(first..first + setting("MODELS", QUICK_SAMPLE));
    let failures = Mutex::new(Vec::new());
    let next = || seeds.lock().unwrap().next();
    let work = || {
        while let Some(seed) = next() {
            if let Some(failure) = failure(seed, &tally) {
                println!("{failure}");
                failures.lock().unwrap().push(seed);
            }
        }
    };
    // The models are too small to share out, so each has one thread.
    let alone = || {
        rayon::ThreadPoolBuilder::new()
            .num_threads(1)
            .build()
            .unwrap()
            .install(work)
    };
    std::thread::scope(|scope| {
        for _ in 0..rayon::current_num_threads() {
            scope.spawn(alone);
        }
    });
    let tally = tally.0.into_inner().unwrap();
    println!("{tally:#?}");
    assert_eq!(failures.into_inner().unwrap(), [0u64; 0]);
    if setting("MODELS", QUICK_SAMPLE) >= QUICK_SAMPLE {
        for relation in [exact::RELATIONS, simulated::RELATIONS, sized::RELATIONS].concat() {
            assert!(
                tally.contains_key(relation),
                "no model was checked for `{relation}`"
            );
        }
    }
}
