use clap::{Args, CommandFactory};
use clap_complete::Shell;
use petribound::Result;

use crate::{Cli, output};

/// Prints the script that completes commands and flags in a shell
#[derive(Args)]
#[command(
    after_help = "Example:\n  petribound completions bash > ~/.local/share/bash-completion/completions/petribound"
)]
pub struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub fn run(&self) -> Result<()> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "petribound", &mut script);
        output::print(String::from_utf8_lossy(&script))
    }
}
