//! The `.def` file beside a `.net`: a list of entries, each on lines that follow a `|`.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::base::{Name, Source, Span};

/// The entry that ends the rates. The measures follow, up to an entry with no name.
const END_OF_RATES: &str = "256";

#[derive(Default)]
pub(super) struct Definitions {
    /// The formula of each rate, weight or density that is no plain number, by its transition's number.
    pub rates: FxHashMap<i64, (String, Span)>,
    pub measures: Vec<(Name, String)>,
    /// The first word of each entry among the rates that names no transition.
    pub unread: Vec<String>,
}

impl Definitions {
    pub fn read(def: &Arc<Source>) -> Self {
        let mut definitions = Self::default();
        let mut is_among_rates = true;
        let mut start = 0;
        for entry in def.text.split("\n|") {
            let span = def.span(start..start + 1);
            start += entry.len() + "\n|".len();
            let entry = entry.trim_start_matches('|');
            let (head, rest) = entry.split_once(char::is_whitespace).unwrap_or((entry, ""));
            if is_among_rates {
                match head.parse() {
                    _ if head == END_OF_RATES && !is_formula(rest) => is_among_rates = false,
                    Ok(number) => {
                        definitions.rates.insert(number, (rest.trim().into(), span));
                    }
                    Err(_) if head.is_empty() => {}
                    Err(_) => definitions.unread.push(head.into()),
                }
            } else if head.is_empty() {
                break;
            } else {
                // `name x y : formula`
                let name = Name::new(head.split(':').next().unwrap_or_default(), span);
                let (_, formula) = entry.split_once(':').unwrap_or_default();
                definitions.measures.push((name, formula.trim().into()));
            }
        }
        definitions
    }
}

/// Tells the rate of the 256th transition from the end of the rates, after which only a `%` stands.
fn is_formula(text: &str) -> bool {
    text.trim_start().starts_with(|first| first != '%')
}
