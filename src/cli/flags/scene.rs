//! What `view`, `render` and `fly` share: a terrain, the settings to draw it with, and how to reach a server.

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use clap::Args;

use super::{
    layers::LayerFlags,
    options::{Flags, Subset},
};
use crate::{
    Camera, Layer, Legend, LiveRenderer, Overlay, Renderer, Result, Settings, Terrain,
    app::{
        access::Access,
        environment,
        given::Given,
        locate::{self, Reading},
        outputs, replay,
        scene_choice::{LayerChoice, SceneChoice, value_text},
        scene_file,
        terminal::{TerminalProgress, say},
    },
    capture::CaptureFile,
    error::{Context, bail, ensure},
    util::{
        output::{self, Output},
        values,
    },
};

/// The flags for servers and caches.
#[derive(Args)]
#[command(next_help_heading = "Servers and caches", about = None, long_about = None)]
pub struct RemoteFlags {
    /// How long a server may be silent before a request is tried again
    #[arg(long, value_name = "SECONDS", default_value_t = 10.0, value_parser = values::positive)]
    timeout: f64,
    /// The most to keep on disk of what servers have sent, and of terrains built from rasters [default: 1G and 10G]
    #[arg(long, value_name = "BYTES", value_parser = values::bytes)]
    disk_cache: Option<u64>,
    /// Send a header, such as a key, to the server of the URL that you give
    #[arg(long = "header", value_name = "NAME: VALUE")]
    headers: Vec<String>,
}

impl RemoteFlags {
    pub fn apply_to(&self, access: Access) -> Access {
        Access { timeout: Some(Duration::from_secs_f64(self.timeout)), cache_bytes: self.disk_cache, ..access }
    }

    /// A header is checked here, since clap's message would quote it.
    pub fn reading(&self, access: Access) -> Result<Reading> {
        let parse = |header: &String| match header.split_once(':') {
            Some((name, value)) => Ok((name.trim().into(), value.trim().into())),
            None => bail!(InvalidArgument => "--header takes a name, a colon and a value"),
        };
        Ok(Reading {
            headers: self.headers.iter().map(parse).collect::<Result<_>>()?,
            ..Reading::plain(self.apply_to(access))
        })
    }
}

/// The part of a terrain that a command works on.
#[derive(Args)]
#[command(about = None, long_about = None)]
pub struct BoundsFlag {
    /// In the terrain's CRS, or in degrees after lonlat: [default: all of it]
    #[arg(long, value_name = "W,S,E,N", value_parser = Given::<[f64; 4]>::parse)]
    bounds: Option<Given<[f64; 4]>>,
}

impl BoundsFlag {
    pub fn on(&self, terrain: &Terrain) -> Result<Option<[f64; 4]>> {
        self.bounds.map(|bounds| bounds.on(terrain)).transpose()
    }
}

/// How to read a terrain that may be a source.
#[derive(Args)]
#[command(about = None, long_about = None)]
pub struct ReadingFlags {
    /// Read a source on a disk from its overviews, with no build. A URL of a source is always streamed
    #[arg(long, help_heading = "Reading elevation")]
    stream: bool,
    #[cfg(feature = "gdal")]
    #[command(flatten)]
    source: Flags<crate::SourceOptions>,
    #[command(flatten)]
    remote: RemoteFlags,
}

impl ReadingFlags {
    pub fn reading(&self, access: Access) -> Result<Reading> {
        Ok(Reading {
            streams: self.stream,
            #[cfg(feature = "gdal")]
            source: self.source.options.clone(),
            ..self.remote.reading(access)?
        })
    }
}

/// The settings of moving pictures.
pub struct Live;

impl Subset for Live {
    fn has(name: &str) -> bool {
        !["projection", "span", "background"].contains(&name)
    }
}

/// Those of a picture from straight above, which has no camera and no triangles.
pub struct Flat;

impl Subset for Flat {
    fn has(name: &str) -> bool {
        const LOOKS: [&str; 9] =
            ["shading", "exaggeration", "sun", "time", "contours", "quality", "shadows", "sea", "overlay_scale"];
        LOOKS.contains(&name) || ["texture_error", "gpu_memory", "device", "shaders", "validate"].contains(&name)
    }
}

/// The terrain, its overlays and the settings to draw them with.
#[derive(Args)]
#[group(skip)]
#[command(about = None, long_about = None)]
pub struct SceneFlags<S: Subset = Live> {
    /// A data set, a raster, a tile set, the URL of any of them, or `earth` [default: the sample]
    terrain: Option<PathBuf>,
    /// Draw a vector file on the terrain: GeoJSON, GPX, KML, KMZ, or any other that GDAL reads
    #[arg(long = "overlay", value_name = "FILE")]
    overlay_files: Vec<PathBuf>,
    /// Take the terrain, layers, overlays, settings and camera from a file that the viewer has saved. Flags override it
    #[arg(long = "scene", value_name = "FILE.toml")]
    scene_file: Option<PathBuf>,
    #[command(flatten)]
    layers: LayerFlags,
    #[command(flatten)]
    settings: Flags<Settings, S>,
    #[command(flatten)]
    reading: ReadingFlags,
}

impl<S: Subset> SceneFlags<S> {
    pub fn settings(&self) -> Settings {
        with_environment(self.settings.options.clone())
    }

    pub fn check_live(&self) -> Result<()> {
        let (settings, most) = (self.settings(), Renderer::LARGEST_LIVE_SIDE);
        ensure!(settings.size.iter().all(|&side| side <= most), InvalidArgument => "--size has sides from 1 to {most}; only `render` draws larger pictures");
        settings.check()
    }

    pub fn is_given(&self, setting: &str) -> bool {
        self.settings.given.contains(&setting)
    }

    /// With the scene file, if there is one, under the flags.
    pub fn choice(&self, camera: Option<Given<Camera>>, access: Access) -> Result<SceneChoice> {
        let mut choice = SceneChoice {
            terrain: self.terrain.iter().cloned().collect(),
            camera,
            overlays: self.overlay_files.clone(),
            hidden_overlays: Vec::new(),
            layers: self.layers.0.clone(),
            settings: self.settings(),
            reading: self.reading.reading(access)?,
        };
        if let Some(path) = self.terrain.as_deref().filter(|path| scene_file::is_scene(path)) {
            bail!(InvalidArgument => "{}: it is a scene; give it after --scene", path.display());
        }
        if let Some(path) = &self.scene_file {
            #[cfg(feature = "gdal")]
            let given = &[&self.settings.given[..], &self.reading.source.given].concat();
            #[cfg(not(feature = "gdal"))]
            let given = &self.settings.given;
            choice = choice.over_file(path, given, access.allow_network)?;
        }
        choice.bind_headers();
        Ok(choice)
    }

    /// Reads a capture, and puts its settings under the flags. A video has its own quality, and a scene its own settings.
    pub fn replay(&self, path: &Path, choice: &mut SceneChoice, is_filmed: bool) -> Result<CaptureFile> {
        let capture = CaptureFile::load(path)?;
        if self.scene_file.is_none() {
            let given = [&self.settings.given[..], if is_filmed { &["quality"] } else { &[] }].concat();
            replay::take_settings(&mut choice.settings, &capture, &given).in_file(path)?;
        }
        Ok(capture)
    }

    /// Opens the terrain and its layers, unless an output cannot be written or would destroy an input. `others` are further inputs.
    pub fn open(&self, choice: &SceneChoice, outputs: &[Output], others: &[&Path]) -> Result<(Terrain, Vec<Layer>)> {
        let files =
            choice.overlays.iter().chain(choice.layers.iter().map(|layer| &layer.source)).chain(&self.scene_file);
        let named: Vec<&Path> = files.map(PathBuf::as_path).chain(others.iter().copied()).collect();
        let terrain = open_terrain(&choice.terrain, &choice.reading, outputs, &named)?;
        let open = |layer: &LayerChoice| layer.open(&terrain, &choice.reading).inspect(describe);
        let layers = choice.layers.iter().filter(|layer| layer.is_shown).map(open).collect::<Result<_>>()?;
        Ok((terrain, layers))
    }
}

/// It refuses outputs that cannot be written, or would destroy the terrain's sources or the `others` that are read.
pub fn open_terrain(sources: &[PathBuf], reading: &Reading, outputs: &[Output], others: &[&Path]) -> Result<Terrain> {
    // What is plain from the names alone need not wait for a build.
    let inputs: Vec<&Path> = sources.iter().map(PathBuf::as_path).chain(others.iter().copied()).collect();
    output::check_all(outputs, &inputs)?;
    inputs.iter().try_for_each(|source| outputs::check_against_tiles(outputs, Some(source)))?;
    outputs::check(outputs, others)?;
    let terrain = TerminalProgress::start().run(|progress| locate::open(sources, reading, None, progress))?;
    outputs::check_against(outputs, &terrain).map(|()| terrain)
}

/// A picture has no legend, so the terminal gets it.
fn describe(layer: &Layer) {
    layer.notes().iter().for_each(say);
    match layer.legend() {
        Some(Legend { classes, .. }) if !classes.is_empty() && layer.style.range.is_none() => {
            let names: Vec<_> = classes.into_iter().map(value_text).collect();
            say(format!("{}: it has the classes {}", layer.name(), names.join(", ")))
        }
        Some(Legend { range: [low, high], unit, .. }) => {
            say(format!("{}: its colours run from {} to {} {unit}", layer.name(), value_text(low), value_text(high))
                .trim_end())
        }
        None if layer.style.ramp.is_some() || layer.style.range.is_some() => {
            say(format!("warning: {} is in colour, and takes no ramp or range", layer.name()))
        }
        None => {}
    }
    layer.attribution().into_iter().for_each(|credit| say(format!("{}: {credit}", layer.name())));
}

pub fn overlays(choice: &SceneChoice, terrain: &Terrain) -> Result<Vec<Overlay>> {
    let load = |path: &PathBuf| {
        let overlay = Overlay::load_with(terrain, path, choice.reading.access.overlays())?;
        overlay.notes().iter().for_each(|note| say(format!("{}: {note}", path.display())));
        Ok(overlay)
    };
    choice.overlays.iter().map(load).collect()
}

/// With the user's cache of shaders, and any faults to pretend.
pub fn with_environment(settings: Settings) -> Settings {
    let shader_cache = environment::cache_folder("shaders").ok();
    Settings { shader_cache, ..settings }.with_faults(&environment::faults())
}

/// Fails if the validation layer said anything, even as the device was closed.
pub fn with_renderer<T>(
    terrain: &Terrain,
    settings: Settings,
    work: impl FnOnce(&mut Renderer) -> Result<T>,
) -> Result<T> {
    let mut renderer = Renderer::for_live_frames(terrain, settings)?;
    environment::suit_device(&renderer.device());
    let validation = renderer.validation();
    let result = work(&mut renderer);
    drop(renderer);
    validation.check().and(result)
}
