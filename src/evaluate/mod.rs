//! From a net and some quantities to figures.
//!
//! This is the one place that picks an engine, decides how far it may go, and counts the work that it did.
//! Everything above it asks for quantities, and reads the kind of each figure that comes back.

mod approximated;
mod chain;
mod effort;
mod figure;
mod refusals;
mod simulated;

use std::time::Instant;

pub(crate) use effort::Effort;
pub(crate) use figure::{CLEAR, Figure, Kind};

use crate::base::text::grouped;
use crate::base::{Error, ErrorKind, Limit, Options, Result, Warning};
use crate::bound::{Bound, Laws, SureBound, bound, tightened};
use crate::markov::Series;
use crate::net::{Net, Quantity};
use crate::structure::deadlock_warning;

/// A way to find the value of a quantity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Engine {
    /// Solve the Markov chain.
    Chain,
    Simulation,
    /// Quick and close, but with no guarantee. It never decides that a design holds.
    Approximation,
}

impl Engine {
    /// Every engine whose figures may decide that a design holds, the best first.
    pub const TRUE: &[Self] = &[Self::Chain, Self::Simulation];
    /// Those that are cheap enough to add a figure that nobody asked for.
    pub const EXACT: &[Self] = &[Self::Chain];
}

/// Says whether the figures of a simulation so far are all that the caller needs.
pub(crate) type IsEnough<'a> = &'a dyn Fn(&[Figure]) -> bool;

/// What is to be found, and how well.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    /// They are tried in this order, and the first that applies gives all the figures.
    pub engines: &'a [Engine],
    /// A simulation goes on until these have reached the precision.
    pub quantities: &'a [Quantity],
    /// These are found as well, to whatever precision results.
    pub extras: &'a [Quantity],
    /// A simulation stops early once this accepts the figures.
    pub is_enough: Option<IsEnough<'a>>,
    /// For a simulation that must be independent of those before it.
    pub run: Option<Run>,
}

/// The random numbers and the length of one simulation.
#[derive(Clone, Copy)]
pub(crate) struct Run {
    pub seed: u64,
    /// A factor on the precision.
    pub closeness: f64,
    pub firings: u64,
    /// After so many firings, a run that has settled ends if all of its `firings` would not reach the precision.
    pub patience: Option<u64>,
}

impl<'a> Request<'a> {
    pub fn new(engines: &'a [Engine], quantities: &'a [Quantity]) -> Self {
        Self {
            engines,
            quantities,
            extras: &[],
            is_enough: None,
            run: None,
        }
    }

    /// The reference throughput alone.
    pub fn throughput(engines: &'a [Engine]) -> Self {
        Self::new(engines, &[Quantity::Throughput])
    }

    fn all(&self) -> impl Iterator<Item = &'a Quantity> {
        self.quantities.iter().chain(self.extras)
    }
}

/// The answer to a [`Request`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Evaluation {
    /// One for each quantity and then for each extra, or none if no engine applied.
    pub figures: Vec<Figure>,
    /// Each engine that was tried in vain, and why.
    pub refusals: Vec<(Engine, Error)>,
    /// How long the last engine took. It is there to be shown, and decides nothing.
    pub seconds: f64,
}

impl Evaluation {
    /// The figure of the first quantity.
    pub fn figure(&self) -> Option<&Figure> {
        self.figures.first()
    }

    pub fn refusal(&self, engine: Engine) -> Option<&Error> {
        let refusal = self.refusals.iter().find(|refusal| refusal.0 == engine)?;
        Some(&refusal.1)
    }

    /// Whether only its rates kept the net's chain from being solved, so that nets much like it may have one.
    pub fn is_stiff(&self) -> bool {
        let is_stiffness = |cause: &Error| {
            cause.limit() == Some(Limit::Stiffness) || cause.kind() == ErrorKind::NoConvergence
        };
        self.refusal(Engine::Chain).is_some_and(is_stiffness)
    }

    /// The figures, or else why the last engine gave none.
    pub fn into_figures(mut self) -> Result<Vec<Figure>> {
        match self.refusals.pop() {
            Some((_, error)) if self.figures.is_empty() => Err(error),
            _ => Ok(self.figures),
        }
    }

    /// The warnings of `bound`, less those that the figures have made needless, and then those of the figures.
    pub fn warnings_beside(&self, bound: &Bound) -> Vec<Warning> {
        // A finite chain has a steady state, so the bound no longer rests on that assumption.
        let is_finite = self.figure().is_some_and(Figure::is_exact);
        let mut warnings = bound.notes.clone();
        warnings.retain(|warning| !(is_finite && matches!(warning, Warning::AssumesSteadyState)));
        warnings.extend(self.warnings());
        warnings
    }

    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        self.figures
            .iter()
            .flat_map(|figure| figure.warnings.iter().cloned())
    }
}

/// Evaluates one net, or several that are variants of one model.
pub(crate) struct Evaluator {
    options: Options,
    effort: Effort,
    chain: chain::Solver,
    /// The work done so far, in simulated firings or what takes as long.
    work: u64,
    has_simulated: bool,
    /// Whether a larger chain than its effort allows has been tried, and if so, whether that could be solved.
    is_larger_chain_of_use: Option<bool>,
}

impl Evaluator {
    pub fn new(effort: Effort, options: &Options) -> Self {
        Self {
            options: options.clone(),
            effort,
            chain: chain::Solver::default(),
            work: 0,
            has_simulated: false,
            is_larger_chain_of_use: None,
        }
    }

    /// As [`new`](Self::new), followed by [`start_series`](Self::start_series).
    pub fn for_series(effort: Effort, options: &Options) -> Self {
        let mut evaluator = Self::new(effort, options);
        evaluator.start_series();
        evaluator
    }

    /// The nets to come are many and much alike. So each state space and solution is kept for the next, and it is
    /// left to the caller to report progress.
    pub fn start_series(&mut self) {
        self.options = self.options.shared_among(1);
        self.chain.series = Some(Series::default());
    }

    /// One that knows which chains are too large, and goes on by itself from there.
    pub fn fork(&self) -> Self {
        Self {
            chain: self.chain.fork(),
            is_larger_chain_of_use: self.is_larger_chain_of_use,
            ..Self::new(self.effort, &self.options)
        }
    }

    pub fn work(&self) -> u64 {
        self.work
    }

    /// The half-width, as a share of the figure, at which a simulation of `net` ends.
    pub fn precision(&self, net: &Net) -> f64 {
        self.effort
            .limits(net, Engine::Simulation, &self.options)
            .precision
    }

    /// Whether any figure so far had to be simulated.
    pub fn has_simulated(&self) -> bool {
        self.has_simulated
    }

    /// Counts work that the caller did itself.
    pub fn add_work(&mut self, work: u64) {
        self.work = self.work.saturating_add(work);
    }

    /// The upper bound on the reference throughput, with its bottleneck and each resource's own limit.
    pub fn explained_bound(&self, net: &Net) -> Result<Bound> {
        bound(net, &self.options)
    }

    /// The upper bound alone. It is infinite if nothing limits the throughput.
    pub fn bound(&self, net: &Net) -> Result<Figure> {
        let sure = SureBound::of(net, &self.options.without_deadline())?;
        Ok(Figure {
            value: sure.upper.value,
            kind: Kind::Bound,
            warnings: Vec::from_iter(deadlock_warning(net)?.into_iter().chain(sure.warning)),
        })
    }

    /// The same if no queue may grow without end, which is what sizing asks of a design.
    pub fn steady_bound(&self, net: &Net) -> Result<Figure> {
        // This is the last step for a design that a search found in time, and the design must not be lost for it.
        let options = self.options.without_deadline();
        Ok(Figure {
            value: Laws::new(net, &options)?.upper_bound(&options)?.value,
            kind: Kind::Bound,
            warnings: Vec::from_iter(deadlock_warning(net)?),
        })
    }

    /// An upper bound that is at most `plain`, and the sums of places that it tracks.
    pub fn tight_bound(&mut self, net: &Net, plain: Option<f64>) -> Result<(Figure, Vec<String>)> {
        let work = self.effort.tightening_work();
        let (value, tracked) = tightened(net, plain.unwrap_or(f64::INFINITY), work, &self.options)?;
        let figure = Figure {
            value,
            kind: Kind::Bound,
            warnings: Vec::new(),
        };
        Ok((figure, tracked))
    }

    /// Asks one engine after another. Only a fault in the model is an error: anything else is a refusal.
    pub fn evaluate(&mut self, net: &Net, request: Request) -> Result<Evaluation> {
        net.reference_id()?;
        let measured = net.measuring(request.all(), request.quantities.len())?;
        let evaluation = self.ask_in_turn(&measured, request)?;
        if !self.needs_larger_chain(&evaluation) {
            return Ok(evaluation);
        }
        let refusals = std::mem::take(&mut self.chain);
        self.chain.series = refusals.series.is_some().then(Series::default);
        self.is_larger_chain_of_use = Some(true);
        let exact = self.ask_in_turn(
            &measured,
            Request {
                engines: Engine::EXACT,
                ..request
            },
        )?;
        if exact.figures.is_empty() {
            self.chain = refusals;
            self.is_larger_chain_of_use = Some(false);
            return Ok(evaluation);
        }
        Ok(exact)
    }

    /// Whether the chain was too large for the default limit, and no simulation has settled either. A net that forgets
    /// its past so slowly is worth the chain that would be solved if it had been asked for.
    fn needs_larger_chain(&self, evaluation: &Evaluation) -> bool {
        let refusal = |engine| evaluation.refusal(engine);
        matches!(self.effort, Effort::Brief | Effort::Search)
            && (self.options.max_states, self.options.max_firings) == (None, None)
            && self.is_larger_chain_of_use.is_none()
            && !self.has_simulated
            && refusal(Engine::Chain).is_some_and(|cause| cause.limit() == Some(Limit::States))
            && refusal(Engine::Simulation)
                .is_some_and(|cause| cause.kind() == ErrorKind::NoConvergence)
    }

    fn ask_in_turn(&mut self, measured: &Net, request: Request) -> Result<Evaluation> {
        let mut evaluation = Evaluation::default();
        for &engine in request.engines {
            let effort = match (engine, self.is_larger_chain_of_use) {
                (Engine::Chain, Some(true)) => Effort::Thorough,
                _ => self.effort,
            };
            let options = effort.limits(measured, engine, &self.options);
            let start = Instant::now();
            let (figures, work) = match engine {
                Engine::Chain => self.chain.run(measured, request, effort, &options),
                Engine::Simulation => simulated::run(measured, request, &options),
                Engine::Approximation => approximated::run(measured, request, &options),
            };
            self.add_work(work);
            evaluation.seconds = start.elapsed().as_secs_f64();
            match figures {
                Ok(figures) => {
                    self.has_simulated |= engine == Engine::Simulation;
                    evaluation.figures = figures;
                    break;
                }
                Err(error)
                    if error.kind().is_bad_input() || error.kind() == ErrorKind::TimelessLoop =>
                {
                    return Err(error);
                }
                Err(error) => evaluation
                    .refusals
                    .push((engine, reworded(error, &options))),
            }
        }
        Ok(evaluation)
    }
}

/// The explorer's own message tells how far it came, which matters only to someone who asked for the chain.
fn reworded(error: Error, options: &Options) -> Error {
    let (Some(Limit::States), Some(states)) = (error.limit(), options.max_states) else {
        return error;
    };
    let message = format!(
        "the chain is too large (more than {} markings; --max-states raises the limit)",
        grouped(states)
    );
    Error::new(ErrorKind::Limit, message).by(Limit::States)
}
