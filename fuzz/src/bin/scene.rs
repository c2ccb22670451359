//! Scenes in TOML, read, saved and read again.

#![no_main]

use orogen::internals::app::scene_choice::SceneChoice;
use orogen_fuzz::file_with;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = file_with("fuzzed.toml", bytes);
    let read = |allows_urls| SceneChoice::default().over_file(&path, &[], allows_urls);
    assert!(!read(false).is_ok_and(|scene| !scene.saved_urls().is_empty()));
    if let Ok((saved, _)) = read(true).and_then(|scene| scene.to_toml(&path)) {
        file_with("fuzzed.toml", saved.as_bytes());
        read(true).expect("a saved scene opens");
    }
});
