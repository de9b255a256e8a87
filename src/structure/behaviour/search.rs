//! Breadth-first search under the real firing rule.
//!
//! Where it is sound, a marking that covers an ancestor is accelerated to infinity, as in the
//! coverability tree of Karp and Miller (1969). A place that a condition reads cannot be, since each of its
//! counts may allow something else. It is still seen to grow if the firings that fill it can be repeated.

use crate::base::{ErrorKind, Options, Result, Tokens};
use crate::net::{Net, PlaceId, Reachable, TransitionId};
use crate::structure::{is_unmoved, stays_enabled};

/// Stands for as many tokens as one likes. No search fires enough to come near it from either side.
const OMEGA: Tokens = 900_000_000_000_000;

fn is_omega(tokens: Tokens) -> bool {
    tokens > OMEGA / 10 * 9
}

/// How far back a covered marking is looked for.
const ANCESTORS: usize = 300;

/// The work of testing one transition or ancestor, and of storing a marking beside that of its places.
const TRANSITION_WORK: u64 = 5;
const MARKING_WORK: u64 = 100;

pub(super) struct Search<'a> {
    net: &'a Net,
    reachable: Reachable<'a>,
    /// The marking before each, and the transition between them.
    parents: Vec<Option<(usize, TransitionId)>>,
    expanded: usize,
    first_dead: Option<usize>,
    pub fired: Vec<bool>,
    seeks_growth: bool,
    /// The places that are proven to grow without end.
    grows: Vec<bool>,
    /// The places that only input arcs read. Only they may be accelerated.
    may_accelerate: Vec<bool>,
    has_accelerated: bool,
    /// The work done since it was last charged.
    work: u64,
}

impl<'a> Search<'a> {
    pub fn new(net: &'a Net, seeks_growth: bool) -> Self {
        let seeks_growth = seeks_growth && !net.places.iter().any(|place| is_omega(place.tokens));
        let mut may_accelerate = vec![true; net.places.len()];
        for t in &net.transitions {
            let varying = t.inputs.varying.iter().map(|&(p, _)| p);
            let read = t.expressions().flat_map(|expr| expr.leaves().copied());
            for p in t.inhibitors.places().chain(varying).chain(read) {
                may_accelerate[p.index()] = false;
            }
        }
        let mut reachable = Reachable::new(net);
        reachable.intern(&net.initial());
        Self {
            net,
            reachable,
            parents: vec![None],
            expanded: 0,
            first_dead: None,
            fired: vec![false; net.transitions.len()],
            seeks_growth,
            grows: vec![false; net.places.len()],
            may_accelerate,
            has_accelerated: false,
            work: 0,
        }
    }

    /// The markings for which there is `room`, in nodes of the net, unless the user set a limit.
    pub fn most_markings(net: &Net, room: usize, options: &Options) -> usize {
        let each = net.places.len() + net.transitions.len() + MARKING_WORK as usize;
        options.max_states.unwrap_or(room / each)
    }

    pub fn len(&self) -> usize {
        self.reachable.len()
    }

    /// Goes on until a marking is a goal, all are done, or a limit is met.
    pub fn run(
        &mut self,
        most: usize,
        is_goal: impl Fn(&[Tokens]) -> Result<bool>,
        options: &Options,
    ) -> Result<Option<usize>> {
        while self.expanded < self.len() && (self.expanded == 0 || self.len() <= most) {
            let marking = self.reachable.marking(self.expanded);
            if is_goal(&marking)? {
                return Ok(Some(self.expanded));
            }
            let work = std::mem::take(&mut self.work);
            // The tables may have to double.
            let has_room = options.has_memory_for(2 * self.reachable.bytes());
            if !has_room || options.charge(work, String::new).is_err() {
                break;
            }
            match self.expand(&marking, most) {
                Ok(true) => self.expanded += 1,
                Err(error) if error.kind() != ErrorKind::Overflow => return Err(error),
                _ => break,
            }
        }
        Ok(None)
    }

    /// Returns whether there was room for all the successors.
    fn expand(&mut self, marking: &[Tokens], most: usize) -> Result<bool> {
        let firable = self.net.firable(marking)?;
        if firable.is_empty() && !(self.has_accelerated && marking.iter().copied().any(is_omega)) {
            self.first_dead.get_or_insert(self.expanded);
        }
        self.work += TRANSITION_WORK * self.net.transitions.len() as u64;
        for (t, _) in firable {
            self.work += MARKING_WORK + marking.len() as u64;
            let mut next = marking.to_vec();
            self.net.fire(t, &mut next)?;
            self.fired[t.index()] = true;
            if self.seeks_growth {
                self.accelerate(&mut next, t)?;
            }
            if self.reachable.intern(&next) == self.parents.len() {
                self.parents.push(Some((self.expanded, t)));
            }
            if self.len() > 2 * most {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// If `next` covers an ancestor, and the firings since then are still allowed with endless tokens where
    /// it has more, they are allowed with any number in between. So those places grow without end.
    fn accelerate(&mut self, next: &mut [Tokens], last: TransitionId) -> Result<()> {
        for (tokens, &may_accelerate) in next.iter_mut().zip(&self.may_accelerate) {
            if may_accelerate && is_omega(*tokens) {
                *tokens = OMEGA;
            }
        }
        // The firings from the ancestor to `next`, the last first.
        let mut since = vec![last];
        let mut ancestor = self.expanded;
        while since.len() <= ANCESTORS {
            self.work += TRANSITION_WORK;
            let marked = self.reachable.marked(ancestor);
            if marked.iter().all(|&(p, tokens)| tokens <= next[p.index()])
                && self.accelerate_from(ancestor, &since, next)?
            {
                self.has_accelerated = true;
                break;
            }
            let Some((parent, t)) = self.parents[ancestor] else {
                break;
            };
            since.push(t);
            ancestor = parent;
        }
        Ok(())
    }

    /// For an ancestor that `next` covers. Returns whether some place of `next` became endless.
    fn accelerate_from(
        &mut self,
        ancestor: usize,
        since: &[TransitionId],
        next: &mut [Tokens],
    ) -> Result<bool> {
        self.work += (next.len() + since.len()) as u64;
        let mut start = self.reachable.marking(ancestor);
        let has_grown: Vec<bool> = start.iter().zip(&*next).map(|(a, b)| a < b).collect();
        let grown: Vec<usize> = (0..next.len()).filter(|&p| has_grown[p]).collect();
        if grown.iter().any(|&p| !self.may_accelerate[p]) {
            if grown.iter().any(|&p| !self.grows[p]) && self.repeats(&start, since, &has_grown)? {
                for &p in &grown {
                    self.grows[p] = true;
                }
            }
            return Ok(false);
        }
        if grown.iter().all(|&p| next[p] == OMEGA) {
            return Ok(false);
        }
        for &p in &grown {
            start[p] = OMEGA;
        }
        if self.replay(start, since, |_, _| true)?.is_none() {
            return Ok(false);
        }
        for &p in &grown {
            next[p] = OMEGA;
            self.grows[p] = true;
        }
        Ok(true)
    }

    /// Whether the firings add to each place that `has_grown`, take from no other, and are still allowed however
    /// often they have done so.
    fn repeats(
        &mut self,
        start: &[Tokens],
        since: &[TransitionId],
        has_grown: &[bool],
    ) -> Result<bool> {
        let net = self.net;
        let is_unaffected = |t: TransitionId, marking: &[Tokens]| {
            let mut immediates = net.transitions.iter().filter(|t| !t.is_timed());
            stays_enabled(&net[t], has_grown)
                && immediates.all(|rival| is_unmoved(rival, marking, has_grown))
        };
        let Some(end) = self.replay(start.to_vec(), since, is_unaffected)? else {
            return Ok(false);
        };
        // The search may have accelerated on the way, so the firings alone need not end where it did.
        let gains = start.iter().zip(end).map(|(start, end)| end.cmp(start));
        Ok(gains.eq(has_grown.iter().map(|has_grown| has_grown.cmp(&false))))
    }

    /// The marking after the firings, which are given the last first. `None` unless each is allowed and `is_fit`.
    fn replay(
        &mut self,
        mut marking: Vec<Tokens>,
        since: &[TransitionId],
        is_fit: impl Fn(TransitionId, &[Tokens]) -> bool,
    ) -> Result<Option<Vec<Tokens>>> {
        for &t in since.iter().rev() {
            self.work += TRANSITION_WORK * self.net.transitions.len() as u64;
            let is_it = |&(other, _): &(TransitionId, f64)| other == t;
            if !is_fit(t, &marking) || !self.net.firable(&marking)?.iter().any(is_it) {
                return Ok(None);
            }
            self.net.fire(t, &mut marking)?;
        }
        Ok(Some(marking))
    }

    /// Whether every reachable marking has been seen as it is.
    pub fn is_exhaustive(&self) -> bool {
        self.expanded == self.len() && !self.has_accelerated
    }

    /// Whether every reachable marking is at most one that has been seen. With priorities more tokens
    /// can allow less, so an acceleration may have hidden some.
    pub fn covers_all(&self) -> bool {
        let has_one_priority = self.net.transitions.windows(2).all(|pair| {
            pair[0].is_timed() && pair[1].is_timed() || pair[0].timing == pair[1].timing
        });
        self.is_exhaustive() || self.expanded == self.len() && has_one_priority
    }

    /// The most tokens seen in each place, or `None` where there is no most.
    pub fn most_tokens(&self) -> Vec<Option<Tokens>> {
        let mut most = vec![0; self.net.places.len()];
        for index in 0..self.len() {
            for &(p, tokens) in self.reachable.marked(index) {
                most[p.index()] = tokens.max(most[p.index()]);
            }
        }
        let most = most.into_iter().zip(&self.grows);
        most.map(|(most, grows)| (!grows).then_some(most)).collect()
    }

    pub fn growing(&self) -> Vec<PlaceId> {
        let places = self.net.place_ids();
        places.filter(|p| self.grows[p.index()]).collect()
    }

    pub fn deadlock(&self) -> Option<Vec<TransitionId>> {
        self.first_dead.map(|index| self.sequence_to(index))
    }

    pub fn sequence_to(&self, index: usize) -> Vec<TransitionId> {
        let mut sequence: Vec<_> =
            std::iter::successors(self.parents[index], |&(parent, _)| self.parents[parent])
                .map(|(_, t)| t)
                .collect();
        sequence.reverse();
        sequence
    }
}
