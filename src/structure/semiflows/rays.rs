//! The extreme rays of a cone, by the double description method (Motzkin, Raiffa, Thompson and Thrall,
//! 1953; Fukuda and Prodon, 1996). For Petri nets it is also known as the Farkas algorithm.
//!
//! It starts from a basis of the kernel, which spans the cone in which only the free variables must
//! be non-negative, and then requires that of one more variable at a time. Each step keeps the rays
//! on the right side, and adds one between each adjacent pair on opposite sides.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::tree::{Bits, Tree};
use super::{Flow, MAX_SEMIFLOWS, Vector, kernel, overflow};
use crate::base::text::grouped;
use crate::base::{Options, Result, error};
use crate::linear::{Cone, Exact, Var};

/// One ray can have very many partners, so the limits are checked after this many.
const PARTNERS_PER_CHECK: usize = 256;

/// The rays that a thread takes at once: enough to pay for the hand-over, and few enough to share evenly.
const LEAST_BATCH: usize = 8;
const LARGEST_BATCH: usize = 64;

/// The bytes of a ray beside its entries and its sets of bits.
const RAY_BYTES: usize = 100;

pub(super) fn extreme_rays(cone: &Cone<Exact>, options: &Options) -> Result<Vec<Vector>> {
    let mut all = Vec::new();
    for part in cone.parts() {
        if part.equations.is_empty() {
            all.push([(part.vars[0], 1)].into());
            continue;
        }
        let basis = kernel(part.vars.len(), part.local_equations(), options)?;
        let rays = Enumeration::new(part.vars.len(), basis).run(options)?;
        all.extend(rays.into_iter().map(|ray| {
            ray.values
                .iter()
                .map(|&(var, k)| (part.vars[var as usize], k))
                .collect()
        }));
    }
    Ok(all)
}

struct Ray {
    values: Vector,
    /// Which of the constraints imposed so far it meets with room to spare.
    support: Bits,
}

impl Ray {
    fn value(&self, var: Var) -> i64 {
        self.values
            .binary_search_by_key(&var, |entry| entry.0)
            .map_or(0, |at| self.values[at].1)
    }
}

struct Enumeration {
    rays: Vec<Ray>,
    /// For each variable, how many rays are positive in it, and how many negative.
    signs: Vec<[u64; 2]>,
    dimension: usize,
    /// How many constraints have been imposed beside those of the free variables.
    imposed: usize,
    entries: usize,
}

impl Enumeration {
    fn new(size: usize, basis: Vec<Flow>) -> Self {
        let mut this = Self {
            rays: Vec::new(),
            signs: vec![[0; 2]; size],
            dimension: basis.len(),
            imposed: 0,
            entries: 0,
        };
        for (bit, flow) in basis.iter().enumerate() {
            this.add(Ray {
                values: flow.iter().collect(),
                support: Bits::single(bit, size),
            });
        }
        this
    }

    fn add(&mut self, ray: Ray) {
        for &(var, k) in &ray.values {
            self.signs[var as usize][usize::from(k < 0)] += 1;
        }
        self.entries += ray.values.len();
        self.rays.push(ray);
    }

    fn run(mut self, options: &Options) -> Result<Vec<Ray>> {
        while let Some(var) = self.cheapest_constraint() {
            let fresh = self.between_adjacent(var, options)?;
            self.impose(var);
            for ray in fresh {
                self.add(ray);
            }
            options.report("candidate semiflows", self.rays.len(), None);
        }
        Ok(self.rays)
    }

    /// Drops the rays that are negative in `var`, and notes which are positive.
    fn impose(&mut self, var: Var) {
        let bit = self.dimension + self.imposed;
        self.imposed += 1;
        self.rays.retain_mut(|ray| {
            let value = ray.value(var);
            if value > 0 {
                ray.support.insert(bit);
            } else if value < 0 {
                for &(var, k) in &ray.values {
                    self.signs[var as usize][usize::from(k < 0)] -= 1;
                }
                self.entries -= ray.values.len();
            }
            value >= 0
        });
    }

    /// The broken constraint that can add the fewest rays.
    fn cheapest_constraint(&self) -> Option<Var> {
        let growth = |[positive, negative]: [u64; 2]| (positive as i64 - 1) * negative as i64;
        (0..self.signs.len())
            .filter(|&var| self.signs[var][1] > 0)
            .min_by_key(|&var| growth(self.signs[var]))
            .map(|var| var as Var)
    }

    /// Two rays are adjacent if no third has its support within the union of theirs. That union
    /// then has at most two more members than there are imposed constraints, which is tested first.
    fn between_adjacent(&self, var: Var, options: &Options) -> Result<Vec<Ray>> {
        let side = |sign: i64| {
            (0..self.rays.len()).filter(move |&ray| self.rays[ray].value(var).signum() == sign)
        };
        let positive: Vec<usize> = side(1).collect();
        let negative: Vec<usize> = side(-1).collect();
        let supports: Vec<&Bits> = self.rays.iter().map(|ray| &ray.support).collect();
        let all = Tree::new(
            &supports,
            (0..supports.len()).collect(),
            positive.len() * negative.len(),
        );
        let negative = Tree::new(&supports, negative, positive.len());
        let count = AtomicUsize::new(self.rays.len());
        let entries = AtomicUsize::new(self.entries);
        let check_limits =
            || self.check_limits(count.load(Relaxed), entries.load(Relaxed), options);
        let partners = |&a: &usize| {
            let mut rays = Vec::new();
            let mut union = supports[a].clone();
            let mut witness = None;
            for (tried, b) in (1usize..).zip(negative.near(supports[a], self.imposed + 2)) {
                if tried % PARTNERS_PER_CHECK == 0 {
                    check_limits()?;
                }
                union.set_union(supports[a], supports[b]);
                // The ray that ruled out one pair often rules out the next.
                if witness
                    .is_some_and(|third: usize| third != b && supports[third].is_subset(&union))
                {
                    continue;
                }
                if let Some(third) = all.subset_of(&union, [a, b]) {
                    witness = Some(third);
                    continue;
                }
                let values = cancel(&self.rays[a], &self.rays[b], var)?;
                count.fetch_add(1, Relaxed);
                entries.fetch_add(values.len(), Relaxed);
                rays.push(Ray {
                    values,
                    support: union.clone(),
                });
            }
            check_limits().map(|()| rays)
        };
        let fresh = positive
            .par_iter()
            .with_min_len(LEAST_BATCH)
            .with_max_len(LARGEST_BATCH)
            .map(partners)
            .collect::<Result<Vec<_>>>()?;
        Ok(fresh.into_iter().flatten().collect())
    }

    fn check_limits(&self, rays: usize, entries: usize, options: &Options) -> Result<()> {
        let doing = || {
            format!(
                "with {} candidate semiflows and more to come",
                grouped(rays)
            )
        };
        let most = options
            .max_states
            .unwrap_or(MAX_SEMIFLOWS / 10)
            .min(MAX_SEMIFLOWS);
        if rays > most {
            return Err(error!(
                Limit,
                "the limit of {} was passed {}",
                grouped(most),
                doing()
            ));
        }
        options.check_time(doing)?;
        options.check_memory(
            entries * size_of::<(Var, i64)>() + rays * (RAY_BYTES + self.signs.len() / 4),
            doing,
        )
    }
}

/// The positive combination of two rays in which `var` is 0, in lowest terms.
fn cancel(a: &Ray, b: &Ray, var: Var) -> Result<Vector> {
    fn scaled(ray: &Ray, factor: i64) -> impl Iterator<Item = (Var, i128)> {
        ray.values
            .iter()
            .map(move |&(var, k)| (var, i128::from(k) * i128::from(factor).abs()))
    }
    let mut terms: Vec<(Var, i128)> = scaled(a, b.value(var))
        .chain(scaled(b, a.value(var)))
        .collect();
    terms.sort_by_key(|term| term.0);
    terms.dedup_by(|next, kept| {
        let is_same = next.0 == kept.0;
        if is_same {
            kept.1 = kept.1.saturating_add(next.1);
        }
        is_same
    });
    terms.retain(|term| term.1 != 0);
    let divisor = terms
        .iter()
        .fold(0, |divisor, term| gcd(divisor, term.1.abs()));
    let divided = |k: i128| if divisor == 1 { k } else { k / divisor };
    terms
        .into_iter()
        .map(|(var, k)| Ok((var, i64::try_from(divided(k)).map_err(|_| overflow())?)))
        .collect()
}

fn gcd(mut a: i128, mut b: i128) -> i128 {
    while a > 1 {
        (a, b) = (b % a, a);
    }
    if a == 1 { 1 } else { b }
}
