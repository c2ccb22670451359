//! The container: a header, checksummed blocks, pages of keyed records, and the directory that finds them.

pub mod block;
pub mod description;
pub mod directory;
pub mod header;
pub mod key;
pub mod layout;
pub mod page;
