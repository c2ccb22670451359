//! Rasters in, data set out.
//!
//! Sources are read once into scratch tiles on disk. Every later stage works from those, a few tiles at a time,
//! which is why memory does not grow with the input.

pub mod context;
mod derived_levels;
mod field;
mod fill;
mod hierarchy;
pub mod input;
mod inset_bounds;
mod insets;
mod nest;
mod options;
mod planet;
mod pyramid;
mod sample_stats;
mod scratch;
pub mod source_check;
pub mod store;
pub mod surface;
mod tiles;
mod unpack;
pub mod update;
mod voids;

use std::{
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

use glam::IVec2;

pub use self::options::{BuildOptions, HeightEncoding, RawType, SourceOptions};
use self::{
    context::BuildContext,
    input::{Elevation, ImagerySources, Target},
    store::Store,
    surface::Surface,
};
use crate::{
    dataset::{
        Dataset, Version,
        format::{
            header::{Description, Imagery, has_magic},
            key::Key,
            layout::Layout,
        },
        writer::{PartialFile, Writer},
    },
    error::{Result, bail, ensure},
    mesh::Recipe,
    terrain::{sample::Texel, tile::Layer},
    util::{choice::Choice, progress::Progress},
};

fn check_output(output: &Path, inputs: impl IntoIterator<Item = PathBuf>) -> Result<()> {
    let Some(existing) = output.metadata().ok().filter(|existing| existing.is_file()) else { return Ok(()) };
    let is_output =
        |input: PathBuf| input.metadata().is_ok_and(|it| (it.dev(), it.ino()) == (existing.dev(), existing.ino()));
    ensure!(!inputs.into_iter().any(is_output), InvalidArgument => "{}: it is an input too; choose another output", output.display());
    let replaceable =
        existing.len() == 0 || has_magic(output) || output.extension().is_some_and(|extension| extension == "orogen");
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

/// All that a data set is made of.
struct Ingredients {
    surface: Surface,
    description: Description,
    colours: Option<(Store<Texel>, IVec2)>,
    /// A data set whose imagery is kept as it is.
    old_imagery: Option<Dataset>,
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
        layout: Layout::default().name().into(),
        page_bytes: usual_page_bytes(surface.tiers.iter().map(|tier| tier.stats.len()).sum()),
        meshing: None,
        relief_steps_m: None,
        insets: surface.insets.clone(),
    };
    let colours = pictures.map(|pictures| pictures.read(context)).transpose()?;
    Ok(Ingredients { surface, description, colours, old_imagery: None })
}

fn read_dataset(path: &Path, output: &Path, options: &BuildOptions, context: &BuildContext) -> Result<Ingredients> {
    let old = Dataset::open(path)?;
    unpack::check_sections(&old)?;
    ensure!(
        options.source == SourceOptions::default(),
        InvalidArgument => "{}: it is a data set, so the flags for reading elevation do not apply", old.name()
    );
    let description = old.description().clone();
    let pictures = ImagerySources::open(options, &Target::of(&description), context)?;
    check_output(output, pictures.iter().flat_map(ImagerySources::files))?;
    let surface = unpack::surface(&old, context)?;
    ensure!(surface.total().drawn() > 0, "{}: it has no samples", old.name());
    let colours = pictures.map(|pictures| pictures.read(context)).transpose()?;
    Ok(Ingredients { surface, description, old_imagery: colours.is_none().then_some(old), colours })
}

/// In the newest version. An option that is left at its default keeps what a converted data set has.
fn with_options(
    mut description: Description,
    surface: &Surface,
    imagery_size: Option<IVec2>,
    options: &BuildOptions,
) -> Result<Description> {
    if options.max_error > 0.0 {
        description.max_error = options.max_error;
    }
    if options.layout != Layout::default() {
        description.layout = options.layout.name().into();
    }
    let [group_codec, relief_codec] = Version::NEWEST.codecs().map(String::from);
    let imagery = imagery_size.map(|size| Imagery { codec: options.imagery_codec, size: size.as_uvec2().into() });
    let unit_m = description.grid.quantum_m * f64::from(1 << surface.grain());
    let derived_reach = derived_levels::choose_reach(surface)?;
    Ok(Description {
        group_codec,
        relief_codec,
        imagery: imagery.or(description.imagery.clone()),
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
    let mut ingredients = match sources.iter().find(|path| has_magic(path)) {
        None => read_rasters(sources, output, options, &context)?,
        Some(path) if sources.len() == 1 => read_dataset(path, output, options, &context)?,
        Some(path) => bail!(
            InvalidArgument => "{}: a data set is converted alone. `orogen update` puts rasters into one", path.display()
        ),
    };
    let imagery_size = ingredients.colours.as_ref().map(|(_, size)| *size);
    ingredients.description = with_options(ingredients.description, &ingredients.surface, imagery_size, options)?;
    write(ingredients, partial, &context)
}

fn write(ingredients: Ingredients, partial: PartialFile, context: &BuildContext) -> Result<u64> {
    let Ingredients { surface, description, colours, old_imagery } = ingredients;
    let mut writer = Writer::new(partial, &description)?;
    context.progress.note(description.summary());

    let ranges = field::Ranges::new(&surface);
    if let Some((colours, _)) = colours {
        tiles::write_imagery(&colours, &ranges, &description, &mut writer, context)?;
    }
    if let Some(old) = old_imagery {
        let is_imagery = |code| matches!(old.key_of(code), Some(Key::Tile(Layer::Imagery, ..)));
        unpack::copy_records(&old, &is_imagery, &ranges, &mut writer, context)?;
        writer.list_records()?;
    }
    tiles::write_relief(&surface, &ranges, &description, &mut writer, context)?;
    hierarchy::write_groups(&surface, &ranges, &description, &mut writer, context)?;
    context.progress.start_stage("Saving", 1);
    writer.commit()
}
