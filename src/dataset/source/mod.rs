//! Where a data set's bytes come from: a memory map, an HTTP server with a cache on disk, or memory.

pub mod disk_cache;
pub(super) mod mapped;
pub(super) mod remote;

use crate::error::Result;

/// Random access to the bytes of one file.
pub trait Source: Send + Sync {
    fn length(&self) -> u64;

    /// The range lies within the file.
    fn read(&self, offset: u64, length: u32) -> Result<Vec<u8>>;

    /// Whether reads take long enough to be worth many threads.
    fn is_remote(&self) -> bool {
        false
    }
}

impl<T: AsRef<[u8]> + Send + Sync> Source for T {
    fn length(&self) -> u64 {
        self.as_ref().len() as u64
    }

    fn read(&self, offset: u64, length: u32) -> Result<Vec<u8>> {
        Ok(self.as_ref()[offset as usize..][..length as usize].to_vec())
    }
}
