use std::fs::{File, OpenOptions};
use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Args;
use petribound::{Axis, Error, ErrorKind, Model, Options, Result, SweepPoint, SweepTable, ToCsv};

use crate::files::{self, unwritable};
use crate::input::{Input, Target};
use crate::output::{self, Destination, TableStyle};
use crate::picture;

/// A table or a plot over ranges of parameters
#[derive(Args)]
#[command(
    after_help = "Example:\n  petribound sweep nets/router.pn --vary re=0:1:0.01 --exact --plot re.svg"
)]
pub struct Sweep {
    #[command(flatten)]
    input: Input,
    /// NAME=FROM:TO:STEP, NAME=log:FROM:TO:COUNT or NAME=A,B,C (repeatable)
    #[arg(long, value_name = "NAME=VALUES", required = true)]
    vary: Vec<String>,
    /// Add the tight bound
    #[arg(long)]
    tight: bool,
    /// Add the approximate throughput
    #[arg(long)]
    approximate: bool,
    /// Add the exact throughput
    #[arg(long)]
    exact: bool,
    /// Add the simulated throughput
    #[arg(long)]
    simulate: bool,
    /// Add the model's measures
    #[arg(long)]
    measures: bool,
    /// Add the resources that restore the bound
    #[arg(long)]
    assign: bool,
    /// Add the price of the cheapest design that restores the bound
    #[arg(long)]
    optimize: bool,
    #[command(flatten)]
    target: Target,
    /// Do only the Kth of N shares of the points, from 1; `merge` joins them
    #[arg(long, value_name = "K/N", value_parser = shard)]
    shard: Option<(usize, usize)>,
    /// Go on from the rows that the output file has
    #[arg(long, requires = "output", conflicts_with = "json")]
    resume: bool,
    #[command(flatten)]
    output: SweepOutput,
}

/// Where the results of a sweep go. A file is CSV unless JSON is asked for.
#[derive(Args)]
pub struct SweepOutput {
    #[command(flatten)]
    destination: Destination,
    /// Plot it, as .svg or .png: lines for one parameter, a heat map for two
    #[arg(long, value_name = "FILE", value_parser = picture::path)]
    plot: Option<PathBuf>,
    /// The one column to plot, by its heading
    #[arg(long, value_name = "HEADING", requires = "plot")]
    plot_column: Option<String>,
    #[command(flatten)]
    style: TableStyle,
}

fn shard(text: &str) -> std::result::Result<(usize, usize), String> {
    let parts = text
        .split_once('/')
        .and_then(|(k, n)| Some((k.trim().parse().ok()?, n.trim().parse().ok()?)));
    parts.ok_or_else(|| "it must be two whole numbers, such as 2/8".into())
}

fn refusal(message: String, help: &str) -> Error {
    Error::new(ErrorKind::Argument, message).with_help(help)
}

pub fn read_saved(path: &Path) -> Result<SweepTable> {
    let name = path.display().to_string();
    let file = File::open(path)
        .map_err(|cause| Error::new(ErrorKind::Io, format!("cannot read {name}: {cause}")))?;
    SweepTable::read(file, &name)
}

impl Sweep {
    pub fn run(&self, options: &Options) -> Result<()> {
        let sweep = self.sweep()?;
        if self.output.plot.is_some() && sweep.axes.len() > 2 {
            return Err(refusal(
                format!(
                    "a plot shows one parameter or two, and the sweep has {}",
                    sweep.axes.len()
                ),
                "fix the others with --set",
            ));
        }
        let model = self.input.model()?;
        let inputs = self.input.files();
        self.output.check(inputs)?;
        let table = match self.output.journal() {
            Some(path) => self.run_into(path, &sweep, &model, options)?,
            None => sweep.run(&model, options)?,
        };
        self.output.write(&table, inputs)
    }

    fn sweep(&self) -> Result<petribound::Sweep> {
        let axes: Result<Vec<Axis>> = self.vary.iter().map(|axis| axis.parse()).collect();
        let mut sweep = petribound::Sweep::new(axes?);
        sweep.tight = self.tight;
        sweep.approximate = self.approximate;
        sweep.exact = self.exact;
        sweep.simulate = self.simulate;
        sweep.measures = self.measures;
        sweep.assign = self.assign;
        sweep.optimize = self.optimize;
        sweep.target = self.target.throughput;
        sweep.shard = self.shard.unwrap_or(sweep.shard);
        Ok(sweep)
    }

    /// Adds each row to the file as it is found. At the end the file is written again, in order.
    fn run_into(
        &self,
        path: &Path,
        sweep: &petribound::Sweep,
        model: &Model,
        options: &Options,
    ) -> Result<SweepTable> {
        let mut table = sweep.start(model, options)?;
        let has_rows = path.metadata().is_ok_and(|file| file.len() > 0);
        if has_rows && self.resume {
            table.merge(read_saved(path)?).map_err(|error| {
                let message = format!("cannot resume {}: {}", path.display(), error.message());
                refusal(message, error.help().unwrap_or_default())
            })?;
        } else if has_rows
            && let Ok(saved) = read_saved(path)
            && saved.is_part_of(&table)
            && saved.points.len() < sweep.point_count()
        {
            let message = format!("{} holds an unfinished run of this sweep", path.display());
            return Err(refusal(
                message,
                "add --resume to go on with it, or delete it",
            ));
        }

        files::write_file(path, self.input.files(), |out| {
            out.write_all(table.to_csv().as_bytes())
        })?;
        let mut file = OpenOptions::new()
            .append(true)
            .open(path)
            .map_err(|cause| unwritable(path, &cause))?;
        let save = |table: &SweepTable, point: &SweepPoint| {
            file.write_all(table.csv_row(point).as_bytes())
                .map_err(|cause| unwritable(path, &cause))
        };
        sweep.resume(model, table, save, options)
    }
}

impl SweepOutput {
    fn is_json(&self) -> bool {
        self.style.style.json || (!self.style.csv && self.destination.has_extension("json"))
    }

    /// The file that can take rows one by one.
    fn journal(&self) -> Option<&Path> {
        self.destination
            .file()
            .filter(|path| !self.is_json() && files::is_replaceable(path))
    }

    /// Fails now, and not after the work, if an output cannot be written.
    pub fn check(&self, inputs: &[PathBuf]) -> Result<()> {
        let mut taken = inputs.to_vec();
        let outputs = [self.destination.file(), self.plot.as_deref()];
        for path in outputs.into_iter().flatten() {
            taken.push(files::target(path, &taken)?);
        }
        Ok(())
    }

    pub fn write(&self, table: &SweepTable, inputs: &[PathBuf]) -> Result<()> {
        self.destination.write(inputs, |out| {
            if self.is_json() {
                output::json(out, table)
            } else if self.style.csv || self.destination.file().is_some() {
                out.write_all(table.to_csv().as_bytes())
            } else {
                write!(out, "{table}")
            }
        })?;
        report_warnings(&table.points);
        report_failures(&table.points)?;
        if let Some(path) = &self.plot {
            picture::save(path, &table.to_svg(self.plot_column.as_deref())?, inputs)?;
        }
        Ok(())
    }
}

/// The table has every warning, so the first and a count are enough here.
fn report_warnings(points: &[SweepPoint]) {
    let mut warnings = points
        .iter()
        .filter_map(|point| Some((point.point, point.warning.as_ref()?)));
    if let Some((point, warning)) = warnings.next() {
        let count = 1 + warnings.count();
        let message = format!("at point {point}, one of {count} with a warning: {warning}");
        output::report("warning", &message);
    }
}

/// Points that failed get a warning, or an error if no point has any figure.
fn report_failures(points: &[SweepPoint]) -> Result<()> {
    let mut failures = points.iter().filter_map(|point| point.error.as_ref());
    let Some(first) = failures.next() else {
        return Ok(());
    };
    let count = 1 + failures.count();
    let message = format!(
        "{count} of {} points failed; the first because {first}",
        points.len()
    );
    if count == points.len() && points.iter().all(|point| point.bound.is_none()) {
        return Err(Error::new(ErrorKind::NotApplicable, message));
    }
    output::report("warning", &message);
    Ok(())
}
