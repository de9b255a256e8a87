//! The names of a SHARPE file, and its expressions as formulas.

use rustc_hash::{FxHashMap, FxHashSet};

use super::script::{Body, Line, ModelText, Statement};
use crate::base::{Name, Options, Result, error};
use crate::formats::drawing::unsupported;
use crate::formats::syntax::{self, Dialect, Operators, Token, Tokens, expression};
use crate::markov::SteadyState;
use crate::model::Model;
use crate::net::{Expr, Formula, Operator, ParamSpec, Symbol};

/// How deep functions and models may call each other, and how many expressions may be worked out.
const MAX_DEPTH: usize = 24;
const MAX_EVALUATIONS: usize = 5_000_000;

pub(super) struct Context<'a> {
    pub options: &'a Options,
    settings: FxHashMap<&'a str, f64>,
    /// Each bound name's value, and the text that gave it.
    bound: FxHashMap<String, (Result<f64>, Option<&'a Line>)>,
    functions: FxHashMap<&'a str, (&'a [String], &'a Body)>,
    models: FxHashMap<&'a str, &'a ModelText>,
    /// The arguments of the function or model that is being read.
    locals: FxHashMap<String, Formula>,
    /// While a model is read for use elsewhere, the parameters that it has turned out to need.
    params: Option<Vec<ParamSpec>>,
    used: FxHashSet<String>,
    pub solved: FxHashMap<String, SteadyState>,
    depth: usize,
    evaluations: usize,
    pub turns: usize,
}

impl<'a> Context<'a> {
    pub fn new(options: &'a Options, settings: &'a [(String, f64)]) -> Self {
        let settings = settings
            .iter()
            .map(|(name, value)| (name.as_str(), *value))
            .collect();
        let (bound, functions, models, locals, params, used, solved) = Default::default();
        Self {
            options,
            settings,
            bound,
            functions,
            models,
            locals,
            params,
            used,
            solved,
            depth: 0,
            evaluations: 0,
            turns: 0,
        }
    }

    /// A binding that fails is an error only for whatever uses it.
    pub fn define(&mut self, statement: &'a Statement) {
        match statement {
            Statement::Bind(name, line) => {
                let value = self.number(line);
                self.bound.insert(name.clone(), (value, Some(line)));
            }
            Statement::Function { name, params, body } => {
                _ = self.functions.insert(name, (params, body))
            }
            Statement::Model(model) => _ = self.models.insert(&model.name, model),
            _ => {}
        }
    }

    pub fn bind_number(&mut self, name: &str, value: f64) {
        self.bound.insert(name.into(), (Ok(value), None));
    }

    pub fn check_settings(&self) -> Result<()> {
        match self
            .settings
            .keys()
            .find(|name| !self.used.contains(**name) && !self.bound.contains_key(**name))
        {
            Some(name) => Err(
                error!(Argument, "cannot set `{name}`: the file has no such name")
                    .suggesting(name, self.bound.keys().map(String::as_str)),
            ),
            None => Ok(()),
        }
    }

    pub fn model(&self, name: &Line) -> Result<&'a ModelText> {
        let unknown = || {
            error!(Model, "unknown model `{}`", name.text)
                .at(&name.span)
                .suggesting(&name.text, self.models.keys().copied())
        };
        self.models
            .get(name.text.as_str())
            .copied()
            .ok_or_else(unknown)
    }

    pub fn formula(&mut self, line: &Line) -> Result<Formula> {
        self.evaluations += 1;
        if self.evaluations > MAX_EVALUATIONS {
            return Err(error!(
                Limit,
                "the file needs more than {MAX_EVALUATIONS} evaluations"
            )
            .at(&line.span));
        }
        self.options
            .check_time(|| "while running the file's queries".into())?;
        let text = line.text.replace("<>", "!=");
        let tokens = &mut Tokens::embedded(&text, line.span.clone()).nested_by(8 * self.depth);
        let expr = expression(tokens, self)?.simplified();
        match tokens.peek() {
            _ if expr.size() > 1_000_000 => Err(error!(
                Limit,
                "this expression is too large once its functions are written out"
            )
            .at(&line.span)),
            Token::End => Ok(Formula {
                expr,
                span: line.span.clone(),
            }),
            _ => Err(tokens.unexpected("an operator")),
        }
    }

    pub fn number(&mut self, line: &Line) -> Result<f64> {
        let params = self.params.take();
        let formula = self.formula(line);
        self.params = params;
        formula?
            .constant()
            .ok_or_else(|| error!(Model, "`{}` is not a finite number", line.text).at(&line.span))
    }

    /// Runs `inner` with only these arguments in scope.
    pub fn calling<T>(
        &mut self,
        at: &Line,
        params: &[String],
        arguments: &[Line],
        inner: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        if params.len() != arguments.len() {
            return Err(error!(
                Model,
                "`{}` takes {} arguments, not {}",
                at.word(),
                params.len(),
                arguments.len()
            )
            .at(&at.span));
        }
        let locals = params
            .iter()
            .zip(arguments)
            .map(|(param, argument)| Ok((param.clone(), self.formula(argument)?)))
            .collect::<Result<_>>()?;
        self.with_locals(at, locals, inner)
    }

    fn with_locals<T>(
        &mut self,
        at: &Line,
        locals: FxHashMap<String, Formula>,
        inner: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        if self.depth == MAX_DEPTH {
            return Err(error!(
                Model,
                "`{}` is defined through itself, or more than {MAX_DEPTH} levels deep",
                at.word()
            )
            .at(&at.span));
        }
        let outer = std::mem::replace(&mut self.locals, locals);
        self.depth += 1;
        let result = inner(self);
        (self.locals, self.depth) = (outer, self.depth - 1);
        result
    }

    /// The model with a parameter for each name that it uses.
    pub fn parametric_model(&mut self, text: &ModelText) -> Result<Model> {
        self.params = Some(Vec::new());
        self.used.clear();
        let mut model = self.net(text)?;
        model.blueprint.params = self.params.take().unwrap_or_default();
        Ok(model)
    }

    fn value(&mut self, name: Name) -> Result<Formula> {
        let at = Line {
            text: name.to_string(),
            span: name.span.clone(),
        };
        if let Some(local) = self.locals.get(&*name) {
            return Ok(local.clone());
        }
        if self.functions.contains_key(&*name) && !self.settings.contains_key(&*name) {
            return self.call(&at, &[]);
        }
        let (is_new, bound) = (
            self.used.insert(name.to_string()),
            self.bound.get(&*name).cloned(),
        );
        if self.params.is_none() {
            let unbound = || {
                Err(error!(Missing, "`{name}` has no value")
                    .at(&name.span)
                    .with_help(format!("bind it, or give it one with --set {name}=VALUE")))
            };
            return self
                .settings
                .get(&*name)
                .map_or_else(
                    || bound.map_or_else(unbound, |bound| bound.0),
                    |&value| Ok(value),
                )
                .map(Formula::from);
        }
        if is_new {
            let value = bound
                .and_then(|bound| bound.1)
                .map(|line| {
                    self.with_locals(&at, FxHashMap::default(), |context| context.formula(line))
                })
                .transpose()?;
            self.params.iter_mut().for_each(|params| {
                params.push(ParamSpec {
                    name: name.clone(),
                    value: value.clone(),
                })
            });
        }
        Ok(Formula::value(name))
    }

    pub fn call(&mut self, name: &Line, arguments: &[Line]) -> Result<Formula> {
        let (params, body) =
            self.functions.get(name.word()).copied().ok_or_else(|| {
                error!(Model, "unknown function `{}`", name.word()).at(&name.span)
            })?;
        self.calling(name, params, arguments, |context| context.body(body))
    }

    fn body(&mut self, body: &Body) -> Result<Formula> {
        match body {
            Body::Value(line) => self.formula(line),
            Body::Unsupported(line) => Err(unsupported(
                "a function that is not one value, or an `if` with an `else`, is",
                &line.span,
            )),
            Body::If(condition, branches) => {
                let condition = self.formula(condition)?;
                match condition.constant() {
                    Some(truth) => self.body(&branches[usize::from(truth == 0.0)]),
                    None => Ok(condition.apply(
                        Operator::If,
                        [self.body(&branches[0])?, self.body(&branches[1])?],
                    )),
                }
            }
        }
    }

    /// `sum(index, from, to, term)`.
    fn sum(&mut self, at: &Line, arguments: &[Line]) -> Result<Formula> {
        let [index, range @ .., term] = arguments else {
            return Err(error!(Syntax, "expected `sum(INDEX, FROM, TO, TERM)`").at(&at.span));
        };
        let values = if range.len() == 2 {
            super::steps(range, self)?
        } else {
            return self.sum(at, &[]);
        };
        values.into_iter().try_fold(Formula::from(0), |sum, value| {
            let locals = self
                .locals
                .clone()
                .into_iter()
                .chain([(index.text.clone(), value.into())])
                .collect();
            Ok(sum.with(
                Operator::Add,
                self.with_locals(at, locals, |context| context.formula(term))?,
            ))
        })
    }
}

impl Dialect for Context<'_> {
    type Leaf = Symbol;

    const OPERATORS: Operators = Operators::USUAL;

    fn atom(&mut self, tokens: &mut Tokens) -> Result<Expr<Symbol>> {
        let span = tokens.span();
        match (tokens.peek(), tokens.peek_second()) {
            (Token::Symbol("#"), _) => Ok(Formula::tokens(Name::new(
                (tokens.advance(), tokens.raw_brackets()?).1.trim(),
                span,
            ))
            .expr),
            // A lone `^` raises e.
            (Token::Symbol("^"), _) => Ok((
                tokens.advance(),
                tokens.nested(|tokens| syntax::signed(tokens, self))?,
            )
                .1
                .apply(Operator::Exp, [])),
            (Token::Word(word), Token::Symbol("("))
                if syntax::is_function(word) && !self.functions.contains_key(word) =>
            {
                syntax::function(tokens, self)
            }
            (Token::Word(word), Token::Symbol("(")) => {
                let (name, inside) = (
                    Line {
                        text: word.into(),
                        span,
                    },
                    (tokens.advance(), tokens.raw_brackets()?).1,
                );
                let arguments = if inside.trim().is_empty() {
                    Vec::new()
                } else {
                    name.part(inside).split(',')
                };
                Ok(match word {
                    _ if self.functions.contains_key(word) => self.call(&name, &arguments)?,
                    "sum" => self.sum(&name, &arguments)?,
                    _ => {
                        let params = self.params.take();
                        let value = self.with_locals(&name, self.locals.clone(), |context| {
                            context.query(&name, &name.part(inside))
                        });
                        self.params = params;
                        value.map_err(|error| error.at(&name.span))?.into()
                    }
                }
                .expr)
            }
            _ => Ok(self.value(tokens.name("a number, a name or `(`")?)?.expr),
        }
    }

    fn alias(&self, token: Token) -> Option<&'static str> {
        match token {
            Token::Symbol("=") => Some("=="),
            Token::Symbol("&") | Token::Word("AND" | "and") => Some("&&"),
            Token::Symbol("|") | Token::Word("OR" | "or") => Some("||"),
            Token::Word("NOT" | "not") => Some("!"),
            _ => None,
        }
    }
}
