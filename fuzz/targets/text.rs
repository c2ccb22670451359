//! Flights in every format, and captures.

#![no_main]

use std::sync::{Arc, LazyLock};

use orogen::internals::{
    capture::{Capture, html, table},
    dataset::{Dataset, ground::Ground},
    flight::{Flight, FlightContext, TrackOptions},
    util::text,
};

static GROUND: LazyLock<Ground> = LazyLock::new(|| {
    Ground::new(Arc::new(
        Dataset::from_source("terrain", include_bytes!("../../tests/released/v1-bc1.orogen")).unwrap(),
    ))
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = text::decode(bytes) else { return };
    let context = FlightContext { ground: &GROUND, map_from_degrees: &Ok, note: &drop };
    if let Ok(cameras) =
        Flight::parse(&text, "", &context, TrackOptions::default()).and_then(|flight| flight.cameras(&GROUND, Some(20)))
    {
        assert!(cameras.into_iter().flat_map(<[f64; 5]>::from).all(f64::is_finite));
    }
    if let Ok(capture) = Capture::parse(&text) {
        assert!(!html::page(&capture, Some(&capture)).contains("<script") && !table::text(&capture).is_empty());
    }
});
