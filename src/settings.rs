//! The renderer's settings. The command line, the viewer's panel and the library share them.

use std::{path::PathBuf, time::SystemTime};

use serde::Serialize;
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use crate::{
    error::{Context, Result, ensure},
    gpu::{DeviceOptions, Faults, OptionalFeature},
    terrain::{
        camera::Camera,
        placement::Placement,
        view::{FIELDS_OF_VIEW, ROLLS, View},
    },
    util::{time, values},
};

const LEAST_GPU_MEMORY: u64 = 24 << 20;

/// Which patches of the cut are left undrawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray, IntoStaticStr, EnumMessage, Serialize)]
#[strum(serialize_all = "kebab-case")]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Cull {
    /// Draw the whole terrain
    None,
    /// Leave out what is outside the picture or beyond the horizon
    Frustum,
    /// Also leave out what nearer terrain hides
    All,
}

/// What colours the ground.
#[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray, IntoStaticStr, EnumMessage, Serialize)]
#[strum(serialize_all = "kebab-case")]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Shading {
    /// The data set's imagery, and natural colour where it has none
    Imagery,
    /// Forest, meadow, rock and snow, from height and slope
    Natural,
    /// A tint for each height
    Hypsometric,
    /// Grey relief
    Hillshade,
    /// A tint for each steepness
    Slope,
    /// White terrain on black, with no anti-aliasing
    Mask,
}

/// A preset for the effects that cost most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray, IntoStaticStr, EnumMessage, Serialize)]
#[strum(serialize_all = "kebab-case")]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Quality {
    /// High for still pictures; for moving ones, what the device can afford
    Auto,
    /// No shadows, anti-aliasing, anisotropic filtering or added detail
    Low,
    /// All of those
    High,
}

/// A tint that shows the renderer's choices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray, IntoStaticStr, EnumMessage, Serialize)]
#[strum(serialize_all = "kebab-case")]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ColourBy {
    /// No tint
    Nothing,
    /// A colour for each patch
    Patch,
    /// A colour for each level of the bintree
    Level,
    /// From blue for a patch's first step to red for its last
    Step,
    /// A colour for each level of tiles, chequered
    Tile,
    /// From blue for no error to yellow at the bound, and red beyond it
    Error,
}

/// How to draw. Start from [`Settings::default`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Settings {
    /// The picture's width and height in pixels
    pub size: [u32; 2],
    /// The vertical field of view, in degrees
    pub fov: f64,
    /// Turns the camera clockwise about its line of sight, in degrees
    #[serde(skip_serializing_if = "is_zero")]
    pub roll: f64,
    /// How many pixels any source sample may be drawn from its true place
    pub error: f64,
    /// How many pixels wide a texel may be drawn, where the source has finer ones
    pub texture_error: f64,
    /// The size of the pools of patches and tiles in bytes, from 24 MiB
    pub gpu_memory: u64,
    /// Which patches are left undrawn
    pub cull: Cull,
    /// The Vulkan device, by number or part of its name. Without it, the likeliest to be fastest
    pub device: Option<String>,
    /// Loosen the bounds as far as this frame rate needs
    pub target_fps: Option<f64>,

    /// What colours the ground
    pub shading: Shading,
    /// Multiply heights by this
    pub exaggeration: f64,
    /// The sun's azimuth and elevation, seen from the camera, in degrees
    pub sun: [f64; 2],
    /// Put the sun where it stands at this moment, whatever `sun` says. The terrain needs a CRS on the Earth
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "time::serialize")]
    pub time: Option<SystemTime>,
    /// Sides and a floor, which are not in a host's depth. `None` gives them to a bounded terrain without holes
    #[serde(skip_serializing_if = "Option::is_none")]
    pub base: Option<bool>,
    /// The thickness of the air; 0 is none
    pub haze: f64,
    /// Draw contours this many metres apart
    pub contours: Option<f64>,
    /// A preset for the effects that cost most
    pub quality: Quality,
    /// Terrain shadows. `None` follows the preset
    pub shadows: Option<bool>,
    /// Four samples a pixel. `None` follows the preset
    pub antialias: Option<bool>,
    /// Colour what lies at or below 0 m as water. `None` does so on the Earth, unless cells are under 10 m
    pub sea: Option<bool>,
    /// Multiplies the sizes of the lines, markers and labels of overlays
    #[serde(skip_serializing_if = "is_one")]
    pub overlay_scale: f64,

    /// Tint the terrain by the renderer's choices
    pub colour_by: ColourBy,
    /// Draw the edges of the triangles
    pub wireframe: bool,
    /// Load only what the present frame needs
    pub no_prefetch: bool,
    /// Keep imagery in BC1 on a CPU device too, which saves memory and costs time there
    pub compressed_imagery: bool,
    /// Read shaders from this folder; the viewer reloads them when they change
    #[serde(skip)]
    pub shaders: Option<PathBuf>,
    /// Keep compiled shaders in this folder, which shortens later starts
    #[serde(skip)]
    pub shader_cache: Option<PathBuf>,
    /// Run Vulkan's validation layer, and fail if it says anything
    pub validate: bool,
    /// Behave as if the device lacked these features
    #[doc(hidden)]
    pub without: Vec<OptionalFeature>,
    #[serde(skip)]
    pub(crate) faults: Faults,
}

fn is_zero(number: &f64) -> bool {
    *number == 0.0
}

fn is_one(number: &f64) -> bool {
    *number == 1.0
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            size: [1280, 720],
            fov: 60.0,
            roll: 0.0,
            error: 1.0,
            texture_error: 1.5,
            gpu_memory: 512 << 20,
            cull: Cull::All,
            device: None,
            target_fps: None,
            shading: Shading::Imagery,
            exaggeration: 1.0,
            sun: [290.0, 32.0],
            time: None,
            base: None,
            haze: 1.0,
            contours: None,
            quality: Quality::Auto,
            shadows: None,
            antialias: None,
            sea: None,
            overlay_scale: 1.0,
            colour_by: ColourBy::Nothing,
            wireframe: false,
            no_prefetch: false,
            compressed_imagery: false,
            shaders: None,
            shader_cache: None,
            validate: false,
            without: Vec::new(),
            faults: Faults::default(),
        }
    }
}

impl Settings {
    /// The one check of ranges, for the command line and the library alike.
    pub(crate) fn check(&self) -> Result<()> {
        let ranges = [
            ("--fov", self.fov, FIELDS_OF_VIEW),
            ("--roll", self.roll, ROLLS),
            ("--overlay-scale", self.overlay_scale, 0.5..=16.0),
            ("--error", self.error, 0.01..=1000.0),
            ("--texture-error", self.texture_error, 0.25..=1000.0),
            ("--exaggeration", self.exaggeration, 0.01..=1000.0),
            ("--haze", self.haze, 0.0..=100.0),
            ("the azimuth of --sun", self.sun[0], -360.0..=360.0),
            ("the elevation of --sun", self.sun[1], -90.0..=90.0),
            ("--contours", self.contours.unwrap_or(1.0), 1e-3..=1e6),
            ("--target-fps", self.target_fps.unwrap_or(1.0), 0.01..=1e4),
        ];
        for (name, value, range) in ranges {
            ensure!(range.contains(&value), InvalidArgument => "{name} must be from {} to {}, not {value}", range.start(), range.end());
        }
        ensure!(self.gpu_memory >= LEAST_GPU_MEMORY, InvalidArgument => "--gpu-memory must be at least {}M", LEAST_GPU_MEMORY >> 20);
        values::picture_size(&format!("{}x{}", self.size[0], self.size[1])).about("--size").map(drop)
    }

    /// For a still picture or a video, where time is no reason to save.
    pub(crate) fn for_stills(self) -> Self {
        let quality = if self.quality == Quality::Auto { Quality::High } else { self.quality };
        Self { quality, target_fps: None, ..self }
    }

    /// Without imagery, that shading is natural colour.
    pub(crate) fn shading_of(&self, has_imagery: bool) -> Shading {
        if self.shading == Shading::Imagery && !has_imagery { Shading::Natural } else { self.shading }
    }

    pub(crate) fn view(&self, placement: &Placement, camera: &Camera) -> View {
        View::new(placement, camera, self.size.into(), self.fov, self.exaggeration).rolled(self.roll)
    }

    /// The flags that give a picture its look, but for those that a flight's keys hold.
    pub(crate) fn look_flags(&self) -> Vec<String> {
        let (usual, switch) = (Self::default(), |is_on: bool| if is_on { "on" } else { "off" }.to_owned());
        let number = |own: f64, usual: f64| (own != usual).then(|| own.to_string());
        let flags = [
            ("shading", (self.shading != usual.shading).then(|| <&str>::from(self.shading).to_owned())),
            ("exaggeration", number(self.exaggeration, usual.exaggeration)),
            ("haze", number(self.haze, usual.haze)),
            ("contours", self.contours.map(|metres| metres.to_string())),
            ("time", self.time.and_then(|time| jiff::Timestamp::try_from(time).ok()).map(|time| time.to_string())),
            ("base", self.base.map(switch)),
            ("sea", self.sea.map(switch)),
        ];
        flags.into_iter().filter_map(|(name, value)| Some([format!("--{name}"), value?])).flatten().collect()
    }

    pub(crate) fn device_options(&self) -> DeviceOptions {
        DeviceOptions {
            wanted: self.device.clone(),
            without: self.without.clone(),
            validate: self.validate,
            faults: self.faults,
            ..DeviceOptions::default()
        }
    }

    /// Refuses a change to what is fixed once a renderer has its device and its pools.
    pub(crate) fn check_change_to(&self, new: &Self) -> Result<()> {
        let changes = [
            ("device", self.device != new.device || self.without != new.without),
            ("validate", self.validate != new.validate),
            ("gpu_memory", self.gpu_memory != new.gpu_memory),
            ("compressed_imagery", self.compressed_imagery != new.compressed_imagery),
        ];
        for (name, has_changed) in changes {
            ensure!(!has_changed, InvalidArgument => "the setting {name} cannot change; make a new renderer");
        }
        new.check()
    }
}
