//! Opens files on a thread of its own: each as a terrain, a layer, an overlay, a flight or a scene, by what it holds.

use std::{
    cell::{Cell, RefCell},
    path::{Path, PathBuf},
    thread::JoinHandle,
};

use crossbeam::channel::{self, Receiver};

use super::action::Role;
use crate::{
    Flight, Layer, Overlay, Progress, Result, Terrain,
    app::{
        locate,
        scene_choice::{LayerChoice, SceneChoice},
        scene_file,
        terminal::TerminalProgress,
    },
    error::{Permission, failure},
    geo::vector::files::is_vector_file,
    util::files::{RASTER_SIDECARS, VECTOR_SIDECARS, extension},
};

/// Whether it belongs to another file, and only came along when a folder's files were dropped together.
fn is_sidecar(path: &Path) -> bool {
    RASTER_SIDECARS.iter().chain(VECTOR_SIDECARS).any(|&kind| kind == extension(path))
        || path.to_string_lossy().ends_with(".aux.xml")
}

/// How a terrain differs from the one that is shown.
pub enum TerrainChange {
    /// It is another, with its heights from the sources of this choice.
    Other {
        choice: Box<SceneChoice>,
        /// The rest of the choice counts too, in place of all that is shown.
        is_scene: bool,
        /// It is shown while the data set is built.
        is_stand_in: bool,
    },
    /// It is the data set that the other stood in for.
    Finished,
}

/// What only the user can settle.
pub enum Question {
    /// These rasters may be a terrain or a layer.
    Role(Vec<PathBuf>, Box<Files>),
    /// A scene names a server, as the text says.
    Network(String, Box<Files>),
    /// Saving a scene at this path would write these URLs for the first time. No rule can tell every key in one.
    Urls(PathBuf, Vec<String>),
}

/// What has come of opening some files.
#[derive(Default)]
pub struct Opened {
    pub terrain: Option<(Terrain, TerrainChange)>,
    pub layers: Vec<(LayerChoice, Result<Layer>)>,
    pub overlays: Vec<(PathBuf, Result<Overlay>)>,
    pub hidden_overlays: Vec<PathBuf>,
    pub flight: Option<Flight>,
    pub question: Option<Question>,
    pub scene_file: Option<PathBuf>,
    pub warnings: Vec<String>,
}

/// Files to open, sorted by what they hold.
#[derive(Clone, Default)]
pub struct Files {
    pub choice: SceneChoice,
    /// The terrain that they are for, unless the choice is of another.
    pub shown: Option<Terrain>,
    /// The layers that are shown. Those that have a place on a new terrain stay.
    pub carried: Vec<LayerChoice>,
    /// Those that are yet to be sorted.
    pub unsorted: Vec<(PathBuf, Option<Role>)>,
    pub flight: Option<PathBuf>,
    pub is_scene: bool,
    pub allows_urls: bool,
}

impl Files {
    /// Returns the rasters whose role is unclear.
    fn sort(&mut self) -> Vec<PathBuf> {
        let (mut paths, mut unclear) = (std::mem::take(&mut self.unsorted), Vec::new());
        if !paths.iter().all(|(path, _)| is_sidecar(path)) {
            paths.retain(|(path, _)| !is_sidecar(path));
        }
        let Self { choice: SceneChoice { terrain, layers, overlays, reading, .. }, flight, shown, .. } = self;
        let allow_network = reading.access.allow_network;
        for (path, role) in paths {
            match role {
                Some(Role::Terrain) => terrain.push(path),
                _ if role.is_none() && locate::can_only_be_terrain(&path) => terrain.push(path),
                None if locate::is_served_or_tiled(&path) => unclear.push(path),
                _ if locate::is_served_or_tiled(&path) => layers.push(LayerChoice::plain(path)),
                _ if extension(&path) == "toml" => *flight = Some(path),
                _ if extension(&path) != "mbtiles" && is_vector_file(&path, allow_network) => overlays.push(path),
                None if !locate::is_picture(&path, allow_network) => unclear.push(path),
                _ => layers.push(LayerChoice::plain(path)),
            }
        }
        // What lies beside the terrain that is shown can only be another.
        let may_be_layer = |path: &PathBuf| {
            locate::is_served_or_tiled(path)
                || shown.iter().any(|shown| LayerChoice::plain(path.clone()).open(shown, reading).is_ok())
        };
        if terrain.is_empty() && !unclear.iter().take(4).any(may_be_layer) {
            terrain.append(&mut unclear);
        }
        self.shown.take_if(|_| !self.choice.terrain.is_empty());
        unclear
    }

    fn open(mut self, show_preview: impl Fn(Opened), progress: &Progress) -> Result<Opened> {
        let ask = |question| Ok(Opened { question: Some(question), ..Opened::default() });
        let is_scene = |path: &&PathBuf| scene_file::is_scene(path);
        let scene_file = self.unsorted.iter().map(|(path, _)| path).rfind(is_scene).cloned();
        if let Some(path) = &scene_file {
            match self.choice.clone().over_file(path, &[], self.allows_urls || self.choice.reading.access.allow_network)
            {
                Err(error) if error.lacks() == Some(Permission::Network) => {
                    return ask(Question::Network(error.to_string(), self.into()));
                }
                choice => (self.choice, self.shown, self.is_scene, self.carried) = (choice?, None, true, Vec::new()),
            }
            self.unsorted.retain(|(other, _)| other != path);
        }
        let unclear = self.sort();
        if !unclear.is_empty() {
            return ask(Question::Role(unclear, self.into()));
        }
        let Self { choice, shown, mut carried, flight, is_scene, .. } = self;
        carried.retain(|old| shown.is_none() && choice.layers.iter().all(|new| new.source != old.source));
        // An overlay that has no place on a preview gets another try on the full terrain.
        let (vectors, has_stood_in) =
            (RefCell::new([&choice.overlays[..], &choice.hidden_overlays].concat()), Cell::new(false));
        let open_on = |terrain: &Terrain, change: Option<TerrainChange>| {
            let load =
                |path: PathBuf| (path.clone(), Overlay::load_with(terrain, path, choice.reading.access.overlays()));
            let overlays: Vec<_> = vectors.take().into_iter().map(load).collect();
            vectors
                .replace(overlays.iter().filter(|(_, loaded)| loaded.is_err()).map(|(path, _)| path.clone()).collect());
            let open = |layer: &LayerChoice| (layer.clone(), layer.open(terrain, &choice.reading));
            let (kept, lost): (Vec<_>, Vec<_>) = carried.iter().map(open).partition(|(_, opened)| opened.is_ok());
            let layers = kept.into_iter().chain(choice.layers.iter().map(open)).collect();
            let warnings = lost
                .iter()
                .map(|(it, _)| format!("{} has no place on this terrain, and is closed", it.source.display()))
                .collect();
            Opened {
                terrain: change.map(|change| (terrain.clone(), change)),
                layers,
                overlays,
                hidden_overlays: choice.hidden_overlays.clone(),
                warnings,
                ..Opened::default()
            }
        };
        let other = |is_stand_in| TerrainChange::Other { choice: choice.clone().into(), is_scene, is_stand_in };
        let show = |preview: Terrain| {
            has_stood_in.set(true);
            show_preview(open_on(&preview, Some(other(true))));
        };
        let is_new = shown.is_none();
        let terrain =
            shown.map_or_else(|| locate::open(&choice.terrain, &choice.reading, Some(&show), progress), Ok)?;
        choice.camera_on(&terrain)?;
        let mut opened =
            open_on(&terrain, is_new.then(|| if has_stood_in.get() { TerrainChange::Finished } else { other(false) }));
        opened.warnings.extend(progress.warnings());
        Ok(Opened { flight: flight.map(|path| Flight::load(&terrain, path)).transpose()?, scene_file, ..opened })
    }
}

/// Dropping it cancels the work, and waits, so that the builder removes its partial file.
pub struct Opening {
    pub progress: Progress,
    /// Perhaps a preview, and then the outcome.
    news: Receiver<Result<Opened>>,
    thread: Option<JoinHandle<()>>,
}

impl Opening {
    pub fn start(files: Files) -> Self {
        let (bar, (tell, news)) = (TerminalProgress::start(), channel::unbounded());
        let progress = bar.progress.clone();
        let open = move || {
            let outcome = bar.run(|progress| files.open(|preview| drop(tell.send(Ok(preview))), progress));
            drop(tell.send(outcome));
        };
        Self { progress, news, thread: Some(std::thread::spawn(open)) }
    }

    pub fn wait(&self) -> Result<Opened> {
        self.news.recv().unwrap_or_else(|_| Err(failure!("the builder failed")))
    }

    pub fn has_news(&self) -> bool {
        !self.news.is_empty() || self.thread.as_ref().is_none_or(JoinHandle::is_finished)
    }
}

impl Opened {
    pub fn is_stand_in(&self) -> bool {
        matches!(self.terrain, Some((_, TerrainChange::Other { is_stand_in: true, .. })))
    }
}

impl Drop for Opening {
    fn drop(&mut self) {
        self.progress.cancel();
        self.thread.take().map(JoinHandle::join);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_comes_with_a_picture_or_a_shapefile_is_not_taken_for_heights() {
        let sidecars = ["a.j2w", "a.TIFW", "a.pngw", "a.tif.msk", "a.tif.aux.xml", "a.qml", "a.dbf", "a.prj"];
        assert_eq!(sidecars.map(|name| is_sidecar(Path::new(name))), [true; 8]);
        assert_eq!(["a.jp2", "a.shp", "a.orogen", "track.xml"].map(|name| is_sidecar(Path::new(name))), [false; 4]);
    }
}
