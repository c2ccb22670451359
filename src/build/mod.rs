//! Rasters in, data set out.
//!
//! Sources are read once into scratch tiles on disk. Every later stage works from those, a few tiles at a time,
//! which is why memory does not grow with the input.

mod changes;
pub mod context;
mod derived_levels;
mod field;
mod fill;
mod hierarchy;
mod imagery_tiles;
pub mod input;
mod inset_bounds;
mod insets;
mod nest;
mod old_imagery;
mod options;
mod planet;
mod previous;
mod pyramid;
mod records;
mod regrid;
mod sample_stats;
mod scratch;
pub mod source_check;
pub mod store;
pub mod surface;
mod tiles;
mod unpack;
pub mod update;
mod voids;

use std::path::{Path, PathBuf};

use glam::DVec2;

pub use self::options::{BuildOptions, HeightEncoding, RawType, SourceOptions, TileScheme};
use self::{
    context::BuildContext,
    imagery_tiles::Paint,
    input::{Elevation, ImagerySources, Target},
    old_imagery::OldImagery,
    previous::Previous,
    records::Records,
    regrid::Regrid,
    surface::Surface,
};
use crate::{
    dataset::{
        Dataset, Version,
        format::header::{Description, has_magic},
        writer::PartialFile,
    },
    error::{Context, Result, bail, ensure},
    mesh::Recipe,
    util::{choice::Choice, files, progress::Progress},
};

fn check_output(output: &Path, inputs: impl IntoIterator<Item = PathBuf>) -> Result<()> {
    let Some(existing) = output.metadata().ok().filter(|existing| existing.is_file()) else { return Ok(()) };
    let inputs: Vec<PathBuf> = inputs.into_iter().collect();
    files::check_outputs(&[output], &inputs.iter().map(PathBuf::as_path).collect::<Vec<_>>())?;
    let replaceable =
        existing.len() == 0 || has_magic(output) || output.extension().is_some_and(|extension| extension == "orogen");
    ensure!(replaceable, InvalidArgument => "{}: it exists and is not a data set; choose another output", output.display());
    Ok(())
}

/// Large pages save reads, but on a small terrain a few of them would be most of the file.
fn usual_page_bytes(tiles: usize) -> u32 {
    (64 * tiles).next_power_of_two().clamp(8 << 10, 64 << 10) as u32
}

/// All that a data set is made of.
struct Ingredients {
    surface: Surface,
    description: Description,
    paint: Paint,
}

fn read_rasters(
    sources: &[PathBuf],
    output: &Path,
    options: &BuildOptions,
    context: &BuildContext,
) -> Result<Ingredients> {
    let elevation = Elevation::open(sources, &options.source, context)?;
    let (target, grid) = elevation.choose_grid(&options.source, context.progress)?;
    let pictures = ImagerySources::open(options, &target, context)?;
    check_output(output, elevation.files().chain(pictures.iter().flat_map(ImagerySources::files)))?;

    let surface = Surface::read(&elevation, &target, grid, context)?;
    elevation.check_range(surface.height_range(), &target, &options.source, context.progress);
    let description = Description {
        grid,
        source_size: target.source_size.as_uvec2().into(),
        crs: target.crs.clone().filter(|_| options.source.cell_size.is_none()).unwrap_or_default(),
        latitude: target.latitude(),
        height_range: surface.height_range(),
        blank_height: surface.base().store.blank().height(),
        has_holes: surface.has_holes(),
        max_error: 0.0,
        group_codec: String::new(),
        relief_codec: String::new(),
        imagery: None,
        layout: String::new(),
        page_bytes: usual_page_bytes(surface.tiers.iter().map(|tier| tier.stats.len()).sum()),
        meshing: None,
        relief_steps_m: None,
        insets: surface.insets.clone(),
    };
    with_pictures(Ingredients { surface, description, paint: Paint::default() }, pictures, &target, options, context)
}

fn read_dataset(old: &Dataset, output: &Path, options: &BuildOptions, context: &BuildContext) -> Result<Ingredients> {
    ensure!(
        options.source == SourceOptions { tile_scheme: options.source.tile_scheme, ..SourceOptions::default() },
        InvalidArgument => "{}: it is a data set, so the flags for reading elevation do not apply", old.name()
    );
    let description = old.description().clone();
    let (target, regrid) = (Target::of(&description), Regrid::same(description.grid));
    let pictures = ImagerySources::open(options, &target, context)?;
    check_output(output, pictures.iter().flat_map(ImagerySources::files))?;
    let surface = unpack::surface(old, &regrid, context)?;
    ensure!(surface.total().drawn() > 0, "{}: it has no samples", old.name());
    let paint = Paint { new: None, old: OldImagery::new(old, &regrid, DVec2::ZERO)? };
    with_pictures(Ingredients { surface, description, paint }, pictures, &target, options, context)
}

/// Any pictures take the place of the imagery.
fn with_pictures(
    mut ingredients: Ingredients,
    pictures: Option<ImagerySources>,
    terrain: &Target,
    options: &BuildOptions,
    context: &BuildContext,
) -> Result<Ingredients> {
    let Some(pictures) = pictures else { return Ok(ingredients) };
    let imagery = pictures.imagery(options.imagery_codec);
    let colours = pictures.read(terrain, imagery.quadtree(&ingredients.description.grid), context)?;
    ingredients.description.imagery = Some(imagery);
    Ok(Ingredients { paint: Paint { new: Some(colours.store), old: None }, ..ingredients })
}

/// A converted data set keeps its tolerance and its page size, unless the options have others.
fn with_newest_version(mut description: Description, surface: &Surface, options: &BuildOptions) -> Result<Description> {
    if options.max_error > 0.0 {
        description.max_error = options.max_error;
    }
    let [group_codec, relief_codec] = Version::NEWEST.codecs().map(String::from);
    let unit_m = description.grid.quantum_m * f64::from(1 << surface.grain());
    let derived_reach = derived_levels::choose_reach(surface)?;
    Ok(Description {
        group_codec,
        relief_codec,
        layout: options.layout.name().into(),
        page_bytes: options.page_bytes.unwrap_or(description.page_bytes),
        meshing: Some(Recipe::new(&description.placement(), description.max_error, options.effort, derived_reach)),
        relief_steps_m: Some(tiles::relief_steps_m(&description, unit_m)),
        ..description
    })
}

/// Builds `output` from elevation files or folders, or from one data set, and returns its length.
pub fn build(sources: &[PathBuf], output: &Path, options: &BuildOptions, progress: &Progress) -> Result<u64> {
    options.check()?;
    check_output(output, sources.iter().chain(&options.imagery).cloned())?;
    let partial = PartialFile::create(output)?;
    let context = BuildContext::new(options.resources(), partial.folder(), progress)?;
    let old = match sources.iter().find(|path| has_magic(path)) {
        Some(path) if sources.len() > 1 => bail!(
            InvalidArgument => "{}: a data set is converted alone. `orogen update` puts rasters into one", path.display()
        ),
        path => path.map(|path| unpack::open(path, &context)).transpose()?,
    };
    let mut ingredients = match &old {
        Some(old) => read_dataset(old, output, options, &context)?,
        None => read_rasters(sources, output, options, &context)?,
    };
    ingredients.description = with_newest_version(ingredients.description, &ingredients.surface, options)?;
    write(ingredients, old.as_ref(), None, partial, &context)
}

/// `old` has the old imagery, and `previous` the patches and the relief that may be kept.
fn write(
    ingredients: Ingredients,
    old: Option<&Dataset>,
    previous: Option<&Previous>,
    partial: PartialFile,
    context: &BuildContext,
) -> Result<u64> {
    let Ingredients { surface, description, paint } = ingredients;
    description.check().in_file(partial.output())?;
    context.progress.note(description.summary());

    let (ranges, records) = (field::Ranges::new(&surface), Records::new(context)?);
    imagery_tiles::write(paint, old, &ranges, &description, &records, context)?;
    tiles::write_relief(&surface, &ranges, &description, previous, &records, context)?;
    hierarchy::write_groups(&surface, &ranges, &description, previous, &records, context)?;
    drop((surface, ranges));
    records.write(partial, &description, description.paging(), context)
}

/// For the benchmark: the same records in other pages.
#[cfg(feature = "internals")]
pub fn repage(old: &Dataset, output: &Path, paging: crate::dataset::format::layout::Paging) -> Result<u64> {
    let (partial, progress) = (PartialFile::create(output)?, Progress::default());
    let context = BuildContext::new(BuildOptions::default().resources(), partial.folder(), &progress)?;
    let records = Records::new(&context)?;
    for page in old.pages()? {
        for (code, bytes) in old.block(page, crate::dataset::format::page::Page::decode)?.records() {
            old.key_of(code).map(|key| records.add(key, bytes)).transpose()?;
        }
    }
    let (layout, page_bytes) = (paging.layout.name().into(), paging.page_bytes);
    let description = Description { layout, page_bytes, ..old.description().clone() };
    records.write(partial, &description, paging, &context)
}
