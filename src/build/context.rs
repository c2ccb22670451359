//! The threads, memory and scratch folder that every stage of a build shares.

use std::path::{Path, PathBuf};

use crate::{
    error::{Result, ensure},
    util::{parallel, progress::Progress, simd::Simd},
};

const LEAST_MEMORY: u64 = 64 << 20;
/// The most that one worker holds: a window of samples, or a block of a source, and a few waiting results.
const WORKER_BYTES: u64 = 16 << 20;
/// What the indices of all stages hold for each tile of 128 × 128 samples.
const BYTES_PER_TILE: u64 = 192;

/// What a build may use of the machine.
#[derive(Clone, Copy, Debug)]
pub struct Resources {
    pub memory: u64,
    /// One for each core, unless given.
    pub threads: Option<usize>,
    pub simd: Simd,
}

/// What every stage works with. Half of the memory goes to workers, a quarter to GDAL and a quarter to indices.
pub struct BuildContext<'a> {
    pub threads: usize,
    pub memory: u64,
    /// Where scratch files go. They have no names, so nothing is left of them after a kill.
    pub folder: PathBuf,
    /// Whether copies of awkward sources stay in that folder, for other processes.
    pub keeps_substitutes: bool,
    pub progress: &'a Progress,
    pub simd: Simd,
}

impl<'a> BuildContext<'a> {
    pub fn new(resources: Resources, folder: &Path, progress: &'a Progress) -> Result<Self> {
        let Resources { memory, threads, simd } = resources;
        ensure!(memory >= LEAST_MEMORY, InvalidArgument => "--memory must be at least {}M", LEAST_MEMORY >> 20);
        let threads = threads.unwrap_or_else(parallel::cores).clamp(1, (memory / 2 / WORKER_BYTES) as usize);
        Ok(Self { threads, memory, folder: folder.to_owned(), keeps_substitutes: false, progress, simd })
    }

    pub fn check_room_for(&self, tiles: u64) -> Result<()> {
        let needed = 4 * tiles * BYTES_PER_TILE;
        ensure!(
            needed <= self.memory, InvalidArgument => "the index of {tiles} tiles needs --memory {}M or more",
            needed.div_ceil(1 << 20)
        );
        Ok(())
    }

    pub fn gdal_cache_bytes(&self) -> u64 {
        self.memory / 4
    }

    /// For each of the two caches of a data set that is read. They come out of the workers' half.
    pub fn dataset_cache_bytes(&self) -> usize {
        (self.memory / 16) as usize
    }

    /// Runs a stage whose jobs are about equal in size.
    pub fn run<J: Send, S, R: Send>(
        &self,
        stage: &'static str,
        jobs: Vec<J>,
        state: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, J) -> Result<R> + Sync,
        mut deliver: impl FnMut(R) -> Result<()>,
    ) -> Result<()> {
        self.progress.start_stage(stage, jobs.len());
        parallel::map_in_order(self.threads, jobs, state, work, |result| {
            self.progress.advance(1)?;
            deliver(result)
        })
    }
}
