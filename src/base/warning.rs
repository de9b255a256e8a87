//! What to keep in mind when reading a figure.
//!
//! A warning stays a value while it passes from an engine to whoever asked, so that it can be compared and
//! withdrawn. It becomes text only in the `warnings` of a public result.

use std::fmt;

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::Limit;
use super::text::{grouped, list, names, number, readable, significant};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Warning {
    /// A firing sequence leads to this marking, in which nothing can fire. Only marked places are listed.
    CanDeadlock(Vec<(String, u64)>),
    /// The sequence behind the inner warning may be ruled out by a delay that is not exponential.
    IfDelaysAllow(Box<Warning>),
    /// The inner warning is about a design, and not about the model as it stands.
    WithDesign(Box<Warning>),

    /// It was too much work to tell whether a place that grows could raise the bound.
    AssumesSteadyState,
    /// The bound is above that of a `steady` state, since these places may grow without end.
    AllowsForGrowth {
        places: Vec<String>,
        steady: f64,
    },
    /// The net cannot keep up with its arrivals, as this sentence explains.
    Overloaded(String),
    /// The reference transition can fire only finitely often.
    NotRepeatable(String),
    OwnLimitsLeftOut,
    /// It was not confirmed that relieving the bottleneck raises the bound.
    BottleneckMayTie,

    /// This measure needs more than the means that the approximation finds.
    NotApproximated(String),
    RepairsTakenAsSlow,

    EndsInDeadlock {
        probability: f64,
    },
    ClosedClasses(usize),
    /// The one closed class of a lumped chain may stand for several.
    ReplicasMayDiverge,
    /// A measure that subtracts is less exact than the probabilities that it is made from.
    LostDigits {
        measure: String,
        error: f64,
    },
    /// The Krylov method left these figures with absolute errors past the tolerance, of which this is the largest.
    SmallFigures {
        figures: Vec<String>,
        error: f64,
    },
    /// A measure has no value, in the long run or at this time.
    Undefined {
        measure: String,
        time: Option<f64>,
        cause: Undefined,
    },
    /// The condition of failure holds in a marking that lasts no time, and no longer when time goes on.
    FailsInPassing,
    WideCertificate(String),
    /// The tolerance is below the relative width that the rounding of the rates gives every interval.
    TooTightToCertify {
        narrowest: f64,
    },
    NoCertificate(String),

    /// Some jobs of a journey stay in a place for ever.
    Stranded {
        journey: String,
        place: String,
    },
    /// The distribution of a journey's time rests on an order of service that its author may not mean.
    OrderOfService {
        journey: String,
        transition: String,
        doubt: OrderDoubt,
    },

    /// The lifetime of this fault is not exponential, and the unit that fails is drawn whatever its age.
    VictimIsDrawn(String),
    /// Places that nothing reads and whose tokens keep growing.
    OnlyFills(Vec<String>),
    /// A transition that fires in some runs and not in others, and never again.
    FiresOnlyEarly {
        transition: String,
        count: f64,
        runs: usize,
    },
    /// A transition lost some of its timers and kept others, and the model does not say which go first.
    OrderNotStated(String),
    /// The simulation ended before its intervals were as narrow as asked, for this reason.
    Imprecise(String),

    /// A rollback repeats the reference transition, and the runs that fail are counted too.
    CountsRepeatedRuns {
        reference: String,
        fault: String,
    },
    /// The default target is the lower end of a simulated interval.
    SimulatedTarget,
    /// The inner warning is about the model without its faults.
    WithoutFaults(Box<Warning>),
    AboveMax(String),
    /// A design adds tokens to a place that looks like the customers.
    AddsToLoad(String),
    BreaksRequirement,
    /// The bound of an open net is the throughput that its arrivals force.
    OnlyArrivalRate(f64),
    /// A sweep sizes only for the bound.
    GoalsIgnored,
    /// Sizing for the bound cannot move these.
    ParametersKept(Vec<String>),
    /// A priced parameter puts more of this node on sale than the model does as it stands.
    NotOffered(String),
    IntegerSolverStopped,
    SearchEnded(Limit),
    /// The user ended a search.
    Interrupted,
    /// There was no time for the second simulation of a design.
    Unconfirmed,
    /// Why a design's figures could not be worked out again from the model.
    NotChecked(String),
    /// Why a figure is missing.
    NotSimulated(String),
    NoTrueFigure(String),
    /// These goals, measures or journeys have no figure.
    NotKnown(Vec<String>),
    FrontierEnded(String),
}

/// What is doubtful about the job that a transition takes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum OrderDoubt {
    /// Its rate reads the place of its jobs, as if it served them side by side.
    RateReadsQueue,
    /// It states `order lifo`, which is about timers and not about its queue.
    LifoIsIdle,
    /// The job had a timer of this transition, which went on for the next job.
    TimerPassesOn(String),
}

/// Why a measure has no value.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Undefined {
    /// What it averages is undefined in a marking, which is described if it is known.
    InMarking(Option<String>),
    /// The averages are defined, but what is made of them is not.
    OfAverages,
    /// The same, though it would be if they were off by their rounding.
    ByRounding,
    /// The same, of simulated averages that a rare event may yet change.
    SoFar,
    /// It needs a figure of a journey's time, which was not found.
    NoPassageTime,
    /// It needs the mean of a journey whose jobs do not all end.
    Stranded,
    /// The runs ended before they gave an interval for it.
    NoEstimate,
    /// It needs the rate at an instant of a transition that is not exponential.
    NoRate,
    /// It has a value, but the chain of a tagged job is too large to find it.
    TaggedChainTooLarge,
    /// Likewise, since the chain takes too many steps.
    TaggedChainTooStiff,
}

impl Warning {
    /// The measure that it is about, if it concerns no other figure.
    pub fn measure(&self) -> Option<&str> {
        match self {
            Self::LostDigits { measure, .. } | Self::Undefined { measure, .. } => Some(measure),
            Self::NotApproximated(measure) => Some(measure),
            _ => None,
        }
    }

    /// The journey, if it says that some of its jobs never end.
    pub fn stranded_journey(&self) -> Option<&str> {
        match self {
            Self::Stranded { journey, .. } => Some(journey),
            _ => None,
        }
    }

    /// Whether it says that a measure has a value, but that it takes a simulation to find it.
    pub fn calls_for_simulation(&self) -> bool {
        matches!(
            self,
            Self::Undefined {
                cause: Undefined::TaggedChainTooLarge | Undefined::TaggedChainTooStiff,
                ..
            }
        )
    }

    /// Whether it says that the figures are averages over runs that end in different ways.
    pub fn is_of_several_fates(&self) -> bool {
        match self {
            Self::ClosedClasses(_) | Self::ReplicasMayDiverge => true,
            Self::EndsInDeadlock { probability } => *probability < 1.0,
            Self::WithDesign(warning) => warning.is_of_several_fates(),
            _ => false,
        }
    }

    /// As sentences, with only the first of those about one measure.
    pub fn first_of_each_measure(warnings: &[Warning]) -> Vec<String> {
        let mut seen = FxHashSet::default();
        Self::texts(
            warnings
                .iter()
                .filter(|warning| warning.measure().is_none_or(|measure| seen.insert(measure))),
        )
    }

    /// Each as a sentence, once.
    pub fn texts<'a>(warnings: impl IntoIterator<Item = &'a Warning>) -> Vec<String> {
        let texts: IndexSet<String> = warnings.into_iter().map(Warning::to_string).collect();
        texts.into_iter().collect()
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::CanDeadlock(marking) => {
                let places = marking
                    .iter()
                    .map(|(place, tokens)| format!("{place} = {tokens}"));
                let marking = if marking.is_empty() {
                    "no tokens".into()
                } else {
                    list(places)
                };
                write!(
                    f,
                    "the net can deadlock, and its throughput is then 0 whatever the bound: \
                     it can stop with {marking}; `check` shows how"
                )
            }
            Self::IfDelaysAllow(warning) => write!(f, "if its delays allow it, {warning}"),
            Self::WithDesign(warning) => write!(f, "with this design, {warning}"),
            Self::AssumesSteadyState => f.write_str(
                "the net is too large to be proven bounded, so the bound assumes a steady state",
            ),
            Self::AllowsForGrowth { places, steady } => write!(
                f,
                "the bound allows for {} to grow without end; in a steady state the throughput is at most {}",
                names(places),
                significant(*steady, 6)
            ),
            Self::Overloaded(explanation) => f.write_str(explanation),
            Self::NotRepeatable(reference) => {
                write!(f, "`{reference}` lies on no cycle that can repeat for ever")
            }
            Self::OwnLimitsLeftOut => f.write_str(
                "each resource's own limit is left out, since the net is too large to solve a linear program for each",
            ),
            Self::BottleneckMayTie => f.write_str(
                "the net is too large to search for ties, so relieving the bottleneck alone \
                 may not raise the bound",
            ),
            Self::NotApproximated(measure) => write!(
                f,
                "measure `{measure}` has no approximate value: the approximation does not give figures of that kind; use `solve` or `simulate`"
            ),
            Self::RepairsTakenAsSlow => f.write_str(
                "so many units can be under repair that the approximation takes repairs to be \
                 much slower than jobs; if they are not, it is too low",
            ),
            Self::EndsInDeadlock { probability } => write!(
                f,
                "the net ends in a deadlock with probability {}",
                readable(*probability, 6)
            ),
            Self::ClosedClasses(count) => write!(
                f,
                "the chain has {} closed classes; each figure is their average, \
                 weighted by the chance of ending in each",
                grouped(count)
            ),
            Self::SmallFigures { figures, error } => write!(
                f,
                "at some time, the error of {} is up to ±{}, which misses the relative tolerance; on a \
                 large stiff chain a figure can lose digits if it is very small or is a difference",
                list(figures),
                significant(*error, 1)
            ),
            Self::ReplicasMayDiverge => f.write_str(
                "the replicas may settle into different roles for good; \
                 each figure of a replica is its average over those roles",
            ),
            Self::LostDigits { measure, error } => write!(
                f,
                "measure `{measure}` misses the tolerance and is known only to ±{}; a small \
                 probability keeps its digits when it is one P(…) and not a difference",
                significant(*error, 1)
            ),
            Self::Undefined { measure, cause, .. } if self.calls_for_simulation() => write!(f, "measure `{measure}` has no exact value: {cause}"),
            Self::Undefined { measure, cause: cause @ (Undefined::NoEstimate | Undefined::NoRate), .. } => {
                write!(f, "measure `{measure}` has no estimate: {cause}")
            }
            Self::Undefined { measure, time, cause } => {
                write!(f, "measure `{measure}` is undefined")?;
                if let Some(time) = time {
                    write!(f, " at time {}", number(*time))?;
                }
                write!(f, ": {cause}")
            }
            Self::FailsInPassing => f.write_str(
                "the condition also holds in markings that last no time, which do not count as failure; \
                 --instants counts them",
            ),
            Self::WideCertificate(name) => write!(
                f,
                "the interval for `{name}` holds, but is wider than the tolerance"
            ),
            Self::TooTightToCertify { narrowest } => write!(
                f,
                "the tolerance is too tight to certify: the rounding of the rates alone \
                 gives an interval a relative width of {}",
                significant(*narrowest, 1)
            ),
            Self::NoCertificate(measure) => write!(
                f,
                "measure `{measure}` has no interval: it uses more than +, -, * and /, \
                 or may divide by 0"
            ),
            Self::Stranded { journey, place } => write!(
                f,
                "some jobs of journey `{journey}` never end, since they get no further than `{place}`; \
                 so it has no mean, and a percentile or a share counts only the jobs that still set out"
            ),
            Self::OrderOfService { journey, transition, doubt } => {
                write!(f, "in the percentiles and shares of journey `{journey}`, ")?;
                match doubt {
                    OrderDoubt::RateReadsQueue => write!(
                        f,
                        "`{transition}` serves one job at a time, the first to come, though its rate reads their number; \
                         for jobs side by side give it the rate of one and `servers`, or add `, random {transition}` \
                         to the journey; if one at a time is meant, say `servers 1`"
                    ),
                    OrderDoubt::LifoIsIdle => write!(
                        f,
                        "`{transition}` serves the first to come first: its `order lifo` has no effect here, \
                         since that only says which of several timers is lost"
                    ),
                    OrderDoubt::TimerPassesOn(timer) => write!(
                        f,
                        "`{transition}` can take a job whose `{timer}` is under way, and the next job then gets what \
                         is left of that delay; to prevent it, give the jobs in service a place of their own"
                    ),
                }
            }
            Self::VictimIsDrawn(fault) => write!(
                f,
                "the lifetime of fault `{fault}` is not exponential: each unit has its own age, \
                 but an old one is taken to be as likely to be busy as a new one"
            ),
            Self::OnlyFills(places) => {
                write!(
                    f,
                    "no mean is given for {}, which only fills",
                    names(places)
                )
            }
            Self::FiresOnlyEarly {
                transition,
                count,
                runs,
            } => write!(
                f,
                "`{transition}` can fire only early on, and did so {count} times in {runs} runs; \
                 if it has lasting effects, the intervals are too narrow"
            ),
            Self::OrderNotStated(transition) => write!(
                f,
                "`{transition}` can lose one of several timers, and the one that started last was taken to go; \
                 give it `order fifo` if its tokens leave in the order in which they came, or else `order lifo`"
            ),
            Self::Imprecise(reason) => f.write_str(reason),
            Self::CountsRepeatedRuns { reference, fault } => write!(
                f,
                "the throughput of `{reference}` counts the runs that fail and are repeated; \
                 --reference {fault}.leave counts only those that succeed"
            ),
            Self::SimulatedTarget => f.write_str(
                "the throughput without the faults was simulated, \
                 and the target is the lower end of its interval",
            ),
            Self::WithoutFaults(warning) => write!(f, "without the faults, {warning}"),
            Self::AboveMax(place) => write!(f, "the design has more `{place}` than its `max` allows"),
            Self::AddsToLoad(place) => write!(
                f,
                "the design adds to `{place}`, which looks like the load; if it is, write `workload {place}`"
            ),
            Self::BreaksRequirement => f.write_str(
                "the design breaks a `require`; only `optimize --exact` keeps to one that reads the marking",
            ),
            Self::OnlyArrivalRate(rate) => write!(
                f,
                "the bound of {} is only the arrival rate, and says nothing of how long jobs wait; \
                 size this open net with a `goal`, such as one on its response time",
                significant(*rate, 6)
            ),
            Self::GoalsIgnored => f.write_str(
                "a sweep's `cost` is that of restoring the bound, and ignores the model's goals; \
                 `optimize --set NAME=VALUE` sizes one point for them",
            ),
            Self::ParametersKept(parameters) => write!(
                f,
                "sizing for the bound leaves {} as it is; `optimize --exact` moves parameters too",
                names(parameters)
            ),
            Self::NotOffered(node) => write!(
                f,
                "a priced parameter puts more of `{node}` on sale than the model has as it stands, and the search buys \
                 no more than that; to try the rest, --set the parameter and size again"
            ),
            Self::IntegerSolverStopped => f.write_str(
                "the integer solver reached its limit, so a better design may exist",
            ),
            Self::SearchEnded(limit) => {
                let limit = match limit {
                    Limit::Time => "--time-limit",
                    Limit::Memory => "--max-memory",
                    Limit::States | Limit::Stiffness => "--max-states",
                    Limit::Work | Limit::Firings => "--max-firings",
                };
                write!(f, "{limit} ended the search, and this is the best design so far")
            }
            Self::Interrupted => f.write_str("the search was interrupted, and this is the best design so far"),
            Self::Unconfirmed => f.write_str(
                "the design passed one simulation, but the search ended before a second one could confirm it",
            ),
            Self::NotChecked(why) => write!(f, "the final check of the design has no answer: {why}"),
            Self::NotSimulated(why) => write!(f, "there is no simulated figure: {why}"),
            Self::NoTrueFigure(why) => write!(f, "the design's true throughput is not known: {why}"),
            Self::NotKnown(asked) => {
                let asked: Vec<String> = asked.iter().map(|name| format!("`{name}`")).collect();
                write!(f, "there is no figure for {}", asked.join(", "))
            }
            Self::FrontierEnded(why) => write!(f, "the frontier ends early: {why}"),
        }
    }
}

impl fmt::Display for Undefined {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const CAUSE: &str = "it divides by zero or leaves a function's domain";
        const COVER: &str = "cover that case with `if(condition, value, otherwise)`";
        match self {
            Self::InMarking(Some(marking)) => {
                write!(f, "{CAUSE} in the marking {marking}; {COVER}")
            }
            Self::InMarking(None) => write!(f, "{CAUSE} in a marking that was reached; {COVER}"),
            Self::OfAverages => write!(f, "{CAUSE}; {COVER}"),
            Self::ByRounding => write!(
                f,
                "{CAUSE}, which may be due to rounding; a small probability keeps its digits when it is one P(…) and not a difference"
            ),
            Self::SoFar => write!(
                f,
                "{CAUSE} in these runs, which may have missed a rare event"
            ),
            Self::TaggedChainTooLarge | Self::TaggedChainTooStiff => f.write_str("the chain of a tagged job is too large or too stiff; `simulate` estimates it, and --max-states raises the limit"),
            Self::Stranded => f.write_str("it needs the mean of a journey whose jobs do not all end"),
            Self::NoEstimate => f.write_str(
                "the runs were too short to bound it, since rare events may be felt for long; raise --max-firings",
            ),
            Self::NoRate => f.write_str(
                "only an exponential transition has a rate at an instant, so it is given only as an average",
            ),
            Self::NoPassageTime => {
                f.write_str("too few jobs reach the end of its journey")
            }
        }
    }
}
