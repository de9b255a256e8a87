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
        let inputs = self.input.files();
        if self.style.json {
            let json = serde_json::json!({ key: text });
            return self
                .destination
                .write(inputs, |out| output::json(out, &json));
        }
        let bytes = if format == Format::Png {
            picture::png(&text)?
        } else {
            text.into_bytes()
        };
        self.destination.write(inputs, |out| out.write_all(&bytes))
    }
}
