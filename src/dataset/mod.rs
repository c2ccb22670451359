//! The `.orogen` file: its format, its codecs and page layouts, and its bytes by mmap or HTTP.
//!
//! `docs/dataset-format.md` specifies the format. Every decoder here takes its input to be hostile.

pub mod bits;
pub mod block;
mod cache;
pub mod directory;
mod disk_cache;
pub mod ground;
pub mod group_codec;
pub mod header;
pub mod imagery_codec;
pub mod key;
pub mod layout;
mod mapped;
pub mod page;
pub mod reader;
pub mod relief_codec;
mod remote;
pub mod tile_head;
pub mod verify;
mod wavelet;
pub mod writer;

pub use reader::{Dataset, Lookup, Traffic};
pub use remote::RemoteOptions;
