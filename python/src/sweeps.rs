//! Running, joining and plotting sweeps.

use std::path::PathBuf;

use petribound::{Axis, Result, Sweep, SweepTable, files};
use pyo3::prelude::*;

use crate::model::Model;
use crate::output::Output;
use crate::work::{Limits, interruptible};

#[derive(FromPyObject)]
enum Varied {
    /// As `--vary` takes it.
    Text(String),
    Values(String, Vec<f64>),
}

/// The keywords of `sweep`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Wanted {
    vary: Vec<Varied>,
    tight: bool,
    approximate: bool,
    exact: bool,
    simulate: bool,
    measures: bool,
    assign: bool,
    optimize: bool,
    target: Option<f64>,
    shard: (usize, usize),
    journal: Option<PathBuf>,
    resume: bool,
}

impl Wanted {
    fn sweep(&self) -> Result<Sweep> {
        let axes = self.vary.iter().map(|varied| match varied {
            Varied::Text(text) => text.parse(),
            Varied::Values(name, values) => Axis::list(name, values.iter().copied()),
        });
        let mut sweep = Sweep::new(axes.collect::<Result<Vec<_>>>()?);
        sweep.tight = self.tight;
        sweep.approximate = self.approximate;
        sweep.exact = self.exact;
        sweep.simulate = self.simulate;
        sweep.measures = self.measures;
        sweep.assign = self.assign;
        sweep.optimize = self.optimize;
        sweep.target = self.target;
        sweep.shard = self.shard;
        Ok(sweep)
    }
}

/// The table, and its warnings.
fn summed_up(table: &SweepTable) -> Result<(Output, Vec<String>)> {
    Ok((Output::of_table(table)?, table.warnings()?))
}

#[pyfunction]
pub fn sweep(
    py: Python<'_>,
    model: Model,
    limits: Limits,
    wanted: Wanted,
) -> PyResult<(Output, Vec<String>)> {
    limits.run_to_end(py, move |options| {
        let sweep = wanted.sweep()?;
        let table = match wanted.journal.filter(|path| files::is_replaceable(path)) {
            Some(path) => sweep.run_into(&path, wanted.resume, &model.0, options)?,
            None => sweep.run(&model.0, options)?,
        };
        summed_up(&table)
    })
}

#[pyfunction]
pub fn merge(
    py: Python<'_>,
    paths: Vec<PathBuf>,
    partial: bool,
) -> PyResult<(Output, Vec<String>)> {
    interruptible(py, move || {
        let table = SweepTable::load_parts(&paths)?;
        if !partial {
            table.require_whole()?;
        }
        summed_up(&table)
    })
}

/// The CSV holds all of a sweep, so Python keeps nothing else of it.
#[pyfunction]
pub fn plot_sweep(py: Python<'_>, csv: Vec<u8>, column: Option<String>) -> PyResult<String> {
    interruptible(py, move || {
        SweepTable::read(csv.as_slice(), "the sweep")?.to_svg(column.as_deref())
    })
}
