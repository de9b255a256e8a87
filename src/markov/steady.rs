//! The exact steady state of a net.

use rustc_hash::FxHashSet;
use serde::Serialize;

use super::certify::{Interval, RATE_ROUNDING, enclose, intervals};
use super::generator::State;
use super::long_run::{Class, LongRun};
use super::lumped::{self, unless_saturated};
use super::passage::{JourneyTime, Passages, journey_times, solver_options};
use super::regenerative;
use super::solver::{Solver, not_reached};
use super::space::{Rules, Space};
use super::statistics::{Averages, rewards};
use super::sum::Sum;
use crate::base::{Named, Options, Result, Tokens, Warning, error};
use crate::net::{Fate, NamedJourney, Net, Statistic};

/// A certified interval is called wide if it is this many times the tolerance. That of a measure adds up those
/// of its statistics, so a few times is usual.
const WIDE: f64 = 10.0;

/// Several closed classes are each searched for jobs that never end, through so many markings in all: a second's work.
const REVIEWED_MARKINGS: usize = 500_000;

/// The long-run behaviour of a net, from its Markov chain.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SteadyState {
    /// The number of reachable tangible markings. One counts once for each state that its timers can be in. If lumped
    /// replicas have more than this type holds, it is `usize::MAX`, and null in JSON. So is any other count here.
    #[serde(serialize_with = "unless_saturated")]
    pub states: usize,
    /// The decimal logarithm of that number, however large it is.
    pub states_log10: f64,
    /// The size of the chain that was solved. Markings that differ only in the order of replicas are one state of it.
    pub lumped_states: usize,
    /// What kept replicas from being lumped.
    pub lumping: Vec<String>,
    /// The transition whose throughput is of interest.
    pub reference: Option<String>,
    /// Firings in a unit of time, for each transition, immediate ones too.
    pub throughput: Named<f64>,
    /// The mean number of tokens in each place.
    pub tokens: Named<f64>,
    /// The model's measures. One that is undefined is left out, and named in a warning.
    pub measures: Named<f64>,
    /// The journeys of the model. One that has no mean is left out, and named in a warning.
    pub journeys: Named<JourneyTime>,
    /// The method that solved the chain.
    pub method: Solver,
    /// How many iterations it took: 0 for a direct method.
    pub iterations: usize,
    /// An estimate of the largest relative error of any throughput, mean or probability.
    pub error: f64,
    /// An estimate of each measure's absolute error. A measure that subtracts can lose digits.
    pub measure_errors: Named<f64>,
    /// The number of markings that the net leaves for good.
    #[serde(serialize_with = "unless_saturated")]
    pub transient_states: usize,
    /// The sets of markings that the net never leaves, the likeliest first. Empty if every marking
    /// leads to every other.
    pub classes: Vec<ClosedClass>,
    /// The mean time before the net enters one of those sets.
    pub settling_time: f64,
    /// Guaranteed intervals, from [`solve_certified`].
    pub certificate: Option<Certificate>,
    /// What to keep in mind when reading the figures.
    pub warnings: Vec<String>,
    /// The same as values.
    #[serde(skip)]
    pub(crate) notes: Vec<Warning>,
    /// The arcs that were visited in following tagged jobs.
    #[serde(skip)]
    pub(crate) tagged_work: u64,
    /// The work that the timers of delays that are not exponential took.
    #[serde(skip)]
    pub(crate) timer_work: u64,
    /// Whether the throughputs of immediate transitions were counted.
    #[serde(skip)]
    pub(super) counts_immediates: bool,
}

/// Intervals that contain the true values, whatever the solver's error.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Certificate {
    /// For the reference transition's throughput.
    pub throughput: Named<Interval>,
    /// For each measure that is one `P`, `E` or `X`, or is made from such by `+`, `-`, `*` and `/`.
    pub measures: Named<Interval>,
}

/// A set of markings that the net never leaves.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ClosedClass {
    /// The chance of ending in it.
    pub probability: f64,
    /// The number of its markings.
    #[serde(serialize_with = "unless_saturated")]
    pub states: usize,
    /// Whether it is one marking in which nothing can fire.
    pub deadlock: bool,
    /// The marked places in one of its markings.
    pub marking: Named<u64>,
}

/// Builds the Markov chain of a net and solves it.
///
/// The method is chosen to suit the chain. Either the figures reach [`Options::tolerance`], or the
/// result is a [`NoConvergence`](crate::ErrorKind::NoConvergence) error. A chain that can end in several
/// closed classes gives their averages, weighted by the chance of each. Replicas that are alike are lumped.
///
/// Erlang delays are expanded into stages. Of the timers of the other delays that are not exponential, only one may
/// run at a time, or the result is a [`NotMarkovian`](crate::ErrorKind::NotMarkovian) error.
pub fn solve(net: &Net, options: &Options) -> Result<SteadyState> {
    lumped::steady_state(net, options, |net| solve_as_it_is(net, options))
}

fn solve_as_it_is(net: &Net, options: &Options) -> Result<SteadyState> {
    if net.general_delay().is_some() {
        return regenerative::solve(net, options);
    }
    let rules = Rules::new(net, options);
    let space = Space::explore(&rules)?;
    let long_run = LongRun::new(
        &space.generator,
        &space.initial,
        None,
        &solver_options(net, options),
    )?;
    SteadyState::new(&rules, &space, &long_run)
}

/// As [`solve`], with a [`Certificate`]. Each interval takes a few more solutions of the chain.
pub fn solve_certified(net: &Net, options: &Options) -> Result<SteadyState> {
    if let Some((name, delay)) = net.general_delay() {
        let kind = delay.distribution.name();
        return Err(error!(NotMarkovian, "the delay of `{name}` is {kind}, and only a net with exponential delays can be certified")
            .with_help("leave out --certify, or use `simulate`"));
    }
    lumped::steady_state(net, options, |net| certify_as_it_is(net, options))
}

fn certify_as_it_is(net: &Net, options: &Options) -> Result<SteadyState> {
    let rules = Rules::new(net, options);
    let space = Space::explore(&rules)?;
    let long_run = LongRun::new(
        &space.generator,
        &space.initial,
        None,
        &solver_options(net, options),
    )?;
    let mut steady = SteadyState::new(&rules, &space, &long_run)?;
    let certificate = Certificate::new(&rules, &space, &long_run, &steady.measures)?;
    steady
        .notes
        .extend(certificate.warnings(&steady.measures, options));
    steady.certificate = Some(certificate);
    Ok(steady)
}

impl Certificate {
    /// Only the measures that are `defined` get an interval.
    fn new(rules: &Rules, space: &Space, long_run: &LongRun, defined: &Named<f64>) -> Result<Self> {
        let net = rules.net;
        let enclose = |statistic: &Statistic| {
            let rewards = rewards(rules, space, statistic)?;
            if !is_defined_in_the_long_run(&rewards, long_run) {
                return Ok(None);
            }
            enclose(space, long_run, &rewards, rules.options).map(Some)
        };
        let mut throughput = None;
        if let Ok(t) = net.reference_id()
            && let Some(interval) = enclose(&Statistic::Throughput(t))?
        {
            throughput = Some((&net[t].name, interval));
        }
        let statistics: Vec<Option<Interval>> = net
            .measures
            .statistics
            .iter()
            .map(enclose)
            .collect::<Result<_>>()?;
        let measures = net
            .measures
            .names()
            .zip(intervals(&net.measures, &statistics));
        Ok(Self {
            throughput: throughput.into_iter().collect(),
            measures: measures
                .filter(|(name, _)| defined.get(name).is_some())
                .filter_map(|(name, interval)| Some((name, interval?)))
                .collect(),
        })
    }

    fn warnings(&self, defined: &Named<f64>, options: &Options) -> Vec<Warning> {
        let mut warnings = Vec::new();
        let allowed = WIDE * options.tolerance;
        for (name, interval) in self.throughput.iter().chain(self.measures.iter()) {
            let size = interval.low.abs().max(interval.high.abs());
            if interval.high - interval.low > allowed * size {
                warnings.push(Warning::WideCertificate(name.into()));
            }
        }
        let narrowest = 2.0 * RATE_ROUNDING;
        if !warnings.is_empty() && options.tolerance < narrowest {
            warnings.push(Warning::TooTightToCertify { narrowest });
        }
        for name in defined.names() {
            if self.measures.get(name).is_none() {
                warnings.push(Warning::NoCertificate(name.into()));
            }
        }
        warnings
    }
}

/// Whether a reward is a number in every state that the chain keeps coming back to.
fn is_defined_in_the_long_run(rewards: &[f64], long_run: &LongRun) -> bool {
    if long_run.classes.is_empty() {
        return rewards.iter().all(|reward| reward.is_finite());
    }
    let mut recurrent = long_run.classes.iter().flat_map(|class| &class.states);
    recurrent.all(|&state| rewards[state as usize].is_finite())
}

/// Corrects the cause of each measure that has a value, which only the size of a tagged chain hides.
fn blame_size(notes: &mut [Warning], net: &Net, averages: &Averages, passages: &Passages) {
    if passages.too_large.is_empty() {
        return;
    }
    let culprits = net.measures.undefined_statistics(&averages.statistics);
    let culprits: Named<Option<usize>> = net.measures.names().zip(culprits).collect();
    for note in notes {
        if let Warning::Undefined { measure, cause, .. } = note
            && let Some(Some(statistic)) = culprits.get(measure)
            && let Some((_, why)) = passages
                .too_large
                .iter()
                .find(|(index, _)| index == statistic)
        {
            *cause = why.clone();
        }
    }
}

impl SteadyState {
    pub(super) fn new(rules: &Rules, space: &Space, long_run: &LongRun) -> Result<Self> {
        let solution = &long_run.solution;
        if solution.error > rules.options.tolerance {
            return Err(not_reached(solution.error, rules.options));
        }
        let averages = Averages::new(rules, space, &solution.probabilities)?;
        let passages = Passages::new(rules, space, solution)?;
        let marking_of = |state| space.markings.marking(state);
        Self::from_averages(rules, long_run, averages, &passages, marking_of)
    }

    pub(super) fn from_averages(
        rules: &Rules,
        long_run: &LongRun,
        mut averages: Averages,
        passages: &Passages,
        marking_of: impl Fn(State) -> Vec<Tokens>,
    ) -> Result<Self> {
        let net = rules.net;
        let solution = &long_run.solution;
        let lumped_states = solution.probabilities.len();
        averages.add_passages(passages);
        let classes = long_run
            .classes
            .iter()
            .map(|class| ClosedClass::new(net, &marking_of, class));
        let mut classes: Vec<ClosedClass> = classes.collect::<Result<_>>()?;
        classes.sort_by(|a, b| b.probability.total_cmp(&a.probability));
        let states = lumped::count(net, &marking_of, 0..lumped_states as State);
        let values = net.measures.values(&averages.statistics);
        let errors = averages.measure_errors(net, solution.error);
        let mut notes = averages.undefined(net, &marking_of, &solution.probabilities, None);
        blame_size(&mut notes, net, &averages, passages);
        if !notes.is_empty() {
            averages.blame_rounding(net, solution.error, &mut notes);
        }
        let mut steady = Self {
            journeys: journey_times(
                net,
                rules.counts_immediates,
                &averages.tokens,
                &averages.throughput,
            ),
            counts_immediates: rules.counts_immediates,
            tagged_work: passages.work,
            timer_work: 0,
            states: states.saturated(),
            states_log10: states.log10(),
            lumped_states,
            lumping: Vec::new(),
            reference: net.reference().map(String::from),
            measures: net.measures.defined(&values, values.iter().copied()),
            measure_errors: net.measures.defined(&values, errors),
            throughput: net.transition_names().zip(averages.throughput).collect(),
            tokens: net.place_names().zip(averages.tokens).collect(),
            method: solution.solver,
            iterations: solution.iterations,
            error: solution.error,
            transient_states: lumped::count(net, &marking_of, long_run.transient_states())
                .saturated(),
            classes,
            settling_time: long_run.settling_time,
            certificate: None,
            warnings: Vec::new(),
            notes: Vec::new(),
        };
        notes.extend(steady.lost_digits(rules.options));
        notes.extend(steady.reducibility());
        steady.notes = notes;
        Ok(steady)
    }

    /// Takes out the means that jobs which never end would falsify, and notes what else is doubtful of the journeys.
    pub(super) fn review_journeys(&mut self, net: &Net) {
        if net.journeys.is_empty() {
            return;
        }
        let marked = net
            .place_ids()
            .zip(self.tokens.values())
            .filter(|(_, tokens)| **tokens > 0.0);
        let firing = net
            .transition_ids()
            .zip(self.throughput.values())
            .filter(|(_, flow)| **flow > 0.0);
        let mut fates = vec![Fate {
            marked: marked.map(|(p, _)| p).collect(),
            firing: firing.map(|(t, _)| t).collect(),
        }];
        if self.classes.len() > 1 {
            let most = (REVIEWED_MARKINGS / self.classes.len()).max(1);
            // A walk that ignores timers may come to a marking that is an error, and then says nothing.
            let fate = |class: &ClosedClass| {
                Fate::around(net, &lumped::in_full(net, &class.marking), most).ok()?
            };
            fates.extend(self.classes.iter().filter_map(fate));
        }
        let stranded = net.stranded_jobs(&fates);
        let journeys: FxHashSet<&str> = stranded
            .iter()
            .filter_map(Warning::stranded_journey)
            .collect();
        let measures: FxHashSet<&str> = stranded.iter().filter_map(Warning::measure).collect();
        self.journeys.retain(|name| !journeys.contains(name));
        self.measures.retain(|name| !measures.contains(name));
        self.measure_errors.retain(|name| !measures.contains(name));
        if let Some(certificate) = &mut self.certificate {
            certificate.measures.retain(|name| !measures.contains(name));
        }
        self.notes.extend(stranded);
        self.notes.extend(net.doubts_on_order());
    }

    /// A journey with no mean concerns only the list of journeys, so it is not among the notes.
    pub(super) fn write_warnings(&mut self, net: &Net) {
        self.warnings = Warning::texts(&self.notes);
        let stranded = self.notes.iter().filter_map(Warning::stranded_journey);
        let accounted_for: FxHashSet<&str> = self.journeys.names().chain(stranded).collect();
        for NamedJourney { name, journey, .. } in &net.journeys {
            if let Err(error) = journey {
                let help = error
                    .help()
                    .map_or(String::new(), |help| format!("; {help}"));
                self.warnings.push(format!("{}{help}", error.message()));
            } else if !accounted_for.contains(&**name) {
                self.warnings.push(format!(
                    "in the long run no job ends journey `{name}`, so it has no mean"
                ));
            }
        }
    }

    fn lost_digits(&self, options: &Options) -> impl Iterator<Item = Warning> {
        let measures = self.measures.iter().zip(self.measure_errors.values());
        let poor = measures.filter(|&((_, value), error)| *error > options.tolerance * value.abs());
        poor.map(|((name, _), &error)| Warning::LostDigits {
            measure: name.into(),
            error,
        })
    }

    /// The chance that the net stops for good.
    pub fn deadlock_probability(&self) -> f64 {
        let mut deadlocks = Sum::default();
        let mut all = Sum::default();
        for class in &self.classes {
            all.add(class.probability);
            if class.deadlock {
                deadlocks.add(class.probability);
            }
        }
        if self.classes.is_empty() {
            0.0
        } else {
            deadlocks.over(all)
        }
    }

    fn reducibility(&self) -> Option<Warning> {
        let probability = self.deadlock_probability();
        if probability > 0.0 {
            Some(Warning::EndsInDeadlock { probability })
        } else if self.classes.len() > 1 {
            Some(Warning::ClosedClasses(self.classes.len()))
        } else {
            None
        }
    }
}

impl ClosedClass {
    fn new(net: &Net, marking_of: impl Fn(State) -> Vec<Tokens>, class: &Class) -> Result<Self> {
        let marking = marking_of(class.states[0]);
        Ok(Self {
            probability: class.probability,
            states: lumped::count(net, marking_of, class.states.iter().copied()).saturated(),
            deadlock: net.firable(&marking)?.is_empty(),
            marking: net
                .place_names()
                .zip(marking)
                .filter(|place| place.1 > 0)
                .collect(),
        })
    }
}
