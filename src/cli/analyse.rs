//! `orogen viewshed` and `orogen sunlight`.

use std::path::PathBuf;

use super::{
    flags::{
        Flags, Subset,
        scene::{BoundsFlag, ReadingFlags, open_terrain, with_environment},
    },
    height,
};
use crate::{
    Analyser, Progress, Result, Settings, SunlightOptions, Terrain, ViewshedOptions,
    analysis::sunlight::parse_date,
    api::rasters::{SUNLIGHT, VIEWSHED},
    app::{
        access::Access,
        given::{self, Given},
        terminal::TerminalProgress,
    },
    geo::gdal::geotiff,
    util::output::OutputKind,
};

/// The settings that choose and check a device.
struct OfDevice;

impl Subset for OfDevice {
    fn has(name: &str) -> bool {
        ["device", "validate"].contains(&name)
    }
}

/// What both commands take.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
struct AnalysisFlags {
    /// A data set, a raster, a tile set, the URL of any of them, or `earth`
    terrain: PathBuf,
    /// The GeoTIFF to write, on the terrain's grid
    #[arg(short, long, value_name = "OUT.tif")]
    output: PathBuf,
    #[command(flatten)]
    device: Flags<Settings, OfDevice>,
    #[command(flatten)]
    reading: ReadingFlags,
}

/// Write what can be seen from a place: 255 where visible, and 0 where not
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  orogen viewshed alps.orogen lonlat:7.6586,45.9763 -o seen.tif --observer-height 30 --radius 40000"
)]
pub struct ViewshedArguments {
    #[command(flatten)]
    flags: AnalysisFlags,
    /// Where the observer stands: in the terrain's CRS, or in degrees after lonlat:
    #[arg(value_name = "X,Y", value_parser = height::place)]
    place: Given<[f64; 2]>,
    #[command(flatten)]
    sight: Flags<ViewshedOptions>,
}

/// Write the hours of direct sun on one day
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  orogen sunlight alps.orogen --date 2026-12-21 -o sun.tif --bounds lonlat:7.6,45.9,7.9,46.1"
)]
pub struct SunlightArguments {
    #[command(flatten)]
    flags: AnalysisFlags,
    /// The day, at the place itself
    #[arg(long, value_name = "2026-12-21", value_parser = |text: &str| parse_date(text).map(|_| text.to_owned()))]
    date: String,
    #[command(flatten)]
    bounds: BoundsFlag,
}

impl AnalysisFlags {
    fn run(
        &self,
        kind: OutputKind,
        access: Access,
        work: impl FnOnce(&mut Analyser, &Terrain, &Progress) -> Result<()>,
    ) -> Result<()> {
        let output = kind.at(&self.output).forced(access.force);
        geotiff::check_name(output)?;
        let terrain =
            open_terrain(std::slice::from_ref(&self.terrain), &self.reading.reading(access)?, &[output], &[])?;
        height::warn_of_limits(&terrain);
        let mut analyser = Analyser::new(&terrain, &with_environment(self.device.options.clone()))?;
        let validation = analyser.validation();
        let outcome =
            TerminalProgress::start().run_until_interrupted(|progress| work(&mut analyser, &terrain, progress));
        drop(analyser);
        validation.check().and(outcome)
    }
}

pub fn viewshed(ViewshedArguments { flags, place, sight }: ViewshedArguments, access: Access) -> Result<()> {
    let options = ViewshedOptions { force: access.force, ..sight.options };
    flags.run(VIEWSHED, access, |analyser, terrain, progress| {
        analyser.save_viewshed(given::places_on(terrain, &[place])?[0], &flags.output, &options, progress)
    })
}

pub fn sunlight(SunlightArguments { flags, date, bounds }: SunlightArguments, access: Access) -> Result<()> {
    flags.run(SUNLIGHT, access, |analyser, terrain, progress| {
        let options = SunlightOptions { bounds: bounds.on(terrain)?, force: access.force };
        analyser.save_sunlight(&date, &flags.output, &options, progress)
    })
}
