//! The replicas of one `use`, and which of them nothing tells apart.
//!
//! Names only propose the replicas. Two are alike if their [`Profile`]s are equal, and a profile holds all that
//! the net and the question say about a replica. So swapping the two maps the net and the question to themselves.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Draft;
use super::terms::{Reads, Term, rewrite};
use crate::base::Tokens;
use crate::net::{Expr, PlaceId, Side, Speed, Statistic, Timing, Transition, TransitionId};

const SIDES: [Side; 3] = [Side::Input, Side::Output, Side::Inhibitor];

/// The nodes whose names begin with that of a replica, such as `rack[2].disk[5]`.
#[derive(Clone, Default)]
pub(super) struct Replica {
    pub name: Arc<str>,
    pub places: Vec<PlaceId>,
    pub transitions: Vec<TransitionId>,
}

pub(super) struct Group {
    pub name: String,
    pub replicas: Vec<Replica>,
    /// For each place of a replica: the replica, and the place's position in it.
    positions: FxHashMap<PlaceId, (usize, usize)>,
}

/// Each group and replica that a node's name lies in, the outermost first: `rack` and `rack[2]`, and so on.
pub(super) fn enclosing(name: &str) -> impl Iterator<Item = (&str, &str)> {
    name.match_indices("].").filter_map(|(end, _)| {
        let (group, index) = name[..end].rsplit_once('[')?;
        let is_index = index.bytes().all(|byte| byte.is_ascii_digit());
        is_index.then(|| (group, &name[..=end]))
    })
}

/// Something outside a replica that reads or moves its tokens.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Reader {
    /// A transition, and which of its expressions. An arc has none.
    Transition(TransitionId, Option<usize>),
    Statistic(usize),
    Condition(usize),
    Journey(usize),
}

/// Part of a replica as numbers, in which its own places stand by their positions.
type Code = Vec<u64>;

#[derive(Default, PartialEq, Eq, Hash)]
struct Profile {
    tokens: Vec<Tokens>,
    transitions: Vec<Code>,
    /// Who reads it, at which site, and what. They are sorted.
    readings: Vec<(Reader, usize, Code)>,
}

impl Group {
    /// The groups of several replicas that lie inside `depth` others.
    pub fn at_depth(draft: &Draft, depth: usize) -> Vec<Self> {
        type Ordered<'a, T> = IndexMap<&'a str, T, FxBuildHasher>;
        let net = &draft.net;
        let mut groups = Ordered::<Ordered<Replica>>::default();
        for p in draft.places() {
            if let Some((group, name)) = enclosing(&net[p].name).nth(depth) {
                let replica = groups.entry(group).or_default().entry(name).or_default();
                replica.places.push(p);
            }
        }
        // Replicas that have no places add no markings.
        for t in draft.transitions() {
            if let Some((group, name)) = enclosing(&net[t].name).nth(depth)
                && let Some(replica) = groups.get_mut(group).and_then(|all| all.get_mut(name))
            {
                replica.transitions.push(t);
            }
        }
        let several = groups.into_iter().filter(|group| group.1.len() > 1);
        several
            .map(|(name, replicas)| {
                let named = |(name, replica): (&str, Replica)| Replica {
                    name: name.into(),
                    ..replica
                };
                Self::new(name, replicas.into_iter().map(named).collect())
            })
            .collect()
    }

    fn new(name: &str, replicas: Vec<Replica>) -> Self {
        let mut positions = FxHashMap::default();
        for (index, replica) in replicas.iter().enumerate() {
            for (position, &p) in replica.places.iter().enumerate() {
                positions.insert(p, (index, position));
            }
        }
        Self {
            name: name.into(),
            replicas,
            positions,
        }
    }

    /// The replica that a place belongs to.
    pub fn owner(&self, p: PlaceId) -> Option<usize> {
        self.positions.get(&p).map(|found| found.0)
    }

    /// Where a place stands among those of its replica.
    pub fn position(&self, p: PlaceId) -> Option<usize> {
        self.positions.get(&p).map(|found| found.1)
    }

    pub fn reads(&self, expr: &Expr<PlaceId>) -> Reads {
        Reads::of(expr, |p| self.owner(p))
    }

    /// The sets of replicas that are alike and, if there are several, something that tells two apart.
    pub fn partition(&self, draft: &Draft) -> (Vec<Vec<usize>>, Option<String>) {
        let profiles = self.profiles(draft);
        let mut sets = IndexMap::<&Profile, Vec<usize>, FxBuildHasher>::default();
        for (index, profile) in profiles.iter().enumerate() {
            sets.entry(profile).or_default().push(index);
        }
        let sets: Vec<Vec<usize>> = sets.into_values().collect();
        let difference = sets
            .get(1)
            .map(|second| self.difference(draft, [0, second[0]], &profiles));
        (sets, difference)
    }

    fn profiles(&self, draft: &Draft) -> Vec<Profile> {
        let net = &draft.net;
        let mut profiles = Vec::new();
        let mut owners = FxHashMap::default();
        for (index, replica) in self.replicas.iter().enumerate() {
            let transitions = replica.transitions.iter();
            owners.extend(transitions.clone().map(|&t| (t, index)));
            profiles.push(Profile {
                tokens: replica.places.iter().map(|&p| net[p].tokens).collect(),
                transitions: transitions
                    .map(|&t| self.transition_code(&net[t]))
                    .collect(),
                readings: self.journey_codes(draft, replica),
            });
        }

        for t in draft.transitions() {
            let own = owners.get(&t).copied();
            let touched = net[t].reads().chain(net[t].outputs.places());
            if touched
                .filter_map(|p| self.owner(p))
                .all(|r| Some(r) == own)
            {
                continue;
            }
            // The replica's own number as the site sets it apart from all others.
            let arcs = SIDES.into_iter().flat_map(|side| net[t].bag(side).places());
            for replica in arcs.filter_map(|p| self.owner(p)).chain(own) {
                let reading = (Reader::Transition(t, None), replica, Code::new());
                profiles[replica].readings.push(reading);
            }
            for (index, expr) in net[t].expressions().enumerate() {
                self.note(Reader::Transition(t, Some(index)), expr, &mut profiles);
            }
        }
        for (index, statistic) in net.measures.statistics.iter().enumerate() {
            // A mean that reads one replica is the same for any that is like it, and so tells none apart.
            if let Statistic::Mean(expr) = statistic
                && self.reads(expr) == Reads::Several
            {
                self.note(Reader::Statistic(index), expr, &mut profiles);
            }
        }
        for (index, condition) in draft.conditions().enumerate() {
            self.note(Reader::Condition(index), condition, &mut profiles);
        }
        for profile in &mut profiles {
            profile.readings.sort_unstable();
        }
        profiles
    }

    /// Adds each term of an expression to the profile of its replica.
    fn note(&self, reader: Reader, expr: &Expr<PlaceId>, profiles: &mut [Profile]) {
        if self.reads(expr) == Reads::Nothing {
            return;
        }
        let note = |term: Term| {
            let reading = (reader, term.site, self.expr_code(&term.expr));
            profiles[term.replica].readings.push(reading);
            Some(term.expr)
        };
        rewrite(expr, |p| self.owner(p), note);
    }

    fn place_code(&self, p: PlaceId) -> u64 {
        match self.position(p) {
            Some(position) => 2 * position as u64,
            None => 2 * p.index() as u64 + 1,
        }
    }

    fn expr_code(&self, expr: &Expr<PlaceId>) -> Code {
        expr.code(|&p| self.place_code(p))
    }

    /// Each list in it is preceded by its length, so that different transitions have different codes.
    fn transition_code(&self, t: &Transition) -> Code {
        let mut parts = vec![
            match t.timing {
                Timing::Timed { servers } => vec![0, servers, t.delay.is_some().into()],
                Timing::Immediate { priority } => vec![1, priority.into()],
            },
            match &t.speed {
                Speed::Constant { rate, .. } => vec![rate.to_bits()],
                Speed::Varying(speed) => self.expr_code(speed),
            },
            t.guard
                .iter()
                .flat_map(|guard| self.expr_code(guard))
                .collect(),
        ];
        for side in SIDES {
            let bag = t.bag(side);
            let fixed = bag.fixed.iter().map(|&(p, weight)| (p, vec![weight]));
            let varying = bag
                .varying
                .iter()
                .map(|(p, weight)| (*p, self.expr_code(weight)));
            let mut arcs: Vec<Code> = fixed
                .chain(varying)
                .map(|(p, weight)| [vec![self.place_code(p)], weight].concat())
                .collect();
            arcs.sort_unstable();
            parts.push(vec![arcs.len() as u64]);
            parts.extend(arcs);
        }
        let counted = |part: Code| [part.len() as u64].into_iter().chain(part);
        parts.into_iter().flat_map(counted).collect()
    }

    /// The part that a replica has in each journey whose jobs are followed.
    fn journey_codes(&self, draft: &Draft, replica: &Replica) -> Vec<(Reader, usize, Code)> {
        let mut codes = Vec::new();
        for (index, journey) in &draft.followed {
            let holds_jobs = |p| u64::from(journey.places.binary_search(p).is_ok());
            let mut code: Code = replica.places.iter().map(holds_jobs).collect();
            for t in &replica.transitions {
                let step = journey.step(*t);
                let place = |p: Option<PlaceId>| p.map_or(u64::MAX, |p| self.place_code(p));
                let end = step.end.map_or(u64::MAX, |end| end as u64);
                code.extend([place(step.from), place(step.to), end]);
                code.extend([step.starts, step.takes_any].map(u64::from));
            }
            codes.push((Reader::Journey(*index), 0, code));
        }
        codes
    }

    fn difference(&self, draft: &Draft, pair: [usize; 2], profiles: &[Profile]) -> String {
        fn first_unequal<T: PartialEq>(a: &[T], b: &[T]) -> Option<usize> {
            a.iter().zip(b).position(|(a, b)| a != b)
        }
        let net = &draft.net;
        let [first, second] = pair.map(|index| &self.replicas[index]);
        let [a, b] = pair.map(|index| &profiles[index]);
        let only_in = |one: &Profile, other: &Profile| {
            let mut readings = one.readings.iter();
            let own = readings.find(|reading| other.readings.binary_search(reading).is_err());
            own.map(|reading| reading.0)
        };
        if let Some(reader) = only_in(a, b).or(only_in(b, a)) {
            let reader = match reader {
                Reader::Transition(t, _) => format!("`{}`", net[t].name),
                Reader::Statistic(index) => match net.measures.user_of(index) {
                    Some(name) => format!("the measure `{name}`"),
                    None => "a measure".into(),
                },
                Reader::Condition(_) => "the condition".into(),
                Reader::Journey(index) => format!("the journey `{}`", net.journeys[index].name),
            };
            return format!("{reader} tells `{}` from `{}`", first.name, second.name);
        }
        if a.tokens.len() == b.tokens.len() && a.transitions.len() == b.transitions.len() {
            if let Some(at) = first_unequal(&a.tokens, &b.tokens) {
                let [a, b] = [first, second].map(|replica| &net[replica.places[at]].name);
                return format!("`{a}` and `{b}` start with different tokens");
            }
            if let Some(at) = first_unequal(&a.transitions, &b.transitions) {
                let [a, b] = [first, second].map(|replica| &net[replica.transitions[at]].name);
                return format!("`{a}` and `{b}` differ in their arcs, guard or timing");
            }
        }
        format!("`{}` and `{}` are not alike", first.name, second.name)
    }
}
