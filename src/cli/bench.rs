//! `orogen bench`.

use std::{path::PathBuf, time::Duration};

use super::flags::{
    Flags, Subset,
    scene::{ReadingFlags, with_environment, with_renderer},
};
use crate::{
    Settings, Terrain,
    app::{
        access::Access,
        bench::{
            checks,
            results::BenchResults,
            scenes::{self, BenchScene, SIZES, SceneTimes},
        },
        locate::{self, Reading},
        outputs,
        report::html::REPORT,
        terminal::{TerminalProgress, print, say},
    },
    error::{Result, ensure},
    util::output,
};

const EXAMPLES: &str = "\
Examples:
  orogen bench
  orogen bench alps.orogen --quick --json -o bench.html";

/// The longest that a scene is timed for at one size, and the same with `--quick`.
const SCENE_TIME: Duration = Duration::from_secs(8);
const QUICK_SCENE_TIME: Duration = Duration::from_millis(700);

/// The settings that say how a device is used, and leave the scenes as they are.
struct OfDevice;

impl Subset for OfDevice {
    fn has(name: &str) -> bool {
        ["device", "without", "shaders", "shade_in"].contains(&name)
    }
}

/// Check that a device draws rightly, and time fixed scenes on it at 1080p and 4K
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Each scene takes the first of these that suits it [default: the sample, and `earth`]
    terrain: Vec<PathBuf>,
    /// Time each scene for under a second
    #[arg(long)]
    quick: bool,
    /// Only check the device
    #[arg(long, conflicts_with_all = ["terrain", "quick"])]
    no_scenes: bool,
    /// Print JSON in place of the tables
    #[arg(long)]
    json: bool,
    /// Write the tables as a page too
    #[arg(short, long, value_name = "OUT.html")]
    output: Option<PathBuf>,
    #[command(flatten)]
    settings: Flags<Settings, OfDevice>,
    #[command(flatten)]
    reading: ReadingFlags,
}

/// A terrain with the scenes that are flown over it.
type Course = (Terrain, Vec<BenchScene>);

/// The built-in terrains take the scenes that none of the given suits, if there is GDAL to build them.
fn open_terrains(given: &[PathBuf], reading: &Reading, notes: &mut Vec<String>) -> Result<Vec<Course>> {
    let (mut left, mut courses) = (BenchScene::ALL.to_vec(), Vec::new());
    let open = |paths: &[PathBuf], reading: &Reading| {
        TerminalProgress::start().run(|progress| locate::open(paths, reading, None, progress))
    };
    for path in given {
        let terrain = open(std::slice::from_ref(path), reading)?;
        let scenes: Vec<_> = left.extract_if(.., |scene| scene.suits(&terrain)).collect();
        notes.extend(
            scenes
                .is_empty()
                .then(|| format!("{} is not flown, since others suit its scenes", terrain.dataset().name())),
        );
        courses.push((terrain, scenes));
    }
    let built_in = [
        (vec![], [BenchScene::Valley, BenchScene::Turn]),
        (vec!["earth".into()], [BenchScene::Imagery, BenchScene::Planet]),
    ];
    for (paths, suited) in built_in {
        let scenes: Vec<_> = suited.into_iter().filter(|scene| left.contains(scene)).collect();
        if cfg!(feature = "gdal") && !scenes.is_empty() {
            courses.push((open(&paths, &Reading::plain(reading.access))?, scenes));
        } else {
            notes.extend(
                scenes.into_iter().map(|it| format!("no data set was given for the scene {}", <&str>::from(it))),
            );
        }
    }
    Ok(courses)
}

/// A scene that fails becomes a note, since the rest still tell of the device. Returns whether all were flown.
fn fly_all(courses: &[Course], settings: &Settings, time: Duration, results: &mut BenchResults) -> bool {
    let fly_course = |(terrain, scenes): &Course, times: &mut Vec<SceneTimes>| {
        with_renderer(terrain, Settings { size: SIZES[0], ..settings.clone() }, |renderer| {
            for (size, &scene) in SIZES.into_iter().flat_map(|size| scenes.iter().map(move |scene| (size, scene))) {
                say(format!("Flying {} at {}×{}...", <&str>::from(scene), size[0], size[1]));
                times.push(scenes::fly(scene, terrain, renderer, size, time)?);
            }
            Ok(())
        })
    };
    let mut has_flown_all = true;
    for course in courses.iter().filter(|(_, scenes)| !scenes.is_empty()) {
        if let Err(error) = fly_course(course, &mut results.scenes) {
            results.notes.push(format!("a flight over {} failed: {error}", course.0.dataset().name()));
            has_flown_all = false;
        }
    }
    has_flown_all
}

pub fn run(arguments: Arguments, access: Access) -> Result<()> {
    let Arguments { terrain, quick, no_scenes, json, output, settings, reading } = arguments;
    let output = output.as_deref().map(|path| REPORT.at(path).forced(access.force));
    output::check_all(output.as_slice(), &terrain)?;
    let (settings, mut notes) = (with_environment(settings.options), Vec::new());
    let courses = if no_scenes { Vec::new() } else { open_terrains(&terrain, &reading.reading(access)?, &mut notes)? };
    courses.iter().try_for_each(|(terrain, _)| outputs::check_against(output.as_slice(), terrain))?;

    say("Checking the device...");
    let (device, checks) = checks::run(&settings, &mut notes)?;
    let mut results = BenchResults { orogen: env!("CARGO_PKG_VERSION"), device, checks, scenes: Vec::new(), notes };
    let has_flown_all = fly_all(&courses, &settings, if quick { QUICK_SCENE_TIME } else { SCENE_TIME }, &mut results);

    print(if json {
        serde_json::to_string_pretty(&results).expect("results are plain data") + "\n"
    } else {
        results.text()
    })?;
    output.into_iter().try_for_each(|output| output.write(results.page().as_bytes()))?;
    let failed: Vec<_> = results.checks.iter().filter(|check| !check.passed).map(|check| check.name).collect();
    ensure!(failed.is_empty(), "{} fails these checks: {}", results.device.name, failed.join(", "));
    ensure!(has_flown_all, "{} could not fly every scene", results.device.name);
    Ok(())
}
