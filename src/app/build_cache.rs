//! Data sets that are built on demand into the user's cache, one for each source, and again when it changes.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
};

use xxhash_rust::xxh3::xxh3_64;

use super::environment;
use crate::{
    build,
    build::{BuildOptions, ShowPreview},
    build_with_progress,
    dataset::Dataset,
    error::{Context, Result, bail},
    mesh::Effort,
    system,
    util::{files, progress::Progress},
};

/// Raise it when the same sources would give another terrain, so that no cache keeps a misreading.
const REVISION: u32 = 2;

macro_rules! asset {
    ($name:literal) => {
        ($name, include_bytes!(concat!("../../assets/", $name)))
    };
}

fn options() -> BuildOptions {
    BuildOptions { effort: Effort::Quick, simd: environment::simd(), ..BuildOptions::default() }
}

/// `source` tells one source from another, and `version` one state of it from the next.
fn cached(
    source: &str,
    version: &[u8],
    progress: &Progress,
    build: impl FnOnce(&Path) -> Result<u64>,
) -> Result<Dataset> {
    let cache = environment::cache_folder().unwrap_or_else(|| std::env::temp_dir().join("orogen"));
    let folder = cache.join("built").join(format!("{:016x}", xxh3_64(source.as_bytes())));
    let path = folder.join(format!("{:016x}-{}-{REVISION}.orogen", xxh3_64(version), env!("CARGO_PKG_VERSION")));
    let advice = "the cache, which XDG_CACHE_HOME moves";
    // A second Orogen waits here, and then finds the work done.
    let lock = fs::create_dir_all(&folder).and_then(|()| File::create(folder.with_extension("lock")));
    let lock = lock.in_file(&folder).about(advice)?;
    files::lock(&lock, "another Orogen to build it", progress)?;
    Dataset::open(&path).or_else(|_| {
        fs::read_dir(&folder).into_iter().flatten().flatten().for_each(|older| drop(fs::remove_file(older.path())));
        build(&path)?;
        Dataset::open(&path)
    })
}

pub fn rasters(paths: &[PathBuf], show: ShowPreview, progress: &Progress) -> Result<Dataset> {
    let version: String = paths.iter().map(|path| build::input::signature(path)).collect::<Result<_>>()?;
    let source: Vec<_> = paths.iter().map(|path| system::canonicalize(path).in_file(path)).collect::<Result<_>>()?;
    cached(&format!("{source:?}"), version.as_bytes(), progress, |output| {
        progress.note(format!("Building {} into the cache. `orogen build` has more options.", paths[0].display()));
        build::build(paths, output, &options(), show, progress)
    })
}

/// A copy of a data set, which itself stays as it is.
pub fn with_imagery(dataset: &Dataset, pictures: &[PathBuf], progress: &Progress) -> Result<Dataset> {
    let Some(path) = &dataset.path else {
        bail!(Unsupported => "{}: only a data set on a disk can take imagery", dataset.name())
    };
    let version: String = pictures.iter().map(|path| build::input::signature(path)).collect::<Result<_>>()?;
    let source = format!("{:?} with {pictures:?}", system::canonicalize(path).in_file(path)?);
    cached(&source, format!("{} {version}", dataset.header().identity).as_bytes(), progress, |output| {
        progress.note(format!(
            "Laying {} over a copy in the cache. `orogen update` changes the data set itself.",
            pictures[0].display()
        ));
        build::update::update_into(
            path,
            output,
            &[],
            &BuildOptions { imagery: pictures.into(), ..options() },
            None,
            progress,
        )
    })
}

/// The first asset is the elevation, and the second, if any, its imagery.
fn built_in(assets: &[(&str, &[u8])], progress: &Progress) -> Result<Dataset> {
    let version: Vec<u8> = assets.iter().flat_map(|(_, bytes)| xxh3_64(bytes).to_le_bytes()).collect();
    cached(assets[0].0, &version, progress, |output| {
        progress.note("Building the built-in terrain into the cache, once.");
        let paths: Vec<_> = assets.iter().map(|(name, _)| output.with_file_name(name)).collect();
        paths.iter().zip(assets).try_for_each(|(path, (_, bytes))| fs::write(path, bytes).in_file(path))?;
        let imagery: Vec<_> = paths.get(1).cloned().into_iter().collect();
        let options = BuildOptions { imagery_crs: paths.get(1).map(|_| "EPSG:4326".into()), imagery, ..options() };
        let built = build_with_progress(&paths[..1], output, &options, progress);
        paths.iter().for_each(|path| drop(fs::remove_file(path)));
        built
    })
}

pub fn sample(progress: &Progress) -> Result<Dataset> {
    built_in(&[asset!("elk-mountains.tif")], progress)
}

pub fn earth(progress: &Progress) -> Result<Dataset> {
    built_in(&[asset!("earth.tif"), asset!("blue-marble.jpg"), asset!("blue-marble.jgw")], progress)
}
