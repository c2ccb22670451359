//! Makes the library's options into flags, so that the options themselves know nothing of clap.
//!
//! These impls are public: another program may flatten [`Settings`](crate::Settings) into its own command line.

/// Implements `ValueEnum` from each variant's name and doc comment.
macro_rules! value_enums {
    ($($name:ty),*) => {$(
        impl clap::ValueEnum for $name {
            fn value_variants<'a>() -> &'a [Self] {
                strum::VariantArray::VARIANTS
            }

            fn to_possible_value(&self) -> Option<clap::builder::PossibleValue> {
                let value = clap::builder::PossibleValue::new(<&str>::from(self));
                Some(strum::EnumMessage::get_documentation(self).into_iter().fold(value, |value, help| value.help(help)))
            }
        }
    )*};
}

/// Implements `Args` for a struct of options through its twin, which has clap's attributes.
macro_rules! flags_of {
    ($options:ident, $flags:ident { $($field:ident),* }) => {
        impl clap::FromArgMatches for $options {
            fn from_arg_matches(matches: &clap::ArgMatches) -> std::result::Result<Self, clap::Error> {
                let (flags, mut options) = ($flags::from_arg_matches(matches)?, Self::default());
                $(options.$field = flags.$field;)*
                Ok(options)
            }

            fn update_from_arg_matches(&mut self, matches: &clap::ArgMatches) -> std::result::Result<(), clap::Error> {
                let mut flags = $flags { $($field: Clone::clone(&self.$field)),* };
                flags.update_from_arg_matches(matches)?;
                $(self.$field = flags.$field;)*
                Ok(())
            }
        }

        impl clap::Args for $options {
            fn group_id() -> Option<clap::Id> {
                $flags::group_id()
            }

            fn augment_args(command: clap::Command) -> clap::Command {
                $flags::augment_args(command)
            }

            fn augment_args_for_update(command: clap::Command) -> clap::Command {
                $flags::augment_args_for_update(command)
            }
        }
    };
}

#[cfg(feature = "gdal")]
mod build;
mod settings;
mod track;

#[cfg(test)]
mod tests {
    fn assert_same_defaults<T: clap::Args + Default + std::fmt::Debug>() {
        let matches = T::augment_args(clap::Command::new("test").arg(clap::arg!(--path))).get_matches_from(["test"]);
        assert_eq!(format!("{:?}", T::from_arg_matches(&matches).unwrap()), format!("{:?}", T::default()));
    }

    #[test]
    fn flags_have_the_defaults_of_the_library() {
        assert_same_defaults::<crate::Settings>();
        assert_same_defaults::<crate::TrackOptions>();
        #[cfg(feature = "gdal")]
        assert_same_defaults::<crate::BuildOptions>();
    }
}
