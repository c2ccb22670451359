//! The command line, with one file for each command.

#![forbid(unsafe_code)]

#[cfg(feature = "gdal")]
mod build;
mod fly;
mod info;
mod render;
mod report;
mod serve;
#[cfg(feature = "gdal")]
mod update;
mod verify;
mod view;

use std::{io::Write, path::PathBuf, process::ExitCode, sync::Arc, time::Duration};

use clap::{Args, CommandFactory, Parser, Subcommand};

use crate::{
    dataset::{Dataset, RemoteOptions},
    error::{Context, Error, Kind, Result},
    progress::Progress,
    render::Settings,
    sources, values,
};

const EXAMPLES: &str = "\
Examples:
  orogen                                      fly over the built-in sample
  orogen view earth                           a small built-in Earth
  orogen view N45E006.hgt                     any elevation file
  orogen build tiles/ -o alps.orogen          a mosaic, built once
  orogen render alps.orogen -o alps.png
  orogen fly alps.orogen --capture run.json && orogen report run.json -o run.html";

/// Flies over terrain far larger than memory, with a true pixel-error bound and no cracks
#[derive(Parser)]
#[command(name = "orogen", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    View(view::Arguments),
    #[cfg(feature = "gdal")]
    Build(build::Arguments),
    #[cfg(feature = "gdal")]
    Update(update::Arguments),
    #[cfg(not(feature = "gdal"))]
    #[command(hide = true, alias = "update")]
    Build {
        #[arg(allow_hyphen_values = true)]
        ignored: Vec<PathBuf>,
    },
    Info(info::Arguments),
    Verify(verify::Arguments),
    Render(render::Arguments),
    Fly(fly::Arguments),
    Report(report::Arguments),
    Serve(serve::Arguments),
    /// Print completions for a shell
    #[command(after_help = "Example:\n  orogen completions bash > ~/.local/share/bash-completion/completions/orogen")]
    Completions {
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
#[command(next_help_heading = "Remote data sets", about = None, long_about = None)]
struct Remote {
    /// How long a server may be silent before a request is tried again
    #[arg(long, value_name = "SECONDS", default_value_t = 10.0, value_parser = values::positive)]
    timeout: f64,
    /// The most to keep of remote data sets on disk; 0 keeps nothing
    #[arg(long, value_name = "BYTES", default_value = "1G", value_parser = values::bytes)]
    disk_cache: u64,
}

impl Remote {
    fn options(&self) -> RemoteOptions {
        let usual = RemoteOptions::default();
        let cache_folder = usual.cache_folder.filter(|_| self.disk_cache > 0);
        RemoteOptions {
            timeout: Duration::from_secs_f64(self.timeout),
            cache_folder,
            cache_bytes: self.disk_cache,
            ..usual
        }
    }
}

/// What `view`, `render` and `fly` share.
#[derive(Args)]
#[command(about = None, long_about = None)]
struct Scene {
    /// A data set, its URL, an elevation file to build into the cache, or `earth` [default: the sample]
    terrain: Option<PathBuf>,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    remote: Remote,
}

impl Scene {
    fn open(&self) -> Result<Arc<Dataset>> {
        self.settings.check().map_err(|error| Error::of_kind(Kind::Usage, error))?;
        sources::open(self.terrain.as_slice(), &self.remote.options(), &Progress::on_terminal()).map(Arc::new)
    }
}

/// Writes a result. A reader that has gone, such as `head`, is no failure.
pub fn print(text: impl AsRef<[u8]>) -> Result<()> {
    match std::io::stdout().write_all(text.as_ref()).and_then(|()| std::io::stdout().flush()) {
        Err(cause) if cause.kind() == std::io::ErrorKind::BrokenPipe => Ok(()),
        other => other.about("standard output"),
    }
}

fn run(command: Command) -> Result<()> {
    match command {
        Command::View(arguments) => view::run(arguments),
        #[cfg(feature = "gdal")]
        Command::Build(arguments) => build::run(arguments),
        #[cfg(feature = "gdal")]
        Command::Update(arguments) => update::run(arguments),
        #[cfg(not(feature = "gdal"))]
        Command::Build { .. } => Err(sources::without_gdal("reading rasters")),
        Command::Info(arguments) => info::run(arguments),
        Command::Verify(arguments) => verify::run(arguments),
        Command::Render(arguments) => render::run(arguments),
        Command::Fly(arguments) => fly::run(arguments),
        Command::Report(arguments) => report::run(arguments),
        Command::Serve(arguments) => serve::run(arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "orogen", &mut script);
            print(script)
        }
    }
}

pub fn main() -> ExitCode {
    match run(Cli::parse().command.unwrap_or_else(|| Command::View(values::defaults()))) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(if error.kind() == Kind::Usage { 2 } else { 1 })
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_commands_are_consistent() {
        <super::Cli as clap::CommandFactory>::command().debug_assert();
    }
}
