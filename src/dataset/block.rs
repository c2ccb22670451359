//! Blocks: the checksummed runs of bytes that a data set is made of, from its first byte to its last.

use xxhash_rust::xxh3::xxh3_64;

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

pub fn seal(mut payload: Vec<u8>) -> Vec<u8> {
    payload.extend(xxh3_64(&payload).to_le_bytes());
    payload
}

pub fn unseal(block: &[u8]) -> Result<&[u8]> {
    match block.split_last_chunk() {
        Some((payload, &checksum)) if xxh3_64(payload) == u64::from_le_bytes(checksum) => Ok(payload),
        _ => bail!("its checksum is wrong"),
    }
}

/// A flag byte, then the bytes as they are or as one Zstandard frame, whichever is shorter.
pub fn squeeze(bytes: &[u8]) -> Vec<u8> {
    match zstd::bulk::compress(bytes, 3) {
        Ok(packed) if packed.len() < bytes.len() - bytes.len() / 32 => [&[1], &packed[..]].concat(),
        _ => [&[0], bytes].concat(),
    }
}

pub fn unsqueeze(bytes: &[u8], limit: usize) -> Result<Vec<u8>> {
    match bytes {
        [0, plain @ ..] => Ok(plain.to_vec()),
        [1, packed @ ..] => {
            let mut plain = Vec::with_capacity(limit);
            match zstd::bulk::Decompressor::new().and_then(|mut zstd| zstd.decompress_to_buffer(packed, &mut plain)) {
                Ok(_) => Ok(plain),
                Err(cause) => bail!("a record does not decompress: {cause}"),
            }
        }
        _ => bail!("a record is empty, or compressed in an unknown way"),
    }
}
