//! What every layer needs: errors and where they point, options, and values by name.

pub(crate) mod csv;
mod error;
pub mod files;
mod memory;
mod named;
mod options;
mod source;
mod steps;
pub(crate) mod text;
mod warning;
mod work;

pub use error::{Error, ErrorKind, Result};
pub(crate) use error::{Limit, error, unless_limited};
pub use named::Named;
pub use options::{Options, Progress};
pub use source::Location;
pub(crate) use source::{Name, Source, Span};
pub(crate) use steps::{check_times, steps};
pub(crate) use warning::{OrderDoubt, Undefined, Warning};
pub(crate) use work::SECOND;

/// A count of tokens.
pub(crate) type Tokens = u64;

/// The most tokens in one place or on one arc: every count up to here is exact as a float.
pub(crate) const MAX_TOKENS: Tokens = 1_000_000_000_000_000;
