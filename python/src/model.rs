//! Reading a model, and changing its values.

use std::path::PathBuf;
use std::sync::Arc;

use petribound::{Example, ReadOptions, Result};
use pyo3::prelude::*;

use crate::raised;
use crate::work::interruptible;

/// It never changes, so an analysis may go on with it while Python does something else.
#[pyclass(frozen, from_py_object, module = "petribound._core")]
#[derive(Clone)]
pub struct Model(pub Arc<petribound::Model>);

impl Model {
    fn read(
        py: Python<'_>,
        net: Option<String>,
        read: impl FnOnce(&ReadOptions) -> Result<petribound::Model> + Send + 'static,
    ) -> PyResult<Self> {
        let mut options = ReadOptions::default();
        options.net = net;
        let model = interruptible(py, move || read(&options))?;
        Ok(Self(Arc::new(model)))
    }
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf, net: Option<String>) -> PyResult<Self> {
        Self::read(py, net, |options| options.load(path))
    }

    #[staticmethod]
    fn parse(py: Python<'_>, text: &[u8], name: String, net: Option<String>) -> PyResult<Self> {
        let text = text.to_vec();
        Self::read(py, net, move |options| options.read(text.as_slice(), &name))
    }

    fn changed(
        &self,
        py: Python<'_>,
        settings: Vec<(String, f64)>,
        reference: Option<String>,
        no_faults: bool,
    ) -> PyResult<Self> {
        let mut model = (*self.0).clone();
        interruptible(py, move || {
            for (name, value) in settings {
                model.set(&name, value)?;
            }
            if let Some(reference) = reference {
                model.set_reference(&reference);
            }
            if no_faults {
                model = model.without_faults();
            }
            Ok(Self(Arc::new(model)))
        })
    }

    fn with_positions(&self, positions: Vec<(String, [f64; 2])>) -> Self {
        let mut model = (*self.0).clone();
        model.set_positions(positions);
        Self(Arc::new(model))
    }

    fn positions(&self) -> Vec<(String, [f64; 2])> {
        self.0.positions().to_vec()
    }

    fn text(&self) -> String {
        self.0.to_string()
    }

    fn files(&self) -> Vec<PathBuf> {
        self.0.files().to_vec()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }
}

/// Its name and its text.
#[pyfunction]
pub fn example(name: &str) -> PyResult<(String, &'static str)> {
    let example = Example::named(name).map_err(raised)?;
    Ok((example.name, example.text))
}

/// The name and the description of each model, and then of each template.
#[pyfunction]
pub fn examples() -> [Vec<(String, &'static str)>; 2] {
    let entry = |example: Example| (example.name.clone(), example.description());
    [
        Example::models().map(entry).collect(),
        Example::templates().map(entry).collect(),
    ]
}
