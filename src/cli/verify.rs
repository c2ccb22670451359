//! `orogen verify`.

use std::path::PathBuf;

#[cfg(feature = "gdal")]
use crate::build::{SourceOptions, Workshop, audit::Audit};
use crate::{
    dataset::{
        Dataset,
        verify::{Counts, check_all},
    },
    error::Result,
    progress::Progress,
};

const EXAMPLES: &str = "\
Examples:
  orogen verify alps.orogen
  orogen verify alps.orogen --source srtm/ survey-2026.tif";

/// Check every checksum, the nesting and the borders of a data set
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The data set to check
    dataset: PathBuf,
    /// Also measure every stated error against these elevation files, later ones over earlier ones
    #[arg(long, value_name = "DEM", num_args = 1..)]
    source: Vec<PathBuf>,
    /// The memory to read the sources within
    #[cfg(feature = "gdal")]
    #[arg(long, value_name = "BYTES", default_value = "1G", value_parser = crate::values::bytes)]
    memory: u64,
    #[cfg(feature = "gdal")]
    #[command(flatten)]
    options: SourceOptions,
}

#[cfg(feature = "gdal")]
fn check_against_source(dataset: &Dataset, arguments: &Arguments, progress: &Progress) -> Result<Counts> {
    let shop = Workshop::new(arguments.memory, None, &std::env::temp_dir(), progress)?;
    let audit = Audit::new(dataset, &arguments.source, &arguments.options, &shop)?;
    check_all(dataset, progress, Some(&|outline, patch| audit.check(outline, patch)))
}

#[cfg(not(feature = "gdal"))]
fn check_against_source(_: &Dataset, _: &Arguments, _: &Progress) -> Result<Counts> {
    Err(crate::sources::without_gdal("--source"))
}

pub fn run(arguments: Arguments) -> Result<()> {
    let (dataset, progress) = (Dataset::open(&arguments.dataset)?, Progress::on_terminal());
    let (counts, also) = match arguments.source.is_empty() {
        true => (check_all(&dataset, &progress, None), ""),
        false => {
            (check_against_source(&dataset, &arguments, &progress), ", and every stated error holds against the source")
        }
    };
    progress.finish();
    let Counts { pages, groups, tiles } = counts?;
    super::print(format!("{} is sound: {pages} pages, {groups} groups and {tiles} tiles{also}\n", dataset.name()))
}
