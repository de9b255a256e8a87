//! GreatSPN's formats, read as its solvers take them.

pub(super) mod classic;
mod definitions;
mod formulas;
mod parser;
pub(super) mod project;
mod term;
mod timing;
pub(super) mod write;

use super::drawing::Drawing;
use crate::base::Result;
use crate::model::Model;
use crate::net::{Formula, Operator};
use formulas::Formulas;

/// The editor draws in units of about this many pixels.
const PIXELS: f64 = 10.0;

/// More tokens than a place can come to hold.
const NEVER: f64 = 1e15;

/// An inhibitor of weight 0 never blocks in GreatSPN, and always blocks here.
fn inhibitor_weight(weight: Formula) -> Formula {
    match weight.constant() {
        Some(0.0) => NEVER.into(),
        Some(_) => weight,
        None => {
            let is_positive = weight.clone().with(Operator::Gt, 0);
            is_positive.apply(Operator::If, [weight, NEVER.into()])
        }
    }
}

fn finish(mut drawing: Drawing, formulas: Formulas) -> Result<Model> {
    for warning in formulas.warnings {
        drawing.warn(warning);
    }
    drawing.finish()
}
