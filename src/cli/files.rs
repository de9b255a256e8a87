//! Writing files safely.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use petribound::{Error, ErrorKind, Result};

pub fn unwritable(path: &Path, cause: &io::Error) -> Error {
    Error::new(
        ErrorKind::Io,
        format!("cannot write {}: {cause}", path.display()),
    )
}

/// Where the path really leads. Fails if that is one of the inputs, or lies in no folder.
pub fn target(path: &Path, inputs: &[PathBuf]) -> Result<PathBuf> {
    let real = |path: &Path| {
        path.canonicalize().or_else(|_| {
            folder_of(path)
                .canonicalize()
                .map(|folder| folder.join(path.file_name().unwrap_or_default()))
        })
    };
    let target = real(path).map_err(|cause| unwritable(path, &cause))?;
    if inputs
        .iter()
        .any(|file| real(file).is_ok_and(|file| file == target))
    {
        let message = format!(
            "{} is an input or another output, and would be overwritten",
            path.display()
        );
        return Err(Error::new(ErrorKind::Argument, message).with_help("choose another name"));
    }
    Ok(target)
}

/// Writes a file whole or not at all.
pub fn write_file(
    path: &Path,
    inputs: &[PathBuf],
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    replace(&target(path, inputs)?, write).map_err(|cause| unwritable(path, &cause))
}

fn replace(target: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let fill = |file: &File| {
        let mut out = BufWriter::new(file);
        write(&mut out).and_then(|()| out.flush())
    };
    let existing = target.metadata().ok();
    if existing
        .as_ref()
        .is_some_and(|metadata| !metadata.is_file())
    {
        // A device or a pipe is written to, not replaced.
        return fill(&File::create(target)?);
    }

    let draft =
        tempfile::Builder::new().make_in(folder_of(target), |path| File::create_new(path))?;
    fill(draft.as_file())?;
    existing
        .map(|metadata| draft.as_file().set_permissions(metadata.permissions()))
        .transpose()?;
    draft.persist(target).map(drop).map_err(|error| error.error)
}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}
