//! From what a user calls a terrain to an open one: a file, a URL, a source to stream or build, or a built-in sample.

use std::path::{Path, PathBuf};

use super::access::Access;
use crate::{
    Camera, Progress, RemoteOptions, Result, Settings, Terrain,
    dataset::{Dataset, format::header},
    util::files::{is_named_as_dataset, url_of},
};

#[cfg(feature = "gdal")]
use {
    super::build_cache,
    crate::{
        SourceOptions, StreamOptions,
        build::{open::web_tiles::MOST_WITHOUT_BOUNDS, stream},
        error::Permission,
        tiles::location,
    },
};

const SAMPLE_NAME: &str = "Elk Mountains";
const SAMPLE_CAMERA: [f64; 5] = [-107.112, 38.9535, 4000.0, 15.0, -16.0];

/// How to read the terrain that a command was given. Files that the viewer opens later get only its `access`.
#[derive(Clone, Default)]
pub struct Reading {
    pub access: Access,
    pub headers: Vec<(String, String)>,
    /// The scheme and the host of the layers that get those too.
    pub headers_are_for: Option<String>,
    /// A source on a disk is drawn from its overviews, and not built.
    pub streams: bool,
    #[cfg(feature = "gdal")]
    pub source: SourceOptions,
}

impl Reading {
    pub fn plain(access: Access) -> Self {
        Self { access, ..Self::default() }
    }

    /// Whether a terrain's name alone would be read in the same way.
    pub fn is_plain(&self) -> bool {
        #[cfg(feature = "gdal")]
        if self.source != SourceOptions::default() {
            return false;
        }
        !self.streams && self.headers.is_empty()
    }

    pub fn remote(&self) -> RemoteOptions {
        RemoteOptions { headers: self.headers.clone(), ..self.access.remote() }
    }
}

/// Takes a terrain to show while a large one is built: the same source streamed, or else a coarse preview.
pub type ShowTerrain<'a> = Option<&'a dyn Fn(Terrain)>;

/// `earth` is built in, unless a file has that name.
pub fn is_built_in_earth(name: &Path) -> bool {
    name == "earth" && !name.exists()
}

/// One data set, or any number of sources.
pub fn open(locations: &[PathBuf], reading: &Reading, show: ShowTerrain, progress: &Progress) -> Result<Terrain> {
    let is_dataset = |location: &Path| {
        header::has_magic(location)
            || is_named_as_dataset(location)
            || cfg!(not(feature = "gdal")) && url_of(location).is_some()
    };
    match locations {
        [location] if is_dataset(location) => {
            refuse_source_options(location, reading).and_then(|()| Terrain::open_with(location, &reading.remote()))
        }
        _ => open_sources(locations, reading, show, progress),
    }
}

/// A handle of its own for a terrain that was opened from these `locations`, with nothing loaded or counted yet.
pub fn reopen(terrain: &Terrain, locations: &[PathBuf], reading: &Reading) -> Result<Terrain> {
    match &terrain.dataset().path {
        Some(path) => Ok(Terrain::of(Dataset::open(path)?.renamed(terrain.dataset().name().into()))),
        None => open(locations, reading, None, &Progress::default()),
    }
}

#[cfg(feature = "gdal")]
fn refuse_source_options(name: &Path, reading: &Reading) -> Result<()> {
    crate::error::ensure!(
        reading.source == SourceOptions::default(),
        InvalidArgument => "{}: it is a data set, so the flags for reading elevation do not apply", name.display()
    );
    Ok(())
}

#[cfg(not(feature = "gdal"))]
fn refuse_source_options(_: &Path, _: &Reading) -> Result<()> {
    Ok(())
}

/// A tile set of the whole world may be small on a disk, and yet have too many samples at its finest zoom to build.
#[cfg(feature = "gdal")]
fn is_too_vast(locations: &[PathBuf], options: &StreamOptions, progress: &Progress) -> bool {
    let is_vast = |it: Dataset| it.description().grid.size().as_u64vec2().element_product() > MOST_WITHOUT_BOUNDS;
    let is_too_vast = matches!(locations, [only] if location::is_tile_set(only))
        && stream::open(locations, options, &Progress::default()).is_ok_and(is_vast);
    if is_too_vast {
        progress.note(format!("{} is too large to build whole, so it is streamed.", locations[0].display()));
    }
    is_too_vast
}

/// Without a location, the sample.
#[cfg(feature = "gdal")]
fn open_sources(locations: &[PathBuf], reading: &Reading, show: ShowTerrain, progress: &Progress) -> Result<Terrain> {
    let dataset = match locations {
        [] => {
            refuse_source_options(Path::new("the sample"), reading)?;
            build_cache::sample(reading.access, progress)?.renamed(SAMPLE_NAME.into())
        }
        [name] if is_built_in_earth(name) => {
            refuse_source_options(name, reading)?;
            build_cache::earth(reading.access, progress)?.renamed("Earth".into())
        }
        [first, ..] => {
            let named = |dataset: Dataset| dataset.renamed(crate::error::without_secrets(&first.to_string_lossy()));
            let show = show.map(|show| move |preview| show(Terrain::of(named(preview))));
            let options = StreamOptions {
                source: reading.source.clone(),
                remote: reading.remote(),
                allow_network: reading.access.allow_network,
            };
            if reading.streams
                || locations.iter().any(|location| location::is_remote(location))
                || is_too_vast(locations, &options, progress)
            {
                match stream::open(locations, &options, progress) {
                    Err(error) if error.lacks() == Some(Permission::WholeRead) => progress.note(format!("{error}.")),
                    streamed => return streamed.map(named).map(Terrain::of),
                }
            }
            named(build_cache::sources(
                locations,
                options,
                reading.access,
                show.as_ref().map(|show| show as _),
                progress,
            )?)
        }
    };
    Ok(Terrain::of(dataset))
}

#[cfg(not(feature = "gdal"))]
fn open_sources(locations: &[PathBuf], _: &Reading, _: ShowTerrain, _: &Progress) -> Result<Terrain> {
    Err(without_gdal(locations.first().map_or("the sample".into(), |path| path.display().to_string())))
}

/// A URL or a tile set, which by its name might pass for a picture or a vector file.
pub fn is_served_or_tiled(location: &Path) -> bool {
    #[cfg(feature = "gdal")]
    if location::is_tile_set(location) && crate::util::files::extension(location) != "mbtiles" {
        return true;
    }
    url_of(location).is_some()
}

/// A data set, or a file in a format that holds nothing but heights.
pub fn can_only_be_terrain(location: &Path) -> bool {
    let kind = crate::util::files::extension(location);
    header::has_magic(location)
        || is_named_as_dataset(location)
        || ["hgt", "dt0", "dt1", "dt2", "dem", "bt"].contains(&&*kind)
}

#[cfg(feature = "gdal")]
pub use crate::build::describe::imagery::is_picture;

#[cfg(not(feature = "gdal"))]
pub fn is_picture(_: &Path, _: bool) -> bool {
    false
}

#[cfg(not(feature = "gdal"))]
pub fn without_gdal(subject: impl std::fmt::Display) -> crate::Error {
    crate::error::failure!(
        Unsupported => "{subject}: this Orogen was built without its gdal feature, so it opens only .orogen data sets"
    )
}

/// Where a terrain is first seen from.
pub fn first_camera(terrain: &Terrain, settings: &Settings) -> Camera {
    if terrain.dataset().name() == SAMPLE_NAME { SAMPLE_CAMERA.into() } else { terrain.overview_with(settings) }
}
