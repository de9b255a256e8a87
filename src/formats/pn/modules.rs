//! `module` and `use` in the `.pn` language, and the modules that are built in.

use std::sync::{Arc, LazyLock};

use super::faults::block;
use super::formulas::{formula, quoted};
use super::read::{once, statement};
use super::write::write;
use crate::base::{Name, Result, Span, error};
use crate::compose::{BuiltIn, Module, Use};
use crate::formats::syntax::{Token, Tokens};
use crate::model::Model;

macro_rules! templates {
    ($($name:literal),+) => { &[$(($name, include_str!(concat!("../../../nets/templates/", $name, ".pn")))),+] };
}

/// The name and the `.pn` text of each file of modules that every model can use.
pub const TEMPLATES: &[(&str, &str)] = templates![
    "rule",
    "detection",
    "compensation",
    "diagnosis",
    "isolation",
    "repair",
    "crew",
    "n-version",
    "recovery-blocks",
    "retry"
];

impl Default for BuiltIn {
    fn default() -> Self {
        static MODULES: LazyLock<Vec<Arc<Module>>> = LazyLock::new(|| {
            TEMPLATES
                .iter()
                .flat_map(|template| built_in(template.1))
                .collect()
        });
        Self(|| &MODULES)
    }
}

/// Their names point nowhere, so that an error in a copy points at the statement that made it.
fn built_in(text: &str) -> Vec<Arc<Module>> {
    let mut tokens = Tokens::embedded(text, Span::default());
    let next = || {
        tokens.skip_newlines();
        let mut module = tokens
            .eat_word("module")
            .then(|| module(&mut tokens))?
            .ok()?;
        module
            .uses
            .iter_mut()
            .for_each(|used| used.is_built_in = true);
        Some(Arc::new(module))
    };
    std::iter::from_fn(next).collect()
}

pub(super) fn module(tokens: &mut Tokens) -> Result<Module> {
    let (name, mut shared, mut body) = (
        tokens.name("the name of the module")?,
        Vec::<Name>::new(),
        Model::new(),
    );
    block(tokens, |tokens| {
        if let Some(word) = ["reference", "set"]
            .into_iter()
            .find(|word| tokens.at_word(word))
        {
            return Err(error!(Syntax, "`{word}` cannot stand inside a module").at(&tokens.span()));
        }
        if !tokens.eat_word("shared") {
            return statement(tokens, &mut body);
        }
        shared.push(tokens.name("the name of a place")?);
        while tokens.eat(",") {
            shared.push(tokens.name("the name of a place")?);
        }
        Ok(())
    })?;
    Ok(body.into_module(name, shared))
}

pub(super) fn use_statement(tokens: &mut Tokens) -> Result<Use> {
    let module = tokens.name("the name of a module")?;
    tokens.keyword(&["as"])?;
    let mut used = Use::new(module, tokens.name("a name for this use of it")?);
    if tokens.eat("[") {
        used.count = Some(formula(tokens)?);
        tokens.expect("]")?;
    }
    let mut chain = None;
    bindings(tokens, &mut used, &["chain"], |tokens, keyword, span| {
        let from = tokens.name("a shared place")?;
        tokens.expect("->")?;
        once(
            &mut chain,
            [from, tokens.name("a shared place")?],
            keyword,
            span,
        )
    })?;
    match &chain {
        Some([from, to]) if used.count.is_none() || from == to => Err(error!(
            Syntax,
            "`chain` needs replicas, and two different shared places"
        )
        .at(&from.span)),
        _ => Ok(Use { chain, ..used }),
    }
}

/// Reads each `, NAME = VALUE` that follows, and with `clause` each `, keyword …` among them.
pub(super) fn bindings(
    tokens: &mut Tokens,
    used: &mut Use,
    keywords: &[&str],
    mut clause: impl FnMut(&mut Tokens, &str, &Span) -> Result<()>,
) -> Result<()> {
    while tokens.eat(",") {
        let span = tokens.span();
        if tokens.peek_second() != Token::Symbol("=")
            && keywords.iter().any(|keyword| tokens.at_word(keyword))
        {
            let keyword = tokens.keyword(keywords)?;
            clause(tokens, keyword, &span)?;
            continue;
        }
        let name = tokens.name("a parameter or a shared place")?;
        once(&mut used.binds(&name).then_some(()), (), &name, &span).and(tokens.expect("="))?;
        used.bindings.push((name, formula(tokens)?));
    }
    Ok(())
}

pub(super) fn bindings_text(used: &Use) -> String {
    used.bindings
        .iter()
        .map(|(name, value)| format!(", {} = {value}", quoted(name)))
        .collect()
}

pub(super) fn use_text(used: &Use) -> String {
    let count = used
        .count
        .as_ref()
        .map_or(String::new(), |count| format!("[{count}]"));
    let chain = used.chain.as_ref().map_or(String::new(), |[from, to]| {
        format!(", chain {} -> {}", quoted(from), quoted(to))
    });
    format!(
        "use {} as {}{count}{chain}{}",
        quoted(&used.module),
        quoted(&used.name),
        bindings_text(used)
    )
}

pub(super) fn module_text(module: &Module) -> String {
    let Module {
        name,
        shared,
        blueprint,
        faults,
        uses,
    } = module.clone();
    let shared = shared
        .iter()
        .map(|label| format!("shared {}\n", quoted(label)))
        .collect::<String>();
    let body = shared
        + &write(&Model {
            blueprint,
            faults,
            uses,
            ..Model::new()
        });
    let lines: String = body
        .lines()
        .filter(|line| !line.is_empty())
        .map(|line| format!("  {line}\n"))
        .collect();
    format!("module {} {{\n{lines}}}", quoted(&name))
}
