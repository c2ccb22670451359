//! What starts the first record of every tile: which children it has, and the range of the ground under each.
//!
//! The GPU decides from these whether a child is in view and near enough to be worth reading.

use super::bits::{BitReader, BitWriter, unzigzag, zigzag};
use crate::error::{Result, ensure};

/// Ranges are rounded outward to `2^10` quanta, about a metre.
const GRAIN: u32 = 10;

/// For each child, row by row: its lowest and highest height in quanta, if it exists.
pub type Children = [Option<[i32; 2]>; 4];

pub fn join(children: Children, body: &[u8]) -> Vec<u8> {
    let mut writer = BitWriter::default();
    for child in children {
        writer.flag(child.is_some());
        if let Some([lowest, highest]) = child {
            let (lowest, highest) = (lowest >> GRAIN, -(-highest >> GRAIN));
            writer.golomb(zigzag(lowest.into()), 10);
            writer.golomb((highest - lowest) as u64, 8);
        }
    }
    [&writer.finish(), body].concat()
}

pub fn split(record: &[u8]) -> Result<(Children, &[u8])> {
    let (mut reader, mut children) = (BitReader::new(record), Children::default());
    for child in &mut children {
        if reader.flag()? {
            let (lowest, span) = (unzigzag(reader.golomb(10)?), reader.golomb(8)?);
            ensure!(span <= 1 << 20 && lowest.abs() <= 1 << 19, "it has a height out of range");
            *child = Some([lowest, lowest + span as i64].map(|height| (height << GRAIN) as i32));
        }
    }
    Ok((children, reader.rest()))
}
