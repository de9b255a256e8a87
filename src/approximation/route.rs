//! The route of one token: its stages, what it holds in each, and how often it comes there.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::outside;
use super::roles::{MOST_STAGES, Roles};
use crate::base::{Result, Tokens};
use crate::net::{PlaceId, Timing, TransitionId};

/// A loop that is left with a smaller chance than this is taken never to end.
const LEAST_EXIT: f64 = 1e-12;

/// How far the flows of two branches may differ by rounding.
const BALANCE: f64 = 1e-6;

/// Something of which there are only so many.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Supply {
    Pool(PlaceId),
    Servers(TransitionId),
}

/// The units that one job takes.
pub(super) type Claim = (Supply, Tokens);

/// A part of the route that a token has entered and not yet left.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Section {
    /// It began with these claims. It lasts until they are given back, and all that were made after them.
    Holding {
        claims: Vec<Claim>,
        kept: Vec<Tokens>,
    },
    /// One of the branches that began in these places.
    Branch { starts: Vec<PlaceId>, index: usize },
}

/// A place, with the sections around it from the outermost in. Arrivals come from no place.
type Position = (Option<PlaceId>, Vec<Section>);

pub(super) struct Stage {
    pub place: Option<PlaceId>,
    pub sections: Vec<Section>,
    /// What a token must get before it can go on.
    pub awaits: Vec<Claim>,
    /// Whether it waits here for the other branches.
    pub joins: bool,
    /// The mean delay, without any wait.
    pub mean: f64,
    /// The visits on one pass through the route.
    pub visits: f64,
    pub steps: Vec<Step>,
    /// The transitions by which a unit can fail while the token waits here.
    pub failures_in_wait: Vec<TransitionId>,
}

pub(super) struct Step {
    pub transition: TransitionId,
    pub chance: f64,
    next: Vec<usize>,
    /// The places to which it sends a unit away.
    pub sends: Vec<PlaceId>,
    /// What it gives to pools without having taken it.
    pub surplus: Vec<(PlaceId, Tokens)>,
}

/// The first stage is where it begins.
pub(super) struct Route {
    pub stages: Vec<Stage>,
}

/// For each place that units are sent to, the pool that they come from, and how many each token stands for.
pub(super) type Origins<'a> = &'a dyn Fn(PlaceId) -> Option<(PlaceId, Tokens)>;

impl Route {
    pub fn follow(roles: &Roles, start: Option<PlaceId>, origins: Origins) -> Result<Self> {
        let mut walk = Walk {
            roles,
            origins,
            is_unit: start.is_some_and(|p| roles.is_away(p)),
            positions: IndexSet::default(),
        };
        walk.positions.insert((start, Vec::new()));
        let mut stages = Vec::new();
        while let Some(position) = walk.positions.get_index(stages.len()) {
            if stages.len() == MOST_STAGES {
                return Err(outside(format!(
                    "a route of more than {MOST_STAGES} stages"
                )));
            }
            stages.push(walk.stage(position.clone())?);
        }
        let mut route = Self { stages };
        let visits = route.visits(roles, |_| true)?;
        for (stage, visits) in route.stages.iter_mut().zip(visits) {
            stage.visits = visits;
        }
        route.require_balanced_joins(roles)?;
        Ok(route)
    }

    /// The chance that a pass meets a delay at all.
    pub fn chance_of_delay(&self, roles: &Roles) -> Result<f64> {
        let visits = self.visits(roles, |stage| stage.mean == 0.0)?;
        let stages = self.stages.iter().zip(visits);
        Ok(stages.filter(|s| s.0.mean > 0.0).map(|s| s.1).sum())
    }

    /// Each step, with its firings on one pass.
    pub fn flows(&self) -> impl Iterator<Item = (&Step, f64)> {
        self.stages.iter().flat_map(|stage| {
            let steps = stage.steps.iter();
            steps.map(|step| (step, stage.visits * step.chance))
        })
    }

    /// Solves the traffic equations by elimination. Tokens go on only from the stages that `passes`.
    fn visits(&self, roles: &Roles, passes: impl Fn(&Stage) -> bool) -> Result<Vec<f64>> {
        let size = self.stages.len();
        // Row i has the flow into stage i for each visit to each stage, and last that from outside.
        let mut rows = vec![vec![0.0; size + 1]; size];
        rows[0][size] = 1.0;
        for (from, stage) in self.stages.iter().enumerate() {
            for step in stage.steps.iter().filter(|_| passes(stage)) {
                for &to in &step.next {
                    rows[to][from] += step.chance;
                }
            }
        }
        for pivot in 0..size {
            let (done, rest) = rows.split_at_mut(pivot + 1);
            let source = &mut done[pivot];
            let exit = 1.0 - source[pivot];
            if exit < LEAST_EXIT {
                let place = name(roles, self.stages[pivot].place);
                return Err(outside(format!("a loop through {place} that never ends")));
            }
            for flow in &mut source[pivot + 1..] {
                *flow /= exit;
            }
            for row in rest.iter_mut().filter(|row| row[pivot] > 0.0) {
                for column in pivot + 1..=size {
                    row[column] += row[pivot] * source[column];
                }
            }
        }
        let mut visits = vec![1.0; size + 1];
        for index in (0..size).rev() {
            let later = index + 1..=size;
            visits[index] = later.map(|from| rows[index][from] * visits[from]).sum();
        }
        visits.pop();
        Ok(visits)
    }

    /// Only one input of a join was followed. The others must get as many tokens as it takes.
    fn require_balanced_joins(&self, roles: &Roles) -> Result<()> {
        let mut given = vec![0.0; roles.net.places.len()];
        let mut taken = given.clone();
        for stage in &self.stages {
            if let Some(p) = stage.place {
                given[p.index()] += stage.visits;
            }
        }
        for (step, flow) in self.flows() {
            for p in roles.stages(&roles.net[step.transition].inputs) {
                taken[p.index()] += flow;
            }
        }
        let differs =
            |p: &PlaceId| (given[p.index()] - taken[p.index()]).abs() > BALANCE * given[p.index()];
        match roles.net.place_ids().find(differs) {
            Some(p) => Err(outside(format!(
                "the join at {}, whose branches do not match",
                name(roles, Some(p))
            ))),
            None => Ok(()),
        }
    }
}

impl Stage {
    /// For each section that holds units, its depth, claims and what is kept of them. The tokens of a fork hold
    /// those from before the fork together, so only its first branch counts them.
    pub fn holdings(&self) -> impl Iterator<Item = (usize, &[Claim], &[Tokens])> {
        let is_side_branch = |s: &Section| matches!(s, Section::Branch { index: 1.., .. });
        let outermost = self.sections.iter().rposition(is_side_branch).unwrap_or(0);
        let sections = self.sections.iter().enumerate().skip(outermost);
        sections.filter_map(|(depth, section)| match section {
            Section::Holding { claims, kept } => Some((depth, &claims[..], &kept[..])),
            Section::Branch { .. } => None,
        })
    }

    /// The units that a token here keeps out of their pools.
    pub fn held(&self) -> impl Iterator<Item = (PlaceId, f64)> {
        let claims = self
            .holdings()
            .flat_map(|(_, claims, kept)| claims.iter().zip(kept));
        claims.filter_map(|(claim, &units)| match claim.0 {
            Supply::Pool(pool) => Some((pool, units as f64)),
            Supply::Servers(_) => None,
        })
    }
}

fn name(roles: &Roles, place: Option<PlaceId>) -> String {
    place.map_or("the arrivals".into(), |p| {
        format!("`{}`", roles.net[p].name)
    })
}

struct Walk<'a> {
    roles: &'a Roles<'a>,
    origins: Origins<'a>,
    is_unit: bool,
    positions: IndexSet<Position, FxBuildHasher>,
}

impl Walk<'_> {
    fn stage(&mut self, (place, sections): Position) -> Result<Stage> {
        let roles = self.roles;
        let net = roles.net;
        let here = name(roles, place);
        let takers = place.map_or(&roles.starts, |p| &roles.takers[p.index()]);
        let Some(first) = takers.iter().map(|&t| &net[t].timing).max() else {
            return Err(outside(format!("{here}, which nothing empties")));
        };
        let is_timed = matches!(first, Timing::Timed { .. });
        let is_join = |t: &TransitionId| roles.stages(&net[*t].inputs).len() > 1;
        let mut stage = Stage {
            place,
            sections,
            awaits: Vec::new(),
            joins: takers.iter().any(is_join),
            mean: 0.0,
            visits: 0.0,
            steps: Vec::new(),
            failures_in_wait: Vec::new(),
        };
        let (failures, others): (Vec<_>, Vec<_>) =
            takers.iter().partition(|&&t| self.is_failure(t));
        if stage.joins {
            let is_plain = |t: &TransitionId| {
                is_join(t) && !net[*t].is_timed() && roles.pools(&net[*t].inputs).is_empty()
            };
            if !others.iter().all(is_plain) {
                return Err(outside(format!(
                    "the join at {here}: it must be immediate, take no pool and have no rival"
                )));
            }
        } else if let (Some(&leader), Some(_)) = (others.first(), place) {
            stage.awaits = self.claims(leader);
            let differs = |&t: &TransitionId| {
                net[t].inputs != net[leader].inputs
                    || net[t].is_timed() != net[leader].is_timed()
                    || (is_timed && net[t].timing != net[leader].timing)
            };
            if others.iter().any(differs) && others.iter().any(|&t| !self.claims(t).is_empty()) {
                return Err(outside(format!(
                    "the choice at {here}, which depends on what is free"
                )));
            }
            self.require_own_pools(leader, takers)?;
        }
        let mut firing = takers.clone();
        if !is_timed {
            firing.retain(|&t| net[t].timing == *first && !stage.joins);
            if stage.joins {
                firing.extend(others.iter().filter(|&&t| self.leader(t) == place));
            }
            stage.failures_in_wait = failures;
        }
        let speed = |t: TransitionId| net[t].speed.constant().unwrap_or(0.0);
        let total: f64 = firing.iter().map(|&t| speed(t)).sum();
        if is_timed && place.is_some() {
            stage.mean = total.recip();
        }
        for t in firing {
            let step = self.step(&stage, t, speed(t) / total)?;
            stage.steps.push(step);
        }
        Ok(stage)
    }

    /// Whether it is a delay that needs nothing but the token, and sends a unit away.
    fn is_failure(&self, t: TransitionId) -> bool {
        let t = &self.roles.net[t];
        let unlimited = Timing::Timed {
            servers: Timing::UNLIMITED,
        };
        !self.is_unit
            && t.timing == unlimited
            && t.inputs.len() == 1
            && t.outputs.places().any(|p| self.roles.is_away(p))
    }

    /// The input of a join that decides that it fires: the first that nothing else joins.
    fn leader(&self, join: TransitionId) -> Option<PlaceId> {
        let is_only_taker = |p: &PlaceId| {
            let mut takers = self.roles.takers[p.index()].iter();
            takers.all(|&t| t == join || self.is_failure(t))
        };
        self.roles.net[join].inputs.places().find(is_only_taker)
    }

    fn claims(&self, t: TransitionId) -> Vec<Claim> {
        let pools = self.roles.pools(&self.roles.net[t].inputs).into_iter();
        let mut claims: Vec<Claim> = pools.map(|(p, units)| (Supply::Pool(p), units)).collect();
        if let Timing::Timed { servers } = self.roles.net[t].timing
            && servers != Timing::UNLIMITED
        {
            claims.push((Supply::Servers(t), 1));
        }
        claims
    }

    /// A delay leaves its inputs where they are until it ends. That is like holding them only if no other job
    /// can use them meanwhile.
    fn require_own_pools(&self, t: TransitionId, rivals: &[TransitionId]) -> Result<()> {
        let roles = self.roles;
        let t = &roles.net[t];
        for (pool, _) in roles.pools(&t.inputs) {
            let is_own = |other| rivals.contains(other) || roles.wear.contains(other);
            let pool_name = &roles.net[pool].name;
            if t.is_timed() && !roles.takers[pool.index()].iter().all(is_own) {
                return Err(outside(format!(
                    "the race of `{}` with other transitions for `{pool_name}`",
                    t.name
                )));
            }
            if !t.is_timed() && t.outputs.weight(pool).is_some() {
                return Err(outside(format!(
                    "`{}`, which both takes and gives `{pool_name}`",
                    t.name
                )));
            }
        }
        Ok(())
    }

    fn step(&mut self, stage: &Stage, id: TransitionId, chance: f64) -> Result<Step> {
        let roles = self.roles;
        let t = &roles.net[id];
        let refuse = |why: &str| outside(format!("`{}`, which {why}", t.name));
        let mut arcs = t.inputs.fixed.iter().chain(&t.outputs.fixed);
        if arcs.any(|&(p, weight)| weight != 1 && !roles.is_pool(p)) {
            return Err(refuse("moves several jobs at once"));
        }
        let mut sections = stage.sections.clone();
        if stage.joins {
            match sections.pop() {
                Some(Section::Branch { starts, .. }) if starts.len() == t.inputs.len() => {}
                _ => return Err(refuse("does not join the branches of one fork")),
            }
        }
        if !stage.awaits.is_empty() && !self.is_failure(id) {
            let kept = |&(supply, units): &Claim| match supply {
                Supply::Pool(_) => units,
                Supply::Servers(_) => 0,
            };
            sections.push(Section::Holding {
                claims: stage.awaits.clone(),
                kept: stage.awaits.iter().map(kept).collect(),
            });
        }
        let outputs = roles.stages(&t.outputs).into_iter();
        let (sends, starts): (Vec<_>, Vec<_>) =
            outputs.partition(|&p| !self.is_unit && roles.is_away(p));
        let mut given = roles.pools(&t.outputs);
        given.extend(sends.iter().filter_map(|&p| (self.origins)(p)));
        let surplus = give_back(&mut sections, given);
        if let (Some(&(pool, _)), false) = (surplus.first(), self.is_unit) {
            let pool = &roles.net[pool].name;
            return Err(refuse(&format!(
                "gives `{pool}` a unit that its token does not hold"
            )));
        }
        let ends = match roles.idle {
            Some(idle) if !self.is_unit => starts == [idle],
            _ => starts.is_empty(),
        };
        if ends && !sections.is_empty() {
            return Err(refuse("ends a job that still holds a unit or has a branch"));
        }
        if !ends && (starts.is_empty() || starts.iter().any(|&p| Some(p) == roles.idle)) {
            return Err(refuse("changes the number of jobs"));
        }
        if !ends && !surplus.is_empty() {
            return Err(refuse("gives a unit back before its repair ends"));
        }
        let mut next = Vec::new();
        for (index, &p) in starts.iter().enumerate().filter(|_| !ends) {
            let mut sections = sections.clone();
            if starts.len() > 1 {
                let starts = starts.clone();
                sections.push(Section::Branch { starts, index });
            }
            if repeats(&sections) {
                return Err(refuse("leads to a section inside itself"));
            }
            next.push(self.positions.insert_full((Some(p), sections)).0);
        }
        Ok(Step {
            transition: id,
            chance,
            next,
            sends,
            surplus,
        })
    }
}

/// Takes the units from the sections of the token's own branch, and ends those that it can. Returns the rest.
fn give_back(
    sections: &mut Vec<Section>,
    mut given: Vec<(PlaceId, Tokens)>,
) -> Vec<(PlaceId, Tokens)> {
    for section in sections.iter_mut().rev() {
        let Section::Holding { claims, kept } = section else {
            break;
        };
        for (claim, kept) in claims.iter().zip(kept) {
            for (pool, units) in &mut given {
                if claim.0 == Supply::Pool(*pool) {
                    let returned = (*units).min(*kept);
                    *kept -= returned;
                    *units -= returned;
                }
            }
        }
    }
    while let Some(Section::Holding { kept, .. }) = sections.last()
        && kept.iter().all(|&units| units == 0)
    {
        sections.pop();
    }
    given.retain(|gift| gift.1 > 0);
    given
}

/// Whether the innermost section has a pool or a fork of one around it.
fn repeats(sections: &[Section]) -> bool {
    let Some((last, outer)) = sections.split_last() else {
        return false;
    };
    outer.iter().any(|section| match (section, last) {
        (Section::Holding { claims, .. }, Section::Holding { claims: inner, .. }) => {
            claims.iter().any(|a| inner.iter().any(|b| a.0 == b.0))
        }
        (Section::Branch { starts, .. }, Section::Branch { starts: inner, .. }) => starts == inner,
        _ => false,
    })
}
