use std::io::Write;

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
        let (net, json) = (self.input.net()?, self.style.json);
        let write = |write: &dyn Fn(&mut dyn Write) -> std::io::Result<()>| {
            self.destination.write(self.input.files(), write)
        };
        let graph = |graph: Graph| {
            write(&|out| {
                if json {
                    output::json(out, &graph)
                } else {
                    out.write_all(graph.to_dot().as_bytes())
                }
            })
        };
        match self.what {
            What::Extended => graph(Graph::extended(&net, options)?),
            What::Reduced => graph(Graph::reduced(&net, options)?),
            What::Generator => {
                let chain = Chain::new(&net, options)?;
                let as_json = || json!({ "states": chain.states(), "generator": chain.generator().collect::<Vec<_>>() });
                write(&|out| {
                    if json {
                        output::json(out, &as_json())
                    } else {
                        chain.write_generator(out)
                    }
                })
            }
            What::Probabilities => {
                let chain = Chain::new(&net, options)?;
                let probabilities = chain.probabilities(options)?;
                let markings = || chain.markings().collect::<Vec<_>>();
                let as_json = || json!({ "places": chain.places(), "markings": markings(), "probabilities": probabilities });
                write(&|out| {
                    if json {
                        output::json(out, &as_json())
                    } else {
                        chain.write_states(&probabilities, out)
                    }
                })
            }
        }
    }
}
