//! Proof that a net is unbounded, so that exploring it need not run into a limit.
//!
//! This is the covering argument of Karp and Miller (1969): a path that ends with more tokens than it began with
//! can be fired again. Inhibitors, guards and priorities can break that, so each step is checked to be possible
//! with any number of extra tokens.

use super::Rules;
use super::markings::Markings;
use super::vanishing::Cascade;
use crate::base::text::{grouped, names};
use crate::base::{Result, Tokens, error};
use crate::markov::generator::State;
use crate::net::Net;
use crate::structure::{endless_source, is_unmoved, stays_enabled};

/// How far back a path is followed, and how many that gain tokens are tried.
const LONGEST_PATH: usize = 200;
const ATTEMPTS: usize = 4;

/// A place is suspected of growing once it holds this many times the tokens that the net began with. Those
/// count as some more than they are, so that a net which starts empty is not suspected at once.
const SUSPICIOUS_GROWTH: Tokens = 4;
const EXTRA_INITIAL_TOKENS: Tokens = 100;

/// Fails if the path to one of the newest markings can be repeated for ever.
pub(super) fn check(rules: &Rules, markings: &Markings, parents: &[State]) -> Result<()> {
    // Neighbours in the numbering share most of their path, so the markings tried lie apart.
    let newest = markings.len() as State - 1;
    for last in [newest, newest - newest / 16, newest - newest / 5] {
        let Some(grows) = growth_on_path_to(last, rules, markings, parents) else {
            continue;
        };
        let places = rules.net.place_ids().filter(|p| grows[p.index()]);
        let places = names(places.map(|p| &rules.net[p].name));
        return Err(error!(
            Unbounded,
            "the net is unbounded: the tokens in {places} can grow without end"
        )
        .with_help(
            "limit them with an inhibitor or a capacity place, or use `bound` or `simulate`",
        ));
    }
    // A failure may stop the arrivals.
    match rules.stop {
        Some(_) => Ok(()),
        None => check_sources(rules.net),
    }
}

/// Fails if arrivals can pile up before any other timed transition fires. That needs no marking explored.
pub(crate) fn check_sources(net: &Net) -> Result<()> {
    let Some(source) = endless_source(net) else {
        return Ok(());
    };
    let source = &net[source].name;
    Err(error!(
        Unbounded,
        "the net is unbounded: nothing limits the queue that `{source}` fills"
    )
    .with_help("limit it with an inhibitor or a capacity place, or use `bound` or `simulate`"))
}

/// For each place, whether it grows, if the end of the path to `last` can be repeated for ever.
fn growth_on_path_to(
    last: State,
    rules: &Rules,
    markings: &Markings,
    parents: &[State],
) -> Option<Vec<bool>> {
    let parent = |&state: &State| {
        parents
            .get(state as usize)
            .copied()
            .filter(|&parent| parent != state)
    };
    // From the last marking backward.
    let path: Vec<State> = std::iter::successors(Some(last), parent)
        .take(LONGEST_PATH)
        .collect();
    let end = markings.marking(last);
    let covered = (1..path.len())
        .map(|length| (length, markings.marking(path[length])))
        .filter(|(_, start)| {
            start
                .iter()
                .zip(&end)
                .all(|(before, after)| before <= after)
        });
    for (length, start) in covered.take(ATTEMPTS) {
        let grows: Vec<bool> = start
            .iter()
            .zip(&end)
            .map(|(before, after)| before < after)
            .collect();
        let may_stop = rules
            .stop
            .is_some_and(|stop| stop.leaves().any(|p| grows[p.index()]));
        let step_repeats =
            |step: &[State]| repeats(rules, markings, step[1], step[0], &grows).unwrap_or(false);
        if !may_stop && path[..=length].windows(2).all(step_repeats) {
            return Some(grows);
        }
    }
    None
}

/// Whether the step is still possible with any number of extra tokens in the places that grow.
fn repeats(
    rules: &Rules,
    markings: &Markings,
    from: State,
    to: State,
    grows: &[bool],
) -> Result<bool> {
    let net = rules.net;
    let from = markings.marking(from);
    let to = markings.marking(to);
    for &t in &rules.timed {
        if !stays_enabled(&net[t], grows) || net.intensity(t, &from)? == 0.0 {
            continue;
        }
        let cascade = Cascade::after(rules, t, &from)?;
        if cascade.tangible().any(|(_, ending)| ending == to) {
            let is_unaffected = |marking: &[Tokens]| {
                let mut immediates = net.transitions.iter().filter(|t| !t.is_timed());
                immediates.all(|t| is_unmoved(t, marking, grows))
            };
            return Ok(cascade
                .markings
                .iter()
                .all(|marking| is_unaffected(marking)));
        }
    }
    Ok(false)
}

/// A remark on the places that hold far more tokens than the net began with, if there are any.
pub(super) fn suspects(net: &Net, markings: &Markings) -> String {
    let at_first = net
        .initial()
        .into_iter()
        .fold(EXTRA_INITIAL_TOKENS, Tokens::saturating_add);
    let places = net.place_names().zip(markings.most_tokens());
    match places.max_by_key(|&(_, tokens)| tokens) {
        Some((name, tokens)) if tokens / SUSPICIOUS_GROWTH > at_first => {
            format!(
                ". The net may be unbounded: `{name}` has reached {} tokens",
                grouped(tokens)
            )
        }
        _ => String::new(),
    }
}
