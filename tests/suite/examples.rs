//! The examples, run as programs, with the validation layer put under them by the Vulkan loader.

use std::{path::PathBuf, process::Command};

use crate::support::{command::Outcome, dem::Folder, screen::Screen};

/// Builds it first, since `cargo test --test` does not.
fn path_of(example: &str) -> PathBuf {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--locked", "--message-format=json", "--example", example]);
    // What Cargo sets for a test would look like a change to the build scripts that watch it.
    for (name, _) in std::env::vars_os() {
        if ["CARGO_PKG_", "CARGO_MANIFEST_", "OUT_DIR"].iter().any(|start| name.to_string_lossy().starts_with(start)) {
            cargo.env_remove(name);
        }
    }
    let messages = Outcome::of(cargo.current_dir(env!("CARGO_MANIFEST_DIR"))).expect(0, &[]).stdout;
    let executable = |line| Some(serde_json::from_str::<serde_json::Value>(line).ok()?["executable"].as_str()?.into());
    messages.lines().rev().find_map(executable).unwrap()
}

/// Returns what it printed. The layer's messages would be among that.
fn run_validated(command: &mut Command) -> String {
    command.env("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation").env("VK_LOADER_DEBUG", "layer");
    // A newer layer has that setting for it, and warns of this one.
    if std::env::var_os("VK_LAYER_VALIDATE_SYNC").is_none() {
        command.env("VK_LAYER_ENABLES", "VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT");
    }
    command.env("MESA_SHADER_CACHE_DIR", env!("CARGO_TARGET_TMPDIR"));
    let outcome = Outcome::of(command).expect(0, &["Insert instance layer", "VK_LAYER_KHRONOS_validation"]);
    assert_eq!(outcome.stdout.lines().count(), 1, "{}", outcome.stdout);
    outcome.stdout
}

#[test]
fn own_window_flies_the_sample_and_comes_to_rest_within_the_bound() {
    let screen = Screen::new();
    let mut command = Command::new(path_of("own_window"));
    let said = run_validated(command.arg("12").env("DISPLAY", &screen.display).env_remove("WAYLAND_DISPLAY"));
    let [triangles, error_px] = said.split(' ').filter_map(|word| word.parse::<f64>().ok()).collect::<Vec<_>>()[..]
    else {
        panic!("{said}")
    };
    assert!(said.starts_with("settled") && triangles > 1000.0 && error_px <= 1.0, "{said}");
}

#[test]
fn own_device_draws_a_marker_that_a_ridge_hides_in_part() {
    let folder = Folder::new();
    run_validated(Command::new(path_of("own_device")).arg(folder.path("out.png")));
    let mut reader = png::Decoder::new(std::io::Cursor::new(folder.read("out.png"))).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let row_bytes = reader.next_frame(&mut bytes).unwrap().line_size;
    let red_in = |row: &[u8]| row.chunks(4).filter(|pixel| pixel[..3] == [255, 0, 0]).count();
    let rows: Vec<usize> = bytes.chunks(row_bytes).map(red_in).filter(|&red| red > 0).collect();
    // Whole, the marker is as high as its top is wide.
    let (width, area) = (rows[0] as f64, rows.iter().sum::<usize>() as f64);
    let share_seen = area / (width * width / 2.0);
    assert!(width > 50.0 && (0.3..0.8).contains(&share_seen), "{share_seen} of a marker {width} px wide");
}
