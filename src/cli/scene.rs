//! What `view`, `render` and `fly` share: a terrain, the settings to draw it with, and how to reach a server.

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use clap::Args;

use crate::{
    Overlay, RemoteOptions, Renderer, Result, Settings, Terrain,
    app::{
        environment, locate, outputs,
        terminal::{TerminalProgress, say},
    },
    util::values,
};

#[derive(Args)]
#[command(next_help_heading = "Remote data sets", about = None, long_about = None)]
pub struct RemoteFlags {
    /// How long a server may be silent before a request is tried again
    #[arg(long, value_name = "SECONDS", default_value_t = 10.0, value_parser = values::positive)]
    timeout: f64,
    /// The most to keep of remote data sets on disk; 0 keeps nothing
    #[arg(long, value_name = "BYTES", default_value = "1G", value_parser = values::bytes)]
    disk_cache: u64,
}

impl RemoteFlags {
    pub fn options(&self) -> RemoteOptions {
        let cache = environment::cache_folder().filter(|_| self.disk_cache > 0);
        RemoteOptions {
            timeout: Duration::from_secs_f64(self.timeout),
            cache_folder: cache.map(|folder| folder.join("remote")),
            cache_bytes: self.disk_cache,
            ..RemoteOptions::default()
        }
    }
}

#[derive(Args)]
#[command(about = None, long_about = None)]
pub struct SceneFlags {
    /// A data set, its URL, an elevation file to build into the cache, or `earth` [default: the sample]
    pub terrain: Option<PathBuf>,
    /// Draw a vector file on the terrain: GeoJSON, GPX, KML, KMZ, or any other that GDAL reads
    #[arg(long = "overlay", value_name = "FILE")]
    pub overlay_files: Vec<PathBuf>,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    pub remote: RemoteFlags,
}

impl SceneFlags {
    pub fn settings(&self) -> Settings {
        let shader_cache = environment::cache_folder().map(|folder| folder.join("shaders"));
        Settings { faults: environment::faults(), shader_cache, ..self.settings.clone() }
    }

    /// `others` are further inputs.
    pub fn check_outputs(&self, outputs: &[&Path], others: &[&Path]) -> Result<()> {
        let inputs: Vec<_> = self.overlay_files.iter().map(PathBuf::as_path).chain(others.iter().copied()).collect();
        outputs::check(outputs, &inputs, self.terrain.as_deref().as_slice())
    }

    pub fn overlays(&self, terrain: &Terrain) -> Result<Vec<Overlay>> {
        let load = |path: &PathBuf| {
            let overlay = Overlay::load(terrain, path)?;
            overlay.notes().iter().for_each(|note| say(format!("{}: {note}", path.display())));
            Ok(overlay)
        };
        self.overlay_files.iter().map(load).collect()
    }

    pub fn open(&self) -> Result<Terrain> {
        TerminalProgress::start()
            .run(|progress| locate::open(self.terrain.as_slice(), &self.remote.options(), None, progress))
    }
}

/// Fails if the validation layer said anything, even as the device was closed.
pub fn with_renderer(
    terrain: &Terrain,
    settings: Settings,
    work: impl FnOnce(&mut Renderer) -> Result<()>,
) -> Result<()> {
    let mut renderer = Renderer::headless(terrain, settings)?;
    environment::suit_device(renderer.gpu());
    let validation = renderer.validation().clone();
    let result = work(&mut renderer);
    drop(renderer);
    validation.check().and(result)
}
