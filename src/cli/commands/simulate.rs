use clap::Args;
use petribound::{Error, ErrorKind, Options, Result};

use crate::input::{Input, Mission};
use crate::output::{self, TableStyle};

/// Estimates with 95% confidence intervals: the steady state, or with --at and --until over time
#[derive(Args)]
#[command(
    after_help = "Example:\n  petribound simulate nets/secure-database.pn --precision 0.02 --seed 7"
)]
pub struct Simulate {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    mission: Mission,
    #[command(flatten)]
    style: TableStyle,
}

impl Simulate {
    pub fn run(&self, options: &Options) -> Result<()> {
        let model = self.input.model()?;
        let until = self.mission.until()?;
        let shortfall = if self.mission.at.is_empty() && until.is_none() {
            let simulation = petribound::simulate(&model.net()?, options)?;
            output::warn(&simulation.warnings);
            self.style.print(&simulation)?;
            simulation.reason
        } else {
            let simulation = petribound::simulate_transient(
                &model,
                &self.mission.at,
                until.as_ref(),
                &self.mission.options(options),
            )?;
            output::warn(&simulation.warnings);
            self.style.print(&simulation)?;
            simulation.reason
        };
        let help = "raise --max-firings or --time-limit, or loosen --precision; \
             rare events are better left to `solve` and `transient`";
        match shortfall {
            Some(reason) => Err(Error::new(ErrorKind::NoConvergence, reason).with_help(help)),
            None => Ok(()),
        }
    }
}
