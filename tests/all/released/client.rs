//! A client of every public item of release 9caba70. Nothing here runs: a break fails to compile.

#![allow(dead_code, clippy::type_complexity)]

use std::convert::Infallible;
use std::fmt::{Debug, Display};
use std::io::{self, Read, Write};
use std::ops::Index;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Instant;

use petribound::{
    Analysis, Answer, Answers, Axis, Bound, Certificate, Chain, Change, Check, ClosedClass,
    Comparison, Design, Detection, Distribution, Drawing, Error, ErrorKind, Estimate, Fault,
    Format, Formula, Frontier, Graph, GraphArc, GraphMarking, Handling, Influence, Integrator,
    Interval, Location, Method, Model, Named, Net, Nodes, Options, Performance, ProcessNet,
    Progress, Proof, Reach, ReadOptions, Recovery, Report, Result, Semiflows, Sensitivity, Sharpe,
    SimulatedPoint, SimulatedTransient, Simulation, Solver, SteadyState, Sweep, SweepPoint,
    SweepTable, TEMPLATES, TimePoint, Timer, ToCsv, Transient, TransitionSpec, Usage, Visits,
    Witness, Written, analyze, assign, bound, check, compare, count_semiflows, draw, flow_basis,
    frontier, frontier_exactly, load, optimize, optimize_exactly, parse, reach, read, report,
    semiflows, sensitivity, simulate, simulate_transient, solve, solve_certified, spend,
    spend_exactly, transient, visits, write,
};
use serde::Serialize;

// Traits.

implements!(ErrorKind: Clone + Copy + Debug + PartialEq + Eq);
implements!(Error: Clone + Debug + Display + std::error::Error + From<Infallible>);
implements!(Named<f64>: Clone + Debug + PartialEq + Default + for<'a> Index<&'a str, Output = f64> + FromIterator<(String, f64)> + for<'a> FromIterator<(&'a str, f64)> + Serialize);
implements!(Options: Clone + Default + Debug);
implements!(Progress: Clone + Copy + Debug);
implements!(Location: Clone + Debug + PartialEq + Eq);
implements!(Bound: Clone + Debug + Serialize + ToCsv + Display);
implements!(Method: Clone + Copy + Debug + PartialEq + Eq + Serialize);
implements!(Fault: Clone + Debug + PartialEq);
implements!(Detection: Clone + Copy + Debug + PartialEq + Eq);
implements!(Handling: Clone + Copy + Debug + PartialEq + Eq);
implements!(Recovery: Clone + Copy + Debug + PartialEq + Eq);
implements!(Format: Clone + Copy + Debug + PartialEq + Eq);
implements!(Written: Clone + Debug + Serialize);
implements!(ReadOptions: Clone + Debug + Default);
implements!(Sharpe: Debug);
implements!(Answers: Clone + Debug + Default + Serialize + ToCsv + Display);
implements!(Answer: Clone + Debug + Serialize);
implements!(Interval: Clone + Copy + Debug + PartialEq + Serialize);
implements!(Chain: Debug);
implements!(Integrator: Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Serialize);
implements!(Graph: Clone + Debug + Serialize);
implements!(GraphMarking: Clone + Debug + Serialize);
implements!(GraphArc: Clone + Debug + Serialize);
implements!(Solver: Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Serialize + Display);
implements!(SteadyState: Clone + Debug + Serialize + ToCsv + Display);
implements!(Certificate: Clone + Debug + Serialize);
implements!(ClosedClass: Clone + Debug + Serialize);
implements!(Transient: Clone + Debug + Serialize + ToCsv + Display);
implements!(TimePoint: Clone + Debug + Default + Serialize);
implements!(Model: Clone + Debug + Default + Display);
implements!(TransitionSpec: Clone + Debug + PartialEq);
implements!(Distribution: Clone + Debug + PartialEq + Display);
implements!(Timer: Clone + Copy + Debug + Default + PartialEq + Eq);
implements!(Formula: Clone + Debug + FromStr<Err = Error> + Display + PartialEq + From<f64> + From<i32> + From<u32>);
implements!(Net: Clone + Debug);
implements!(Drawing: Clone + Debug);
implements!(Estimate: Clone + Copy + Debug + PartialEq + Serialize + Display);
implements!(Simulation: Clone + Debug + Serialize + Display + ToCsv);
implements!(SimulatedTransient: Clone + Debug + Serialize + Display + ToCsv);
implements!(SimulatedPoint: Clone + Debug + Serialize);
implements!(Design: Clone + Debug + Serialize + ToCsv + Display);
implements!(Proof: Clone + Copy + Debug + PartialEq + Eq + Serialize);
implements!(Change: Clone + Debug + Serialize);
implements!(Witness: Clone + Debug + Serialize + Display);
implements!(Reach: Clone + Debug + Serialize + Display);
implements!(Check: Clone + Debug + Serialize + Display);
implements!(ProcessNet: Clone + Debug + Serialize + Display);
implements!(Nodes: Clone + Copy + Debug + PartialEq + Eq);
implements!(Semiflows: Clone + Debug + ToCsv + Display + Serialize);
implements!(Visits: Clone + Debug + Serialize + ToCsv + Display);
implements!(Analysis: Clone + Debug + Serialize + Display);
implements!(Comparison: Clone + Debug + Serialize + Display + ToCsv);
implements!(Usage<f64>: Clone + Debug + Serialize);
implements!(Frontier: Clone + Debug + Serialize + Display + ToCsv);
implements!(Performance: Clone + Debug + Serialize);
implements!(Report: Clone + Debug);
implements!(Sensitivity: Clone + Debug + Serialize + Display + ToCsv);
implements!(Influence: Clone + Debug + Serialize);
implements!(Axis: Clone + Debug + PartialEq + FromStr<Err = Error>);
implements!(Sweep: Clone + Debug);
implements!(SweepPoint: Clone + Debug + Default + PartialEq + Serialize);
implements!(SweepTable: Clone + Debug + Serialize + ToCsv + Display);
implements!(Usage<Estimate>: Clone + Debug + Serialize);
implements!(Distribution<f64>: Clone + Copy + Debug + PartialEq);

/// A client may implement `ToCsv`, so the trait may gain no required method.
struct OwnTable;

impl ToCsv for OwnTable {
    fn to_csv(&self) -> String {
        String::new()
    }
}

const _: fn(&dyn ToCsv) -> String = |table| table.to_csv();

// Fields.

fields!(Options {
    max_states: Option<usize>,
    max_memory: Option<u64>,
    deadline: Option<Instant>,
    tolerance: f64,
    seed: u64,
    precision: f64,
    max_firings: Option<u64>,
});

fields!(Progress {
    unit: &'static str,
    done: u64,
    total: Option<u64>,
});

fields!(Location {
    file: String,
    line: usize,
    column: usize,
});

fields!(Bound {
    reference: String,
    bound: Option<f64>,
    method: Method,
    reason: Option<String>,
    bottleneck: Vec<String>,
    semiflow: Named<f64>,
    limits: Named<f64>,
    warnings: Vec<String>,
});

fields!(Written {
    text: String,
    warnings: Vec<String>,
});

fields!(ReadOptions {
    net: Option<String>,
});

fields!(Answers {
    results: Vec<Answer>,
    echoes: Vec<(usize, String)>,
    warnings: Vec<String>,
});

fields!(Answer {
    expression: String,
    value: f64,
});

fields!(Interval {
    low: f64,
    high: f64,
});

fields!(Graph {
    markings: Vec<GraphMarking>,
    arcs: Vec<GraphArc>,
});

fields!(GraphMarking {
    tokens: Named<u64>,
    vanishing: bool,
    initial: f64,
});

fields!(GraphArc {
    from: usize,
    to: usize,
    transition: String,
    value: f64,
});

fields!(SteadyState {
    states: usize,
    reference: Option<String>,
    throughput: Named<f64>,
    tokens: Named<f64>,
    measures: Named<f64>,
    method: Solver,
    iterations: usize,
    error: f64,
    measure_errors: Named<f64>,
    transient_states: usize,
    classes: Vec<ClosedClass>,
    settling_time: f64,
    certificate: Option<Certificate>,
    warnings: Vec<String>,
});

fields!(Certificate {
    throughput: Named<Interval>,
    measures: Named<Interval>,
});

fields!(ClosedClass {
    probability: f64,
    states: usize,
    deadlock: bool,
    marking: Named<u64>,
});

fields!(Transient {
    states: usize,
    reference: Option<String>,
    mttf: Option<f64>,
    failure_probability: Option<f64>,
    points: Vec<TimePoint>,
    method: Integrator,
    error: f64,
    warnings: Vec<String>,
});

fields!(TimePoint {
    time: f64,
    reliability: Option<f64>,
    unreliability: Option<f64>,
    throughput: Option<f64>,
    average_throughput: Option<f64>,
    tokens: Named<f64>,
    measures: Named<f64>,
    averages: Named<f64>,
});

fields!(Estimate {
    mean: f64,
    low: f64,
    high: f64,
});

fields!(Simulation {
    reference: Option<String>,
    throughput: Named<Estimate>,
    tokens: Named<Estimate>,
    measures: Named<Estimate>,
    converged: bool,
    reason: Option<String>,
    seed: u64,
    replications: usize,
    horizon: f64,
    warm_up: f64,
    firings: u64,
    warnings: Vec<String>,
});

fields!(SimulatedTransient {
    reference: Option<String>,
    mttf: Option<Estimate>,
    points: Vec<SimulatedPoint>,
    converged: bool,
    reason: Option<String>,
    seed: u64,
    runs: u64,
    firings: u64,
    warnings: Vec<String>,
});

fields!(SimulatedPoint {
    time: f64,
    reliability: Option<Estimate>,
    throughput: Option<Estimate>,
    average_throughput: Option<Estimate>,
    measures: Named<Estimate>,
    averages: Named<Estimate>,
});

fields!(Design {
    target: f64,
    cost: Option<f64>,
    marking: Named<u64>,
    means: Named<f64>,
    changes: Vec<Change>,
    bound: Option<f64>,
    exact: Option<f64>,
    simulated: Option<Estimate>,
    required: Option<f64>,
    holds: Option<bool>,
    budget: Option<f64>,
    proof: Option<Proof>,
    lower_limit: Option<f64>,
    warnings: Vec<String>,
});

fields!(Change {
    name: String,
    from: f64,
    to: f64,
    cost: Option<f64>,
});

fields!(Witness {
    sequence: Vec<String>,
    marking: Named<u64>,
});

fields!(Reach {
    reachable: Option<bool>,
    witness: Option<Witness>,
    markings: usize,
});

fields!(Check {
    places: usize,
    transitions: usize,
    arcs: usize,
    state_machine: bool,
    marked_graph: bool,
    free_choice: bool,
    equal_conflict: bool,
    process_net: Option<ProcessNet>,
    conservative: bool,
    consistent: bool,
    strongly_connected: bool,
    deadlock: Option<bool>,
    witness: Option<Witness>,
    bounded: Option<bool>,
    bounds: Named<Option<u64>>,
    unbounded_places: Vec<String>,
    dead_transitions: Vec<String>,
    reach: Option<Reach>,
    reasons: Named<String>,
    warnings: Vec<String>,
});

fields!(ProcessNet {
    idle: String,
    activities: Vec<String>,
    resources: Vec<String>,
    uncovered: Vec<String>,
});

fields!(Visits {
    reference: String,
    visits: Named<f64>,
    demands: Named<f64>,
});

fields!(Analysis {
    reference: String,
    faults: Vec<String>,
    baseline: Performance,
    faulty: Performance,
    degradation: Option<f64>,
    exact_degradation: Option<f64>,
    simulated_degradation: Option<Estimate>,
    assignment: Option<Design>,
    optimum: Option<Design>,
    recommended: Option<Design>,
    reasons: Named<String>,
    warnings: Vec<String>,
});

fields!(Comparison {
    reference: String,
    bound: Option<f64>,
    bottleneck: Vec<String>,
    exact: Option<f64>,
    states: Option<usize>,
    no_exact: Option<String>,
    simulated: Option<Estimate>,
    gap: Option<f64>,
    seconds: Named<f64>,
    usage: Usage<f64>,
    intervals: Option<Usage<Estimate>>,
    warnings: Vec<String>,
});

fields!(Usage<f64> {
    utilisation: Named<f64>,
    holding_time: Named<f64>,
    response_time: Option<f64>,
});

fields!(Frontier {
    reference: String,
    exact: bool,
    baseline: Option<f64>,
    points: Vec<Design>,
    warnings: Vec<String>,
});

fields!(Performance {
    bound: Option<f64>,
    bottleneck: Vec<String>,
    exact: Option<f64>,
    states: Option<usize>,
    no_exact: Option<String>,
    simulated: Option<Estimate>,
    warnings: Vec<String>,
});

fields!(Report { analysis: Analysis });

fields!(Sensitivity {
    reference: String,
    bound: Option<f64>,
    exact: Option<f64>,
    parameters: Vec<Influence>,
    warnings: Vec<String>,
});

fields!(Influence {
    name: String,
    value: f64,
    tried: f64,
    bound: Option<f64>,
    exact: Option<f64>,
});

fields!(Sweep {
    axes: Vec<Axis>,
    exact: bool,
    simulate: bool,
    measures: bool,
    assign: bool,
    optimize: bool,
    target: Option<f64>,
    shard: (usize, usize),
});

fields!(SweepPoint {
    point: usize,
    parameters: Named<f64>,
    bound: Option<f64>,
    bottleneck: Vec<String>,
    bottleneck_changes: bool,
    limits: Named<f64>,
    exact: Option<f64>,
    simulated: Option<Estimate>,
    measures: Named<f64>,
    simulated_measures: Named<Estimate>,
    assignment: Named<u64>,
    cost: Option<f64>,
    error: Option<String>,
    warning: Option<String>,
});

fields!(SweepTable {
    points: Vec<SweepPoint>,
});

// Variants.

fn error_kind_variants() -> [ErrorKind; 15] {
    [
        ErrorKind::Io,
        ErrorKind::Syntax,
        ErrorKind::Model,
        ErrorKind::Missing,
        ErrorKind::Argument,
        ErrorKind::Unsupported,
        ErrorKind::NotApplicable,
        ErrorKind::NotMarkovian,
        ErrorKind::Infeasible,
        ErrorKind::Unbounded,
        ErrorKind::TimelessLoop,
        ErrorKind::Deadlock,
        ErrorKind::Overflow,
        ErrorKind::Limit,
        ErrorKind::NoConvergence,
    ]
}

fn method_variants() -> [Method; 2] {
    [Method::Paper, Method::General]
}

fn detection_variants() -> [Detection; 2] {
    [Detection::Concurrent, Detection::Preemptive]
}

fn handling_variants() -> [Handling; 2] {
    [Handling::Rollback, Handling::Rollforward]
}

fn recovery_variants() -> [Recovery; 4] {
    [
        Recovery::Diagnosis,
        Recovery::Reinitialisation,
        Recovery::Isolation,
        Recovery::Reconfiguration,
    ]
}

fn format_variants() -> [Format; 4] {
    [Format::Pn, Format::Pnml, Format::Pnpro, Format::Prism]
}

fn integrator_variants() -> [Integrator; 2] {
    [Integrator::Uniformization, Integrator::Squaring]
}

fn solver_variants() -> [Solver; 3] {
    [Solver::Gth, Solver::GaussSeidel, Solver::Multilevel]
}

fn distribution_variants(shape: Formula) -> [Distribution; 6] {
    [
        Distribution::Exponential,
        Distribution::Fixed,
        Distribution::Erlang(shape.clone()),
        Distribution::Uniform(shape.clone()),
        Distribution::Weibull(shape.clone()),
        Distribution::Lognormal(shape.clone()),
    ]
}

fn timer_variants() -> [Timer; 2] {
    [Timer::Restart, Timer::Continue]
}

fn proof_variants() -> [Proof; 2] {
    [Proof::Optimal, Proof::BestFound]
}

fn nodes_variants() -> [Nodes; 2] {
    [Nodes::Places, Nodes::Transitions]
}

/// `Nodes` is the one enum that a client may match without a wildcard.
fn is_places(nodes: Nodes) -> bool {
    match nodes {
        Nodes::Places => true,
        Nodes::Transitions => false,
    }
}

// Constants, aliases and functions.

const _: &[(&str, &str)] = TEMPLATES;
const _: fn(Result<()>) -> std::result::Result<(), Error> = |result| result;

const _: fn(ErrorKind) -> bool = ErrorKind::is_bad_input;
const _: fn(&Error) -> ErrorKind = Error::kind;
const _: fn(&Error) -> &str = Error::message;
const _: fn(&Error) -> Option<&str> = Error::help;
const _: fn(&Error) -> Option<Location> = Error::location;
const _: for<'a> fn(&'a Named<f64>, &str) -> Option<&'a f64> = Named::get;
const _: fn(&Named<f64>) -> usize = Named::len;
const _: fn(&Named<f64>) -> bool = Named::is_empty;
const _: fn(&Net, &Options) -> Result<Bound> = bound;
const _: fn(&str, &str) -> Fault = Fault::new;
const _: fn(Fault, Handling) -> Fault = Fault::handling;
const _: fn(Fault, &str) -> Fault = Fault::to;
const _: fn(Fault, &str) -> Fault = Fault::resource;
const _: fn(Fault, &str) -> Fault = Fault::safe;
const _: fn(&str) -> Result<Model> = parse;
const _: fn(&Model, Format, &Options) -> Result<Written> = write;
const _: for<'a> fn(&'a mut Sharpe, &str, f64) -> &'a mut Sharpe = Sharpe::set;
const _: fn(&Sharpe, &Options) -> Result<Answers> = Sharpe::run;
const _: fn(&Net, &Options) -> Result<Chain> = Chain::new;
const _: fn(&Chain) -> usize = Chain::states;
const _: fn(&Chain) -> &[String] = Chain::places;
const _: fn(&Chain, &Options) -> Result<Vec<f64>> = Chain::probabilities;
const _: fn(&Net, &Options) -> Result<Graph> = Graph::extended;
const _: fn(&Net, &Options) -> Result<Graph> = Graph::reduced;
const _: fn(&Net, &Options) -> Result<SteadyState> = solve;
const _: fn(&Net, &Options) -> Result<SteadyState> = solve_certified;
const _: fn(&SteadyState) -> f64 = SteadyState::deadlock_probability;
const _: fn(&Model) -> Model = Model::without_faults;
const _: fn() -> Model = Model::new;
const _: fn(&mut Model, TransitionSpec) -> &mut Model = Model::add_transition;
const _: fn(&mut Model, Fault) -> &mut Model = Model::add_fault;
const _: for<'a> fn(&'a mut Model, &str, Formula) -> &'a mut Model = Model::add_measure;
const _: for<'a> fn(&'a mut Model, &str) -> &'a mut Model = Model::set_reference;
const _: fn(&Model) -> Result<Vec<String>> = Model::fault_names;
const _: fn(&Model) -> &[String] = Model::warnings;
const _: fn(&Model) -> &[PathBuf] = Model::files;
const _: fn(&Model) -> Result<Model> = Model::compose;
const _: fn(&Model) -> Result<Net> = Model::net;
const _: for<'a> fn(&'a mut Model, &str, f64) -> Result<&'a mut Model> = Model::set;
const _: fn(TransitionSpec, Formula) -> TransitionSpec = TransitionSpec::when;
const _: fn(TransitionSpec, Distribution) -> TransitionSpec = TransitionSpec::distribution;
const _: fn(TransitionSpec, Timer) -> TransitionSpec = TransitionSpec::timer;
const _: fn(&Formula) -> Option<f64> = Formula::constant;
const _: fn(&Net) -> usize = Net::arc_count;
const _: fn(&Net) -> Option<&str> = Net::reference;
const _: fn(&Net) -> Result<Named<u64>> = Net::initial_marking;
const _: fn(&Drawing) -> String = Drawing::to_dot;
const _: fn(&Model, &Options) -> Result<Drawing> = draw;
const _: fn(&Drawing) -> Result<String> = Drawing::to_svg;
const _: fn(&Graph) -> String = Graph::to_dot;
const _: fn(&Report, &str) -> String = Report::to_html;
const _: fn(&Frontier) -> String = Frontier::to_svg;
const _: fn(&SweepTable, Option<&str>) -> Result<String> = SweepTable::to_svg;
const _: fn(&Net, &Options) -> Result<Simulation> = simulate;
const _: fn(&Design, &Net) -> Result<Net> = Design::apply;
const _: fn(&Net, &Options) -> Result<Check> = check;
const _: fn(&Net, Nodes, &Options) -> Result<Semiflows> = semiflows;
const _: fn(&Net, Nodes, &Options) -> Result<u128> = count_semiflows;
const _: fn(&Net, Nodes, &Options) -> Result<Semiflows> = flow_basis;
const _: fn(&Semiflows) -> usize = Semiflows::len;
const _: fn(&Semiflows) -> bool = Semiflows::is_empty;
const _: fn(&Net, &Options) -> Result<Visits> = visits;
const _: fn(&Model, Option<f64>, &Options) -> Result<Analysis> = analyze;
const _: fn(&Net, &Options) -> Result<Comparison> = compare;
const _: fn(&Model, Option<f64>, &Options) -> Result<Design> = assign;
const _: fn(&Model, Option<f64>, &Options) -> Result<Design> = optimize;
const _: fn(&Model, Option<f64>, &Options) -> Result<Design> = optimize_exactly;
const _: fn(&Model, f64, &Options) -> Result<Design> = spend;
const _: fn(&Model, f64, &Options) -> Result<Design> = spend_exactly;
const _: fn(&Model, Option<f64>, &Options) -> Result<Frontier> = frontier;
const _: fn(&Model, Option<f64>, &Options) -> Result<Frontier> = frontier_exactly;
const _: fn(&Model, &[f64], Option<&Formula>, &Options) -> Result<Transient> = transient;
const _: fn(&Model, &[f64], Option<&Formula>, &Options) -> Result<SimulatedTransient> =
    simulate_transient;
const _: fn(&Model, &Formula, &Options) -> Result<Reach> = reach;
const _: fn(&Model, Option<f64>, &Options) -> Result<Report> = report;
const _: fn(&Model, &Options) -> Result<Sensitivity> = sensitivity;
const _: fn(&str, f64, f64, f64) -> Result<Axis> = Axis::range;
const _: fn(&str, f64, f64, usize) -> Result<Axis> = Axis::logarithmic;
const _: fn(&Axis) -> &str = Axis::name;
const _: fn(&Axis) -> &[f64] = Axis::values;
const _: fn(&Sweep, &Model, &Options) -> Result<SweepTable> = Sweep::run;
const _: fn(&Sweep, &Model, &Options) -> Result<SweepTable> = Sweep::start;
const _: fn(&Sweep) -> usize = Sweep::point_count;
const _: fn(&mut SweepTable, SweepTable) -> Result<()> = SweepTable::merge;
const _: fn(&SweepTable, &SweepTable) -> bool = SweepTable::is_part_of;
const _: fn(&SweepTable) -> Result<()> = SweepTable::require_whole;
const _: fn(&SweepTable, &SweepPoint) -> String = SweepTable::csv_row;

// A generic function is called with arguments that have its released bounds and no more.

fn error_new(kind: ErrorKind, message: impl AsRef<str>) -> Error {
    Error::new(kind, message)
}

fn error_with_help(this: Error, help: impl AsRef<str>) -> Error {
    Error::with_help(this, help)
}

fn named_iter(this: &Named<f64>) -> impl ExactSizeIterator<Item = (&str, &f64)> + Clone {
    Named::iter(this)
}

fn named_names(this: &Named<f64>) -> impl ExactSizeIterator<Item = &str> + Clone {
    Named::names(this)
}

fn named_values(this: &Named<f64>) -> impl ExactSizeIterator<Item = &f64> + Clone {
    Named::values(this)
}

fn options_on_progress(this: &mut Options, listener: impl Fn(Progress) + Send + Sync + 'static) {
    Options::on_progress(this, listener)
}

fn fault_detection(this: Fault, detection: Detection, mean: impl Into<Formula>) -> Fault {
    Fault::detection(this, detection, mean)
}

fn fault_error(this: Fault, probability: impl Into<Formula>) -> Fault {
    Fault::error(this, probability)
}

fn fault_compensation(this: Fault, mean: impl Into<Formula>) -> Fault {
    Fault::compensation(this, mean)
}

fn fault_recovery(this: Fault, recovery: Recovery, mean: impl Into<Formula>) -> Fault {
    Fault::recovery(this, recovery, mean)
}

fn fault_solid(this: Fault, probability: impl Into<Formula>) -> Fault {
    Fault::solid(this, probability)
}

fn call_load(path: impl AsRef<Path>) -> Result<Model> {
    load(path)
}

fn call_read(reader: impl Read, name: &str) -> Result<Model> {
    read(reader, name)
}

fn read_options_load(this: &ReadOptions, path: impl AsRef<Path>) -> Result<Model> {
    ReadOptions::load(this, path)
}

fn read_options_read(this: &ReadOptions, reader: impl Read, name: &str) -> Result<Model> {
    ReadOptions::read(this, reader, name)
}

fn sharpe_load(path: impl AsRef<Path>) -> Result<Sharpe> {
    Sharpe::load(path)
}

fn sharpe_read(reader: impl Read, name: &str) -> Result<Sharpe> {
    Sharpe::read(reader, name)
}

fn chain_markings(this: &Chain) -> impl Iterator<Item = Vec<u64>> {
    Chain::markings(this)
}

fn chain_generator(this: &Chain) -> impl Iterator<Item = (usize, usize, f64)> {
    Chain::generator(this)
}

fn model_add_param<'a>(
    this: &'a mut Model,
    name: &str,
    value: impl Into<Formula>,
) -> &'a mut Model {
    Model::add_param(this, name, value)
}

fn model_add_place<'a>(
    this: &'a mut Model,
    name: &str,
    tokens: impl Into<Formula>,
) -> &'a mut Model {
    Model::add_place(this, name, tokens)
}

fn model_add_unit_price<'a>(
    this: &'a mut Model,
    place: &str,
    price: impl Into<Formula>,
    max: Option<Formula>,
) -> &'a mut Model {
    Model::add_unit_price(this, place, price, max)
}

fn model_add_time_price<'a>(
    this: &'a mut Model,
    transition: &str,
    price: impl Into<Formula>,
    min: Option<Formula>,
) -> &'a mut Model {
    Model::add_time_price(this, transition, price, min)
}

fn transition_spec_with_mean(name: &str, mean: impl Into<Formula>) -> TransitionSpec {
    TransitionSpec::with_mean(name, mean)
}

fn transition_spec_with_rate(name: &str, rate: impl Into<Formula>) -> TransitionSpec {
    TransitionSpec::with_rate(name, rate)
}

fn transition_spec_immediate(name: &str, weight: impl Into<Formula>) -> TransitionSpec {
    TransitionSpec::immediate(name, weight)
}

fn transition_spec_input(
    this: TransitionSpec,
    place: &str,
    weight: impl Into<Formula>,
) -> TransitionSpec {
    TransitionSpec::input(this, place, weight)
}

fn transition_spec_output(
    this: TransitionSpec,
    place: &str,
    weight: impl Into<Formula>,
) -> TransitionSpec {
    TransitionSpec::output(this, place, weight)
}

fn transition_spec_inhibitor(
    this: TransitionSpec,
    place: &str,
    weight: impl Into<Formula>,
) -> TransitionSpec {
    TransitionSpec::inhibitor(this, place, weight)
}

fn transition_spec_servers(this: TransitionSpec, servers: impl Into<Formula>) -> TransitionSpec {
    TransitionSpec::servers(this, servers)
}

fn transition_spec_priority(this: TransitionSpec, priority: impl Into<Formula>) -> TransitionSpec {
    TransitionSpec::priority(this, priority)
}

fn net_place_names(this: &Net) -> impl ExactSizeIterator<Item = &str> + Clone {
    Net::place_names(this)
}

fn net_transition_names(this: &Net) -> impl ExactSizeIterator<Item = &str> + Clone {
    Net::transition_names(this)
}

fn chain_write_generator(this: &Chain, out: impl Write) -> io::Result<()> {
    Chain::write_generator(this, out)
}

fn chain_write_states(this: &Chain, probabilities: &[f64], out: impl Write) -> io::Result<()> {
    Chain::write_states(this, probabilities, out)
}

fn semiflows_iter(
    this: &Semiflows,
) -> impl ExactSizeIterator<Item = impl Iterator<Item = (&str, i64)> + Clone> + Clone {
    Semiflows::iter(this)
}

fn axis_list(name: &str, values: impl IntoIterator<Item = f64>) -> Result<Axis> {
    Axis::list(name, values)
}

fn sweep_new(axes: impl IntoIterator<Item = Axis>) -> Sweep {
    Sweep::new(axes)
}

fn sweep_resume(
    this: &Sweep,
    model: &Model,
    table: SweepTable,
    finished: impl FnMut(&SweepTable, &SweepPoint) -> Result<()> + Send,
    options: &Options,
) -> Result<SweepTable> {
    Sweep::resume(this, model, table, finished, options)
}

fn sweep_table_read(reader: impl Read, name: &str) -> Result<SweepTable> {
    SweepTable::read(reader, name)
}
