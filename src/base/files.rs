//! Writing files safely: whole or not at all, never over an input, and where the path really leads.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{self, Path, PathBuf};

use super::{Error, ErrorKind, Result};

/// Linux takes a longer chain of symbolic links for a loop, and so do we.
const MOST_LINKS: usize = 40;

/// What a path leads to.
enum Sink {
    /// A plain file, which need not exist yet. It is replaced whole.
    File(PathBuf),
    /// A device, a pipe or a file that the caller has opened for us. It is added to.
    Stream(PathBuf),
    Stdout,
    Stderr,
}

pub(crate) fn unwritable(path: &Path, cause: &io::Error) -> Error {
    Error::io("write", path.display(), cause)
}

/// Where the path really leads. Fails if that is one of the inputs, is a folder, or lies in no folder.
pub fn target(path: &Path, inputs: &[PathBuf]) -> Result<PathBuf> {
    let target = real_path(path).map_err(|cause| unwritable(path, &cause))?;
    let is_target = |input: &PathBuf| real_path(input).is_ok_and(|input| input == target);
    if inputs.iter().any(is_target) {
        let message = format!(
            "{} is an input or another output, and would be overwritten",
            path.display()
        );
        return Err(Error::new(ErrorKind::Argument, message).with_help("choose another name"));
    }
    Ok(target)
}

/// Whether the path leads to a plain file, which can be read back and written again.
pub fn is_replaceable(path: &Path) -> bool {
    matches!(sink(path), Ok(Sink::File(_)))
}

/// Writes a plain file whole or not at all, and adds to a stream.
pub fn write_file(
    path: &Path,
    inputs: &[PathBuf],
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    target(path, inputs)?;
    let outcome = match sink(path) {
        Ok(Sink::Stdout) => return write_stdout(write),
        Ok(Sink::Stderr) => fill(io::stderr().lock(), write),
        Ok(Sink::Stream(stream)) => append(&stream, write),
        Ok(Sink::File(file)) => replace(&file, write),
        Err(cause) => Err(cause),
    };
    outcome.map_err(|cause| unwritable(path, &cause))
}

/// Writes to standard output. A reader that has gone, as `head` does, is no error.
pub fn write_stdout(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(Error::new(
            ErrorKind::Io,
            format!("cannot write the result: {cause}"),
        )),
        _ => Ok(()),
    }
}

/// One path for all the names of a file. A stream that is open on a file counts as that file.
fn real_path(path: &Path) -> io::Result<PathBuf> {
    match sink(path)? {
        Sink::File(file) => Ok(file.canonicalize().unwrap_or(file)),
        _ => Ok(path.canonicalize().unwrap_or_else(|_| path.into())),
    }
}

/// Follows symbolic links one at a time. `canonicalize` would not do: it fails at a link whose file
/// does not exist yet, and it takes `/dev/stdout` for the file that the shell has opened there.
fn sink(path: &Path) -> io::Result<Sink> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let name = match path.file_name() {
            Some(name) if !names_folder(&path) => name,
            _ => return Err(io::Error::other("it names a folder, not a file")),
        };
        let folder = folder_of(&path).canonicalize()?;
        let entry = folder.join(name);
        if lists_descriptors(&folder) {
            return descriptor(entry);
        }
        match fs::read_link(&entry) {
            Ok(link) => path = folder.join(link),
            Err(_) if entry.exists() && !entry.is_file() => return Ok(Sink::Stream(entry)),
            Err(_) => return Ok(Sink::File(entry)),
        }
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

/// `Path` itself overlooks a final `/` or `/.`.
fn names_folder(path: &Path) -> bool {
    let text = path.to_string_lossy();
    let last_part = text.rsplit(path::is_separator).next();
    matches!(last_part, Some("" | ".")) || path.is_dir()
}

/// Whether the folder has an entry for each open file of a process, as `/dev/fd` does.
fn lists_descriptors(folder: &Path) -> bool {
    folder == Path::new("/dev/fd") || (folder.starts_with("/proc") && folder.ends_with("fd"))
}

/// Our own output streams are written directly, so that whoever shares them goes on where we end.
fn descriptor(entry: PathBuf) -> io::Result<Sink> {
    // The entry has the permissions with which the file was opened.
    if entry.symlink_metadata()?.permissions().readonly() {
        return Err(io::Error::other("it is open only for reading"));
    }
    let own = Path::new("/proc/self").canonicalize();
    let is_own = entry.starts_with("/dev/fd") || own.is_ok_and(|own| entry.starts_with(own));
    if is_own && entry.ends_with("1") {
        Ok(Sink::Stdout)
    } else if is_own && entry.ends_with("2") {
        Ok(Sink::Stderr)
    } else {
        Ok(Sink::Stream(entry))
    }
}

fn fill(out: impl Write, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    write(&mut out)?;
    out.flush()
}

fn append(stream: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    fill(OpenOptions::new().append(true).open(stream)?, write)
}

/// Writes a draft beside the file and then renames it, which no interrupt can leave half done.
fn replace(file: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let draft = tempfile::Builder::new().make_in(folder_of(file), |path| File::create_new(path))?;
    fill(draft.as_file(), write)?;
    if let Ok(existing) = file.metadata() {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    draft.persist(file)?;
    Ok(())
}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}
