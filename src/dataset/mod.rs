//! The `.orogen` file: its format, its codecs and page layouts, and its bytes by mmap or HTTP.
//!
//! `docs/dataset-format.md` specifies the format. Every decoder here takes its input to be hostile.

pub mod codecs;
mod contents;
pub mod format;
mod format1;
pub mod ground;
mod index;
mod reader;
pub mod region;
mod slopes;
pub mod source;
pub mod streamed;
pub mod verify;
mod version;
mod windows;
pub mod writer;

pub(crate) use self::reader::at_hand;
pub use self::{
    reader::{Dataset, Lookup},
    source::{Traffic, patience::RemoteOptions},
    version::Version,
};
