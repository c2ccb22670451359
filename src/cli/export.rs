//! `orogen export`.

use std::{path::PathBuf, time::Instant};

use super::flags::{
    Flags,
    scene::{BoundsFlag, Flat, SceneFlags, overlays, with_renderer},
};
use crate::{
    ExportOptions, Layer, LiveRenderer, Picture, Progress, Result, Settings, Shading, Terrain,
    app::{
        access::Access,
        scene_choice::SceneChoice,
        terminal::{TerminalProgress, say},
    },
    error::ensure,
    export::MeshFormat,
    util::values,
};

const EXAMPLES: &str = "\
Examples:
  orogen export dem.tif -o valley.glb --max-error 2 --layer ortho.tif
  orogen export alps.orogen -o matterhorn.stl --max-error 5 --bounds lonlat:7.6,45.94,7.72,46.01 --print-size 150
  orogen export alps.orogen -o tiles --max-error 1 && orogen serve tiles --cors '*'";

/// Write a mesh within a stated error: glTF, STL, or tiles for CesiumJS
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A .glb, an .stl, or a folder for quantized-mesh tiles
    #[arg(short, long, value_name = "OUT.glb|OUT.stl|FOLDER")]
    output: PathBuf,
    /// How far the mesh may lie above or below any sample
    #[arg(long, value_name = "METRES", value_parser = |text: &str| values::within(text, 0.0, 1e6))]
    max_error: f64,
    #[command(flatten)]
    bounds: BoundsFlag,
    /// The pixels along the longer side of a glTF's texture, or 0 for none [default: by the samples, up to 4096]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=16_384))]
    texture_size: Option<u32>,
    #[command(flatten)]
    export: Flags<ExportOptions>,
    #[command(flatten)]
    pub scene: SceneFlags<Flat>,
}

impl Arguments {
    fn texture(
        &self,
        choice: &SceneChoice,
        terrain: &Terrain,
        layers: &[Layer],
        bounds: Option<[f64; 4]>,
        progress: &Progress,
    ) -> Result<Picture> {
        let samples = terrain.dataset().source_region().within(terrain.placement(), bounds)?.size.max_element() as u32;
        let is_pictured = !layers.is_empty() || terrain.dataset().description().imagery.is_some();
        let side = self.texture_size.unwrap_or(if is_pictured { 4096 } else { (2 * samples).clamp(512, 4096) });
        let mut settings = choice.settings.clone().for_stills();
        // The mesh will be lit again, so it gets no light from the side unless that was asked for.
        if (settings.sun, settings.time) == (Settings::default().sun, None)
            && !self.scene.is_given("sun")
            && settings.shading != Shading::Hillshade
        {
            settings.sun = [0.0, 90.0];
        }
        let overlays = overlays(choice, terrain)?;
        with_renderer(terrain, settings, |renderer| {
            renderer.set_overlays(&overlays)?;
            renderer.set_layers(layers)?;
            renderer.set_progress(progress);
            renderer.render_texture(bounds, side)
        })
    }
}

pub fn run(arguments: Arguments, access: Access) -> Result<()> {
    let (Arguments { output, max_error, bounds, export, scene, .. }, start) = (&arguments, Instant::now());
    let (format, choice) = (MeshFormat::of(output)?, scene.choice(None, access)?);
    let has_texture = format == MeshFormat::Gltf && arguments.texture_size != Some(0);
    let (terrain, layers) = scene.open(&choice, format.output(output, access.force).as_slice(), &[])?;
    if !has_texture && (!layers.is_empty() || !choice.overlays.is_empty()) {
        say("warning: only a .glb with a texture shows layers and overlays");
    }
    ensure!(format == MeshFormat::Gltf || arguments.texture_size.is_none(), InvalidArgument => "--texture-size is for a .glb");
    let (bounds, exaggeration) = (bounds.on(&terrain)?, choice.settings.exaggeration);
    let exported = TerminalProgress::start().run_until_interrupted(|progress| {
        let texture =
            has_texture.then(|| arguments.texture(&choice, &terrain, &layers, bounds, progress)).transpose()?;
        let options = ExportOptions { bounds, exaggeration, texture, force: access.force, ..export.options.clone() };
        terrain.export(output, *max_error, &options, progress)
    })?;
    let (megabytes, seconds) = (exported.bytes as f64 / 1e6, start.elapsed().as_secs_f64());
    say(format!("wrote {}: {} triangles, {megabytes:.2} MB in {seconds:.1} s", output.display(), exported.triangles));
    Ok(())
}
