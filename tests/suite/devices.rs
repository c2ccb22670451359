//! Devices that lack something, run out of memory, or are lost.

use orogen::{
    ErrorKind, Quality, Settings, Shading,
    internals::{go_without, gpu::OptionalFeature},
};

use crate::support::{
    assert_says,
    command::Outcome,
    dem::{LARGE, SMALL},
    rig::{Rig, differing_pixels},
};

#[test]
fn each_fallback_gives_the_same_picture() {
    let cameras = [SMALL.dem.camera([0.1, 0.9], 100.0, 50.0, -8.0), SMALL.dem.camera([0.6, 0.4], 900.0, 200.0, -60.0)];
    let pictures = |adjust: &dyn Fn(&mut Settings)| {
        let mut rig = Rig::new(SMALL.open(), |settings| {
            (settings.shading, settings.quality, settings.compressed_imagery) = (Shading::Imagery, Quality::Low, true);
            adjust(settings);
        });
        (
            cameras.map(|camera| rig.photograph(camera)),
            rig.gpu().adapter.clone(),
            rig.pool_layout().formats.imagery_as_bc1,
        )
    };
    let (usual, adapter, as_bc1) = pictures(&|_| {});
    assert!(adapter.features.indirect_count && as_bc1, "this test needs a device that has both features");
    // Lavapipe can draw only a mask this way. SwiftShader draws everything so.
    let [(texels, ..), (stored, adapter, _)] = [vec![], vec![OptionalFeature::TexelBuffers]].map(|without| {
        pictures(&|settings| {
            settings.shading = Shading::Mask;
            go_without(settings, &without)
        })
    });
    assert!(!adapter.has_texel_buffers && stored == texels);
    let (padded, adapter, _) = pictures(&|settings| go_without(settings, &[OptionalFeature::IndirectCount]));
    assert!(!adapter.features.indirect_count && padded == usual);
    // BC1 leaves the rounding of its two middle colours to the decoder, and NVIDIA's are up to 2% of their range off.
    let levels = if adapter.is_cpu() { 2 } else { 7 };
    let (decoded, _, as_bc1) = pictures(&|settings| go_without(settings, &[OptionalFeature::Bc]));
    assert!(!as_bc1 && decoded.iter().zip(&usual).all(|(a, b)| differing_pixels(a, b, levels) == 0));
}

#[test]
fn a_missing_device_or_feature_is_named_with_what_to_install() {
    let folder = SMALL.in_folder();
    let mut command = folder.command("render t.orogen -o out.png");
    command.env("VK_ICD_FILENAMES", "none.json").env("VK_DRIVER_FILES", "none.json");
    Outcome::of(&mut command).expect(1, &["no Vulkan device", "mesa-vulkan-drivers"]);
    folder.run("render t.orogen -o out.png --without multi-draw").expect(1, &["lacks multiDrawIndirect", "driver"]);
    folder.run("render t.orogen -o out.png --without float-depth").expect(1, &["lacks depth images of 32-bit floats"]);
    folder.run("render t.orogen -o out.png --device abacus").expect(1, &["abacus", "There are: 0: "]);
    folder.run("view t.orogen").expect(1, &["no window", "--headless"]);
    assert_eq!(folder.names(), ["cache", "t.orogen"]);
}

#[test]
fn running_out_of_gpu_memory_shrinks_the_pools() {
    let (folder, line) = (LARGE.in_folder(), "render t.orogen --size 320x180 --shading mask -o");
    folder.succeed(&format!("{line} usual.png"));
    Outcome::of(folder.command(&format!("{line} short.png")).env("OROGEN_FAULT", "memory=70M"))
        .expect(0, &["pools were cut to 32M"]);
    assert!(folder.read("short.png") == folder.read("usual.png"));
    Outcome::of(folder.command(&format!("{line} none.png")).env("OROGEN_FAULT", "memory=22M"))
        .expect(1, &["ran out of memory"]);
}

#[test]
fn a_lost_device_ends_with_a_message_and_a_saved_capture() {
    let folder = SMALL.in_folder();
    let mut command =
        folder.command("fly t.orogen --headless --size 64x64 --shading mask --frames 100 --capture run.json");
    Outcome::of(command.env("OROGEN_FAULT", "lost=30")).expect(1, &["the GPU was lost"]);
    assert_eq!(folder.json("run.json")["frames"].as_array().unwrap().len(), 30);
    assert_says(folder.succeed("report run.json"), &["cut short", "lost"]);
}

#[test]
fn the_pools_keep_within_the_heap_and_the_largest_allocation() {
    let camera = LARGE.dem.camera([0.5, 0.5], 900.0, 0.0, -30.0);
    let [usual, small_heap, small_pieces] = ["", "heap=100M", "allocation=17M"].map(|faults| {
        let mut rig = Rig::with_faults(LARGE.open(), faults, |_| {});
        (rig.photograph(camera), rig.gpu().allocated_bytes(), rig.reduced_budget())
    });
    assert!(matches!(usual, (_, 110_000_000.., None)) && matches!(small_heap, (_, ..100_000_000, Some(_))));
    assert!(small_pieces.2.is_some() && small_heap.0 == usual.0 && small_pieces.0 == usual.0);
}

#[test]
fn a_size_that_runs_out_of_memory_leaves_the_renderer_whole() {
    let camera = SMALL.dem.camera([0.5, 0.5], 900.0, 0.0, -30.0);
    let rig =
        |faults: &str, size| Rig::with_faults(SMALL.open(), faults, |it| (it.gpu_memory, it.size) = (24 << 20, size));
    let most_bytes = rig("", [1210, 1000]).gpu().allocated_bytes() + (1 << 20);
    let mut rig = rig(&format!("memory={most_bytes}"), [320, 180]);
    let before = rig.photograph(camera);
    // Either fits, but not beside the other.
    for size in [[1200, 1000], [1210, 1000]] {
        rig.settings_mut().size = size;
        rig.still(camera).unwrap();
    }
    rig.settings_mut().size = [4000, 4000];
    assert_eq!(rig.still(camera).unwrap_err().kind(), ErrorKind::OutOfGpuMemory);
    rig.settings_mut().size = before.size;
    assert!(rig.photograph(camera) == before);
}
