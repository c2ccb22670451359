//! The one error type. Its message is meant for the user: it names the file and the cause.

use std::{fmt, path::Path};

/// What went wrong, as a message that names the file and the cause.
#[derive(Clone, Debug)]
pub struct Error {
    kind: Kind,
    message: String,
}

/// The result of anything in Orogen that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The failures that a caller treats differently from the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Other,
    /// The command line contradicts itself.
    Usage,
    /// A server did not answer; trying again later may work.
    Unreachable,
    /// The data set was replaced or cut short while open; no further read can be trusted.
    Changed,
    OutOfGpuMemory,
}

impl Error {
    pub(crate) fn new(message: impl fmt::Display) -> Self {
        Self::of_kind(Kind::Other, message)
    }

    pub(crate) fn of_kind(kind: Kind, message: impl fmt::Display) -> Self {
        Self { kind, message: message.to_string() }
    }

    pub(crate) fn kind(&self) -> Kind {
        self.kind
    }

    /// Puts the name of the thing at fault in front of the message.
    pub(crate) fn about(self, subject: impl fmt::Display) -> Self {
        Self { kind: self.kind, message: format!("{subject}: {}", self.message) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Turns a library's error into ours, with the name of the thing at fault.
pub trait Context<T> {
    fn about(self, subject: impl fmt::Display) -> Result<T>;

    fn in_file(self, path: &Path) -> Result<T>
    where
        Self: Sized,
    {
        self.about(path.display())
    }
}

impl<T, E: fmt::Display + 'static> Context<T> for Result<T, E> {
    fn about(self, subject: impl fmt::Display) -> Result<T> {
        self.map_err(|cause| {
            let ours = (&cause as &dyn std::any::Any).downcast_ref::<Error>();
            Error::of_kind(ours.map_or(Kind::Other, Error::kind), cause).about(subject)
        })
    }
}

/// Returns an [`Error`] with a formatted message.
macro_rules! bail {
    ($($message:tt)*) => { return Err($crate::error::Error::new(format!($($message)*))) };
}

/// Returns an [`Error`] with a formatted message unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)*) => {{
        let holds: bool = $condition;
        if !holds {
            $crate::error::bail!($($message)*);
        }
    }};
}

pub(crate) use {bail, ensure};
