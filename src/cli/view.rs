//! `orogen view`.

use std::path::PathBuf;

use super::flags::scene::SceneFlags;
use crate::{
    app::{access::Access, given::Given},
    error::{Result, bail},
    terrain::camera::Camera,
    viewer,
};

const EXAMPLES: &str = "\
Examples:
  orogen view earth
  orogen view rainier.tif --exaggeration 1.5 --shading hypsometric
  orogen view N45E006.hgt --overlay hike.gpx --overlay huts.geojson
  orogen view dem.tif --layer ortho.tif --layer flood.tif --ramp blues --opacity 0.7
  orogen view alps.orogen --path run.json --frame 120
  orogen view https://example.com/cog.tif
  orogen view 'https://example.com/terrarium/{z}/{x}/{y}.png' --max-zoom 12
  orogen view https://example.com/alps.orogen --camera 6.86,45.75,5200,0,-12";

/// Explore a terrain in a window
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Where to start: x and y in the terrain's CRS or after lonlat:, metres, and degrees
    #[arg(long, value_name = "X,Y,Z,HEADING,PITCH", allow_hyphen_values = true, value_parser = Given::camera)]
    camera: Option<Given<Camera>>,
    /// Start at a frame of this capture, with its settings
    #[arg(long, value_name = "CAPTURE.json", conflicts_with = "camera")]
    path: Option<PathBuf>,
    /// The number of that frame [default: the slowest]
    #[arg(long, value_name = "N", requires = "path")]
    frame: Option<u32>,
    #[command(flatten)]
    pub scene: SceneFlags,
}

pub fn run(Arguments { camera, path, frame, scene }: Arguments, access: Access) -> Result<()> {
    let mut choice = scene.choice(camera, access)?;
    if let Some(path) = &path {
        let capture = scene.replay(path, &mut choice, false)?;
        let slowest = capture.summary.slowest.iter().max_by(|a, b| a.with_wait_ms().total_cmp(&b.with_wait_ms()));
        let number = frame.or(slowest.map(|it| it.frame)).unwrap_or_default();
        let Some(record) = capture.frames.iter().find(|it| it.frame == number) else {
            bail!(InvalidArgument => "{}: it has {} frames, and no frame {number}", path.display(), capture.frames.len())
        };
        choice.camera = Some(Given::on_map(record.camera.into()));
        if let Some([fov, roll, azimuth, elevation]) = record.look {
            let given = |name| scene.is_given(name);
            let settings = &mut choice.settings;
            settings.fov = if given("fov") { settings.fov } else { fov };
            settings.roll = if given("roll") { settings.roll } else { roll };
            settings.sun = if given("sun") { settings.sun } else { [azimuth, elevation] };
        }
    }
    viewer::run(choice, scene.settings())
}
