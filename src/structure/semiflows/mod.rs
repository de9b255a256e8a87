//! Minimal semiflows: the extreme rays of `{y ≥ 0 : y·C = 0}` or `{x ≥ 0 : C·x = 0}`.
//!
//! The cone is first reduced, which is all that most large sparse nets need. The rays of what
//! remains are enumerated, and then expanded through the reduction's steps.

mod expand;
mod flow;
mod rays;
mod tree;

use std::sync::Arc;

use rayon::slice::ParallelSliceMut;
use serde::ser::{Serialize, SerializeStruct, Serializer};

use super::Incidence;
use crate::base::text::grouped;
use crate::base::{Error, ErrorKind, Options, Result, error};
use crate::linear::{Cone, Exact, Row, Scalar, Var};
use crate::net::Net;
use expand::Expansion;
use flow::Flow;

/// The most semiflows that are listed, or held on the way.
const MAX_SEMIFLOWS: usize = 5_000_000;

/// More are for a program to read, and keep the order in which they were found. That too is always the same.
const MOST_SORTED: usize = 50_000;

/// What a semiflow weighs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Nodes {
    /// P-semiflows: weighted sums of tokens that no firing changes.
    Places,
    /// T-semiflows: numbers of firings that change no place.
    Transitions,
}

/// A sparse vector of integers, sorted by variable.
type Vector = Box<[(Var, i64)]>;

/// A complete set of semiflows, or a basis of flows.
#[derive(Clone, Debug)]
pub struct Semiflows {
    names: Vec<Arc<str>>,
    flows: Vec<Flow>,
}

impl Semiflows {
    /// How many there are.
    pub fn len(&self) -> usize {
        self.flows.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.flows.is_empty()
    }

    /// Each one, as the nodes in it with their weights.
    pub fn iter(
        &self,
    ) -> impl ExactSizeIterator<Item = impl Iterator<Item = (&str, i64)> + Clone> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    pub(crate) fn get(&self, index: usize) -> impl Iterator<Item = (&str, i64)> + Clone {
        self.flows[index]
            .iter()
            .map(|(node, weight)| (&*self.names[node as usize], weight))
    }

    fn new(net: &Net, nodes: Nodes, mut flows: Vec<Flow>) -> Self {
        if flows.len() <= MOST_SORTED {
            flows.sort_unstable();
        }
        let names = match nodes {
            Nodes::Places => net.places.iter().map(|place| place.name.clone()).collect(),
            Nodes::Transitions => net
                .transitions
                .iter()
                .map(|transition| transition.name.clone())
                .collect(),
        };
        Self { names, flows }
    }
}

impl Serialize for Semiflows {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        struct Map<I>(I);
        impl<'a, I: Iterator<Item = (&'a str, i64)> + Clone> Serialize for Map<I> {
            fn serialize<S: Serializer>(
                &self,
                serializer: S,
            ) -> std::result::Result<S::Ok, S::Error> {
                serializer.collect_map(self.0.clone())
            }
        }
        let mut fields = serializer.serialize_struct("Semiflows", 2)?;
        fields.serialize_field("count", &self.len())?;
        fields.serialize_field("semiflows", &self.iter().map(Map).collect::<Vec<_>>())?;
        fields.end()
    }
}

/// All the minimal semiflows, or an error: never a part of them.
pub fn semiflows(net: &Net, nodes: Nodes, options: &Options) -> Result<Semiflows> {
    let (size, equations) = equations(net, nodes)?;
    let cone = Cone::reduce(vec![false; size], equations);
    let mut rays = rays::extreme_rays(&cone, options).map_err(suggest_basis)?;
    rays.par_sort_unstable();
    let expansion = Expansion::new(&cone, size);
    let count = expansion.count(&rays, options).map_err(suggest_basis)?;
    if count > MAX_SEMIFLOWS as u128 {
        let count = grouped(count);
        let most = grouped(MAX_SEMIFLOWS);
        return Err(suggest_basis(error!(
            Limit,
            "there are {count} minimal semiflows, and at most {most} are listed"
        )));
    }
    Ok(Semiflows::new(
        net,
        nodes,
        expansion
            .list(&rays, count as usize, options)
            .map_err(suggest_basis)?,
    ))
}

/// The number of minimal semiflows. Those that differ only in parallel branches are counted without
/// being listed.
pub fn count_semiflows(net: &Net, nodes: Nodes, options: &Options) -> Result<u128> {
    let (size, equations) = equations(net, nodes)?;
    let cone = Cone::reduce(vec![false; size], equations);
    let rays = rays::extreme_rays(&cone, options).map_err(suggest_basis)?;
    Expansion::new(&cone, size)
        .count(&rays, options)
        .map_err(suggest_basis)
}

/// A basis of the flows, whose weights may be negative. It never has more members than the net has nodes.
pub fn flow_basis(net: &Net, nodes: Nodes, options: &Options) -> Result<Semiflows> {
    let (size, equations) = equations(net, nodes)?;
    Ok(Semiflows::new(
        net,
        nodes,
        kernel(size, equations, options)?,
    ))
}

/// For each free variable of `A·x = 0`, the solution in which it alone of them is positive.
fn kernel(
    size: usize,
    equations: impl IntoIterator<Item = Row<Exact>>,
    options: &Options,
) -> Result<Vec<Flow>> {
    let solved = Cone::solve(vec![false; size], equations, options)?;
    let units: Vec<Vector> = solved.live.iter().map(|&var| [(var, 1)].into()).collect();
    Expansion::new(&solved, size).list(&units, units.len(), options)
}

fn equations<S: Scalar>(net: &Net, nodes: Nodes) -> Result<(usize, Vec<Row<S>>)> {
    let incidence = Incidence::constant(net)?;
    Ok(match nodes {
        Nodes::Places => (net.places.len(), incidence.column_equations().collect()),
        Nodes::Transitions => (net.transitions.len(), incidence.place_equations()),
    })
}

fn suggest_basis(error: Error) -> Error {
    match error.kind() {
        ErrorKind::Limit => error.with_help("--basis gives the signed flows, which are always few"),
        _ => error,
    }
}

fn overflow() -> Error {
    error!(Overflow, "a semiflow's weight overflows 63 bits")
        .with_help("divide the arc weights by their common factors")
}
