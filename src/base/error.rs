//! The one error type.

use std::{fmt, io};

use super::text::{closest, printable};
use super::{Location, Span};

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// Why there is no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file could not be read or written.
    Io,
    /// The text does not follow its format.
    Syntax,
    /// The model is wrong: an unknown name, a negative rate, an invalid technique.
    Model,
    /// The model lacks a value that this analysis needs.
    Missing,
    /// The call is wrong: an unknown setting, a negative target.
    Argument,
    /// The model uses a feature that petribound, or the format being written, lacks.
    Unsupported,
    /// The model breaks an assumption of this analysis.
    NotApplicable,
    /// A delay is not exponential, so the net has no Markov chain.
    NotMarkovian,
    /// No design reaches the target.
    Infeasible,
    /// A place grows without end.
    Unbounded,
    /// Immediate transitions fire for ever, so time stops.
    TimelessLoop,
    /// The net can stop for good, so it has no steady state to simulate.
    Deadlock,
    /// A number grew past what can be held exactly.
    Overflow,
    /// A limit on size, memory or time was reached.
    Limit,
    /// A numerical method did not reach the accuracy asked of it.
    NoConvergence,
}

impl ErrorKind {
    /// Whether the call or the model is at fault, as opposed to a fair question with no answer.
    pub fn is_bad_input(self) -> bool {
        matches!(
            self,
            Self::Io
                | Self::Syntax
                | Self::Model
                | Self::Missing
                | Self::Argument
                | Self::Unsupported
        )
    }
}

/// The limit that an error of the kind [`ErrorKind::Limit`] met, where a caller may want to act on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Limit {
    States,
    Memory,
    Time,
    Work,
    /// On the steps through a chain that is not too large, but whose rates lie too far apart.
    Stiffness,
    Firings,
}

/// A failure, with its cause, its place in the model and the way out.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    help: Option<String>,
    limit: Option<Limit>,
    span: Span,
    file: Option<String>,
    os_code: Option<i32>,
}

/// Builds an [`Error`] from a kind and a format string.
macro_rules! error {
    ($kind:ident, $($message:tt)+) => {
        $crate::base::Error::new($crate::base::ErrorKind::$kind, format!($($message)+))
    };
}
pub(crate) use error;

impl Error {
    /// An error of the given kind. Control characters in the message are escaped.
    pub fn new(kind: ErrorKind, message: impl AsRef<str>) -> Self {
        Self(Box::new(Details {
            kind,
            message: printable(message.as_ref()),
            help: None,
            limit: None,
            span: Span::default(),
            file: None,
            os_code: None,
        }))
    }

    /// A failure to `act` on a file: to "read" or to "write" it.
    pub(crate) fn io(act: &str, file: impl fmt::Display, cause: &io::Error) -> Self {
        let mut error = error!(Io, "cannot {act} {file}: {cause}");
        error.0.file = Some(file.to_string());
        error.0.os_code = cause.raw_os_error();
        error
    }

    /// Sets the way out.
    #[must_use]
    pub fn with_help(mut self, help: impl AsRef<str>) -> Self {
        self.0.help = Some(printable(help.as_ref()));
        self
    }

    /// What sort of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause, in one sentence.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The way out, if one is known.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// Where in a file the cause lies, if it lies in one.
    pub fn location(&self) -> Option<Location> {
        self.0.span.location()
    }

    /// The file that could not be read or written.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The operating system's code for the failure, as [`io::Error::raw_os_error`] gives it.
    pub fn raw_os_error(&self) -> Option<i32> {
        self.0.os_code
    }

    /// Records which limit was met.
    pub(crate) fn by(mut self, limit: Limit) -> Self {
        self.0.limit = Some(limit);
        self
    }

    pub(crate) fn limit(&self) -> Option<Limit> {
        self.0.limit
    }

    /// Points at `span`, unless the error already points somewhere more exact.
    pub(crate) fn at(mut self, span: &Span) -> Self {
        if !self.0.span.is_known() {
            self.0.span = span.clone();
        }
        self
    }

    /// Adds to the message what was being read.
    pub(crate) fn within(mut self, context: &str) -> Self {
        self.0.message += &printable(&format!(", {context}"));
        self
    }

    /// Suggests the known word nearest to a misspelt one, if any is near.
    pub(crate) fn suggesting<'a>(
        self,
        wrong: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        match closest(wrong, known) {
            Some(word) => self.with_help(format!("did you mean `{word}`?")),
            None => self,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())?;
        if let Some(excerpt) = self.0.span.excerpt() {
            write!(f, "\n{excerpt}")?;
        }
        self.help()
            .map_or(Ok(()), |help| write!(f, "\nhelp: {help}"))
    }
}

impl std::error::Error for Error {}

impl From<std::convert::Infallible> for Error {
    fn from(never: std::convert::Infallible) -> Self {
        match never {}
    }
}

/// The value, or `None` if a limit or the numbers stopped work that the caller can do without.
pub(crate) fn unless_limited<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if matches!(error.kind(), ErrorKind::Limit | ErrorKind::NoConvergence) => {
            Ok(None)
        }
        result => result.map(Some),
    }
}
