//! The renderer's settings. The command line, the viewer's panel and the library share them.

use std::path::PathBuf;

use clap::{Args, ValueEnum, builder::BoolishValueParser};
use serde::Serialize;

use crate::{
    error::{Context, Result, bail, ensure},
    gpu::{DeviceOptions, Messages, Optional},
    values,
};

const LEAST_GPU_MEMORY: u64 = 24 << 20;

/// Which patches of the cut are left undrawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize)]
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
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize)]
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
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Quality {
    /// Low for moving pictures on a CPU device, otherwise high
    Auto,
    /// No shadows, anti-aliasing, anisotropic filtering or fine mottling
    Low,
    /// All of those
    High,
}

/// A tint that shows the renderer's choices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize)]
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
#[derive(Clone, Debug, PartialEq, Args, Serialize)]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub struct Settings {
    /// The picture's size in pixels
    #[arg(long, value_name = "WxH", default_value = "1280x720", value_parser = values::picture_size)]
    pub size: [u32; 2],
    /// The vertical field of view
    #[arg(long, value_name = "DEGREES", default_value_t = 60.0, value_parser = values::finite)]
    pub fov: f64,
    /// How far any source sample may be drawn from its true place
    #[arg(long, value_name = "PIXELS", default_value_t = 1.0, value_parser = values::finite)]
    pub error: f64,
    /// How wide a texel may be drawn, where the source has finer ones
    #[arg(long, value_name = "PIXELS", default_value_t = 1.5, value_parser = values::finite)]
    pub texture_error: f64,
    /// The size of the pools of patches and tiles, from 24M
    #[arg(long, value_name = "BYTES", default_value = "512M", value_parser = values::bytes)]
    pub gpu_memory: u64,
    /// Which patches are left undrawn
    #[arg(long, value_name = "WHAT", default_value = "all")]
    pub cull: Cull,
    /// The Vulkan device, by number or part of its name [default: the likeliest to be fastest]
    #[arg(long)]
    pub device: Option<String>,
    /// Loosen the bounds as far as this frame rate needs
    #[arg(long, value_name = "FPS", value_parser = values::positive)]
    pub target_fps: Option<f64>,

    /// What colours the ground
    #[arg(long, value_name = "NAME", default_value = "imagery", help_heading = "Looks")]
    pub shading: Shading,
    /// Multiply heights by this
    #[arg(long, value_name = "K", default_value_t = 1.0, value_parser = values::finite, help_heading = "Looks")]
    pub exaggeration: f64,
    /// Where the sun stands, seen from the camera, in degrees
    #[arg(long, value_name = "AZIMUTH,ELEVATION", default_value = "290,32", value_parser = sun, allow_hyphen_values = true, help_heading = "Looks")]
    pub sun: [f64; 2],
    /// The thickness of the air; 0 is none
    #[arg(long, value_name = "K", default_value_t = 1.0, value_parser = values::finite, help_heading = "Looks")]
    pub haze: f64,
    /// Draw contours this far apart
    #[arg(long, value_name = "METRES", value_parser = values::positive, help_heading = "Looks")]
    pub contours: Option<f64>,
    /// A preset for the effects that cost most
    #[arg(long, value_name = "PRESET", default_value = "auto", help_heading = "Looks")]
    pub quality: Quality,
    /// Terrain shadows [default: by the preset]
    #[arg(long, value_name = "on|off", value_parser = BoolishValueParser::new(), hide_possible_values = true, help_heading = "Looks")]
    pub shadows: Option<bool>,
    /// Four samples a pixel [default: by the preset]
    #[arg(long, value_name = "on|off", value_parser = BoolishValueParser::new(), hide_possible_values = true, help_heading = "Looks")]
    pub antialias: Option<bool>,
    /// Colour what lies at or below 0 m as water [default: on the Earth, unless cells are under 10 m]
    #[arg(long, value_name = "on|off", value_parser = BoolishValueParser::new(), hide_possible_values = true, help_heading = "Looks")]
    pub sea: Option<bool>,

    /// Tint the terrain by the renderer's choices
    #[arg(long, alias = "color-by", value_name = "WHAT", default_value = "nothing", help_heading = "For engineers")]
    pub colour_by: ColourBy,
    /// Draw the edges of the triangles
    #[arg(long, help_heading = "For engineers")]
    pub wireframe: bool,
    /// Load only what the present frame needs
    #[arg(long, help_heading = "For engineers")]
    pub no_prefetch: bool,
    /// Keep imagery in BC1 on a CPU device too, which saves memory and costs time there
    #[arg(long, help_heading = "For engineers")]
    pub compressed_imagery: bool,
    /// Read shaders from this folder; the viewer reloads them when they change
    #[arg(long, value_name = "FOLDER", help_heading = "For engineers")]
    #[serde(skip)]
    pub shaders: Option<PathBuf>,
    /// Run Vulkan's validation layer, and fail if it says anything
    #[arg(long, env = "OROGEN_VALIDATE", value_parser = BoolishValueParser::new(), help_heading = "For engineers")]
    pub validate: bool,
    /// Behave as if the device lacked these features
    #[arg(long, value_name = "FEATURE", value_delimiter = ',', help_heading = "For engineers")]
    #[doc(hidden)]
    pub without: Vec<Optional>,
}

fn sun(text: &str) -> Result<[f64; 2]> {
    let Some((azimuth, elevation)) = text.split_once(',') else { bail!("it is two numbers, such as 290,32") };
    Ok([values::finite(azimuth)?, values::finite(elevation)?])
}

impl Default for Settings {
    fn default() -> Self {
        values::defaults()
    }
}

impl Settings {
    /// The one check of ranges, for the command line and the library alike.
    pub(crate) fn check(&self) -> Result<()> {
        let ranges = [
            ("--fov", self.fov, 0.1..=150.0),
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
            ensure!(range.contains(&value), "{name} must be from {} to {}, not {value}", range.start(), range.end());
        }
        ensure!(self.gpu_memory >= LEAST_GPU_MEMORY, "--gpu-memory must be at least {}M", LEAST_GPU_MEMORY >> 20);
        values::picture_size(&format!("{}x{}", self.size[0], self.size[1])).about("--size").map(drop)
    }

    /// For a still picture or a video, where time is no reason to save.
    pub(crate) fn for_stills(self) -> Self {
        let quality = if self.quality == Quality::Auto { Quality::High } else { self.quality };
        Self { quality, target_fps: None, ..self }
    }

    pub(crate) fn device_options(&self, messages: &Messages) -> DeviceOptions {
        DeviceOptions {
            wanted: self.device.clone(),
            without: self.without.clone(),
            messages: self.validate.then(|| messages.clone()),
        }
    }
}
