//! Opens whatever files a user drops or chooses: each as a terrain, imagery, an overlay or a flight, by what it holds.

use std::path::PathBuf;

use crate::{
    Flight, Overlay, Progress, RemoteOptions, Result, Terrain, app::locate, overlay::is_vector_file,
    util::files::extension,
};

/// What belongs to another file, and comes along when a folder's files are dropped together.
const SIDECARS: [&str; 14] =
    ["shx", "dbf", "prj", "cpg", "qix", "sbn", "sbx", "tfw", "jgw", "pgw", "wld", "ovr", "hdr", "qmd"];

#[derive(Default)]
pub struct Opened {
    /// With the files that its heights are from, if it is another terrain and not the same with new imagery.
    pub terrain: Option<(Terrain, Option<Vec<PathBuf>>)>,
    pub overlays: Vec<(PathBuf, Result<Overlay>)>,
    pub flight: Option<Flight>,
}

pub fn open(mut paths: Vec<PathBuf>, mut terrain: Terrain, progress: &Progress) -> Result<Opened> {
    let is_sidecar =
        |path: &PathBuf| SIDECARS.contains(&&*extension(path)) || path.to_string_lossy().ends_with(".aux.xml");
    if !paths.iter().all(is_sidecar) {
        paths.retain(|path| !is_sidecar(path));
    }
    let mut take = |test: &dyn Fn(&PathBuf) -> bool| paths.extract_if(.., |path| test(path)).collect::<Vec<_>>();
    let flights = take(&|path| extension(path) == "toml");
    let (vectors, pictures) = (take(&|path| is_vector_file(path)), take(&|path| locate::is_picture(path)));
    let has_heights = !paths.is_empty();
    if has_heights {
        terrain = locate::open(&paths, &RemoteOptions::default(), progress)?;
    }
    if !pictures.is_empty() {
        terrain = locate::with_imagery(&terrain, &pictures, progress)?;
    }
    Ok(Opened {
        overlays: vectors.into_iter().map(|path| (path.clone(), Overlay::load(&terrain, path))).collect(),
        flight: flights.last().map(|path| Flight::load(&terrain, path)).transpose()?,
        terrain: (has_heights || !pictures.is_empty()).then_some((terrain, has_heights.then_some(paths))),
    })
}
