//! The names of a SHARPE file: its bindings, functions and models.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::line::Line;
use super::script::{Body, ModelText, Statement};
use crate::base::{Name, Options, Result, error};
use crate::formats::drawing::unsupported;
use crate::markov::SteadyState;
use crate::model::Model;
use crate::net::{Formula, Operator, ParamSpec};

/// How deep functions and models may call each other, and how many expressions may be worked out.
const MAX_DEPTH: usize = 24;
const MAX_EVALUATIONS: usize = 5_000_000;

/// One call takes about as much of the stack as this many brackets.
const NESTING_OF_A_CALL: usize = 8;

/// The most turns of all loops, sums and tables together.
const MAX_TURNS: usize = 100_000;

#[derive(Clone)]
struct Binding<'a> {
    /// A binding that fails is an error only for whatever uses it.
    value: Result<f64>,
    /// The text that gave it. The variable of a loop has none.
    text: Option<&'a Line>,
    /// Whether it replaced an earlier binding.
    is_repeated: bool,
}

/// The parameters that a model has turned out to need, each after those that it uses.
#[derive(Default)]
struct Params {
    specs: Vec<ParamSpec>,
    names: FxHashSet<String>,
}

pub(super) struct Context<'a> {
    pub options: &'a Options,
    settings: FxHashMap<&'a str, f64>,
    bound: FxHashMap<String, Binding<'a>>,
    functions: FxHashMap<&'a str, (&'a [String], &'a Body)>,
    models: FxHashMap<&'a str, &'a ModelText>,
    /// The arguments of the function or model that is being read.
    locals: FxHashMap<String, Formula>,
    /// It is set while a model is read for use elsewhere. Names then stay names, and otherwise become numbers.
    params: Option<Params>,
    used: FxHashSet<String>,
    /// Steady states, by the text of their model.
    pub solved: FxHashMap<String, SteadyState>,
    pub warnings: IndexSet<String>,
    depth: usize,
    evaluations: usize,
    turns: usize,
}

impl<'a> Context<'a> {
    pub fn new(options: &'a Options, settings: &'a [(String, f64)]) -> Self {
        Self {
            options,
            settings: settings
                .iter()
                .map(|(name, value)| (name.as_str(), *value))
                .collect(),
            bound: FxHashMap::default(),
            functions: FxHashMap::default(),
            models: FxHashMap::default(),
            locals: FxHashMap::default(),
            params: None,
            used: FxHashSet::default(),
            solved: FxHashMap::default(),
            warnings: IndexSet::new(),
            depth: 0,
            evaluations: 0,
            turns: 0,
        }
    }

    pub fn warn(&mut self, warning: String) {
        self.warnings.insert(warning);
    }

    /// Takes in a binding, a function or a model. Other statements define nothing.
    pub fn define(&mut self, statement: &'a Statement) {
        match statement {
            Statement::Bind(name, line) => {
                let value = self.number(line);
                self.bind(name, value, Some(line));
            }
            Statement::Function { name, params, body } => {
                self.functions.insert(name, (params, body));
            }
            Statement::Model(model) => {
                self.models.insert(&model.name, model);
            }
            _ => {}
        }
    }

    pub fn bind(&mut self, name: &str, value: Result<f64>, text: Option<&'a Line>) {
        let is_repeated = self.bound.contains_key(name);
        self.bound.insert(
            name.into(),
            Binding {
                value,
                text,
                is_repeated,
            },
        );
    }

    pub fn has_function(&self, name: &str) -> bool {
        self.functions.contains_key(name)
    }

    /// Whether a model is being read for use elsewhere, and not for one of the file's queries.
    pub fn is_exporting(&self) -> bool {
        self.params.is_some()
    }

    /// Refuses a setting that names nothing in the file.
    pub fn check_settings(&self) -> Result<()> {
        let is_known = |name: &str| self.used.contains(name) || self.bound.contains_key(name);
        match self.settings.keys().find(|name| !is_known(name)) {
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
        self.parse(line, NESTING_OF_A_CALL * self.depth)
    }

    pub fn number(&mut self, line: &Line) -> Result<f64> {
        let formula = self.in_numbers(|context| context.formula(line))?;
        formula
            .constant()
            .ok_or_else(|| error!(Model, "`{}` is not a finite number", line.text).at(&line.span))
    }

    /// The value of a query, such as `prob(model, state)`.
    pub fn answer(&mut self, query: &Line, inside: &Line) -> Result<f64> {
        let locals = self.locals.clone();
        let value = self
            .in_numbers(|context| {
                context.with_locals(query, locals, |context| context.query(query, inside))
            })
            .map_err(|error| error.at(&query.span))?;
        if self.is_exporting() {
            self.warn(format!(
                "`{}({:.80})` is worked out once, with the file's values, and no setting changes it",
                query.text, inside.text
            ));
        }
        Ok(value)
    }

    /// The values of `FROM, TO, STEP`; the step is 1 if it is left out.
    pub fn steps(&mut self, range: &[Line]) -> Result<Vec<f64>> {
        let from = self.number(&range[0])?;
        let to = self.number(&range[1])?;
        let step = range.get(2).map_or(Ok(1.0), |step| self.number(step))?;
        let values = crate::base::steps(from, to, step, MAX_TURNS.saturating_sub(self.turns))
            .map_err(|error| error.at(&range[0].span))?;
        self.turns += values.len();
        Ok(values)
    }

    /// Runs `inner` with each name standing for its value.
    fn in_numbers<T>(&mut self, inner: impl FnOnce(&mut Self) -> T) -> T {
        let params = self.params.take();
        let result = inner(self);
        self.params = params;
        result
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
        self.depth -= 1;
        self.locals = outer;
        result
    }

    /// The model with a parameter for each name that it uses.
    pub fn export(mut self, text: &ModelText) -> Result<Model> {
        self.params = Some(Params::default());
        let mut model = self.net(text)?;
        if let Err(error) = self.add_reward(text, &mut model) {
            self.warn(format!(
                "the rewards of `{}` are left out: {}",
                text.name,
                error.message()
            ));
        }
        model.blueprint.params = self.params.unwrap_or_default().specs;
        model.warnings.extend(self.warnings);
        Ok(model)
    }

    /// What a name stands for in an expression.
    pub fn value(&mut self, name: Name) -> Result<Formula> {
        let at = Line {
            text: name.to_string(),
            span: name.span.clone(),
        };
        if let Some(local) = self.locals.get(&*name) {
            return Ok(local.clone());
        }
        let setting = self.settings.get(&*name).copied();
        if self.has_function(&name) && setting.is_none() {
            return self.call(&at, &[]);
        }
        if self.is_exporting() {
            self.declare_param(&at)?;
            return Ok(Formula::value(name));
        }
        self.used.insert(name.to_string());
        match (setting, self.bound.get(&*name)) {
            (Some(value), _) => Ok(value.into()),
            (None, Some(binding)) => binding.value.clone().map(Formula::from),
            (None, None) => Err(error!(Missing, "`{name}` has no value")
                .at(&name.span)
                .with_help(format!("bind it, or give it one with --set {name}=VALUE"))),
        }
    }

    fn declare_param(&mut self, name: &Line) -> Result<()> {
        let is_new = self
            .params
            .get_or_insert_default()
            .names
            .insert(name.text.clone());
        if !is_new {
            return Ok(());
        }
        let mut value = None;
        if let Some(Binding {
            text: Some(text),
            is_repeated,
            ..
        }) = self.bound.get(&name.text).cloned()
        {
            if is_repeated {
                self.warn(format!(
                    "`{}` is bound more than once, and its last value is used everywhere",
                    name.text
                ));
            }
            match self.with_locals(name, FxHashMap::default(), |context| context.formula(text)) {
                Ok(formula) => value = Some(formula),
                Err(error) => {
                    // The caller may go on without it, and the next use must fail in the same way.
                    self.params.get_or_insert_default().names.remove(&name.text);
                    return Err(error);
                }
            }
        }
        let name = name.name();
        self.params
            .get_or_insert_default()
            .specs
            .push(ParamSpec { name, value });
        Ok(())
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
    pub fn sum(&mut self, at: &Line, arguments: &[Line]) -> Result<Formula> {
        let [index, from, to, term] = arguments else {
            return Err(error!(Syntax, "expected `sum(INDEX, FROM, TO, TERM)`").at(&at.span));
        };
        let mut sum = Formula::from(0);
        for value in self.steps(&[from.clone(), to.clone()])? {
            let mut locals = self.locals.clone();
            locals.insert(index.text.clone(), value.into());
            let term = self.with_locals(at, locals, |context| context.formula(term))?;
            sum = sum.with(Operator::Add, term);
        }
        Ok(sum)
    }
}
