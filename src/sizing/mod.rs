//! What to buy so that a net meets its goals.
//!
//! A [`Problem`] says what is asked, and a [`Market`] what is for sale. The [`Relaxation`] answers for the bound,
//! by integer programming. The [`search`] answers for the truth: it proposes designs, and knows no engine.

mod assignment;
mod basket;
mod design;
mod market;
mod offer;
mod problem;
mod relaxation;
mod search;
mod spending;

pub(crate) use assignment::assign;
pub(crate) use design::Claim;
pub use design::{Attainment, Change, Changed, Design, LikelyLimit, Proof};
pub(crate) use market::Market;
pub(crate) use problem::{
    Goal, Law, LeastFlow, Objective, Problem, Sense, check_budget, check_target,
};
pub(crate) use relaxation::{Relaxation, reaches};
pub(crate) use search::Searcher;
