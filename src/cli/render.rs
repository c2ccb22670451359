//! `orogen render`.

use std::path::PathBuf;

use super::Scene;
use crate::{
    error::Result,
    files,
    render::{Renderer, with_device},
    sources,
    terrain::camera::Camera,
};

const EXAMPLES: &str = "\
Examples:
  orogen render -o sample.png
  orogen render earth -o earth.png --camera 80,20,9000000,0,-90
  orogen render alps.orogen -o mask.png --shading mask --cull frustum --mesh frame.ply --stats frame.json";

/// Draw one picture, once loading has settled
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The picture to write
    #[arg(short, long, value_name = "OUT.png")]
    output: PathBuf,
    /// x and y in the terrain's CRS, metres, and degrees [default: a view of the whole]
    #[arg(long, value_name = "X,Y,Z,HEADING,PITCH", allow_hyphen_values = true)]
    camera: Option<Camera>,
    /// Write the triangles that the GPU drew
    #[arg(long, value_name = "OUT.ply")]
    mesh: Option<PathBuf>,
    /// Write the frame's record
    #[arg(long, value_name = "OUT.json")]
    stats: Option<PathBuf>,
    #[command(flatten)]
    scene: Scene,
}

pub fn run(Arguments { output, camera, mesh, stats, scene }: Arguments) -> Result<()> {
    let outputs: Vec<_> = [Some(&*output), mesh.as_deref(), stats.as_deref()].into_iter().flatten().collect();
    files::check_outputs(&outputs, scene.terrain.as_deref().as_slice())?;
    let dataset = scene.open()?;
    let camera = camera.unwrap_or_else(|| sources::first_camera(&dataset));
    with_device(&scene.settings, |gpu| {
        let mut renderer = Renderer::new(gpu, dataset.clone(), scene.settings.clone().for_stills(), || {})?;
        renderer.measure(stats.is_some())?;
        let record = renderer.still(camera)?;
        renderer.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
        if record.error_px > scene.settings.error * 1.0001 && record.bound_px <= scene.settings.error * 1.0001 {
            eprintln!(
                "warning: the data set's finest mesh is up to {:.2} px from the source in this view",
                record.error_px
            );
        } else if record.triangles == 0 {
            eprintln!(
                "warning: no terrain is in view. --camera={} sees all of it",
                crate::flight::tour::overview(dataset.placement())
            );
        }
        renderer.picture()?.save(&output)?;
        if let Some(path) = &mesh {
            files::write(path, &renderer.mesh()?.ply(dataset.placement()))?;
        }
        stats.iter().try_for_each(|path| {
            files::write(path, &serde_json::to_vec_pretty(&record).expect("a record is plain data"))
        })
    })
}
