use clap::Args;
use petribound::{Options, Result};

use crate::input::Input;
use crate::output::{self, TableStyle};

/// How far the throughput or a measure moves for 1% of each parameter, ranked
#[derive(Args)]
#[command(after_help = "Example:\n  petribound sensitivity nets/router.pn")]
pub struct Sensitivity {
    #[command(flatten)]
    input: Input,
    /// Rank by this measure, such as `unavail` or `E(#queue)`, and not by the throughput
    #[arg(long, value_name = "EXPR")]
    measure: Option<String>,
    #[command(flatten)]
    style: TableStyle,
}

impl Sensitivity {
    pub fn run(&self, options: &Options) -> Result<()> {
        let model = self.input.model()?;
        let sensitivity = match &self.measure {
            Some(measure) => petribound::sensitivity_of(&model, &measure.parse()?, options)?,
            None => petribound::sensitivity(&model, options)?,
        };
        output::warn(&sensitivity.warnings);
        self.style.print(&sensitivity)
    }
}
