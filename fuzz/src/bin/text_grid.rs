//! Elevation as text: ASCII grids, and points on a grid.

#![no_main]

use orogen::{
    Progress, SourceOptions,
    internals::{
        build::{
            context::{BuildContext, Resources},
            describe::elevation::Elevation,
        },
        util::simd::Simd,
    },
};
use orogen_fuzz::{file_with, scratch};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let progress = Progress::default();
    let resources = Resources { memory: 64 << 20, threads: Some(1), simd: Simd::Widest };
    let (context, path) = (BuildContext::new(resources, scratch(), &progress).unwrap(), file_with("fuzzed.txt", bytes));
    if let Ok(elevation) = Elevation::open(&[path], None, &SourceOptions::default(), &context) {
        let _ = elevation.choose_grid(&SourceOptions::default(), &progress);
    }
});
