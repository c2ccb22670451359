//! `orogen compare`. Where times matter, a script stands in for `fly` and gives made-up ones.

use std::os::unix::fs::PermissionsExt;

use serde_json::Value;

use crate::support::{
    assert_says,
    command::Outcome,
    dem::{Folder, SMALL},
};

fn fly(flags: &str) -> String {
    format!("'{}' fly t.orogen --headless --settle --size 64x64 --shading mask {flags}", env!("CARGO_BIN_EXE_orogen"))
}

fn compare(folder: &Folder, a: &str, b: &str, flags: &str) -> Outcome {
    Outcome::of(folder.command(&format!("compare {flags}")).args([a, b]))
}

/// `./fly NAME` notes its turn, and gives `NAME.json`: a flight whose frames take 10 ms, or `slowed` from frame 12 on.
fn with_stand_in(runs: &[(&str, f64)]) -> Folder {
    let folder = SMALL.in_folder();
    folder.succeed("fly t.orogen --headless --size 64x64 --shading mask --frames 22 --warm-up 2 --capture real.json");
    for &(name, slowed) in runs {
        let mut capture = folder.json("real.json");
        for (number, frame) in capture["frames"].as_array_mut().unwrap().iter_mut().enumerate() {
            frame["frame_ms"] = if number >= 12 { slowed } else { 10.0 }.into();
        }
        folder.write(&format!("{name}.json"), capture.to_string());
    }
    let script =
        folder.write("fly", "#!/bin/sh\nprintf %s \"$1\" >> turns\nfor last; do :; done\ncp \"$1.json\" \"$last\"\n");
    std::fs::set_permissions(script, PermissionsExt::from_mode(0o755)).unwrap();
    folder
}

#[test]
fn it_takes_turns_stops_when_it_is_clear_and_shows_where_the_time_changed() {
    let folder = with_stand_in(&[("a", 10.0), ("b", 12.0)]);
    let b = "./fly b '<script> $(touch run)' https://me:secret@example.com/t.orogen?signed";
    let outcome = compare(&folder, "./fly a", b, "--fail-over 5 -o page.html").expect(1, &["round 6", "10.0% slower"]);
    assert_says(&outcome.stdout, &["B is slower than A: +10.0%", "over the limit of 5%", "GPU draw", "triangles"]);
    assert_eq!(folder.read("turns"), b"abbaabbaabba");
    let page = String::from_utf8(folder.read("page.html")).unwrap();
    assert_says(&page, &["Where the time changed", "10 to 11</td><td>10.00</td><td>10.00", "+20.0%", "&lt;script&gt;"]);
    assert!(
        ["<script", "secret", "signed", "NaN"]
            .iter()
            .all(|text| !page.contains(text) && !outcome.stderr.contains(text))
    );
    assert!(!folder.path("run").exists());

    compare(&folder, "./fly a", "./fly b", "--fail-over 11").expect(0, &[]);
    assert_says(compare(&folder, "./fly b", "./fly a", "--fail-over 0").expect(0, &[]).stdout, &["B is faster"]);
    assert_says(compare(&folder, "./fly a", "./fly a", "").expect(0, &[]).stdout, &["the same, within 2%"]);
    assert_says(
        compare(&folder, "./fly a", "./fly b", "--rounds 1 --fail-over 5").expect(0, &[]).stdout,
        &["cannot tell"],
    );
}

#[test]
fn real_flights_give_every_pass_and_exact_counts() {
    let folder = SMALL.in_folder();
    let outcome =
        compare(&folder, &fly("--frames 8 --error 4"), &fly("--frames 8"), "--rounds 2 --json").expect(0, &[]);
    let result: Value = serde_json::from_str(&outcome.stdout).unwrap();
    let triangles = &result["counts"]["triangles"];
    assert!(result["rounds"] == 2 && triangles["exact"] == true && triangles["b"].as_u64() > triangles["a"].as_u64());
    for figures in [&result["frame_ms"], &result["gpu_ms"]["draw"], &result["stretches"][0]["frame_ms"]] {
        let [low, change, high] =
            [&figures["interval_percent"][0], &figures["change_percent"], &figures["interval_percent"][1]];
        assert!(low.as_f64().unwrap() <= change.as_f64().unwrap() && change.as_f64() <= high.as_f64(), "{figures}");
    }
    assert_says(result["notes"].to_string(), &["the setting error differs: 1.0 in B, 4.0 in A"]);
}

#[test]
fn a_capture_of_release_1_pairs_with_one_that_has_more_passes() {
    let folder = with_stand_in(&[]);
    let mut capture: Value =
        serde_json::from_slice(&std::fs::read(crate::released::released("v1-capture.json")).unwrap()).unwrap();
    folder.write("old.json", capture.to_string());
    capture["frames"].as_array_mut().unwrap().iter_mut().for_each(|frame| frame["gpu_ms"]["light"] = 1.0.into());
    folder.write("new.json", capture.to_string());
    assert_says(
        compare(&folder, "./fly old", "./fly new", "--rounds 2").expect(0, &[]).stdout,
        &["GPU light", "only in B"],
    );
}

#[test]
fn a_command_that_fails_or_flies_elsewhere_is_named_with_the_cause() {
    let (folder, good) = (SMALL.in_folder(), fly("--frames 3"));
    let key = |time| format!("[[key]]\ntime = {time}\ncamera = [{}]\n", SMALL.dem.camera([0.5, 0.5], 900.0, 0.0, -9.0));
    folder.write("still.toml", key(0) + &key(1));
    for (bad, code, words) in [
        (good.replace("t.orogen", "missing.orogen"), 1, &["command B", "failed", "missing.orogen"][..]),
        (fly("--no-such-flag"), 1, &["command B", "--no-such-flag"]),
        ("no-such-program fly".into(), 1, &["command B", "no-such-program", "cannot be started"]),
        ("true".into(), 1, &["command B", "no capture"]),
        (fly("--frames 4"), 1, &["different flights", "3 and 4 frames"]),
        (fly("--frames 3 --path still.toml"), 1, &["different flights", "frame 0"]),
        (fly("--capture=mine.json"), 2, &["leave out --capture"]),
        ("orogen fly 'open".into(), 2, &["quotation"]),
    ] {
        compare(&folder, &good, &bad, "").expect(code, words);
    }
    compare(&folder, &good, &good, "-o t.orogen").expect(1, &["t.orogen", "input too"]);
}
