//! Checks a command's outputs against all that it reads.

use std::path::{Path, PathBuf};

use crate::{
    Result, Terrain,
    util::{
        output::{self, Output},
        stamp::sidecars_of,
    },
};

/// `named` are the inputs as the user gave them. Each stands for its sidecars too, and for the files that it refers to.
pub fn check(outputs: &[Output], named: &[&Path]) -> Result<()> {
    let mut inputs: Vec<PathBuf> = named.iter().map(PathBuf::from).collect();
    // Opening them takes time, and only a file that exists can be lost.
    if outputs.iter().any(|output| output.path.is_file()) {
        inputs.extend(sidecars_of(named.iter().copied()));
        #[cfg(feature = "gdal")]
        inputs.extend(
            named.iter().filter(|path| path.is_file()).flat_map(|path| crate::geo::gdal::references::files_read(path)),
        );
    }
    output::check_all(outputs, &inputs)
}

/// The same for a source that may stand for tiles on a disk, which are too many to list.
pub fn check_against_tiles(outputs: &[Output], source: Option<&Path>) -> Result<()> {
    #[cfg(feature = "gdal")]
    let has_tile = crate::tiles::location::has_tile;
    #[cfg(not(feature = "gdal"))]
    let has_tile = |_: &Path, _: &Path| false;
    let tiles =
        outputs.iter().map(|output| output.path).filter(|path| source.is_some_and(|source| has_tile(source, path)));
    output::check_all(outputs, &tiles.collect::<Vec<_>>())
}

/// The same for a terrain that is open, and knows which files it was built from.
pub fn check_against(outputs: &[Output], terrain: &Terrain) -> Result<()> {
    output::check_all(outputs, &terrain.dataset().files())
}
