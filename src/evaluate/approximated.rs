//! Figures with no guarantee, from the approximation for process nets.

use super::{Figure, Kind, Request};
use crate::approximation::approximate;
use crate::base::{Options, Result, Warning};
use crate::net::Net;

/// The figures, and the work that they took. One that the method cannot give is NaN.
pub(super) fn run(net: &Net, request: Request, options: &Options) -> (Result<Vec<Figure>>, u64) {
    let approximation = match approximate(net, options) {
        Ok(approximation) => approximation,
        Err(error) => return (Err(error), 0),
    };
    let values: rustc_hash::FxHashMap<&str, &f64> = approximation.measures.iter().collect();
    let figure = |name: &str| {
        let concerns_it =
            |warning: &&Warning| warning.measure().is_none_or(|measure| measure == name);
        Figure {
            value: values.get(name).map_or(f64::NAN, |&&value| value),
            kind: Kind::Approximate,
            warnings: approximation
                .notes
                .iter()
                .filter(concerns_it)
                .cloned()
                .collect(),
        }
    };
    let names = net.measures.names().take(request.all().count());
    (Ok(names.map(figure).collect()), approximation.work)
}
