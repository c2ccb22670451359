//! The command line, with one file for each command.

#![forbid(unsafe_code)]

#[cfg(feature = "gdal")]
mod build;
mod compare;
mod flags;
mod fly;
mod height;
mod info;
#[cfg(feature = "gdal")]
mod plan;
mod render;
mod report;
mod scene;
mod serve;
#[cfg(feature = "gdal")]
mod task;
#[cfg(feature = "gdal")]
mod update;
mod verify;
mod view;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::{
    Result,
    app::{
        environment,
        terminal::{print, say},
    },
    error::without_secrets,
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
    #[cfg(feature = "gdal")]
    Plan(plan::Arguments),
    #[cfg(feature = "gdal")]
    Task(task::Arguments),
    #[cfg(not(feature = "gdal"))]
    #[command(hide = true, aliases = ["update", "plan", "task"])]
    Build {
        #[arg(allow_hyphen_values = true)]
        ignored: Vec<std::path::PathBuf>,
    },
    Info(info::Arguments),
    Height(height::Arguments),
    Verify(verify::Arguments),
    Render(render::Arguments),
    Fly(fly::Arguments),
    Report(report::Arguments),
    Compare(compare::Arguments),
    Serve(serve::Arguments),
    /// Print completions for a shell
    #[command(after_help = "Example:\n  orogen completions bash > ~/.local/share/bash-completion/completions/orogen")]
    Completions {
        shell: clap_complete::Shell,
    },
}

/// `OROGEN_VALIDATE` is read here, and not by the flags of `Settings`, which other programs may use.
fn command_line() -> clap::Command {
    ["view", "render", "fly"].into_iter().fold(Cli::command(), |line, name| {
        let from_environment =
            |flag: clap::Arg| if flag.get_id() == "validate" { flag.env("OROGEN_VALIDATE") } else { flag };
        line.mut_subcommand(name, |command| command.mut_args(from_environment))
    })
}

/// Without a command, the viewer.
fn parse() -> Result<Command, clap::Error> {
    match Cli::from_arg_matches(&command_line().try_get_matches_from(crate::system::arguments())?)?.command {
        Some(command) => Ok(command),
        None => Command::from_arg_matches(&command_line().try_get_matches_from(["orogen", "view"])?),
    }
}

/// What clap cannot check.
fn check_usage(command: &Command) -> Result<()> {
    match command {
        Command::Render(render::Arguments { scene, .. }) => scene.settings().check(),
        Command::View(view::Arguments { scene, .. }) | Command::Fly(fly::Arguments { scene, .. }) => {
            let (settings, most) = (scene.settings(), crate::render::LARGEST_FRAME_PX);
            crate::error::ensure!(settings.size.iter().all(|&side| side <= most), InvalidArgument => "--size has sides from 1 to {most}; only `render` draws larger pictures");
            settings.check()
        }
        Command::Serve(arguments) => arguments.check_names(),
        _ => Ok(()),
    }
}

fn run(command: Command) -> Result<()> {
    match command {
        Command::View(arguments) => view::run(arguments),
        #[cfg(feature = "gdal")]
        Command::Build(arguments) => build::run(arguments),
        #[cfg(feature = "gdal")]
        Command::Update(arguments) => update::run(arguments),
        #[cfg(feature = "gdal")]
        Command::Plan(arguments) => plan::run(arguments),
        #[cfg(feature = "gdal")]
        Command::Task(arguments) => task::run(arguments),
        #[cfg(not(feature = "gdal"))]
        Command::Build { .. } => Err(crate::app::locate::without_gdal("reading rasters")),
        Command::Info(arguments) => info::run(arguments),
        Command::Height(arguments) => height::run(arguments),
        Command::Verify(arguments) => verify::run(arguments),
        Command::Render(arguments) => render::run(arguments),
        Command::Fly(arguments) => fly::run(arguments),
        Command::Report(arguments) => report::run(arguments),
        Command::Compare(arguments) => compare::run(arguments),
        Command::Serve(arguments) => serve::run(arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut command_line(), "orogen", &mut script);
            print(script)
        }
    }
}

pub fn main() -> ExitCode {
    let fail = |error, code| {
        say(format!("error: {error}"));
        ExitCode::from(code)
    };
    let command = match parse() {
        Ok(command) => command,
        // It quotes the arguments, which may hold secrets.
        Err(error) if error.use_stderr() && without_secrets(&error.to_string()) != error.to_string() => {
            say(error.to_string().trim_end());
            return ExitCode::from(2);
        }
        Err(error) => error.exit(),
    };
    environment::start_log();
    if let Err(error) = check_usage(&command) {
        return fail(error, 2);
    }
    run(command).map_or_else(|error| fail(error, 1), |()| ExitCode::SUCCESS)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_commands_are_consistent() {
        super::command_line().debug_assert();
    }
}
