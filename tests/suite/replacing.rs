//! An output replaces only a file of its own kind, and only once it is whole.

use std::{collections::BTreeSet, fs, os::unix::fs::PermissionsExt, process::Command};

use orogen::{ErrorKind, Recorder, Renderer, Settings};

use crate::support::{
    assert_says,
    command::Outcome,
    dem::{Dem, Folder, SMALL, mountains, picture_of},
};

const RENDER: &str = "render t.orogen --size 64x48 --shading mask";
const FLY: &str = "fly t.orogen --headless --frames 3 --size 64x48 --shading mask";

/// Each flag that names an output, the file that it writes, and a command that has it.
fn output_flags() -> Vec<(&'static str, &'static str, String)> {
    let plan = "plan dem.tif --parts 1";
    vec![
        ("build --output", "out.orogen", "build dem.tif -o out.orogen".into()),
        ("plan --output", "out.orogen", format!("{plan} --work work -o out.orogen")),
        ("plan --work", "work/plan.json", format!("{plan} --work work -o other.orogen")),
        ("render --output", "picture.tif", format!("{RENDER} -o picture.tif")),
        ("render --depth", "depth.tif", format!("{RENDER} -o a.png --depth depth.tif")),
        ("render --mesh", "mesh.ply", format!("{RENDER} -o a.png --mesh mesh.ply")),
        ("render --stats", "stats.json", format!("{RENDER} -o a.png --stats stats.json")),
        ("fly --capture", "capture.json", format!("{FLY} --capture capture.json")),
        ("fly --trace", "trace.json", format!("{FLY} --trace trace.json")),
        ("fly --csv", "frames.csv", format!("{FLY} --csv frames.csv")),
        ("fly --video", "video.gif", format!("{FLY} --video video.gif")),
        ("map --output", "map.tif", "map dem.tif --shading hillshade -o map.tif".into()),
        ("viewshed --output", "seen.tif", "viewshed dem.tif 400100,5099900 -o seen.tif".into()),
        ("sunlight --output", "sun.tif", "sunlight dem.tif --date 2026-12-21 -o sun.tif".into()),
        ("export --output", "a.glb", "export dem.tif --max-error 9 --texture-size 0 -o a.glb".into()),
        ("export --output", "a.stl", "export dem.tif --max-error 9 -o a.stl".into()),
        ("bench --output", "page.html", "bench --no-scenes -o page.html".into()),
        ("report --output", "page.html", "report capture.json -o page.html".into()),
        ("compare --output", "page.html", "compare ./fly ./fly --rounds 2 -o page.html".into()),
        ("sweep --output", "page.html", "sweep ./fly --vary error=2 --rounds 1 -o page.html".into()),
    ]
}

/// As `--help` lists them: those whose value is called `OUT` or the like.
fn output_flags_in_help(folder: &Folder) -> BTreeSet<String> {
    let of_command = |command: String| {
        let help = folder.succeed(&format!("{command} --help"));
        let flags = help.lines().filter_map(|line| line.split_once(" <OUT")?.0.rsplit(' ').next());
        flags.filter(|flag| flag.starts_with("--")).map(|flag| format!("{command} {flag}")).collect::<Vec<_>>()
    };
    folder.commands().into_iter().flat_map(of_command).collect()
}

fn write_script(folder: &Folder, name: &str, script: &str) {
    let path = folder.write(name, format!("#!/bin/sh\n{script}\n"));
    fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
}

/// The stand-in for ffmpeg writes a GIF's signature and the frames, and then runs `ending`.
fn write_ffmpeg(folder: &Folder, ending: &str) {
    let script = format!("for last; do :; done\n{{ printf GIF89a; /bin/cat; }} > \"$last\"\n{ending}");
    write_script(folder, "ffmpeg", &script);
}

fn with_ffmpeg(folder: &Folder, line: &str) -> Command {
    let mut command = folder.command(line);
    command.env("PATH", folder.path(""));
    command
}

#[test]
fn every_output_flag_replaces_its_own_kind_and_any_other_only_by_force() {
    let (folder, flags) = (SMALL.in_folder(), output_flags());
    assert_eq!(output_flags_in_help(&folder), flags.iter().map(|(flag, ..)| flag.to_string()).collect());
    folder.tiff("dem.tif", &Dem::new((40, 30), mountains));
    folder.save("ortho.tif", "GTiff", &picture_of(&Dem::new((40, 30), mountains)));
    folder.write("notes.txt", "a year of field notes");
    write_ffmpeg(&folder, "");
    write_script(&folder, "fly", &format!("exec '{}' {FLY} \"$@\"", env!("CARGO_BIN_EXE_orogen")));
    let run = |line: &str| Outcome::of(&mut with_ffmpeg(&folder, line));
    for (.., line) in &flags {
        (0..2).for_each(|_| _ = run(line).expect(0, &[]));
    }

    let files: BTreeSet<_> = flags.iter().map(|(_, file, _)| *file).collect();
    let others: Vec<_> = files.into_iter().chain(["dem.tif", "ortho.tif", "notes.txt"]).collect();
    for (flag, file, line) in &flags {
        let own = folder.read(file);
        for other in others.iter().filter(|other| *other != file) {
            folder.write(file, folder.read(other));
            run(line).expect(1, &[file, "it exists and is not", "--force"]);
            assert!(folder.read(file) == folder.read(other), "{flag} has replaced {other}");
        }
        run(&format!("{line} --force")).expect(0, &[]);
        // A plan leaves its data set to its tasks.
        assert_eq!(folder.read(file) == folder.read("notes.txt"), *flag == "plan --output", "{flag}");
        folder.write(file, own);
    }
    run(&format!("{RENDER} -o a.png --stats t.orogen --force")).expect(1, &["it is an input too"]);
}

#[test]
fn the_library_replaces_only_its_own_kinds() {
    let (folder, terrain, mut settings) = (Folder::new(), SMALL.terrain(), Settings::default());
    (settings.size, settings.validate) = ([64, 48], true);
    let mut renderer = Renderer::new(&terrain, settings).unwrap();
    let recorder = Recorder::start(&mut renderer, "a flight");
    renderer.draw_settled(terrain.overview()).unwrap();
    let capture = recorder.finish(&mut renderer);
    let picture = renderer.render(terrain.overview()).unwrap();
    let depth = renderer.render_depth(terrain.overview()).unwrap();
    let (dem, own) = (folder.tiff("dem.tif", &Dem::new((40, 30), mountains)), folder.path("own.tif"));
    let (source, before) = (folder.tiff("source.tif", &Dem::new((9, 9), mountains)), folder.read("dem.tif"));
    type Save<'a> = &'a dyn Fn(&std::path::Path) -> orogen::Result<()>;
    let savers: [Save; 6] = [
        &|path| picture.save(path),
        &|path| depth.save(path),
        &|path| capture.save(path),
        &|path| capture.save_trace(path),
        &|path| capture.save_csv(path),
        &|path| orogen::build(&[&source], path, &Default::default()).map(drop),
    ];
    for save in savers {
        (0..2).for_each(|_| save(&own).unwrap());
        fs::remove_file(&own).unwrap();
        assert_eq!(save(&dem).unwrap_err().kind(), ErrorKind::InvalidArgument);
        assert!(folder.read("dem.tif") == before);
    }
}

#[test]
fn a_picture_with_a_georeference_is_not_ours() {
    let (folder, picture) = (Folder::new(), orogen::internals::picture_of([2, 1], vec![[1, 2, 3]; 2]));
    let ortho = picture_of(&Dem::new((8, 8), mountains));
    for (name, format) in [("a.png", "PNG WORLDFILE=YES"), ("b.jpg", "JPEG"), ("c.tif", "COG")] {
        assert_says(picture.save(folder.save(name, format, &ortho)).unwrap_err(), &[name, "is not a rendered picture"]);
    }
    let heightmap = Dem::new((8, 8), mountains).unreferenced().with_bands(1, |at, _| at.x as u16);
    assert_says(picture.save(folder.save("d.png", "PNG", &heightmap)).unwrap_err(), &["is not a rendered picture"]);
}

#[test]
fn a_run_that_fails_leaves_the_old_video_and_nothing_else() {
    let folder = SMALL.in_folder();
    write_ffmpeg(&folder, "");
    let line = |video: &str, frames: u32| format!("{} --video {video}", FLY.replace(" 3 ", &format!(" {frames} ")));
    for video in ["video.gif", "frames"] {
        Outcome::of(&mut with_ffmpeg(&folder, &line(video, 2))).expect(0, &[]);
    }
    let contents = || {
        let frames = folder.path("frames").read_dir().unwrap().count();
        (folder.names(), folder.read("video.gif"), folder.read("frames/frame-000001.png"), frames)
    };
    let before = contents();
    for video in ["video.gif", "frames"] {
        let mut command = with_ffmpeg(&folder, &line(video, 500));
        Outcome::of(command.env("OROGEN_FAULT", "lost=100")).expect(1, &["lost"]);
    }
    // As on a full disk.
    write_ffmpeg(&folder, "exit 1");
    Outcome::of(&mut with_ffmpeg(&folder, &line("video.gif", 5))).expect(1, &["video.gif", "could not write"]);
    assert!(contents() == before);
}
