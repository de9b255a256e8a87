//! Reading and writing models.

mod identifiers;
mod pn;
mod prism;
mod syntax;
mod text;

use std::io::Read;
use std::path::Path;

use serde::Serialize;

use crate::base::{Options, Result, error};
use crate::model::Model;
use text::Decoded;

/// Reads a model from a file.
pub fn load(path: impl AsRef<Path>) -> Result<Model> {
    from_text(text::read_file(path.as_ref())?)
}

/// Reads a model from a stream. `name` stands for it in errors.
pub fn read(reader: impl Read, name: &str) -> Result<Model> {
    from_text(text::read(reader, name)?)
}

/// Reads a model from text.
pub fn parse(text: &str) -> Result<Model> {
    read(text.as_bytes(), "<text>")
}

fn from_text(Decoded { source, warning }: Decoded) -> Result<Model> {
    let mut model = pn::read(&source)?;
    if model.blueprint.places.is_empty() && model.blueprint.transitions.is_empty() {
        return Err(error!(Model, "{} has no places or transitions", source.name)
            .with_help("`petribound example` lists models to start from"));
    }
    model.warnings.extend(warning);
    Ok(model)
}

/// A format that can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The `.pn` language, which keeps everything but comments.
    Pn,
    /// The PRISM language, for Storm and PRISM.
    Prism,
}

/// A model in some format.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Written {
    /// The file's contents.
    #[serde(rename = "model")]
    pub text: String,
    /// Whatever the format could not keep as it was.
    pub warnings: Vec<String>,
}

/// Checks a model and writes it in a format.
pub fn write(model: &Model, format: Format, options: &Options) -> Result<Written> {
    match format {
        Format::Pn => Ok(Written { text: pn::write(model), warnings: Vec::new() }),
        Format::Prism => prism::write(model, options),
    }
}

/// Shows the model in the `.pn` language.
impl std::fmt::Display for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&pn::write(self))
    }
}
