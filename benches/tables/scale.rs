//! The terrain mirrored to two sizes, one with ten times the samples: building in bounded memory, and flying.

use std::sync::Arc;

use gdal::{
    DriverManager,
    raster::{Buffer, GdalType},
};
use glam::IVec2;
use orogen::{Camera, Shading, internals::dataset::Dataset};

use super::{Subject, burst, heading, median, time_command};
use crate::support::{
    dem::{Folder, places},
    rig::Rig,
};

const FLAGS: &str = "--memory 256M --effort quick";
const STRIP_ROWS: i32 = 256;

/// A square of `side` samples whose first corner is at the origin, written a strip at a time.
fn write<T: GdalType + Copy>(
    folder: &Folder,
    name: &str,
    (side, cell_m): (i32, f64),
    bands: usize,
    value: impl Fn(IVec2, usize) -> T,
) {
    let (driver, options) =
        (DriverManager::get_driver_by_name("GTiff").unwrap(), "TILED=YES BIGTIFF=YES INTERLEAVE=BAND".parse().unwrap());
    let mut raster = driver
        .create_with_band_type_with_options::<T, _>(folder.path(name), side as usize, side as usize, bands, &options)
        .unwrap();
    raster.set_geo_transform(&[0.0, cell_m, 0.0, 0.0, 0.0, -cell_m]).unwrap();
    for (top, band) in (0..side).step_by(STRIP_ROWS as usize).flat_map(|top| (0..bands).map(move |band| (top, band))) {
        let size = (side as usize, STRIP_ROWS.min(side - top) as usize);
        let values = places(IVec2::new(side, size.1 as i32)).map(|at| value(at + IVec2::Y * top, band)).collect();
        raster.rasterband(band + 1).unwrap().write((0, top as isize), size, &mut Buffer::new(size, values)).unwrap();
    }
}

pub fn run(subject: &Subject) {
    let (dem, folder, small) = (&subject.dem, Folder::new(), subject.arguments.side);
    let (sides, cell_m) = (
        [small, (f64::from(small) * 10f64.sqrt()).ceil() as i32],
        subject.dataset.placement().cell_m().max_element().round().max(1.0),
    );
    let mirrored = |at: IVec2| {
        dem.at((dem.size - 1) - ((at % (2 * (dem.size - 1))) - (dem.size - 1)).abs())
            .max(subject.dataset.placement().range_m[0] as f32)
    };
    for side in sides {
        write(&folder, &format!("{side}.tif"), (side, cell_m), 1, |at, _| mirrored(at) as i16);
    }
    let texels = 2 * (small - 1);
    write(&folder, "image.tif", (texels, cell_m * f64::from(small) / f64::from(texels)), 3, |at, band| {
        (mirrored(at / 2) / (30.0 + 10.0 * band as f32) + (mirrored(at + 1) - mirrored(at)) / 2.0) as u8
    });

    heading(&format!("Building with `{FLAGS}`"), "Job | Seconds | Peak RSS, MB | Time ÷ the smaller's");
    let (seconds, peak) =
        time_command(&folder, &format!("build {small}.tif --imagery image.tif -o pictured.orogen {FLAGS}"));
    println!("| {small}² samples, with a {texels}² image | {seconds:.1} | {peak:.0} | |");
    let builds = sides.map(|side| time_command(&folder, &format!("build {side}.tif -o {side}.orogen {FLAGS}")));
    for (side, (seconds, peak)) in sides.into_iter().zip(builds) {
        println!("| {side}² samples | {seconds:.1} | {peak:.0} | {:.1} |", seconds / builds[0].0);
    }

    // From the far corner of the smaller terrain toward the first, so that both show the same ground.
    let (at, reach_m) = (IVec2::splat(small * 6 / 10), f64::from(small) * cell_m);
    let camera = Camera::from([0.6 * reach_m, -0.6 * reach_m, f64::from(mirrored(at)) + 0.02 * reach_m, 315.0, -15.0]);
    let key = |time| format!("[[key]]\ntime = {time}\ncamera = [{camera}]\n");
    folder.write("still.toml", key(0) + &key(1));
    let device = subject
        .arguments
        .device
        .as_ref()
        .map_or(String::new(), |device| format!("--device={}", device.replace(' ', "")));
    let fly = |side: i32, frames: u32| {
        time_command(
            &folder,
            &format!("fly {side}.orogen --headless --path still.toml --quality low --frames {frames} {device}"),
        )
    };
    let mut rigs = sides.map(|side| {
        subject.rig(Arc::new(Dataset::open(&folder.path(&format!("{side}.orogen"))).unwrap()), Shading::Natural)
    });
    let rounds: Vec<[[f64; 3]; 2]> = (0..7)
        .map(|_| {
            [0, 1].map(|which| {
                let frame_ms =
                    median(burst(&mut rigs[which], &[camera; 10], Rig::draw).iter().map(|record| record.frame_ms));
                [frame_ms, fly(sides[which], 30).1, 1e3 * fly(sides[which], 1).0]
            })
        })
        .collect();
    heading("Flying ten times the terrain", &format!("A like view | {}² | {}² | Ratio", sides[0], sides[1]));
    for (figure, name) in
        ["Frame, ms", "Peak RSS, MB", "From launch to the first frame and exit, ms"].into_iter().enumerate()
    {
        let [smaller, larger] = [0, 1].map(|which| median(rounds.iter().map(|round| round[which][figure])));
        println!("| {name} | {smaller:.0} | {larger:.0} | {:.2} |", larger / smaller);
    }
}
