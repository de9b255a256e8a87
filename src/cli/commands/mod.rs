//! A file for each command: it reads the options, calls the library and prints.

mod analyze;
mod approximate;
mod assign;
mod bound;
mod check;
mod compare;
mod completions;
mod compose;
mod convert;
mod draw;
mod example;
mod export;
mod man;
mod merge;
mod optimize;
mod semiflows;
mod sensitivity;
mod sharpe;
mod simulate;
mod solve;
mod sweep;
mod transient;
mod visits;

use clap::Subcommand;
use petribound::{Options, Result};

#[derive(Subcommand)]
pub enum Command {
    Analyze(analyze::Analyze),
    Check(check::Check),
    Semiflows(semiflows::Semiflows),
    Visits(visits::Visits),
    Bound(bound::Bound),
    Approximate(approximate::Approximate),
    Compose(compose::Compose),
    Assign(assign::Assign),
    Optimize(optimize::Optimize),
    Solve(solve::Solve),
    Transient(transient::Transient),
    Simulate(simulate::Simulate),
    Compare(compare::Compare),
    Sensitivity(sensitivity::Sensitivity),
    Sweep(sweep::Sweep),
    Merge(merge::Merge),
    Draw(draw::Draw),
    Export(export::Export),
    Convert(convert::Convert),
    Sharpe(sharpe::Sharpe),
    Example(example::Example),
    Completions(completions::Completions),
    Man(man::Man),
}

impl Command {
    pub fn run(&self, options: &Options) -> Result<()> {
        match self {
            Self::Analyze(command) => command.run(options),
            Self::Check(command) => command.run(options),
            Self::Semiflows(command) => command.run(options),
            Self::Visits(command) => command.run(options),
            Self::Bound(command) => command.run(options),
            Self::Approximate(command) => command.run(options),
            Self::Compose(command) => command.run(),
            Self::Assign(command) => command.run(options),
            Self::Optimize(command) => command.run(options),
            Self::Solve(command) => command.run(options),
            Self::Draw(command) => command.run(options),
            Self::Merge(command) => command.run(),
            Self::Sweep(command) => command.run(options),
            Self::Sensitivity(command) => command.run(options),
            Self::Compare(command) => command.run(options),
            Self::Simulate(command) => command.run(options),
            Self::Transient(command) => command.run(options),
            Self::Export(command) => command.run(options),
            Self::Convert(command) => command.run(options),
            Self::Sharpe(command) => command.run(options),
            Self::Man(command) => command.run(),
            Self::Completions(command) => command.run(),
            Self::Example(command) => command.run(),
        }
    }
}
