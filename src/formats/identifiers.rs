//! Names for formats that allow only ASCII identifiers.

use rustc_hash::FxHashSet;

use crate::base::text::list;

/// Hands out identifiers that differ from each other and from a format's keywords.
pub(super) struct Identifiers {
    taken: FxHashSet<String>,
    renamed: Vec<String>,
}

impl Identifiers {
    /// `keywords` are separated by spaces.
    pub fn new(keywords: &str) -> Self {
        Self {
            taken: keywords.split_whitespace().map(String::from).collect(),
            renamed: Vec::new(),
        }
    }

    /// The identifiers for these names. Those that need no change are served first.
    pub fn assign<'a>(&mut self, names: impl Iterator<Item = &'a str> + Clone) -> Vec<String> {
        let kept: Vec<bool> = names
            .clone()
            .map(|name| plain(name) == name && self.taken.insert(name.into()))
            .collect();
        names
            .zip(kept)
            .map(|(name, kept)| if kept { name.into() } else { self.rename(name) })
            .collect()
    }

    fn rename(&mut self, name: &str) -> String {
        let mut identifier = plain(name);
        while !self.taken.insert(identifier.clone()) {
            identifier += &format!("_{}", self.renamed.len() + 1);
        }
        self.renamed.push(format!("`{name}` to `{identifier}`"));
        identifier
    }

    pub fn warning(&self) -> Option<String> {
        (!self.renamed.is_empty()).then(|| {
            format!(
                "renamed what the format cannot spell: {}",
                list(&self.renamed)
            )
        })
    }
}

/// The name in ASCII letters, digits and underscores, beginning with a letter.
fn plain(name: &str) -> String {
    let mut identifier = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    if !identifier.starts_with(|c: char| c.is_ascii_alphabetic()) {
        identifier.insert(0, 'n');
    }
    identifier
}
