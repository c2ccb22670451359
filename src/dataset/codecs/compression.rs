//! General-purpose compression, for what has no codec of its own.

use crate::error::{Result, bail, failure};

/// A flag byte, then the bytes as they are or as one Zstandard frame, whichever is shorter.
pub fn compress(bytes: &[u8]) -> Vec<u8> {
    match zstd::bulk::compress(bytes, 3) {
        Ok(packed) if packed.len() < bytes.len() - bytes.len() / 32 => [&[1], &packed[..]].concat(),
        _ => [&[0], bytes].concat(),
    }
}

pub fn decompress(bytes: &[u8], limit: usize) -> Result<Vec<u8>> {
    match bytes {
        [0, plain @ ..] => Ok(plain.to_vec()),
        [1, packed @ ..] => {
            let mut plain = Vec::with_capacity(limit);
            match zstd::bulk::Decompressor::new().and_then(|mut zstd| zstd.decompress_to_buffer(packed, &mut plain)) {
                Ok(_) => Ok(plain),
                Err(cause) => Err(failure!("a record does not decompress: {cause}").caused_by(cause)),
            }
        }
        _ => bail!("a record is empty, or compressed in an unknown way"),
    }
}
