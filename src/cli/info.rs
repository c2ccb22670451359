//! `orogen info`.

use std::path::PathBuf;

use serde_json::json;

use super::flags::scene::RemoteFlags;
use crate::{
    Terrain,
    app::{
        access::Access,
        locate,
        terminal::{TerminalProgress, print},
    },
    dataset::format::description::Fidelity,
    error::{Result, ensure},
    util::values::length_text,
};

/// Describe a data set
#[derive(clap::Args)]
#[command(after_help = "Example:\n  orogen info alps.orogen --json")]
pub struct Arguments {
    /// A data set, its URL, or `earth`
    dataset: PathBuf,
    /// Print JSON, for scripts
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    remote: RemoteFlags,
}

pub fn run(arguments: Arguments, access: Access) -> Result<()> {
    let (location, reading) = (arguments.dataset, arguments.remote.reading(access)?);
    let terrain = match locate::is_built_in_earth(&location) {
        true => TerminalProgress::start().run(|progress| locate::open(&[location], &reading, None, progress))?,
        false => Terrain::open_with(&location, &reading.remote())?,
    };
    ensure!(
        terrain.dataset().streamed.is_none(),
        "{}: it is a source, not an Orogen data set. `orogen view` streams it",
        terrain.dataset().name()
    );
    let (dataset, camera) = (terrain.dataset(), terrain.overview());
    let (description, bytes) = (dataset.description(), dataset.header().file_bytes);
    let version = dataset.version() as u32;
    let [width, height] = terrain.size();
    let [min_height, max_height] = terrain.height_range();
    if !arguments.json {
        let (unit, exact_m) = (description.unit(), f64::from(description.grid.precision.exact_m()));
        let within = length_text(description.source_error_m() + (exact_m - description.max_error).max(0.0));
        let fidelity = match description.fidelity {
            None => "its samples\nsources: what was filled or resampled was not recorded before format 3".into(),
            Some(Fidelity { filled_samples, resampling_error }) => {
                let resampling = format!(", {} {unit} of that from resampling", length_text(resampling_error));
                let resampling = if resampling_error > 0.0 { &resampling[..] } else { "" };
                format!("the source{resampling}\nvoids:   {filled_samples} samples filled")
            }
        };
        return print(format!(
            "{}\nmesh:    within {within} {unit} of {fidelity}\ncamera:  {camera}\nfile:    {:.2} MB, {:.2} bytes a sample, format version {version}\n",
            description.summary(),
            bytes as f64 / 1e6,
            bytes as f64 / f64::from(width) / f64::from(height),
        ));
    }
    let info = json!({
        "format_version": version,
        "width": width,
        "height": height,
        "min_height": min_height,
        "max_height": max_height,
        "bytes": bytes,
        "cell_size": dataset.placement().cell_m().to_array(),
        "geotransform": description.grid.geotransform,
        "crs": description.crs,
        "has_holes": description.has_holes,
        "max_error": description.source_error_m(),
        "resampling_error": description.fidelity.map(|fidelity| fidelity.resampling_error),
        "filled_samples": description.fidelity.map(|fidelity| fidelity.filled_samples),
        "in_metres": terrain.is_in_metres(),
        "effort": description.meshing.map(|recipe| recipe.effort),
        "layout": description.layout,
        "imagery": description.imagery,
        "camera": <[f64; 5]>::from(camera),
    });
    print(format!("{info:#}\n"))
}
