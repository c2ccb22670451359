//! Rasters in, data set out.
//!
//! Sources are read once into scratch tiles on disk. Every later stage works from those, a few tiles at a time,
//! which is why memory does not grow with the input.

pub mod context;
mod fill;
mod hierarchy;
pub mod input;
pub mod mesh;
mod options;
mod planet;
mod pyramid;
mod scratch;
pub mod source_check;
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

pub use self::options::{BuildOptions, HeightEncoding, RawType, SourceOptions};
use self::{context::BuildContext, input::Elevation, store::Store, surface::Surface};
use crate::{
    dataset::{
        format::{
            header::{Description, GROUP_CODEC, Imagery, MAGIC, RELIEF_CODEC},
            layout::Layout,
        },
        writer::{PartialFile, Writer},
    },
    error::{Context, Result, ensure},
    terrain::sample::Sample,
    util::{choice::Choice, progress::Progress},
};

fn check_output(output: &Path, inputs: impl IntoIterator<Item = PathBuf>) -> Result<()> {
    let Some(existing) = output.metadata().ok().filter(|existing| existing.is_file()) else { return Ok(()) };
    let is_output =
        |input: PathBuf| input.metadata().is_ok_and(|it| (it.dev(), it.ino()) == (existing.dev(), existing.ino()));
    ensure!(!inputs.into_iter().any(is_output), InvalidArgument => "{}: it is an input too; choose another output", output.display());
    let mut start = Vec::new();
    std::fs::File::open(output)
        .and_then(|file| file.take(MAGIC.len() as u64).read_to_end(&mut start))
        .in_file(output)?;
    let replaceable =
        start.is_empty() || start == MAGIC || output.extension().is_some_and(|extension| extension == "orogen");
    ensure!(replaceable, InvalidArgument => "{}: it exists and is not a data set; choose another output", output.display());
    Ok(())
}

/// Large pages save reads, but on a small terrain a few of them would be most of the file.
fn usual_page_bytes(tiles: usize) -> u32 {
    (64 * tiles).next_power_of_two().clamp(8 << 10, 128 << 10) as u32
}

fn layout_of(description: &Description) -> Layout {
    Layout::named(&description.layout).unwrap_or_default()
}

/// Builds `output` from elevation files or folders, and returns its length.
pub fn build(sources: &[PathBuf], output: &Path, options: &BuildOptions, progress: &Progress) -> Result<u64> {
    options.check()?;
    check_output(output, sources.iter().chain(&options.imagery).cloned())?;
    let partial = PartialFile::create(output)?;
    let context = BuildContext::new(options.resources(), partial.folder(), progress)?;
    let elevation = Elevation::open(sources, &options.source, &context)?;
    let (target, grid) = elevation.choose_grid(&options.source, progress)?;
    let pictures = input::ImagerySources::open(options, &target, &context)?;
    check_output(output, elevation.files().chain(pictures.iter().flat_map(input::ImagerySources::files)))?;

    let surface = Surface::read(&elevation, &target, grid, Store::new(&context, Sample::hole(0))?, &context)?;
    let colours = pictures.map(|pictures| pictures.read(&context)).transpose()?;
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
        layout: options.layout.name().into(),
        page_bytes: options.page_bytes.unwrap_or(usual_page_bytes(surface.store.tiles(0).len())),
    };
    let mut writer = Writer::new(partial, &description)?;
    progress.note(description.summary());

    let ranges = mesh::Ranges::new(&surface);
    if let Some((colours, _)) = colours {
        tiles::write_imagery(&colours, &ranges, &description, &mut writer, &context)?;
    }
    tiles::write_relief(&surface.store, &ranges, &description, &mut writer, &context)?;
    hierarchy::write_groups(&surface, &ranges, &description, &mut writer, &context)?;
    progress.start_stage("Saving", 1);
    writer.commit()
}
