//! Blocks: the checksummed runs of bytes that a data set is made of, from its first byte to its last.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::error::{Result, bail, ensure};

pub const CHECKSUM_BYTES: usize = 8;
/// No block is longer, which bounds what a damaged file can make a reader allocate.
pub const MAX_BLOCK_BYTES: u32 = 4 << 20;

/// Where a block lies in the file. Its length includes the checksum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Extent {
    pub offset: u64,
    pub length: u32,
}

impl Extent {
    /// From numbers that a file states.
    pub fn checked(offset: u64, length: u64) -> Result<Self> {
        let plausible = offset < 1 << 56 && (CHECKSUM_BYTES as u64..=MAX_BLOCK_BYTES.into()).contains(&length);
        ensure!(plausible, "it names an impossible block of {length} bytes at byte {offset}");
        Ok(Self { offset, length: length as u32 })
    }

    pub fn end(self) -> u64 {
        self.offset + u64::from(self.length)
    }
}

pub fn with_checksum(mut payload: Vec<u8>, seed: u64) -> Vec<u8> {
    payload.extend(xxh3_64_with_seed(&payload, seed).to_le_bytes());
    payload
}

pub fn verify_checksum(block: &[u8], seed: u64) -> Result<&[u8]> {
    match block.split_last_chunk() {
        Some((payload, &checksum)) if xxh3_64_with_seed(payload, seed) == u64::from_le_bytes(checksum) => Ok(payload),
        _ => bail!("its checksum is wrong"),
    }
}
