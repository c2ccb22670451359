//! `orogen update`.

use std::path::PathBuf;

use crate::{
    app::environment,
    build::{SourceOptions, context::Resources, update::update},
    error::Result,
    util::values,
};

/// Put a newer survey or a missing tile into a data set
#[derive(clap::Args)]
#[command(after_help = "Example:\n  orogen update alps.orogen survey-2026.tif")]
pub struct Arguments {
    /// The data set to change; it is replaced whole or not at all
    dataset: PathBuf,
    /// Elevation files, or folders of them, within the data set's extent
    #[arg(value_name = "DEM", required = true)]
    sources: Vec<PathBuf>,
    /// The memory to work within, GDAL's cache included
    #[arg(long, value_name = "BYTES", default_value = "1G", value_parser = values::bytes)]
    memory: u64,
    /// Worker threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = values::count)]
    threads: Option<usize>,
    #[command(flatten)]
    options: SourceOptions,
}

pub fn run(Arguments { dataset, sources, memory, threads, options }: Arguments) -> Result<()> {
    super::build::write_with_progress(&dataset, |progress| {
        update(&dataset, &sources, &options, Resources { memory, threads, simd: environment::simd() }, progress)
    })
}
