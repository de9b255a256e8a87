//! A client of every public item that is new in release 077640a. Nothing here runs: a break fails to compile.

#![allow(dead_code, clippy::type_complexity)]

use std::fmt::{Debug, Display};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use petribound::{
    Analysis, Approximation, Attainment, Bound, Capacity, Change, Changed, Comparison,
    Decomposition, Design, Distribution, Estimate, Example, Fault, Formula, Frontier, Influence,
    Integrator, JourneyTime, LikelyLimit, Load, Model, Named, Net, Objective, Options, Order,
    Performance, PointErrors, Progress, Question, Reading, Report, Result, Sensitivity, Simulation,
    Sizing, SteadyState, Sweep, SweepPoint, SweepTable, TimePoint, ToCsv, Transient,
    TransitionSpec, approximate, files, parse_size, report_on, sensitivity_of, size, tight_bound,
    trace,
};
use serde::Serialize;

// Traits.

implements!(Approximation: Clone + Debug + Serialize + Display + ToCsv);
implements!(Capacity: Clone + Debug + Serialize + Display);
implements!(Load: Clone + Debug + Serialize);
implements!(Example: Clone + Debug);
implements!(JourneyTime: Clone + Copy + Debug + Serialize);
implements!(PointErrors: Clone + Debug + Default + PartialEq + Serialize);
implements!(Order: Clone + Copy + Debug + Default + PartialEq + Eq);
implements!(Decomposition: Clone + Debug + Serialize + Display);
implements!(Attainment: Clone + Debug + Serialize);
implements!(Changed: Clone + Copy + Debug + PartialEq + Eq + Serialize);
implements!(LikelyLimit: Clone + Debug + Serialize);
implements!(Objective: Clone + Debug);
implements!(Question: Clone + Debug);
implements!(Reading: Clone + Copy + Debug + PartialEq + Serialize + Display);
implements!(Sizing: Clone + Copy + Debug + PartialEq + Eq);

// Fields.

fields!(Approximation {
    reference: String,
    approximate: f64,
    throughput: Named<f64>,
    tokens: Named<f64>,
    utilisation: Named<f64>,
    journeys: Named<f64>,
    measures: Named<f64>,
    warnings: Vec<String>,
});

fields!(Progress {
    best_cost: Option<f64>,
});

fields!(Bound {
    plain_bound: Option<f64>,
    tracked: Vec<String>,
    capacity: Option<Capacity>,
});

fields!(Capacity {
    arrival_rate: f64,
    most: Option<f64>,
    keeps_up: Option<bool>,
    bottleneck: Vec<String>,
    loads: Vec<Load>,
});

fields!(Load {
    name: String,
    utilisation: f64,
    fewest_units: Option<u64>,
});

fields!(Example {
    name: String,
    text: &'static str,
});

fields!(JourneyTime {
    mean: f64,
    jobs: f64,
    throughput: f64,
});

fields!(PointErrors {
    reliability: Option<f64>,
    unreliability: Option<f64>,
    throughput: Option<f64>,
    average_throughput: Option<f64>,
    tokens: Named<f64>,
    measures: Named<f64>,
    averages: Named<f64>,
});

fields!(SteadyState {
    states_log10: f64,
    lumped_states: usize,
    lumping: Vec<String>,
    journeys: Named<JourneyTime>,
});

fields!(TimePoint {
    errors: PointErrors,
});

fields!(Transient {
    states_log10: f64,
    lumped_states: usize,
    lumping: Vec<String>,
});

fields!(Decomposition {
    places: Vec<String>,
    states: usize,
    simulated_states: usize,
    left_out: f64,
    error: f64,
});

fields!(Simulation {
    decomposition: Option<Decomposition>,
});

fields!(Attainment {
    goal: String,
    holds: Option<bool>,
    value: f64,
    simulated: Option<Estimate>,
});

fields!(Change { kind: Changed });

fields!(Design {
    parameters: Named<f64>,
    settings: Named<f64>,
    goals: Vec<Attainment>,
    objective: Option<f64>,
    simulated_objective: Option<Estimate>,
    likely_limit: Option<LikelyLimit>,
});

fields!(LikelyLimit {
    price: f64,
    assumption: String,
    confidence: Option<f64>,
});

fields!(Analysis {
    partial: Option<Frontier>,
    for_capacity: Option<Design>,
    sensitivity: Option<Sensitivity>,
});

fields!(Comparison {
    tight_bound: Option<f64>,
    tracked: Vec<String>,
    approximate: Option<f64>,
    no_approximate: Option<String>,
    capacity: Option<Capacity>,
});

fields!(Frontier {
    objective: Option<String>,
});

fields!(Influence {
    simulated: Option<Estimate>,
});

fields!(Performance {
    tight_bound: Option<f64>,
    capacity: Option<Capacity>,
    journeys: Named<Reading>,
    response_time: Option<Reading>,
    measures: Named<Reading>,
    goals: Vec<Attainment>,
    utilisation: Named<Reading>,
});

fields!(Question {
    sizing: Sizing,
    target: Option<f64>,
    budget: Option<f64>,
    goals: Vec<Formula>,
    objective: Option<Objective>,
});

fields!(Sensitivity {
    measure: Option<String>,
    simulated: Option<Estimate>,
    untried: Vec<String>,
});

fields!(Sweep {
    tight: bool,
    approximate: bool,
});

fields!(SweepPoint {
    tight_bound: Option<f64>,
    approximate: Option<f64>,
});

// Variants.

const _: Integrator = Integrator::Krylov;
const _: [Order; 2] = [Order::Fifo, Order::Lifo];
const _: [Changed; 3] = [Changed::Units, Changed::Mean, Changed::Parameter];
const _: [Sizing; 3] = [Sizing::Assignment, Sizing::Bound, Sizing::Truth];
const _: [fn(Formula) -> Objective; 2] = [Objective::Minimize, Objective::Maximize];
const _: fn(f64) -> Reading = Reading::Exact;
const _: fn(Estimate) -> Reading = Reading::Simulated;

// Functions.

const _: fn(&Net, &Options) -> Result<Approximation> = approximate;
const _: fn(&mut Options, Arc<AtomicBool>) = Options::interrupt_on;
const _: fn(&Path, &[PathBuf]) -> Result<PathBuf> = files::target;
const _: fn(&Path) -> bool = files::is_replaceable;
const _: fn(&Net, &Options) -> Result<Bound> = tight_bound;
const _: fn(Fault, Distribution) -> Fault = Fault::lifetime_distribution;
const _: fn(&str) -> Result<Example> = Example::named;
const _: fn(&Example) -> &'static str = Example::description;
const _: fn(&str) -> Result<u64> = parse_size;
const _: for<'a> fn(&'a mut Model, &str, &[&str], &[&str], &[&str]) -> &'a mut Model =
    Model::add_journey;
const _: fn(&mut Model, Formula) -> &mut Model = Model::add_goal;
const _: for<'a> fn(&'a mut Model, &str) -> &'a mut Model = Model::add_workload;
const _: fn(TransitionSpec, Order) -> TransitionSpec = TransitionSpec::order;
const _: fn(&Influence) -> bool = Influence::is_noise;
const _: fn(Sizing) -> Question = Question::new;
const _: fn(Reading) -> f64 = Reading::value;
const _: fn(&Sweep, &Path, bool, &Model, &Options) -> Result<SweepTable> = Sweep::run_into;
const _: fn(&Path) -> Result<SweepTable> = SweepTable::load;
const _: fn(&SweepTable) -> Result<Vec<String>> = SweepTable::warnings;
const _: fn(Analysis, &Model, Option<f64>, &Options) -> Result<Report> = report_on;
const _: fn(&Model, &Formula, &Options) -> Result<Sensitivity> = sensitivity_of;
const _: fn(&Model, &Question, &Options) -> Result<Design> = size;
const _: fn(&Model, &Question, &Options) -> Result<Frontier> = trace;

// A generic function is called with arguments that have its released bounds and no more.

fn files_write_file(
    path: &Path,
    inputs: &[PathBuf],
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    files::write_file(path, inputs, write)
}

fn files_write_stdout(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    files::write_stdout(write)
}

fn fault_on_resource(name: &str, place: &str, lifetime: impl Into<Formula>) -> Fault {
    Fault::on_resource(name, place, lifetime)
}

fn example_models() -> impl Iterator<Item = Example> {
    Example::models()
}

fn example_templates() -> impl Iterator<Item = Example> {
    Example::templates()
}

fn model_add_array<'a>(
    this: &'a mut Model,
    name: &str,
    count: impl Into<Formula>,
    tokens: impl Into<Formula>,
) -> &'a mut Model {
    Model::add_array(this, name, count, tokens)
}

fn model_add_parameter_price<'a>(
    this: &'a mut Model,
    parameter: &str,
    price: impl Into<Formula>,
    to: impl Into<Formula>,
    step: Option<Formula>,
) -> &'a mut Model {
    Model::add_parameter_price(this, parameter, price, to, step)
}

fn transition_spec_input_at(
    this: TransitionSpec,
    array: &str,
    index: impl Into<Formula>,
    weight: impl Into<Formula>,
) -> TransitionSpec {
    TransitionSpec::input_at(this, array, index, weight)
}

fn transition_spec_output_at(
    this: TransitionSpec,
    array: &str,
    index: impl Into<Formula>,
    weight: impl Into<Formula>,
) -> TransitionSpec {
    TransitionSpec::output_at(this, array, index, weight)
}

fn sweep_table_load_parts(paths: &[impl AsRef<Path>]) -> Result<SweepTable> {
    SweepTable::load_parts(paths)
}
