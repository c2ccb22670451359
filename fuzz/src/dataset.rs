//! Whole data sets. Every block gets a right checksum, so that changes reach the decoders.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use orogen::{
    Error,
    internals::{
        dataset::{
            Dataset, Lookup,
            format::{block, header::Header, key::Key, page::Page},
            source::Source,
            verify::check_all,
        },
        stream::{
            content, payload,
            payload::{Extras, GroupPayload, TilePayload},
        },
        util::progress::Progress,
    },
};

/// A file of this size that makes a reader read more often than this has made it loop.
const MOST_READS: u32 = 200_000;

struct Rechecksummed {
    bytes: Vec<u8>,
    seed: u64,
    reads: AtomicU32,
}

pub fn fix_checksum(bytes: &mut [u8], seed: u64) {
    if let Some(payload) = bytes.len().checked_sub(block::CHECKSUM_BYTES) {
        bytes.copy_from_slice(&block::with_checksum(bytes[..payload].to_vec(), seed));
    }
}

impl Source for Rechecksummed {
    fn length(&self) -> u64 {
        self.bytes.length()
    }

    fn read(&self, offset: u64, length: u32) -> Result<Vec<u8>, Error> {
        assert!(self.reads.fetch_add(1, Relaxed) < MOST_READS);
        let mut bytes = self.bytes.read(offset, length)?;
        if offset > 0 {
            fix_checksum(&mut bytes, self.seed);
        }
        Ok(bytes)
    }
}

pub fn read(version: u8, bytes: &[u8]) {
    let (mut bytes, length) = (bytes.to_vec(), bytes.len() as u64);
    let Some(head) = bytes.get_mut(..Header::length(3)) else { return };
    head[8..12].copy_from_slice(&[version, 0, 0, 0]);
    head[16..24].copy_from_slice(&length.to_le_bytes());
    fix_checksum(head, 0);
    let Ok(header) = Header::decode(&bytes) else { return };
    let seed = header.seed();
    // The first read brings several blocks at once.
    for section in header.sections {
        if let Some(block) = bytes.get_mut(section.extent.offset as usize..section.extent.end() as usize) {
            fix_checksum(block, seed);
        }
    }
    let Ok(dataset) = Dataset::from_source("fuzzed", Rechecksummed { bytes, seed, reads: 0.into() }) else { return };
    let _ = check_all(&dataset, &Progress::default(), None);
    let extras = Extras { sag: true, steepness: true };
    let (mut group, mut tile) = (bytemuck::zeroed_box::<GroupPayload>(), bytemuck::zeroed_box::<TilePayload>());
    for page in dataset.pages().into_iter().flatten().filter_map(|page| dataset.block(page, Page::decode).ok()) {
        for key in page.records().filter_map(|(code, _)| dataset.key_of(code)) {
            let cell = if matches!(key, Key::Group(_)) {
                bytemuck::bytes_of_mut(&mut *group)
            } else {
                bytemuck::bytes_of_mut(&mut *tile)
            };
            if let Ok(Lookup::Found(content)) = content::look_up(&dataset, key, extras.steepness) {
                let _ = payload::fill(&dataset, &content, Default::default(), extras, cell);
            }
        }
    }
}
