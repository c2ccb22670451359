//! The `.orogen` file: its format, its codecs and page layouts, and its bytes by mmap or HTTP.
//!
//! `docs/dataset-format.md` specifies the format. Every decoder here takes its input to be hostile.

pub mod codecs;
pub mod format;
pub mod ground;
mod reader;
pub mod source;
pub mod verify;
pub mod writer;

pub use self::{
    reader::{Dataset, Lookup, Traffic},
    source::remote::RemoteOptions,
};
