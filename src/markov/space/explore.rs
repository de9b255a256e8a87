//! Breadth-first exploration, on all cores and with the same numbering for any number of them.
//!
//! Threads look up a batch's successors in a table that nobody writes. Those that they did not find are
//! then added by one thread, in order, while the others fire the transitions of the next batch.

use std::borrow::Cow;

use rayon::prelude::*;

use super::markings::{Layout, Markings, NEW};
use super::vanishing::Cascade;
use super::{Rules, Stepper, growth};
use crate::base::text::grouped;
use crate::base::{Error, ErrorKind, MAX_TOKENS, Result, Tokens};
use crate::markov::generator::{Generator, Outgoing, State};
use crate::markov::rates::{Codebook, Rates};
use crate::markov::state_limit::{most_states, too_large};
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

/// A batch has at most this many chunks for each thread, and its successors at most about this many words.
/// It is kept small, so that few of its arcs lead to markings that it finds itself.
const CHUNKS_PER_THREAD: usize = 6;
const BATCH_WORDS: usize = 4_000_000;

/// Room is made for this many arcs out of each marking. Few markings enable more transitions.
const USUAL_ARCS: usize = 12;

/// A place that has always been empty takes no room in so many layouts. Each repacks every marking, which a token on
/// its way through thousands of places must not cause at every step.
const MOST_SPARING_LAYOUTS: usize = 100;

/// Unbounded growth is looked for at this many markings, and each time that they have multiplied by this
/// factor, so that all the looks together cost little beside the exploration.
const FIRST_GROWTH_CHECK: usize = 256;
const GROWTH_CHECK_FACTOR: usize = 8;

/// Arcs are numbered in 32 bits.
const MAX_ARCS: usize = 4_000_000_000;

/// What a solver needs for each state, beside the generator: three vectors, four in single precision for
/// Anderson acceleration, and a part of one for the widest layer.
const SOLVER_BYTES: usize = 42;

impl Space {
    pub fn explore(rules: &Rules) -> Result<Self> {
        Self::explore_in_pool(rules, false).map(|(space, _)| space)
    }

    /// Also gives the arcs as they were found, so that they can be given other rates.
    pub fn explore_keeping_arcs(rules: &Rules) -> Result<(Self, Outgoing)> {
        Self::explore_in_pool(rules, true)
    }

    fn explore_in_pool(rules: &Rules, keeps_arcs: bool) -> Result<(Self, Outgoing)> {
        rules.net.require_markovian()?;
        // From inside the pool, handing out a batch does not put this thread to sleep.
        rayon::scope(|_| {
            let (mut explorer, initial) = Explorer::start(rules)?;
            let generator = explorer.run(keeps_arcs)?;
            let space = Self {
                markings: explorer.markings,
                generator,
                initial,
            };
            Ok((space, explorer.arcs))
        })
    }
}

struct Explorer<'a> {
    rules: &'a Rules<'a>,
    markings: Markings,
    /// The arcs out of the markings that have been expanded.
    arcs: Outgoing,
    book: Codebook,
    /// The arcs out of the next markings, which are yet to be added.
    drafts: Vec<Draft>,
    /// The most tokens seen in each place, also in markings that did not fit and are yet to be added.
    most: Vec<Tokens>,
    /// How often the layout has been widened.
    widenings: usize,
    /// The number of markings at which to look for unbounded growth again.
    next_growth_check: usize,
}

/// The arcs out of a chunk of markings. Those into new markings have no target yet.
#[derive(Default)]
struct Draft {
    /// Where the arcs of each marking end.
    ends: Vec<u32>,
    targets: Vec<State>,
    rates: Rates,
    new_arcs: Vec<u32>,
    /// The key of each arc's target; after the lookup, only those of the new arcs.
    keys: Vec<u64>,
    /// If there are any, the keys are wrong.
    overflows: Overflows,
}

impl Draft {
    /// Fires the transitions of the markings with these keys.
    fn new(rules: &Rules, layout: &Layout, keys: &[u64]) -> Result<Self> {
        let keys = keys.chunks_exact(layout.words);
        let mut stepper = Stepper::new(rules, layout);
        stepper.reserve(keys.len() * rules.timed.len().min(USUAL_ARCS));
        let mut draft = Self::default();
        for key in keys {
            stepper.expand(key)?;
            draft.ends.push(stepper.rates.len() as u32);
        }
        draft.rates.extend(&stepper.rates, &mut Codebook::default());
        draft.keys = std::mem::take(&mut stepper.keys);
        draft.overflows = std::mem::take(&mut stepper.overflows);
        Ok(draft)
    }

    /// Finds the targets that are known, and keeps only the keys of the others.
    fn look_up(&mut self, markings: &Markings) {
        let words = markings.layout.words;
        self.targets = markings.find_each(&self.keys);
        for (arc, &target) in self.targets.iter().enumerate() {
            if target == NEW {
                self.new_arcs.push(arc as u32);
            }
        }
        for (kept, &arc) in self.new_arcs.iter().enumerate() {
            for word in 0..words {
                self.keys[kept * words + word] = self.keys[arc as usize * words + word];
            }
        }
        self.keys.truncate(self.new_arcs.len() * words);
    }
}

/// Tokens that do not fit the layout.
type Overflows = Vec<(PlaceId, Tokens)>;

fn layout_for(most: &[Tokens]) -> Layout {
    Layout::new(most, most.iter().copied().max().unwrap_or(0))
}

impl<'a> Explorer<'a> {
    /// Also gives the states in which the net first rests, with their probabilities.
    fn start(rules: &'a Rules) -> Result<(Self, Vec<(State, f64)>)> {
        let endings = Cascade::initial(rules)?.endings(rules)?;
        let most_in = |p: usize| {
            endings
                .iter()
                .map(|(marking, _)| marking[p])
                .max()
                .unwrap_or(0)
        };
        let most: Vec<Tokens> = (0..rules.net.places.len()).map(most_in).collect();
        let mut markings = Markings::new(layout_for(&most));
        let mut key = vec![0; markings.layout.words];
        let mut initial = Vec::new();
        for (marking, chance) in &endings {
            markings.layout.pack(marking, &mut key);
            initial.extend(markings.intern_each(&key).map(|state| (state, *chance)));
        }
        let explorer = Self {
            rules,
            markings,
            arcs: Outgoing::new(),
            book: Codebook::default(),
            drafts: Vec::new(),
            most,
            widenings: 0,
            next_growth_check: FIRST_GROWTH_CHECK,
        };
        Ok((explorer, initial))
    }

    /// Expands every marking, and turns the arcs around. Unless they are kept, none are left in `arcs`.
    fn run(&mut self, keeps_arcs: bool) -> Result<Generator> {
        while self.arcs.len() < self.markings.len() {
            self.advance()?;
            self.check_limits().map_err(|error| self.explain(error))?;
        }
        self.markings.forget_index();
        let arc_bytes = self.arcs.bytes();
        let arcs = if keeps_arcs {
            Cow::Borrowed(&self.arcs)
        } else {
            Cow::Owned(std::mem::replace(&mut self.arcs, Outgoing::new()))
        };
        let check = |bytes| {
            self.check_memory(bytes)
                .map_err(|error| self.explain(error))
        };
        let generator = Generator::from_outgoing(arcs, |bytes| check(arc_bytes + bytes))?;
        check(self.arcs.bytes() + generator.stored_bytes() + SOLVER_BYTES * generator.len())?;
        Ok(generator)
    }

    /// Expands some markings. If their successors do not fit the layout, it is widened for the next try.
    fn advance(&mut self) -> Result<()> {
        let frontier = self.markings.len() - self.arcs.len();
        let overflows = if self.drafts.is_empty() && frontier < CHUNK {
            self.advance_alone()?
        } else {
            self.advance_together()?
        };
        if overflows.is_empty() {
            return Ok(());
        }
        for (most, held) in self.most.iter_mut().zip(self.markings.most_tokens()) {
            *most = held.max(*most);
        }
        for (p, tokens) in overflows {
            self.most[p.index()] = self.most[p.index()].max(tokens);
        }
        if let Some(full) = self.most.iter().position(|&tokens| tokens > MAX_TOKENS) {
            return Err(self.rules.net.overflow(PlaceId::new(full)));
        }
        self.widenings += 1;
        if self.widenings > MOST_SPARING_LAYOUTS {
            self.most.iter_mut().for_each(|most| *most = (*most).max(1));
        }
        self.markings.repack(layout_for(&self.most));
        Ok(())
    }

    /// Where the frontier is narrow, expands markings one after another and adds each new one at once.
    fn advance_alone(&mut self) -> Result<Overflows> {
        let layout = self.markings.layout.clone();
        let end = self.arcs.len() + CHUNK / 2;
        let mut stepper = Stepper::new(self.rules, &layout);
        while self.arcs.len() < end.min(self.markings.len()) {
            stepper.clear();
            stepper.expand(self.markings.key(self.arcs.len() as State))?;
            if !stepper.overflows.is_empty() {
                break;
            }
            self.arcs
                .targets
                .extend(self.markings.intern_each(&stepper.keys));
            self.arcs.rates.extend(&stepper.rates, &mut self.book);
            self.arcs.starts.push(self.arcs.targets.len() as u32);
        }
        Ok(std::mem::take(&mut stepper.overflows))
    }

    /// Adds the drafts of the last batch on one thread, while the others draft the next.
    fn advance_together(&mut self) -> Result<Overflows> {
        let rules = self.rules;
        let layout = self.markings.layout.clone();
        let threads = rayon::current_num_threads();
        let most_words_each = layout.words * rules.timed.len() + 1;
        let batch = (BATCH_WORDS / most_words_each).clamp(1, CHUNKS_PER_THREAD * CHUNK * threads);
        let chunk = CHUNK.min(batch.div_ceil(threads));

        let drafted: usize = self.drafts.iter().map(|draft| draft.ends.len()).sum();
        let first = self.arcs.len() + drafted;
        let end = self.markings.len().min(first + batch);
        let keys = self.markings.keys(first..end).to_vec();

        let add_last_batch = || {
            for draft in std::mem::take(&mut self.drafts) {
                self.add(draft);
            }
        };
        let draft_next_batch = || -> Vec<Result<Draft>> {
            let chunks = keys.par_chunks(chunk * layout.words);
            chunks
                .map(|keys| Draft::new(rules, &layout, keys))
                .collect()
        };
        let ((), drafts) = rayon::join(add_last_batch, draft_next_batch);
        let mut drafts: Vec<Draft> = drafts.into_iter().collect::<Result<_>>()?;

        let overflows: Overflows = drafts
            .iter()
            .flat_map(|draft| &draft.overflows)
            .copied()
            .collect();
        if overflows.is_empty() {
            drafts
                .par_iter_mut()
                .for_each(|draft| draft.look_up(&self.markings));
            self.drafts = drafts;
        }
        Ok(overflows)
    }

    /// Numbers the draft's new markings, and adds its arcs.
    fn add(&mut self, mut draft: Draft) {
        self.markings.prefetch(&draft.keys);
        for (state, &arc) in self.markings.intern_each(&draft.keys).zip(&draft.new_arcs) {
            draft.targets[arc as usize] = state;
        }
        let offset = self.arcs.targets.len() as u32;
        self.arcs
            .starts
            .extend(draft.ends.iter().map(|end| offset + end));
        self.arcs.targets.extend(draft.targets);
        self.arcs.rates.append(&draft.rates, &mut self.book);
    }

    fn check_limits(&mut self) -> Result<()> {
        let options = self.rules.options;
        let states = self.markings.len();
        options.report("markings", states, None);
        if states >= self.next_growth_check {
            self.next_growth_check = GROWTH_CHECK_FACTOR * states;
            growth::check(self.rules, &self.markings, &self.parents())?;
        }
        let doing = || format!("after {} tangible markings", grouped(states));
        if states > most_states(options) || self.arcs.targets.len() > MAX_ARCS {
            return Err(too_large(options, &doing()).with_help("raise --max-states"));
        }
        options.check_time(doing)?;
        // How small the generator will be is not known yet, but the solver's vectors are sure to come.
        self.check_memory(self.arcs.bytes().max(SOLVER_BYTES * states))
    }

    /// Fails unless there is room for these bytes beside the markings.
    fn check_memory(&self, bytes: usize) -> Result<()> {
        let doing = || format!("after {} tangible markings", grouped(self.markings.len()));
        self.rules
            .options
            .check_memory(self.markings.bytes() + bytes, doing)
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

    /// Adds to the help of a limit what else there is to try.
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
