//! The flags of [`TrackOptions`].

use clap::Args;

use crate::{TrackOptions, util::values};

#[derive(Args)]
#[group(id = "TrackOptions")]
#[command(about = None, long_about = None)]
struct TrackOptionsFlags {
    /// Follow a track at this speed, whatever its times
    #[arg(long, value_name = "M/S", value_parser = values::positive, requires = "path")]
    speed: Option<f64>,
    /// Follow it this far above the ground, whatever its heights
    #[arg(long, value_name = "METRES", value_parser = values::not_negative, requires = "path")]
    height: Option<f64>,
    /// Draw the track as it is flown, and follow it from behind
    #[arg(long, requires = "path")]
    show_track: bool,
}

flags_of!(TrackOptions, TrackOptionsFlags { speed, height, show_track });
