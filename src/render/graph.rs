//! Reachability graphs as DOT, and chains as Matrix Market and CSV.

use std::io::{self, Write};

use super::short;
use crate::base::csv::text;
use crate::base::text::number;
use crate::markov::{Chain, Graph};

/// A DOT string that shows `text` as it is. Graphviz also expands entities in labels.
pub(super) fn dot_string(text: &str) -> String {
    format!(
        "\"{}\"",
        text.replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('&', "&amp;")
            .replace('\n', "\\n")
    )
}

impl Graph {
    /// The graph in Graphviz's DOT language. Vanishing markings are dashed, and initial ones doubled.
    pub fn to_dot(&self) -> String {
        let mut dot = String::from("digraph reachability {\n  node [shape=box, style=rounded];\n");
        for (index, marking) in self.markings.iter().enumerate() {
            let tokens: Vec<String> = marking
                .tokens
                .iter()
                .map(|(place, tokens)| format!("{place} = {tokens}"))
                .collect();
            let label = if tokens.is_empty() {
                "empty".into()
            } else {
                tokens.join("\n")
            };
            dot += &format!("  m{index} [label={}", dot_string(&label));
            if marking.vanishing {
                dot += ", style=\"rounded,dashed\"";
            }
            if marking.initial > 0.0 {
                dot += ", peripheries=2";
            }
            dot += "];\n";
        }
        for arc in &self.arcs {
            let label = dot_string(&format!(" {}\n {}", arc.transition, short(arc.value)));
            dot += &format!("  m{} -> m{} [label={label}", arc.from, arc.to);
            if self.markings[arc.from].vanishing {
                dot += ", style=dashed";
            }
            dot += "];\n";
        }
        dot + "}\n"
    }
}

impl Chain {
    /// Writes the generator in the Matrix Market format, which numbers the states from 1.
    pub fn write_generator(&self, mut out: impl Write) -> io::Result<()> {
        writeln!(
            out,
            "%%MatrixMarket matrix coordinate real general\n% The generator of a Markov chain: the rate from the row's state to the column's."
        )?;
        writeln!(out, "{0} {0} {1}", self.states(), self.generator().count())?;
        for (from, to, rate) in self.generator() {
            writeln!(out, "{} {} {}", from + 1, to + 1, number(rate))?;
        }
        Ok(())
    }

    /// Writes each state's number from 1, its probability and its marking, as CSV.
    pub fn write_states(&self, probabilities: &[f64], out: impl Write) -> io::Result<()> {
        let mut csv = csv::Writer::from_writer(out);
        csv.write_record(
            ["state", "probability"]
                .into_iter()
                .chain(self.places().iter().map(String::as_str))
                .map(text),
        )?;
        for ((state, marking), &probability) in (1u64..).zip(self.markings()).zip(probabilities) {
            let cells = [state.to_string(), number(probability)]
                .into_iter()
                .chain(marking.iter().map(u64::to_string));
            csv.write_record(cells).map_err(io_error)?;
        }
        csv.flush()
    }
}

/// Keeps the kind of the cause, so that a caller can tell a reader that has gone from a full disk.
fn io_error(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(cause) => cause,
        other => io::Error::other(format!("{other:?}")),
    }
}
