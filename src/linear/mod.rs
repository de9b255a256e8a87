//! Sparse linear algebra that knows nothing of nets: cones, their exact reduction, and programs.

mod cholesky;
mod cone;
mod elimination;
mod form;
mod integer;
mod interior;
mod lp;
mod network;
mod ranged;
mod refine;
mod relaxation;
mod scalar;
mod scaling;
mod simplex;
mod solver;
mod tableau;

pub(crate) use cone::{Cone, Part, Row, Step, Var, lost_precision};
pub(crate) use form::Form;
pub(crate) use lp::{Optimum, Outcome, Problem};
pub(crate) use network::Network;
pub(crate) use ranged::{RangedProblem, Terms};
pub(crate) use scalar::{Exact, Precise, Scalar};
