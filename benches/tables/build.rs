//! The builder against pydelatin, its bytes, and an update against a build.

use std::process::Command;

use glam::IVec2;

use super::{Subject, heading, median, time_command, with_interval};
use crate::support::dem::{Folder, mountains};

/// Prints the seconds that meshing a square of floats takes, without reading it.
const PYDELATIN: &str = "import sys, time, numpy, pydelatin; side = int(sys.argv[2]); \
    heights = numpy.fromfile(sys.argv[1], 'f4').reshape(side, side); start = time.time(); \
    pydelatin.Delatin(heights, max_error=0.5); print(time.time() - start)";

fn against_pydelatin(subject: &Subject) {
    let (square, folder) = (subject.square(2049), Folder::new());
    folder.tiff("square.tif", &square);
    let mut python = Command::new(&subject.arguments.python);
    python
        .args(["-c", PYDELATIN])
        .arg(folder.write("square.f32", bytemuck::cast_slice(&square.heights)))
        .arg(square.size.x.to_string());
    let theirs_s =
        python.output().ok().and_then(|output| String::from_utf8_lossy(&output.stdout).trim().parse::<f64>().ok());
    let [_, ours_s] = ["quick", "best"].map(|effort| {
        let line = format!("build square.tif -o square.orogen --threads 2 --effort {effort}");
        let runs: Vec<f64> = (0..subject.arguments.rounds).map(|_| time_command(&folder, &line).0).collect();
        println!(
            "| {0} × {0} samples, lossless, on two threads, `--effort {effort}` | {1} | |",
            square.size.x,
            with_interval(&runs, 2)
        );
        median(runs)
    });
    match theirs_s {
        Some(theirs_s) => {
            println!("| pydelatin's one mesh of them at 0.5 m | {theirs_s:.2} | {:.1} × `best` |", theirs_s / ours_s)
        }
        None => println!("| pydelatin | not run | `pip install pydelatin`, or give `--python` |"),
    }
}

pub fn run(subject: &Subject) {
    heading("Building", "Job | Seconds | Ratio");
    against_pydelatin(subject);

    let (dem, folder, bytes) = (&subject.dem, Folder::new(), subject.dataset.header().file_bytes as f64);
    println!(
        "| The whole terrain, lossless | {:.2} | {:.2} bytes a sample |",
        subject.build_s,
        bytes / dem.heights.len() as f64
    );
    let (low, size) = (dem.size * 9 / 20, (dem.size / 10).max(IVec2::splat(2)));
    let survey = dem.crop(low, size).map_heights(|at, height| height + (mountains(at) / 100.0).round());
    let beside = |x: i32| dem.on_tier(0, low.with_x(x), size, |at| survey.at(at - low.with_x(x)));
    let inset = dem.on_tier(2, 4 * low, size, |at| dem.at(at / 4) + (mountains(4 * at) / 100.0).round());
    for (name, source) in [
        ("An update of 1% of it", survey.clone()),
        ("As many samples, added in the east", beside(dem.size.x)),
        ("The same in the west", beside(-size.x)),
        ("The same as an inset, four times as fine", inset),
    ] {
        folder.tiff("survey.tif", &source);
        let update = |_| {
            std::fs::copy(subject.folder.path("out.orogen"), folder.path("t.orogen")).unwrap();
            std::fs::File::open(folder.path("t.orogen")).and_then(|copy| copy.sync_all()).unwrap();
            time_command(&folder, "update t.orogen survey.tif --memory 128M")
        };
        let (seconds, peaks_mb): (Vec<f64>, Vec<f64>) = (0..subject.arguments.rounds).map(update).unzip();
        let (shown, share) = (with_interval(&seconds, 2), median(seconds) / subject.build_s);
        println!("| {name} | {shown} | {share:.2} of the build, in {:.0} MB |", median(peaks_mb));
    }
}
