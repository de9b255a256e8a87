//! Finding a file's format from its content, and following its imports.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::text::{self, Decoded};
use super::xml::Xml;
use super::{greatspn, pn, pnml, sharpe, timenet};
use crate::base::{Error, ErrorKind, Name, Result, Source, error};
use crate::model::Model;

const MAX_IMPORT_DEPTH: usize = 32;

/// How a model is read.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Which net of a file that holds several: its name, or its number from 1.
    pub net: Option<String>,
}

impl ReadOptions {
    /// As [`load`](crate::load), with these options.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Model> {
        let mut reading = Reading::default();
        reading
            .file(path.as_ref(), self.net.as_deref())
            .and_then(|model| reading.finish(model, &path.as_ref().display().to_string()))
    }

    /// As [`read`](crate::read), with these options.
    pub fn read(&self, reader: impl Read, name: &str) -> Result<Model> {
        let mut reading = Reading::default();
        reading
            .text(text::read(reader, name)?, None, self.net.as_deref())
            .and_then(|model| reading.finish(model, name))
    }
}

#[derive(Default)]
struct Reading {
    /// The files that are being read, each imported by the one before.
    open: Vec<PathBuf>,
    seen: Vec<(PathBuf, Option<String>)>,
}

impl Reading {
    fn finish(&self, mut model: Model, name: &str) -> Result<Model> {
        if model.is_empty() {
            return Err(error!(Model, "{name} has no places or transitions")
                .with_help("`petribound example` lists models to start from"));
        }
        model.files = self.seen.iter().map(|seen| seen.0.clone()).collect();
        model.warnings.extend(model.hidden_places());
        Ok(model)
    }

    fn file(&mut self, path: &Path, net: Option<&str>) -> Result<Model> {
        let decoded = text::read_file(path)?;
        let real = path.canonicalize().unwrap_or_else(|_| path.into());
        if self.open.contains(&real) || self.open.len() > MAX_IMPORT_DEPTH {
            return Err(error!(
                Model,
                "import cycle: {} imports itself, or imports are nested more than {MAX_IMPORT_DEPTH} deep",
                path.display()
            ));
        }
        // A file that two others import counts once.
        if self.seen.contains(&(real.clone(), net.map(String::from))) {
            return Ok(Model::new());
        }
        self.seen.push((real.clone(), net.map(String::from)));
        self.open.push(real);
        let model = self.text(decoded, Some(path), net);
        self.open.pop();
        model
    }

    fn text(
        &mut self,
        Decoded { source, warning }: Decoded,
        path: Option<&Path>,
        net: Option<&str>,
    ) -> Result<Model> {
        let start = source.text.trim_start();
        let mut model = if start.starts_with('<') {
            xml(&Xml::parse(&source)?, net)?
        } else if sharpe::is_sharpe(start) {
            sharpe::read(&source, net)?
        } else if let Some(net) = net {
            return Err(error!(
                Argument,
                "{} holds only one net, so there is no `{net}` to choose", source.name
            ));
        } else if start.starts_with("|0|") {
            let def = path
                .and_then(|path| sibling(path, "def"))
                .inspect(|def| self.seen.push((def.clone(), None)));
            greatspn::classic::read(
                &source,
                def.map(|def| text::read_file(&def))
                    .transpose()?
                    .map(|def| def.source)
                    .as_ref(),
            )?
        } else if start.starts_with('|') {
            let net = path.and_then(|path| sibling(path, "net").filter(|net| net != path));
            self.file(
                &net.ok_or_else(|| {
                    error!(
                        Syntax,
                        "{} is a .def file, and its .net is not beside it", source.name
                    )
                })?,
                None,
            )?
        } else {
            pn::read(&source, &mut |file, net| {
                self.import(path, file, net)
                    .map_err(|error| error.at(&file.span))
            })
            .map_err(|error| or_unread_format(error, &source))?
        };
        model.warnings.extend(warning);
        Ok(model)
    }

    /// A path is relative to the file that imports it.
    fn import(&mut self, importer: Option<&Path>, file: &Name, net: Option<&str>) -> Result<Model> {
        let folder = importer.and_then(Path::parent).unwrap_or(Path::new(""));
        let path = Some(folder.join(&**file))
            .filter(|path| path.exists())
            .unwrap_or_else(|| folder.join(file.replace('\\', "/")));
        if path.exists() && !path.is_file() {
            return Err(error!(
                Io,
                "cannot import {}: it is not a file",
                path.display()
            ));
        }
        self.file(&path, net)
    }
}

/// A format that is not read is looked for only in a text that has failed as `.pn`, so no valid model is taken for one.
fn or_unread_format(error: Error, source: &Source) -> Error {
    if error.kind() != ErrorKind::Syntax {
        return error;
    }
    let Some(format) = unread_format(&source.text) else {
        return error;
    };
    error!(
        Unsupported,
        "{} is in {format}, which petribound does not read", source.name
    )
    .with_help(
        "it reads .pn, PNML, and the nets of GreatSPN, PIPE, TimeNET and SHARPE; \
         `petribound example` lists models to start from",
    )
}

/// Each is known by what its grammar requires, and what a slip in a `.pn` file is unlikely to bring.
fn unread_format(text: &str) -> Option<&'static str> {
    let code = || text.lines().filter_map(|line| line.split("//").next());
    let has_word = |word: &str| {
        let mut words = code().flat_map(|line| line.split([' ', '\t', ';', ']']));
        words.any(|other| other == word)
    };
    let names_top = |statement: &str| {
        let first = statement.trim_start().split([' ', '\t', '"']).next();
        first.is_some_and(|word| word.eq_ignore_ascii_case("toplevel"))
    };
    if text.contains("\"jani-version\"") {
        Some("the JANI format")
    } else if has_word("endmodule") && code().any(|line| line.contains('\'')) {
        // `endmodule` alone may be a guess at how our own modules end, but only PRISM's updates have a prime.
        Some("the PRISM language")
    } else if code().flat_map(|line| line.split(';')).any(names_top) {
        Some("the Galileo format for fault trees")
    } else {
        None
    }
}

fn xml(xml: &Xml, net: Option<&str>) -> Result<Model> {
    let root = xml.root();
    match root.tag() {
        "pnml" => pnml::read(root, net),
        "project" => greatspn::project::read(root, net),
        "net" if net.is_none() => timenet::read(root),
        "net" => Err(error!(
            Argument,
            "a TimeNET file holds only one net, so there is none to choose"
        )),
        other => Err(error!(
            Unsupported,
            "an XML file whose root is `{other}` is no PNML, PNPRO, PIPE or TimeNET net"
        )
        .at(&root.span())),
    }
}

fn sibling(path: &Path, extension: &str) -> Option<PathBuf> {
    [extension.to_owned(), extension.to_uppercase()]
        .into_iter()
        .map(|extension| path.with_extension(extension))
        .find(|path| path.is_file())
}
