//! Rasters in, data set out.
//!
//! Sources are read once into scratch tiles on disk. Every later stage works from those, a few tiles at a time,
//! which is why memory does not grow with the input.

pub mod audit;
mod fill;
mod hierarchy;
pub mod input;
pub mod mesh;
mod options;
mod planet;
mod pyramid;
mod scratch;
pub mod store;
pub mod surface;
mod tiles;
pub mod update;
mod voids;

use std::{
    io::Read,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

use clap::ValueEnum;
pub use options::{BuildOptions, HeightEncoding, RawType, SourceOptions};

use self::{input::Elevation, store::Store, surface::Surface};
use crate::{
    dataset::{
        header::{Description, GROUP_CODEC, Imagery, MAGIC, RELIEF_CODEC},
        layout::Layout,
        writer::{Draft, Writer},
    },
    error::{Context, Result, ensure},
    parallel,
    progress::Progress,
    terrain::sample::Sample,
};

const LEAST_MEMORY: u64 = 64 << 20;
/// The most that one worker holds: a window of samples, or a block of a source, and a few waiting results.
const WORKER_BYTES: u64 = 16 << 20;
/// What the indices of all stages hold for each tile of 128 × 128 samples.
const BYTES_PER_TILE: u64 = 192;

/// What every stage works with. Half of the memory goes to workers, a quarter to GDAL and a quarter to indices.
pub struct Workshop<'a> {
    pub threads: usize,
    pub memory: u64,
    /// Where scratch files go. They have no names, so nothing is left of them after a kill.
    pub folder: PathBuf,
    pub progress: &'a Progress,
}

impl<'a> Workshop<'a> {
    pub fn new(memory: u64, threads: Option<usize>, folder: &Path, progress: &'a Progress) -> Result<Self> {
        ensure!(memory >= LEAST_MEMORY, "--memory must be at least {}M", LEAST_MEMORY >> 20);
        input::set_up_gdal(memory / 4);
        let threads = threads.unwrap_or_else(parallel::cores).clamp(1, (memory / 2 / WORKER_BYTES) as usize);
        Ok(Self { threads, memory, folder: folder.to_owned(), progress })
    }

    fn check_room_for(&self, tiles: u64) -> Result<()> {
        let needed = 4 * tiles * BYTES_PER_TILE;
        ensure!(
            needed <= self.memory,
            "the index of {tiles} tiles needs --memory {}M or more",
            needed.div_ceil(1 << 20)
        );
        Ok(())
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
        self.progress.stage(stage, jobs.len());
        parallel::map_in_order(self.threads, jobs, state, work, |result| {
            self.progress.advance(1)?;
            deliver(result)
        })
    }
}

fn check_output(output: &Path, inputs: impl IntoIterator<Item = PathBuf>) -> Result<()> {
    let Some(existing) = output.metadata().ok().filter(|existing| existing.is_file()) else { return Ok(()) };
    let is_output =
        |input: PathBuf| input.metadata().is_ok_and(|it| (it.dev(), it.ino()) == (existing.dev(), existing.ino()));
    ensure!(!inputs.into_iter().any(is_output), "{}: it is an input too; choose another output", output.display());
    let mut start = Vec::new();
    std::fs::File::open(output)
        .and_then(|file| file.take(MAGIC.len() as u64).read_to_end(&mut start))
        .in_file(output)?;
    let replaceable =
        start.is_empty() || start == MAGIC || output.extension().is_some_and(|extension| extension == "orogen");
    ensure!(replaceable, "{}: it exists and is not a data set; choose another output", output.display());
    Ok(())
}

/// Large pages save reads, but on a small terrain a few of them would be most of the file.
fn usual_page_bytes(tiles: usize) -> u32 {
    (64 * tiles).next_power_of_two().clamp(8 << 10, 128 << 10) as u32
}

fn layout_of(description: &Description) -> Layout {
    Layout::from_str(&description.layout, false).unwrap_or_default()
}

/// Builds `output` from elevation files or folders, and returns its length.
pub fn build(sources: &[PathBuf], output: &Path, options: &BuildOptions, progress: &Progress) -> Result<u64> {
    options.check()?;
    check_output(output, sources.iter().chain(&options.imagery).cloned())?;
    let draft = Draft::create(output)?;
    let shop = Workshop::new(options.memory, options.threads, draft.folder(), progress)?;
    let elevation = Elevation::open(sources, &options.source, &shop)?;
    let (target, grid) = elevation.choose_grid(&options.source, progress)?;
    let pictures = input::Pictures::open(options, &target, &shop)?;
    check_output(output, elevation.files().chain(pictures.iter().flat_map(input::Pictures::files)))?;

    let surface = Surface::read(&elevation, &target, grid, Store::new(&shop, Sample::hole(0))?, &shop)?;
    let colours = pictures.map(|pictures| pictures.read(&shop)).transpose()?;
    let imagery =
        colours.as_ref().map(|(_, size)| Imagery { codec: options.imagery_codec, size: size.as_uvec2().into() });
    let description = Description {
        grid,
        source_size: target.source_size.as_uvec2().into(),
        crs: target.crs.clone().filter(|_| options.source.cell_size.is_none()).unwrap_or_default(),
        latitude: target.latitude(),
        height_range: surface.height_range(),
        blank_height: surface.store.blank().height(),
        has_holes: surface.has_holes(),
        max_error: options.max_error,
        group_codec: GROUP_CODEC.into(),
        relief_codec: RELIEF_CODEC.into(),
        imagery,
        layout: options.layout.name(),
        page_bytes: options.page_bytes.unwrap_or(usual_page_bytes(surface.store.tiles(0).len())),
    };
    let mut writer = Writer::new(draft, &description)?;
    progress.note(description.summary());

    let ranges = mesh::Ranges::new(&surface);
    if let Some((colours, _)) = colours {
        tiles::write_imagery(&colours, &ranges, &description, &mut writer, &shop)?;
    }
    tiles::write_relief(&surface.store, &ranges, &description, &mut writer, &shop)?;
    hierarchy::write_groups(&surface, &ranges, &description, &mut writer, &shop)?;
    progress.stage("Saving", 1);
    writer.commit()
}
