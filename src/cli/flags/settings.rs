//! The flags of [`Settings`].

use std::{path::PathBuf, time::SystemTime};

use clap::{Args, builder::BoolishValueParser};

use crate::{
    ColourBy, Cull, Quality, Settings, Shading,
    error::{Result, bail},
    gpu::OptionalFeature,
    util::{time, values},
};

value_enums!(Cull, Shading, Quality, ColourBy, OptionalFeature);

#[derive(Args)]
#[group(id = "Settings")]
#[command(about = None, long_about = None)]
struct SettingsFlags {
    /// The picture's size in pixels
    #[arg(long, value_name = "WxH", default_value = "1280x720", value_parser = values::picture_size)]
    size: [u32; 2],
    /// The vertical field of view
    #[arg(long, value_name = "DEGREES", default_value_t = 60.0, value_parser = values::finite)]
    fov: f64,
    /// Turn the camera clockwise about its line of sight
    #[arg(long, value_name = "DEGREES", default_value_t = 0.0, value_parser = values::finite, allow_hyphen_values = true)]
    roll: f64,
    /// How far any source sample may be drawn from its true place
    #[arg(long, value_name = "PIXELS", default_value_t = 1.0, value_parser = values::finite)]
    error: f64,
    /// How wide a texel may be drawn, where the source has finer ones
    #[arg(long, value_name = "PIXELS", default_value_t = 1.5, value_parser = values::finite)]
    texture_error: f64,
    /// The size of the pools of patches and tiles, from 24M
    #[arg(long, value_name = "BYTES", default_value = "512M", value_parser = values::bytes)]
    gpu_memory: u64,
    /// Which patches are left undrawn
    #[arg(long, value_name = "WHAT", default_value = "all")]
    cull: Cull,
    /// The Vulkan device, by number or part of its name [default: the likeliest to be fastest]
    #[arg(long)]
    device: Option<String>,
    /// Loosen the bounds as far as this frame rate needs
    #[arg(long, value_name = "FPS", value_parser = values::positive)]
    target_fps: Option<f64>,

    /// What colours the ground
    #[arg(long, value_name = "NAME", default_value = "imagery", help_heading = "Looks")]
    shading: Shading,
    /// Multiply heights by this
    #[arg(long, value_name = "K", default_value_t = 1.0, value_parser = values::finite, help_heading = "Looks")]
    exaggeration: f64,
    /// Where the sun stands, seen from the camera, in degrees
    #[arg(long, value_name = "AZIMUTH,ELEVATION", default_value = "290,32", value_parser = sun, allow_hyphen_values = true, help_heading = "Looks")]
    sun: [f64; 2],
    /// Put the sun where it stands at this moment; without an offset it is in UTC
    #[arg(long, value_name = "2026-06-21T18:30:00Z", value_parser = |text: &str| time::parse(text).map(SystemTime::from), conflicts_with = "sun", help_heading = "Looks")]
    time: Option<SystemTime>,
    /// Sides and a floor [default: on for a bounded terrain without holes]
    #[arg(long, value_name = "on|off", value_parser = BoolishValueParser::new(), hide_possible_values = true, help_heading = "Looks")]
    base: Option<bool>,
    /// The thickness of the air; 0 is none
    #[arg(long, value_name = "K", default_value_t = 1.0, value_parser = values::finite, help_heading = "Looks")]
    haze: f64,
    /// Draw contours this far apart
    #[arg(long, value_name = "METRES", value_parser = values::positive, help_heading = "Looks")]
    contours: Option<f64>,
    /// A preset for the effects that cost most
    #[arg(long, value_name = "PRESET", default_value = "auto", help_heading = "Looks")]
    quality: Quality,
    /// Terrain shadows [default: by the preset]
    #[arg(long, value_name = "on|off", value_parser = BoolishValueParser::new(), hide_possible_values = true, help_heading = "Looks")]
    shadows: Option<bool>,
    /// Four samples a pixel [default: by the preset]
    #[arg(long, value_name = "on|off", value_parser = BoolishValueParser::new(), hide_possible_values = true, help_heading = "Looks")]
    antialias: Option<bool>,
    /// Colour what lies at or below 0 m as water [default: on the Earth, unless cells are under 10 m]
    #[arg(long, value_name = "on|off", value_parser = BoolishValueParser::new(), hide_possible_values = true, help_heading = "Looks")]
    sea: Option<bool>,
    /// Multiply the sizes of the lines, markers and labels of overlays
    #[arg(long, value_name = "K", default_value_t = 1.0, value_parser = values::finite, help_heading = "Looks")]
    overlay_scale: f64,

    /// Tint the terrain by the renderer's choices
    #[arg(long, alias = "color-by", value_name = "WHAT", default_value = "nothing", help_heading = "For engineers")]
    colour_by: ColourBy,
    /// Draw the edges of the triangles
    #[arg(long, help_heading = "For engineers")]
    wireframe: bool,
    /// Load only what the present frame needs
    #[arg(long, help_heading = "For engineers")]
    no_prefetch: bool,
    /// Keep imagery in BC1 on a CPU device too, which saves memory and costs time there
    #[arg(long, help_heading = "For engineers")]
    compressed_imagery: bool,
    /// Read shaders from this folder; the viewer reloads them when they change
    #[arg(long, value_name = "FOLDER", help_heading = "For engineers")]
    shaders: Option<PathBuf>,
    /// Run Vulkan's validation layer, and fail if it says anything
    #[arg(long, value_parser = BoolishValueParser::new(), help_heading = "For engineers")]
    validate: bool,
    /// Behave as if the device lacked these features
    #[arg(long, value_name = "FEATURE", value_delimiter = ',', help_heading = "For engineers")]
    without: Vec<OptionalFeature>,
}

flags_of!(
    Settings,
    SettingsFlags {
        size,
        fov,
        roll,
        error,
        texture_error,
        gpu_memory,
        cull,
        device,
        target_fps,
        shading,
        exaggeration,
        sun,
        time,
        base,
        haze,
        contours,
        quality,
        shadows,
        antialias,
        sea,
        overlay_scale,
        colour_by,
        wireframe,
        no_prefetch,
        compressed_imagery,
        shaders,
        validate,
        without
    }
);

fn sun(text: &str) -> Result<[f64; 2]> {
    let Some((azimuth, elevation)) = text.split_once(',') else { bail!("it is two numbers, such as 290,32") };
    Ok([values::finite(azimuth)?, values::finite(elevation)?])
}
