//! Pictures, other formats, and the chain for other programs.

use std::path::PathBuf;

use petribound::{Chain, Error, ErrorKind, Format, Graph, Sharpe, files};
use pyo3::prelude::*;
use serde_json::json;

use crate::model::Model;
use crate::output::Output;
use crate::raised;
use crate::work::Limits;

#[pyfunction]
pub fn compose(py: Python<'_>, model: Model, limits: Limits) -> PyResult<Output> {
    limits.run(py, move |_| {
        let composed = model.0.compose()?;
        let net = composed.net()?;
        let text = composed.to_string();
        let json = json!({
            "model": text,
            "places": net.place_names().len(),
            "transitions": net.transition_names().len(),
        });
        Output::new(&json, text)
    })
}

#[pyfunction]
pub fn convert(py: Python<'_>, model: Model, limits: Limits, to: String) -> PyResult<Output> {
    limits.run(py, move |options| {
        let format = match to.as_str() {
            "pn" => Format::Pn,
            "pnml" | "xml" => Format::Pnml,
            "pnpro" => Format::Pnpro,
            "prism" | "sm" | "ma" | "pm" => Format::Prism,
            _ => {
                return Err(
                    Error::new(ErrorKind::Argument, format!("there is no format `{to}`"))
                        .with_help("the formats are pn, pnml, pnpro and prism"),
                );
            }
        };
        let written = petribound::write(&model.0, format, options)?;
        Output::new(&written, &written.text)
    })
}

#[pyfunction]
pub fn draw(py: Python<'_>, model: Model, limits: Limits, as_dot: bool) -> PyResult<Output> {
    limits.run(py, move |options| {
        let drawing = petribound::draw(&model.0, options)?;
        if as_dot {
            let dot = drawing.to_dot();
            return Output::new(&json!({ "dot": dot }), dot);
        }
        let svg = drawing.to_svg()?;
        let mut output = Output::new(&json!({ "svg": svg }), &svg)?;
        output.svg = Some(svg);
        Ok(output)
    })
}

#[pyfunction]
pub fn graph(py: Python<'_>, model: Model, limits: Limits, is_extended: bool) -> PyResult<Output> {
    let explore = if is_extended {
        Graph::extended
    } else {
        Graph::reduced
    };
    limits.run(py, move |options| {
        let graph = explore(&model.0.net()?, options)?;
        Output::new(&graph, graph.to_dot())
    })
}

/// A sparse matrix by its entries. The lists are packed, since a Python number takes several times the memory.
#[derive(Default, IntoPyObject)]
pub struct Entries {
    states: usize,
    /// Integers of 32 bits, in which the library numbers its states.
    rows: Vec<u8>,
    columns: Vec<u8>,
    /// Floats of 64 bits.
    rates: Vec<u8>,
}

/// It is also written to `output`, in the Matrix Market format.
#[pyfunction]
pub fn generator(
    py: Python<'_>,
    model: Model,
    limits: Limits,
    output: Option<PathBuf>,
) -> PyResult<Entries> {
    limits.run_to_end(py, move |options| {
        let chain = Chain::new(&model.0.net()?, options)?;
        if let Some(path) = output {
            files::write_file(&path, model.0.files(), |out| chain.write_generator(out))?;
        }
        let mut entries = Entries {
            states: chain.states(),
            ..Entries::default()
        };
        for (row, column, rate) in chain.generator() {
            entries.rows.extend((row as i32).to_ne_bytes());
            entries.columns.extend((column as i32).to_ne_bytes());
            entries.rates.extend(rate.to_ne_bytes());
        }
        Ok(entries)
    })
}

#[pyfunction]
pub fn probabilities(py: Python<'_>, model: Model, limits: Limits) -> PyResult<Output> {
    #[derive(serde::Serialize)]
    struct States<'a> {
        places: &'a [String],
        markings: Vec<Vec<u64>>,
        probabilities: &'a [f64],
    }

    limits.run(py, move |options| {
        let chain = Chain::new(&model.0.net()?, options)?;
        let probabilities = &chain.probabilities(options)?;
        let mut csv = Vec::new();
        // Writing to memory cannot fail.
        _ = chain.write_states(probabilities, &mut csv);
        let csv = String::from_utf8_lossy(&csv).into_owned();
        let states = States {
            places: chain.places(),
            markings: chain.markings().collect(),
            probabilities,
        };
        let mut output = Output::new(&states, &csv)?;
        output.csv = Some(csv);
        Ok(output)
    })
}

#[pyfunction]
pub fn sharpe(
    py: Python<'_>,
    path: PathBuf,
    limits: Limits,
    settings: Vec<(String, f64)>,
) -> PyResult<Output> {
    limits.run(py, move |options| {
        let mut file = Sharpe::load(path)?;
        for (name, value) in settings {
            file.set(&name, value);
        }
        Output::of_table(&file.run(options)?)
    })
}

/// Fails if the path is one of the `inputs`, or cannot lead to a file.
#[pyfunction]
pub fn writable(path: PathBuf, inputs: Vec<PathBuf>) -> PyResult<()> {
    files::target(&path, &inputs).map(drop).map_err(raised)
}

/// Writes a file whole or not at all.
#[pyfunction]
pub fn save(py: Python<'_>, path: PathBuf, text: &str) -> PyResult<()> {
    py.detach(|| files::write_file(&path, &[], |out| out.write_all(text.as_bytes())))
        .map_err(raised)
}
