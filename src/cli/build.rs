//! `orogen build`.

use std::{path::PathBuf, time::Instant};

use crate::{
    build::{self, BuildOptions},
    error::Result,
    progress::Progress,
    run::interrupt,
};

const EXAMPLES: &str = "\
Examples:
  orogen build srtm/ -o alps.orogen
  orogen build dem.tif --imagery ortho/ -o valley.orogen
  orogen build heightmap.png --cell-size 30 --z-scale 0.05 -o island.orogen";

/// Turn elevation files and imagery into a data set
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Elevation files, or folders of them
    #[arg(value_name = "DEM", required = true)]
    sources: Vec<PathBuf>,
    /// The data set to write
    #[arg(short, long, value_name = "OUT.orogen")]
    output: PathBuf,
    #[command(flatten)]
    options: BuildOptions,
}

/// Runs a job that writes a data set, with a progress bar, so that Ctrl-C leaves no draft behind.
pub fn write_with_progress(output: &std::path::Path, job: impl FnOnce(&Progress) -> Result<u64>) -> Result<()> {
    let (progress, start) = (Progress::on_terminal(), Instant::now());
    let cancelled = progress.clone();
    interrupt::catch(move || cancelled.cancel());
    let bytes = job(&progress);
    progress.finish();
    eprintln!("wrote {}: {:.2} MB in {:.1} s", output.display(), bytes? as f64 / 1e6, start.elapsed().as_secs_f64());
    Ok(())
}

pub fn run(Arguments { sources, output, options }: Arguments) -> Result<()> {
    write_with_progress(&output, |progress| build::build(&sources, &output, &options, progress))
}
