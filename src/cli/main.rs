//! The `petribound` command.

#[cfg(target_os = "linux")]
mod allocator;
mod commands;
mod input;
mod interruption;
mod limits;
mod output;
mod picture;

use std::process::ExitCode;

use clap::Parser;

/// What faults cost a system in throughput, and the cheapest way to win it back.
#[derive(Parser)]
#[command(name = "petribound", version, arg_required_else_help = true, max_term_width = 100, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
    #[command(flatten)]
    limits: limits::Limits,
}

const AFTER_HELP: &str = "\
Example:
  petribound example router | petribound analyze -

Exit status: 0 for an answer, 1 when there is none, 2 for a bad call or a bad model, 130 after Ctrl-C.";

fn main() -> ExitCode {
    let cli = Cli::parse();
    let outcome = cli
        .limits
        .options()
        .and_then(|options| cli.command.run(&options));
    let status = match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            output::report("error", &error);
            ExitCode::from(if error.kind().is_bad_input() { 2 } else { 1 })
        }
    };
    interruption::pass_on().unwrap_or(status)
}
