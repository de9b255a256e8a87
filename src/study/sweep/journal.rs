//! Sweeps in files: saving each row as it is found, going on after an interrupt, and joining shards.

use std::fs::{File, OpenOptions};
use std::io::Write;
use std::path::Path;

use super::{Sweep, SweepPoint, SweepTable};
use crate::base::files::{unwritable, write_file};
use crate::base::{Error, Options, Result, error};
use crate::model::Model;

impl Sweep {
    /// As [`run`](Self::run), but adds each row to a CSV file as soon as it is found, so the rows are in no fixed
    /// order there. With `resume` it keeps the rows that the file has. Without, it refuses to overwrite an unfinished
    /// run of the same sweep.
    pub fn run_into(
        &self,
        path: &Path,
        resume: bool,
        model: &Model,
        options: &Options,
    ) -> Result<SweepTable> {
        let mut table = self.start(model, options)?;
        let has_rows = path.metadata().is_ok_and(|file| file.len() > 0);
        if has_rows && resume {
            table.merge(SweepTable::load(path)?).map_err(|cause| {
                error!(
                    Argument,
                    "cannot resume {}: {}",
                    path.display(),
                    cause.message()
                )
                .with_help(cause.help().unwrap_or_default())
            })?;
        } else if has_rows
            && let Ok(saved) = SweepTable::load(path)
            && saved.is_part_of(&table)
            && saved.points.len() < self.point_count()
        {
            return Err(error!(
                Argument,
                "{} holds an unfinished run of this sweep",
                path.display()
            )
            .with_help("add --resume to go on with it, or delete it"));
        }

        write_file(path, model.files(), |out| {
            out.write_all(table.csv().as_bytes())
        })?;
        let mut file = OpenOptions::new()
            .append(true)
            .open(path)
            .map_err(|cause| unwritable(path, &cause))?;
        let save = |table: &SweepTable, point: &SweepPoint| {
            file.write_all(table.csv_row(point).as_bytes())
                .map_err(|cause| unwritable(path, &cause))
        };
        self.resume(model, table, save, options)
    }
}

impl SweepTable {
    /// Reads a saved sweep from a file.
    pub fn load(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let file = File::open(path).map_err(|cause| Error::io("read", &name, &cause))?;
        Self::read(file, &name)
    }

    /// Reads the saved parts of one sweep, and joins them.
    pub fn load_parts(paths: &[impl AsRef<Path>]) -> Result<Self> {
        let Some((first, others)) = paths.split_first() else {
            return Err(error!(Argument, "there is no file to merge"));
        };
        let mut table = Self::load(first.as_ref())?;
        for path in others.iter().map(AsRef::as_ref) {
            table.merge(Self::load(path)?).map_err(|cause| {
                error!(
                    Argument,
                    "cannot merge {}: {}",
                    path.display(),
                    cause.message()
                )
            })?;
        }
        Ok(table)
    }
}
