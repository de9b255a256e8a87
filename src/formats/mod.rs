//! Reading and writing models.

mod pn;
mod syntax;
mod text;

use std::io::Read;
use std::path::Path;

use crate::base::{Result, error};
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

/// Shows the model in the `.pn` language.
impl std::fmt::Display for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&pn::write(self))
    }
}
