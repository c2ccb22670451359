//! Has the sample drawn into images of its own, on a Vulkan device of its own, and then draws a red marker against the
//! terrain's depth: `cargo run --example own_device -- [OUT.png]`.
//!
//! The marker's tip is on the floor of a valley, so the ridge in front hides its lower part. `host/` is the plain
//! Vulkan that any renderer has already.

#![allow(unsafe_code)]

mod host;

use glam::{DMat4, DVec3, DVec4};
use host::{Host, Result};
use orogen::{
    BuildOptions, Camera, EmbeddedRenderer, HostDevice, HostFrame, LiveRenderer, Settings, TargetFormats, Terrain,
};

const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/elk-mountains.tif");
const SIZE: [u32; 2] = [960, 540];
const CAMERA: Camera = Camera { x: -107.112, y: 38.9535, z: 4000.0, heading: 15.0, pitch: -6.0 };
/// Longitude and latitude.
const MARKED: [f64; 2] = [-107.0965, 38.977];
const MARKER_M: f64 = 600.0;

/// With y down, as Vulkan has it, and with reversed depth and no far plane.
fn projection(fov_degrees: f64, near_m: f64) -> DMat4 {
    let zoom = 1.0 / (fov_degrees.to_radians() / 2.0).tan();
    let aspect = f64::from(SIZE[0]) / f64::from(SIZE[1]);
    DMat4::from_cols(DVec4::X * zoom / aspect, DVec4::NEG_Y * zoom, DVec4::NEG_W, DVec4::Z * near_m)
}

/// A triangle as wide as it is high, which stands on its tip and faces the camera. Its corners are in view space.
fn marker(terrain: &Terrain, view_from_world: DMat4) -> Result<[DVec3; 3]> {
    let [x, y] = MARKED;
    let height_m = terrain.height_at(x, y)?.ok_or("the marker is off the terrain")?;
    let tip = view_from_world.transform_point3(terrain.world_from_map([x, y, height_m]).into());
    Ok([tip, tip + MARKER_M * DVec3::new(0.5, 1.0, 0.0), tip + MARKER_M * DVec3::new(-0.5, 1.0, 0.0)])
}

fn main() -> Result<()> {
    let output = std::env::args().nth(1).unwrap_or("own_device.png".into());
    let folder = tempfile::tempdir()?;
    let dataset = folder.path().join("sample.orogen");
    orogen::build(&[SAMPLE], &dataset, &BuildOptions::default())?;
    let terrain = Terrain::open(&dataset)?;

    // The world's numbers are large, so the matrices stay in double precision until they have met the marker.
    let view_from_world = DMat4::from_cols_array_2d(&terrain.view_from_world(CAMERA));
    let clip_from_view = projection(50.0, 1.0);
    let clip_from_world = (clip_from_view * view_from_world).to_cols_array_2d();
    let corners = marker(&terrain, view_from_world)?.map(|corner| (clip_from_view * corner.extend(1.0)).as_vec4());

    let host = Host::new(SIZE)?;
    let mut device = HostDevice::new(&host.instance, host.physical_device, &host.device, host.queue_family);
    device.frames_in_flight = 1;
    let formats = TargetFormats::new(host::COLOUR_FORMAT, host::DEPTH_FORMAT);
    // SAFETY: the host enables the features that Orogen needs, outlives the renderer, and waits for every frame.
    let mut renderer = unsafe { EmbeddedRenderer::new(&terrain, Settings::default(), &device, formats)? };

    while !renderer.is_settled() || renderer.needs_redraw() {
        host.run_frame(|commands| {
            let frame = HostFrame::new(commands, host.colour.view, host.depth.view, SIZE, clip_from_world);
            // SAFETY: both images are ready as attachments, and the frame before this one has finished.
            unsafe { renderer.record(&frame)? };
            host.draw_triangle(commands, corners);
            Ok(())
        })?;
    }
    host.save(&output)?;
    println!("wrote {output}");
    Ok(())
}
