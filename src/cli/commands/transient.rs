use clap::Args;
use petribound::{Options, Result};

use crate::input::Input;
use crate::output::{self, TableStyle};

/// Exact measures over time; reliability and the mean time to failure
#[derive(Args)]
#[command(
    after_help = "Example:\n  petribound transient nets/duplex.pn --at 100,1000,10000 --until '#up == 0'"
)]
pub struct Transient {
    #[command(flatten)]
    input: Input,
    /// The times
    #[arg(long, value_name = "T,...", value_delimiter = ',', value_parser = crate::limits::number, required_unless_present = "until", allow_negative_numbers = true)]
    at: Vec<f64>,
    /// The condition that counts as failure
    #[arg(long, value_name = "COND")]
    until: Option<String>,
    #[command(flatten)]
    style: TableStyle,
}

impl Transient {
    pub fn run(&self, options: &Options) -> Result<()> {
        let until = self.until.as_deref().map(str::parse).transpose()?;
        let transient = petribound::transient(&self.input.model()?, &self.at, until.as_ref(), options)?;
        output::warn(&transient.warnings);
        self.style.print(&transient)
    }
}
