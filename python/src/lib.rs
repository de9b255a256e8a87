//! The compiled part of the Python package. Each function calls the library once, and `petribound/_core.pyi` has its
//! signature. Keywords, defaults and docstrings are in the Python files.

mod exchange;
mod figures;
mod model;
mod output;
mod sizing;
mod sweeps;
mod work;

use pyo3::prelude::*;

#[pymodule]
mod _core {
    #[pymodule_export]
    use crate::exchange::{
        compose, convert, draw, generator, graph, probabilities, save, sharpe, writable,
    };
    #[pymodule_export]
    use crate::figures::{
        approximate, bound, check, compare, semiflows, sensitivity, simulate, solve, transient,
        visits,
    };
    #[pymodule_export]
    use crate::model::{Model, example, examples};
    #[pymodule_export]
    use crate::sizing::{Analysis, analyze, assign, optimize, report};
    #[pymodule_export]
    use crate::sweeps::{merge, plot_sweep, sweep};
    #[pymodule_export]
    use crate::work::parse_size;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}

/// The exception that `petribound.errors` has for this kind of error.
fn raised(error: petribound::Error) -> PyErr {
    let kind = format!("{:?}", error.kind());
    let location = error.location().map(|at| (at.file, at.line, at.column));
    let parts = (
        kind,
        error.to_string(),
        error.message(),
        error.help(),
        location,
        error.file(),
        error.raw_os_error(),
    );
    Python::attach(|py| {
        py.import("petribound.errors")
            .and_then(|errors| errors.call_method1("_of_kind", parts))
            .map_or_else(|failure| failure, PyErr::from_value)
    })
}
