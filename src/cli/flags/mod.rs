//! The flags that several commands share.

mod layers;
mod options;
pub mod scene;

pub use self::options::{All, Flags, Subset};
