use std::io::{self, Write};

use clap::{Args, ValueEnum};
use petribound::{Chain, Graph, Options, Result};
use serde_json::json;

use crate::input::Input;
use crate::output::{self, Destination, Style};

/// The reachability graph, or the Markov chain, for other programs
#[derive(Args)]
#[command(
    after_help = "Example:\n  petribound export nets/duplex.pn extended | dot -Tsvg > duplex.svg"
)]
pub struct Export {
    #[command(flatten)]
    input: Input,
    /// What to export
    what: What,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    style: Style,
}

#[derive(Clone, Copy, ValueEnum)]
enum What {
    /// The reachability graph with its vanishing markings, as DOT
    Extended,
    /// The graph of the tangible markings, as DOT
    Reduced,
    /// The generator matrix, in the Matrix Market format
    Generator,
    /// Each state's marking and long-run probability, as CSV
    Probabilities,
}

impl Export {
    pub fn run(&self, options: &Options) -> Result<()> {
        let net = self.input.net()?;
        match self.what {
            What::Extended => self.write_graph(&Graph::extended(&net, options)?),
            What::Reduced => self.write_graph(&Graph::reduced(&net, options)?),
            What::Generator => self.write_generator(&Chain::new(&net, options)?),
            What::Probabilities => self.write_probabilities(&Chain::new(&net, options)?, options),
        }
    }

    fn write_graph(&self, graph: &Graph) -> Result<()> {
        if self.style.json {
            self.write(|out| output::json(out, graph))
        } else {
            self.write(|out| out.write_all(graph.to_dot().as_bytes()))
        }
    }

    fn write_generator(&self, chain: &Chain) -> Result<()> {
        if !self.style.json {
            return self.write(|out| chain.write_generator(out));
        }
        let entries: Vec<_> = chain.generator().collect();
        let json = json!({ "states": chain.states(), "generator": entries });
        self.write(|out| output::json(out, &json))
    }

    fn write_probabilities(&self, chain: &Chain, options: &Options) -> Result<()> {
        let probabilities = chain.probabilities(options)?;
        if !self.style.json {
            return self.write(|out| chain.write_states(&probabilities, out));
        }
        let markings: Vec<_> = chain.markings().collect();
        let json = json!({
            "places": chain.places(),
            "markings": markings,
            "probabilities": probabilities,
        });
        self.write(|out| output::json(out, &json))
    }

    fn write(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        self.destination.write(self.input.files(), write)
    }
}
