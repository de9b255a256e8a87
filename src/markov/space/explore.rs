//! Breadth-first exploration, on all cores and with the same numbering for any number of them.
//!
//! Threads expand a batch of markings against a table that nobody writes. The markings that they did
//! not find are then added by one thread, in order.

use std::ops::Range;

use rayon::prelude::*;

use super::markings::{Layout, Markings};
use super::vanishing::Cascade;
use super::{Rules, Stepper, growth};
use crate::base::text::grouped;
use crate::base::{Error, ErrorKind, MAX_TOKENS, Result, Tokens, error};
use crate::markov::generator::{Generator, Outgoing, State};
use crate::markov::rates::{Codebook, Rates};
use crate::net::PlaceId;

/// The chain of a net.
pub(in crate::markov) struct Space {
    pub markings: Markings,
    pub generator: Generator,
    /// The states in which the net first rests, with their probabilities.
    pub initial: Vec<(State, f64)>,
}

/// The markings that one thread expands at a time.
const CHUNK: usize = 512;

/// States and arcs are numbered in 32 bits.
const MAX_STATES: usize = 1_000_000_000;
const MAX_ARCS: usize = 4_000_000_000;

/// What a solver needs for each state, beside the generator.
const SOLVER_BYTES: usize = 90;

impl Space {
    pub fn explore(rules: &Rules) -> Result<Self> {
        rules.net.require_values()?;
        let (mut explorer, initial) = Explorer::start(rules)?;
        while explorer.arcs.len() < explorer.markings.len() {
            explorer.advance()?;
            explorer.check_limits().map_err(|error| explorer.explain(error))?;
        }
        let Explorer { mut markings, arcs, .. } = explorer;
        markings.forget_index();
        Ok(Self { markings, generator: Generator::from_outgoing(arcs), initial })
    }
}

struct Explorer<'a> {
    rules: &'a Rules<'a>,
    markings: Markings,
    /// The arcs out of the markings that have been expanded.
    arcs: Outgoing,
    book: Codebook,
    /// The number of markings at which to look for unbounded growth again.
    next_look: usize,
}

/// The arcs out of a chunk of markings. Those into new markings have no target yet.
#[derive(Default)]
struct Draft {
    ends: Vec<u32>,
    targets: Vec<State>,
    rates: Rates,
    new_arcs: Vec<u32>,
    new_keys: Vec<u64>,
    /// If there are any, the rest is empty.
    misfits: Misfits,
}

/// Tokens that do not fit the layout.
type Misfits = Vec<(PlaceId, Tokens)>;

fn layout_for(most: &[Tokens]) -> Layout {
    Layout::new(most, most.iter().copied().max().unwrap_or(0))
}

impl<'a> Explorer<'a> {
    fn start(rules: &'a Rules) -> Result<(Self, Vec<(State, f64)>)> {
        let (net, endings) = (rules.net, Cascade::initial(rules)?.endings(rules)?);
        let most = |p: usize| endings.iter().map(|(marking, _)| marking[p]).max().unwrap_or(0);
        let mut markings = Markings::new(layout_for(&(0..net.places.len()).map(most).collect::<Vec<_>>()));
        let (mut key, mut initial) = (vec![0; markings.layout.words], Vec::new());
        for (marking, chance) in &endings {
            markings.layout.pack(marking, &mut key);
            initial.extend(markings.intern_each(&key).map(|state| (state, *chance)));
        }
        Ok((
            Self { rules, markings, arcs: Outgoing::new(), book: Codebook::default(), next_look: 256 },
            initial,
        ))
    }

    fn advance(&mut self) -> Result<()> {
        let misfits = if self.markings.len() - self.arcs.len() < CHUNK {
            self.advance_alone()?
        } else {
            self.advance_together()?
        };
        if misfits.is_empty() {
            return Ok(());
        }
        let mut most = self.markings.most_tokens();
        misfits.iter().for_each(|&(p, tokens)| most[p.index()] = most[p.index()].max(tokens));
        if let Some(full) = most.iter().position(|&tokens| tokens > MAX_TOKENS) {
            return Err(self.rules.net.overflow(PlaceId::new(full)));
        }
        self.markings.repack(layout_for(&most));
        Ok(())
    }

    /// Where the frontier is narrow, expands markings one after another and adds each new one at once.
    fn advance_alone(&mut self) -> Result<Misfits> {
        let (layout, end) = (self.markings.layout.clone(), self.arcs.len() + CHUNK / 2);
        let mut stepper = Stepper::new(self.rules, &layout);
        while self.arcs.len() < end.min(self.markings.len()) {
            stepper.clear();
            stepper.expand(&self.markings, self.arcs.len() as State)?;
            if !stepper.misfits.is_empty() {
                break;
            }
            self.arcs.targets.extend(self.markings.intern_each(&stepper.keys));
            stepper.rates.iter().for_each(|&rate| self.arcs.rates.push(rate, &mut self.book));
            self.arcs.starts.push(self.arcs.targets.len() as u32);
        }
        Ok(std::mem::take(&mut stepper.misfits))
    }

    fn advance_together(&mut self) -> Result<Misfits> {
        // A batch is kept small, so that few of its arcs lead to markings that it finds itself.
        let (first, batch) = (self.arcs.len(), 8 * CHUNK * rayon::current_num_threads());
        let batch = (4_000_000 / (self.markings.layout.words * self.rules.timed.len() + 1)).clamp(1, batch);
        let (end, chunk) =
            (self.markings.len().min(first + batch), CHUNK.min(batch.div_ceil(rayon::current_num_threads())));
        let chunks: Vec<_> =
            (first..end).step_by(chunk).map(|low| low as State..end.min(low + chunk) as State).collect();
        let drafts: Vec<_> = chunks.into_par_iter().map(|states| self.draft(states)).collect();
        let mut misfits = Vec::new();
        for draft in drafts {
            let mut draft = draft?;
            misfits.append(&mut draft.misfits);
            if misfits.is_empty() {
                self.settle(draft);
            }
        }
        Ok(misfits)
    }

    fn draft(&self, states: Range<State>) -> Result<Draft> {
        let (mut stepper, mut draft) = (Stepper::new(self.rules, &self.markings.layout), Draft::default());
        for state in states {
            stepper.expand(&self.markings, state)?;
            draft.ends.push(stepper.rates.len() as u32);
        }
        if !stepper.misfits.is_empty() {
            return Ok(Draft { misfits: std::mem::take(&mut stepper.misfits), ..Draft::default() });
        }
        draft.targets =
            self.markings.find_each(&stepper.keys).map(|found| found.unwrap_or(State::MAX)).collect();
        draft.new_arcs =
            (0..).zip(&draft.targets).filter(|arc| *arc.1 == State::MAX).map(|arc| arc.0).collect();
        let words = self.markings.layout.words;
        draft.new_keys = draft
            .new_arcs
            .iter()
            .flat_map(|&arc| &stepper.keys[arc as usize * words..][..words])
            .copied()
            .collect();
        let mut book = Codebook::default();
        stepper.rates.iter().for_each(|&rate| draft.rates.push(rate, &mut book));
        Ok(draft)
    }

    fn settle(&mut self, mut draft: Draft) {
        self.markings.prefetch(&draft.new_keys);
        for (state, &arc) in self.markings.intern_each(&draft.new_keys).zip(&draft.new_arcs) {
            draft.targets[arc as usize] = state;
        }
        self.arcs.starts.extend(draft.ends.iter().map(|end| self.arcs.targets.len() as u32 + end));
        self.arcs.targets.extend(draft.targets);
        self.arcs.rates.append(&draft.rates, &mut self.book);
    }

    fn check_limits(&mut self) -> Result<()> {
        let (options, states) = (self.rules.options, self.markings.len());
        options.report("markings", states, None);
        if states >= self.next_look {
            self.next_look = 8 * states;
            growth::check(self.rules, &self.markings, &self.parents())?;
        }
        let doing = || format!("after {} tangible markings", grouped(states));
        let most = options.max_states.unwrap_or(MAX_STATES).min(MAX_STATES);
        if states > most || self.arcs.targets.len() > MAX_ARCS {
            let message = error!(
                Limit,
                "the chain is too large: the limit of {} states was passed {}",
                grouped(most),
                doing()
            );
            return Err(message.with_help("raise --max-states"));
        }
        options.check_time(doing)?;
        let peak = self.arcs.bytes() + self.arcs.bytes().max(SOLVER_BYTES * states);
        options.check_memory(self.markings.bytes() + peak, doing)
    }

    /// The marking from which each was first reached, the initial ones aside. New markings are
    /// numbered in the order of the arcs that find them.
    fn parents(&self) -> Vec<State> {
        let mut parents = Vec::with_capacity(self.markings.len());
        for (source, arcs) in (0..).zip(self.arcs.starts.windows(2)) {
            let newest = self.arcs.targets[arcs[0] as usize..arcs[1] as usize]
                .iter()
                .fold(source, |newest, &target| target.max(newest));
            parents.resize(parents.len().max(newest as usize + 1), source);
        }
        parents
    }

    fn explain(&self, error: Error) -> Error {
        if error.kind() != ErrorKind::Limit {
            return error;
        }
        let raise = error.help().unwrap_or_default().to_owned();
        let growing = growth::suspects(self.rules.net, &self.markings);
        error.with_help(format!(
            "`bound` needs no state space and `simulate` estimates any net; or {raise}{growing}"
        ))
    }
}
