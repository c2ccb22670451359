//! `orogen map`.

use std::path::PathBuf;

use super::flags::{
    Flags,
    scene::{BoundsFlag, Flat, SceneFlags, overlays, with_renderer},
};
use crate::{
    LiveRenderer, MapOptions, Result,
    api::rasters::MAP,
    app::{
        access::Access,
        terminal::{TerminalProgress, say},
    },
    geo::gdal::geotiff,
};

const EXAMPLES: &str = "\
Examples:
  orogen map dem.tif -o shade.tif --shading hillshade --sun 315,45
  orogen map alps.orogen -o zermatt.tif --bounds lonlat:7.6,45.9,7.9,46.1 --resolution 5 --contours 50 --overlay huts.gpx";

/// Write a north-up, georeferenced picture of any size
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The GeoTIFF to write: RGBA, in the terrain's CRS
    #[arg(short, long, value_name = "OUT.tif")]
    output: PathBuf,
    #[command(flatten)]
    bounds: BoundsFlag,
    #[command(flatten)]
    map: Flags<MapOptions>,
    #[command(flatten)]
    pub scene: SceneFlags<Flat>,
}

pub fn run(Arguments { output, bounds, map, scene }: Arguments, access: Access) -> Result<()> {
    let (file, choice) = (MAP.at(&output).forced(access.force), scene.choice(None, access)?);
    geotiff::check_name(file)?;
    let (terrain, layers) = scene.open(&choice, &[file], &[])?;
    let options = MapOptions { bounds: bounds.on(&terrain)?, force: access.force, ..map.options };
    let overlays = overlays(&choice, &terrain)?;
    with_renderer(&terrain, choice.settings.for_stills(), |renderer| {
        renderer.set_overlays(&overlays)?;
        renderer.set_layers(&layers)?;
        TerminalProgress::start().run_until_interrupted(|progress| {
            renderer.set_progress(progress);
            renderer.save_map(&output, &options)
        })?;
        renderer.warnings().into_iter().for_each(|warning| say(format!("warning: {warning}")));
        Ok(())
    })
}
