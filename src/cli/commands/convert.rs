use clap::{Args, ValueEnum};
use petribound::{Format, Options, Result};

use crate::input::Input;
use crate::output::{self, Destination, Style};

/// The model in another format
#[derive(Args)]
#[command(after_help = "Example:\n  petribound convert nets/kanban.pn -o kanban.prism")]
pub struct Convert {
    #[command(flatten)]
    input: Input,
    /// The format [default: by the output's extension, or else pn]
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    to: Option<Target>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    style: Style,
}

#[derive(Clone, Copy, ValueEnum)]
enum Target {
    /// petribound's own language
    Pn,
    /// ISO PNML, with the timing in `toolspecific`
    #[value(alias = "xml")]
    Pnml,
    /// A GreatSPN project
    Pnpro,
    /// The PRISM language, for Storm and PRISM
    #[value(alias = "sm", alias = "ma", alias = "pm")]
    Prism,
}

impl Convert {
    pub fn run(&self, options: &Options) -> Result<()> {
        let target = self.destination.format(self.to, &self.style)?;
        let format = match target.unwrap_or(Target::Pn) {
            Target::Pn => Format::Pn,
            Target::Pnml => Format::Pnml,
            Target::Pnpro => Format::Pnpro,
            Target::Prism => Format::Prism,
        };
        let written = petribound::write(&self.input.model()?, format, options)?;
        output::warn(&written.warnings);
        self.destination.write(self.input.files(), |out| {
            if self.style.json {
                output::json(out, &written)
            } else {
                out.write_all(written.text.as_bytes())
            }
        })
    }
}
