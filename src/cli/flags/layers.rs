//! `--layer`, and the flags that belong to the one before them.

use std::{ffi::OsStr, path::PathBuf};

use clap::{Arg, ArgAction, ArgMatches, Command, builder::PossibleValue, error::ErrorKind, value_parser};

use crate::{LayerStyle, Ramp, Result, app::scene_choice::LayerChoice, util::option_value::Word};

type Setter = fn(&mut LayerStyle, &OsStr) -> Result<()>;

const STYLE_FLAGS: [(&str, Setter); 3] = [
    ("opacity", |style, word| Word::parse(word).map(|it| style.opacity = it)),
    ("ramp", |style, word| Word::parse(word).map(|it| style.ramp = Some(it))),
    ("range", |style, word| Word::parse(word).map(|it| style.range = Some(it))),
];

/// From the bottom up. Flatten it into a command's arguments.
pub struct LayerFlags(pub Vec<LayerChoice>);

impl clap::Args for LayerFlags {
    fn augment_args(command: Command) -> Command {
        let flag = |name: &'static str, value: &'static str, help: &'static str| {
            Arg::new(name).long(name).value_name(value).help(help).action(ArgAction::Append).help_heading("Layers")
        };
        let ramps = Ramp::choices().into_iter().map(|(name, help)| PossibleValue::new(name).help(help));
        command.args([
            flag(
                "layer",
                "SOURCE",
                "Drape imagery or one band of data, from a raster, a tile set or a URL. Later layers lie on top",
            )
            .value_parser(value_parser!(PathBuf)),
            flag("opacity", "K", "Of the layer before it, from 0 to 1 [default: 1]").allow_negative_numbers(true),
            flag("ramp", "NAME", "The colours of its values [default: the file's own table, or viridis]")
                .value_parser(ramps.collect::<Vec<_>>()),
            flag("range", "LOW,HIGH", "The values at the ends of its ramp [default: the least and the greatest]")
                .allow_hyphen_values(true),
        ])
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for LayerFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given =
            |name| matches.indices_of(name).into_iter().flatten().zip(matches.get_raw(name).into_iter().flatten());
        let (starts, mut layers): (Vec<usize>, Vec<_>) =
            given("layer").map(|(at, source)| (at, LayerChoice::plain(source.into()))).unzip();
        for (name, set) in STYLE_FLAGS {
            let wrong = |cause: &dyn std::fmt::Display| {
                clap::Error::raw(ErrorKind::InvalidValue, format!("--{name}: {cause}\n"))
            };
            let mut last = None;
            for (at, word) in given(name) {
                let owner = starts
                    .iter()
                    .rposition(|&start| start < at)
                    .ok_or_else(|| wrong(&"it comes after the --layer that it belongs to"))?;
                if last.replace(owner) == Some(owner) {
                    return Err(wrong(&"it is given twice for one --layer"));
                }
                let style = &mut layers[owner].style;
                set(style, word).and_then(|()| style.check()).map_err(|cause| wrong(&cause))?;
            }
        }
        Ok(Self(layers))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}
