//! The jobs of a journey in one run: when each started, and where it is.
//!
//! Each place holds its jobs in the order in which they came, and a transition's busy servers work on the first
//! ones. Following them never changes what the net does.

use std::collections::{BTreeSet, VecDeque};

use fastrand::Rng;
use smallvec::SmallVec;

use super::durations::Durations;
use super::timers::Timers;
use crate::base::text::grouped;
use crate::base::{OrderDoubt, Result, Tokens, Warning, error};
use crate::net::{End, Move, Net, Order, Passage, PlaceId, Timing, TransitionId};

/// The most jobs that are followed in one place.
const MAX_JOBS: usize = 1_000_000;

/// The start of a job that is on its way in the initial marking. Its time is not known, and so is not counted.
const BEFORE_THE_RUN: f64 = f64::NEG_INFINITY;

#[derive(Clone)]
pub(super) struct Jobs<'a> {
    net: &'a Net,
    /// The index of the journey in the net.
    pub index: usize,
    /// What each transition does, by its index.
    moves: Vec<Move>,
    /// For each place, when each of its jobs started.
    starts: Vec<VecDeque<f64>>,
    /// For each place, the transitions with timers that take its jobs.
    timed_by: Vec<Vec<TransitionId>>,
    /// A stream of its own, so that the net's history is the same with and without it.
    pub random: Rng,
    /// Of the journeys that ended since they were last taken.
    durations: Durations,
    /// Each transition that has taken a job and left its timer running, with the transition of that timer.
    handovers: BTreeSet<(TransitionId, TransitionId)>,
}

/// A firing that has just happened.
pub(super) struct Firing<'a> {
    pub transition: TransitionId,
    pub server: Server,
    pub now: f64,
    /// The marking after it.
    pub marking: &'a [Tokens],
    /// The timers, which have not yet noticed it.
    pub timers: &'a Timers,
}

/// Which of a transition's busy servers has finished, counted in the order in which they began.
#[derive(Clone, Copy)]
pub(super) enum Server {
    /// The one whose timer rang.
    This(usize),
    /// Any of so many, since an exponential delay has no memory. An immediate transition has one.
    AnyOf(usize),
}

impl<'a> Jobs<'a> {
    /// One for each journey whose distribution a measure needs.
    pub fn for_measures(net: &'a Net, precision: f64) -> Result<Vec<Self>> {
        let mut all = Vec::new();
        for (index, passages) in net.passages() {
            let limit = |(_, passage)| match passage {
                Passage::Within(limit) => Some(limit),
                Passage::Quantile(_) => None,
            };
            let limits: Vec<f64> = passages.into_iter().filter_map(limit).collect();
            all.push(Self::new(net, index, Durations::new(precision, &limits))?);
        }
        Ok(all)
    }

    fn new(net: &'a Net, index: usize, durations: Durations) -> Result<Self> {
        let journey = net.journey(index)?;
        let mut timed_by = vec![Vec::new(); net.places.len()];
        for t in net.transition_ids().filter(|&t| net[t].delay.is_some()) {
            if let Some(place) = journey.step(t).from {
                timed_by[place.index()].push(t);
            }
        }
        let mut jobs = Self {
            net,
            index,
            moves: net.transition_ids().map(|t| journey.step(t)).collect(),
            starts: vec![VecDeque::new(); net.places.len()],
            timed_by,
            random: Rng::with_seed(0),
            durations,
            handovers: BTreeSet::new(),
        };
        for &place in &journey.places {
            for _ in 0..net[place].tokens {
                jobs.put(place, BEFORE_THE_RUN)?;
            }
        }
        Ok(jobs)
    }

    /// Moves, ends or starts the job that a firing concerns, if there is one.
    pub fn follow(&mut self, firing: &Firing) -> Result<()> {
        let step = self.moves[firing.transition.index()];
        let mut start = BEFORE_THE_RUN;
        if let Some(place) = step.from {
            let position = self.position(place, step.takes_any, firing)?;
            start = self.starts[place.index()].remove(position).unwrap_or(start);
        }
        match step.end {
            _ if start == BEFORE_THE_RUN => {}
            Some(End::Arrived) => self.durations.record_arrival(start, firing.now),
            Some(End::Lost) => self.durations.record_loss(),
            None => {}
        }
        if step.starts {
            start = firing.now;
        }
        match step.to {
            Some(place) => self.put(place, start),
            None => Ok(()),
        }
    }

    /// Which job of `place` a firing takes.
    ///
    /// A timer belongs to its job. So one that rings, or that the firing costs another transition which keeps
    /// others, says which job it is. Otherwise that is any that the transition serves, just as with exponential delays.
    fn position(&mut self, place: PlaceId, takes_any: bool, firing: &Firing) -> Result<usize> {
        let t = firing.transition;
        // For each other transition with timers here: how many it runs, and the one that it loses if that is not all.
        let mut rivals = SmallVec::<[_; 2]>::new();
        for &rival in self.timed_by[place.index()]
            .iter()
            .filter(|&&rival| rival != t)
        {
            let kept = busy_servers(self.net, rival, firing.marking)?;
            let running = firing.timers.running(rival);
            let lost = match self.net[rival]
                .delay
                .and_then(|delay| delay.order)
                .unwrap_or_default()
            {
                Order::Fifo => 0,
                Order::Lifo => kept,
            };
            if kept > 0 && kept + 1 >= running {
                rivals.push((rival, running, (kept < running).then_some(lost)));
            }
        }
        let by_rival = rivals.iter().find_map(|&(_, _, lost)| lost);
        let position = match (firing.server, by_rival) {
            _ if takes_any => self.random.usize(..self.starts[place.index()].len().max(1)),
            (Server::This(position), _) | (_, Some(position)) => position,
            (Server::AnyOf(busy), None) => self.random.usize(..busy.max(1)),
        };
        if matches!(firing.server, Server::This(own) if own != position) {
            self.handovers.insert((t, t));
        }
        for (rival, running, lost) in rivals {
            if lost.map_or(position < running, |lost| lost != position) {
                self.handovers.insert((t, rival));
            }
        }
        Ok(position)
    }

    /// What to keep in mind when reading the times.
    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        self.handovers
            .iter()
            .map(|&(taker, timer)| Warning::OrderOfService {
                journey: self.net.journeys[self.index].name.to_string(),
                transition: self.net[taker].name.to_string(),
                doubt: OrderDoubt::TimerPassesOn(self.net[timer].name.to_string()),
            })
    }

    fn put(&mut self, place: PlaceId, start: f64) -> Result<()> {
        let starts = &mut self.starts[place.index()];
        if starts.len() == MAX_JOBS {
            return Err(error!(
                Limit,
                "journey `{}` has more jobs in `{}` than the {} that can be followed",
                self.net.journeys[self.index].name,
                self.net[place].name,
                grouped(MAX_JOBS)
            )
            .with_help("check that the net keeps up with its arrivals; `mean` has no such limit"));
        }
        starts.push_back(start);
        Ok(())
    }

    /// The times so far, after which they start again from none.
    pub fn take_durations(&mut self) -> Durations {
        let empty = self.durations.emptied();
        std::mem::replace(&mut self.durations, empty)
    }

    /// The jobs on their way that started before `time`.
    pub fn started_before(&self, time: f64) -> usize {
        let starts = self.starts.iter().flatten();
        starts.filter(|&&start| start < time).count()
    }
}

/// How many tokens `t` serves at once in a marking. An immediate transition takes one at a time.
pub(super) fn busy_servers(net: &Net, t: TransitionId, marking: &[Tokens]) -> Result<usize> {
    Ok(match net[t].timing {
        Timing::Timed { servers } => net.degree(&net[t], marking)?.min(servers) as usize,
        Timing::Immediate { .. } => 1,
    })
}
