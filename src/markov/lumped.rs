//! Solving the net in which replicas are counted, and reading its results as those of the original.

use rustc_hash::FxHashMap;
use serde::Serializer;

use super::generator::State;
use super::space::{Rules, Space};
use super::{PointErrors, SteadyState, Transient};
use crate::base::{
    Error, ErrorKind, Limit, Named, Options, Result, Tokens, Warning, unless_limited,
};
use crate::net::{Count, Expr, Lumping, Measures, Net, Operator, PlaceId};

/// The local states of the first trial, where only the shared places bound a replica. Each next one has twice as many.
const FIRST_TRIAL: usize = 4;

/// So many markings let the explorer look twice for a proof that a net is unbounded.
const GROWTH_STATES: usize = 3000;

/// A chain of so many markings is solved in a moment, which is worth it for an exact list of its closed classes.
const SMALL_CHAIN: usize = 50_000;

/// The number of markings of the original net that these states stand for.
pub(super) fn count(
    net: &Net,
    marking_of: impl Fn(State) -> Vec<Tokens>,
    states: impl Iterator<Item = State>,
) -> Count {
    if net.orbits.are_trivial() {
        return Count::of(states.count());
    }
    states.fold(Count::of(0), |sum, state| {
        let marking = marking_of(state);
        sum + net.orbits.size(|p| marking[p.index()])
    })
}

/// The places and transitions of the net that will be explored in the place of this one.
pub(crate) fn explored_nodes(net: &Net) -> usize {
    let (lumping, _) = Lumping::new(net, None, FIRST_TRIAL);
    // A trial may yet fail.
    let lumping = lumping.filter(|lumping| lumping.escaped.is_none());
    let explored = lumping.as_ref().map_or(net, |lumping| &lumping.net);
    explored.places.len() + explored.transitions.len()
}

/// A count that did not fit is null in JSON.
pub(super) fn unless_saturated<S: Serializer>(
    count: &usize,
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    match *count {
        usize::MAX => serializer.serialize_none(),
        count => serializer.serialize_some(&count),
    }
}

/// The steady state of a net, from that which `solve` finds for the lumped one.
pub(super) fn steady_state(
    net: &Net,
    options: &Options,
    mut solve: impl FnMut(&Net) -> Result<SteadyState>,
) -> Result<SteadyState> {
    let (lumping, mut remarks) = lump(net, None, true, options)?;
    let solved = solve(lumping.as_ref().map_or(net, |lumping| &lumping.net));
    let mut steady = solved.map_err(|error| explain(error, &remarks))?;
    if let Some(lumping) = &lumping {
        steady.unfold(net, lumping);
        if steady.classes_are_single(net, lumping)? {
            if steady.transient_states == 0 && steady.classes.len() == 1 && steady.states > 1 {
                // It was listed only as the lone state of the lumped chain.
                steady.classes.clear();
            }
        } else if steady.states <= SMALL_CHAIN
            && let Some(unlumped) = unless_limited(solve(net))?
        {
            steady = unlumped;
            remarks = vec![
                "the replicas are not lumped, since they may settle into different roles for good"
                    .into(),
            ];
        } else {
            remarks.push(
                "closed classes that differ only in the order of the replicas are taken as one"
                    .into(),
            );
            if steady.deadlock_probability() == 0.0 && steady.classes.len() <= 1 {
                steady.notes.push(Warning::ReplicasMayDiverge);
            }
        }
    }
    steady.review_journeys(net);
    steady.write_warnings(net);
    steady.lumping = remarks;
    Ok(steady)
}

/// Likewise over time. `solve` also gets the condition `until` over the places of its net.
pub(super) fn transient(
    net: &Net,
    until: Option<&Expr<PlaceId>>,
    with_measures: bool,
    options: &Options,
    solve: impl FnOnce(&Net, Option<&Expr<PlaceId>>) -> Result<Transient>,
) -> Result<Transient> {
    // A measure that is not asked for must not tell replicas apart.
    let mut asked = net.clone();
    if !with_measures {
        asked.measures = Measures::default();
    }
    let (lumping, remarks) = lump(&asked, until, with_measures, options)?;
    let solved = match &lumping {
        Some(lumping) => solve(&lumping.net, lumping.condition.as_ref()),
        None => solve(net, until),
    };
    let mut transient = solved.map_err(|error| explain(error, &remarks))?;
    if let Some(lumping) = &lumping {
        transient.unfold(net, lumping);
    }
    transient.lumping = remarks;
    Ok(transient)
}

/// A lumping that holds in all the markings that will be explored: up to `until`, or past it too if the chain `goes_on`.
fn lump(
    net: &Net,
    until: Option<&Expr<PlaceId>>,
    goes_on: bool,
    options: &Options,
) -> Result<(Option<Lumping>, Vec<String>)> {
    let mut trial_states = FIRST_TRIAL;
    // It ends, since no trial is made with more local states than are worth counting.
    loop {
        let (lumping, remarks) = Lumping::new(net, until, trial_states);
        let Some(trial) = lumping.as_ref().filter(|lumping| lumping.escaped.is_some()) else {
            return Ok((lumping, remarks));
        };
        if trial_states == FIRST_TRIAL
            && is_soon_unbounded(net, until.filter(|_| !goes_on), options)
        {
            trial_states = usize::MAX;
            continue;
        }
        trial_states = match escapes(trial, goes_on, options) {
            Ok(false) => return Ok((lumping, remarks)),
            Err(error) if error.kind() == ErrorKind::Limit => {
                // The chain up to the failure may be small where the whole one is not.
                if until.is_none() || !goes_on || error.limit() == Some(Limit::Time) {
                    return Err(error);
                }
                usize::MAX
            }
            // Any other error may be due to a replica that is stuck. If it is real, it comes again.
            Ok(true) | Err(_) => 2 * trial_states,
        };
    }
}

/// Whether a replica reaches a local state whose steps the trial lacks. It never leaves one, so a tangible marking
/// shows it.
fn escapes(trial: &Lumping, goes_on: bool, options: &Options) -> Result<bool> {
    let Some(escaped) = &trial.escaped else {
        return Ok(false);
    };
    let stop = match trial.condition.clone().filter(|_| !goes_on) {
        Some(until) => escaped.clone().apply(Operator::Or, [until]),
        None => escaped.clone(),
    };
    let space = Space::explore(&Rules::new(&trial.net, options).stopping_at(&stop))?;
    let mut states = 0..space.markings.len() as State;
    Ok(states.any(|state| escaped.at(&space.markings.marking(state)) != 0.0))
}

/// Counters hide the growth of a replica's own place from the explorer, which would go on until a limit.
fn is_soon_unbounded(net: &Net, stop: Option<&Expr<PlaceId>>, options: &Options) -> bool {
    let options = Options {
        max_states: Some(GROWTH_STATES),
        ..options.clone()
    };
    let mut rules = Rules::new(net, &options);
    if let Some(stop) = stop {
        rules = rules.stopping_at(stop);
    }
    Space::explore(&rules).is_err_and(|error| error.kind() == ErrorKind::Unbounded)
}

/// A chain that is too large may be so because replicas were told apart.
fn explain(error: Error, remarks: &[String]) -> Error {
    if error.kind() != ErrorKind::Limit || remarks.is_empty() {
        return error;
    }
    let parts: Vec<&str> = remarks
        .iter()
        .map(String::as_str)
        .chain(error.help())
        .collect();
    let help = parts.join("; ");
    error.with_help(help)
}

/// Leaves the values of the model's own measures, and takes out that for the reference, if there is one.
///
/// Those that the lumping added are always defined, so they are the last entries of any list.
fn split_measures<T: Copy>(values: &mut Named<T>, net: &Net, lumping: &Lumping) -> Option<T> {
    let own = net.measures.definitions.len();
    let added = lumping.net.measures.definitions.len() - own;
    let kept = values.len().checked_sub(added)?;
    let reference = lumping
        .reference_measure
        .and_then(|index| values.values().nth(kept + index - own).copied());
    *values = values
        .iter()
        .take(kept)
        .map(|(name, &value)| (name, value))
        .collect();
    reference
}

impl SteadyState {
    fn unfold(&mut self, net: &Net, lumping: &Lumping) {
        self.reference = net.reference().map(String::from);
        let tokens = lumping.tokens(self.tokens.values().copied());
        let throughputs = lumping.throughputs(self.throughput.values().copied());
        self.journeys =
            super::passage::journey_times(net, self.counts_immediates, &tokens, &throughputs);
        self.tokens = net.place_names().zip(tokens).collect();
        self.throughput = net.transition_names().zip(throughputs).collect();
        split_measures(&mut self.measures, net, lumping);
        split_measures(&mut self.measure_errors, net, lumping);
        if let Some(certificate) = &mut self.certificate
            && let Some(interval) = split_measures(&mut certificate.measures, net, lumping)
        {
            certificate.throughput = net
                .reference()
                .map(|name| (name, interval))
                .into_iter()
                .collect();
        }
        let is_shown = |name: &str| net.measures.names().any(|own| own == name);
        self.notes.retain(|note| match note {
            Warning::WideCertificate(name) => is_shown(name) || net.reference() == Some(name),
            _ => note.measure().is_none_or(is_shown),
        });
        for class in &mut self.classes {
            let marking = lumping.marking(in_full(&lumping.net, &class.marking));
            class.marking = net
                .place_names()
                .zip(marking)
                .filter(|place| place.1 > 0)
                .collect();
        }
    }

    /// Whether it is proven that the closed classes of the lumped chain are those of the original.
    fn classes_are_single(&self, net: &Net, lumping: &Lumping) -> Result<bool> {
        if self.classes.is_empty() {
            // A marking of the start may be any of several, but a chain with no transient marking is closed around each.
            return lumping.is_one_class(net, net.initial());
        }
        for class in &self.classes {
            if !lumping.is_one_class(net, in_full(net, &class.marking))? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// The tokens of every place, from those of the marked ones.
pub(super) fn in_full(net: &Net, marked: &Named<u64>) -> Vec<u64> {
    let marked: FxHashMap<&str, &u64> = marked.iter().collect();
    net.place_names()
        .map(|name| marked.get(name).map_or(0, |&&tokens| tokens))
        .collect()
}

impl Transient {
    fn unfold(&mut self, net: &Net, lumping: &Lumping) {
        self.reference = net.reference().map(String::from);
        // A point that has only the reliability has no tokens.
        for point in self
            .points
            .iter_mut()
            .filter(|point| !point.tokens.is_empty())
        {
            let tokens = lumping.tokens(point.tokens.values().copied());
            point.tokens = net.place_names().zip(tokens).collect();
            let now = split_measures(&mut point.measures, net, lumping);
            let so_far = split_measures(&mut point.averages, net, lumping);
            point.throughput = point.throughput.or(now);
            point.average_throughput = point.average_throughput.or(so_far);
            point.errors.unfold(net, lumping);
        }
    }
}

impl PointErrors {
    /// A place's tokens are a sum of counters with positive weights, so its error is the same sum of theirs.
    fn unfold(&mut self, net: &Net, lumping: &Lumping) {
        if self.tokens.is_empty() {
            return;
        }
        let tokens = lumping.tokens(self.tokens.values().copied());
        self.tokens = net.place_names().zip(tokens).collect();
        let now = split_measures(&mut self.measures, net, lumping);
        let so_far = split_measures(&mut self.averages, net, lumping);
        self.throughput = self.throughput.or(now);
        self.average_throughput = self.average_throughput.or(so_far);
    }
}
