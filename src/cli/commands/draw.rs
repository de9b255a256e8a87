use clap::{Args, ValueEnum};
use petribound::{Options, Result};

use crate::input::Input;
use crate::output::{self, Destination, Style};
use crate::picture;

/// The net as a picture: SVG, PNG or DOT
#[derive(Args)]
#[command(after_help = "Example:\n  petribound draw nets/router.pn -o router.svg")]
pub struct Draw {
    #[command(flatten)]
    input: Input,
    /// The format [default: by the output's extension, or else svg]
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    to: Option<Format>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    style: Style,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Svg,
    Png,
    /// For Graphviz
    #[value(alias = "gv")]
    Dot,
}

impl Draw {
    pub fn run(&self, options: &Options) -> Result<()> {
        let format = self
            .destination
            .format(self.to, &self.style)?
            .unwrap_or(Format::Svg);
        let drawing = petribound::draw(&self.input.model()?, options)?;
        let (key, text) = if format == Format::Dot {
            ("dot", drawing.to_dot())
        } else {
            ("svg", drawing.to_svg()?)
        };
        let png = (format == Format::Png && !self.style.json)
            .then(|| picture::png(&text))
            .transpose()?;
        self.destination.write(self.input.files(), |out| {
            if self.style.json {
                output::json(out, &serde_json::json!({ key: text }))
            } else {
                out.write_all(png.as_deref().unwrap_or(text.as_bytes()))
            }
        })
    }
}
