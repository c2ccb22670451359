//! Makes flags of the library's [options](crate::util::options), which themselves know nothing of clap.

use std::{ffi::OsString, marker::PhantomData};

use clap::{
    Arg, ArgAction, ArgMatches, Command,
    builder::{BoolishValueParser, OsStringValueParser, PossibleValue, PossibleValuesParser, TypedValueParser},
    parser::ValueSource,
};

use crate::util::{
    option_value::Arity,
    options::{Field, Options},
};

/// Says which of the fields a command takes.
pub trait Subset: 'static {
    fn has(name: &str) -> bool;
}

/// Every field that has a flag.
pub struct All;

impl Subset for All {
    fn has(_: &str) -> bool {
        true
    }
}

/// Options as a command line gave them. Flatten it into a command's arguments.
pub struct Flags<O, S = All> {
    pub options: O,
    /// The fields that were given, and not left to their defaults.
    pub given: Vec<&'static str>,
    subset: PhantomData<S>,
}

fn argument<O: Options>(field: &'static Field<O>) -> Arg {
    let usual = O::default();
    let (default, (arity, choices)) = ((field.value)(&usual).text(), (field.value)(&usual).syntax());
    let mut argument = Arg::new(field.name).long(field.flag_name()).help(field.help);
    if let Some(heading) = field.flag.heading {
        argument = argument.help_heading(heading);
    }
    // A `bool` with a name for its value takes one.
    let arity = if arity == Arity::Switch && !field.flag.value_name.is_empty() { Arity::One } else { arity };
    argument = match arity {
        Arity::Switch => return argument.action(ArgAction::SetTrue).value_parser(BoolishValueParser::new()),
        Arity::One => argument.allow_negative_numbers(true).default_values(default),
        Arity::List => argument.action(ArgAction::Append).value_delimiter(','),
        Arity::Paths => argument.action(ArgAction::Append).num_args(1..),
    };
    argument = argument.value_name(field.flag.value_name);
    if choices.is_empty() {
        // Trying it here makes a bad value an error of usage, in clap's own words.
        let try_out = move |word: OsString| field.set(&mut O::default(), &word).map(|()| word);
        // A value such as -3.4e38 or -inf is no number to clap.
        let is_signed = arity == Arity::One && try_out("-1".into()).is_ok() && try_out("a".into()).is_err();
        return argument.allow_hyphen_values(is_signed).value_parser(OsStringValueParser::new().try_map(try_out));
    }
    let choice =
        |(name, help): (&'static str, &'static str)| PossibleValue::new(name).help((!help.is_empty()).then_some(help));
    argument.value_parser(PossibleValuesParser::new(choices.into_iter().map(choice)).map(OsString::from))
}

fn fields<O: Options, S: Subset>() -> impl Iterator<Item = &'static Field<O>> {
    O::fields().iter().filter(|field| S::has(field.name))
}

impl<O: Options, S: Subset> clap::Args for Flags<O, S> {
    fn augment_args(command: Command) -> Command {
        command.args(fields::<O, S>().map(argument))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<O: Options, S: Subset> clap::FromArgMatches for Flags<O, S> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut flags = Self { options: O::default(), given: Vec::new(), subset: PhantomData };
        flags.update_from_arg_matches(matches).map(|()| flags)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        let is_given = |name| matches.value_source(name).is_some_and(|source| source != ValueSource::DefaultValue);
        for field in fields::<O, S>().filter(|field| is_given(field.name)) {
            for word in matches.get_raw(field.name).into_iter().flatten() {
                let set = field.set(&mut self.options, word);
                set.map_err(|cause| clap::Error::raw(clap::error::ErrorKind::InvalidValue, cause))?;
            }
            self.given.push(field.name);
        }
        Ok(())
    }
}
