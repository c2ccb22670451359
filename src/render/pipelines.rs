//! Every pipeline of one variant.

use std::{collections::HashMap, mem::offset_of, path::Path};

use ash::vk;

use super::{shaders::Variant, targets::PICTURE_FORMAT};
use crate::{
    error::{Result, ensure},
    gpu::{Adapter, Bindings, Pipeline, Raster},
    parallel,
    stream::payload::GpuVertex,
};

const COMPUTE: [&str; 9] = [
    "refine.comp",
    "pages.comp",
    "select.comp",
    "order.comp",
    "indices.comp",
    "pyramid.comp",
    "coarsen.comp",
    "occlude.comp",
    "pick.comp",
];

pub struct Pipelines {
    pub variant: Variant,
    pub refine: Pipeline,
    pub pages: Pipeline,
    pub select: Pipeline,
    pub order: Pipeline,
    pub indices: Pipeline,
    pub pyramid: Pipeline,
    pub coarsen: Pipeline,
    pub occlude: Pipeline,
    pub pick: Pipeline,
    pub terrain: Pipeline,
    pub shade: Pipeline,
    pub overlays: Option<Overlays>,
}

pub struct Overlays {
    pub tint: Pipeline,
    pub wireframe: Option<Pipeline>,
    pub frustum: Pipeline,
}

impl Pipelines {
    pub fn new(bindings: &Bindings, adapter: &Adapter, variant: Variant, folder: Option<&Path>) -> Result<Self> {
        if let Some(folder) = folder {
            ensure!(folder.is_dir(), "{}: there is no such folder of shaders", folder.display());
        }
        let mut names = [&["shade.frag", "screen.vert", "terrain.vert"][..], &COMPUTE].concat();
        names.extend(variant.holes.then_some("holes.frag"));
        names.extend(
            ["overlay.vert", "overlay.frag", "frustum.vert", "frustum.frag"].iter().filter(|_| variant.overlays),
        );
        let mut codes = HashMap::new();
        let compile = |(): &mut (), name| Ok((name, variant.compile(name, folder, true)?));
        parallel::map_in_order(
            parallel::cores(),
            names,
            || (),
            compile,
            |(name, code)| {
                codes.insert(name, code);
                Ok(())
            },
        )?;

        let compute = |name: &str| Pipeline::compute(bindings, name, &codes[name]);
        let graphics = |name: &str, stages: &[&str], raster| {
            let stages: Vec<_> = stages.iter().filter_map(|stage| codes.get(stage).cloned()).collect();
            Pipeline::graphics(bindings, name, &stages, raster)
        };
        let attributes =
            [(vk::Format::R32G32B32_SINT, 0), (vk::Format::R32_SFLOAT, offset_of!(GpuVertex, height_m) as u32)];
        let vertices = Some((size_of::<GpuVertex>() as u32, &attributes[..1 + usize::from(variant.exaggerated)]));
        let picture = Raster { colour: Some(PICTURE_FORMAT), ..Raster::default() };
        let over = Raster { blends: true, ..picture };
        let overlay =
            |name, wireframe| graphics(name, &["overlay.vert", "overlay.frag"], Raster { vertices, wireframe, ..over });
        let overlays = || -> Result<_> {
            Ok(Overlays {
                tint: overlay("tint", false)?,
                wireframe: adapter.wireframe.then(|| overlay("wireframe", true)).transpose()?,
                frustum: graphics("frustum", &["frustum.vert", "frustum.frag"], Raster { lines: true, ..over })?,
            })
        };
        let depth_only = Raster { vertices, depth: Some(variant.samples), ..Raster::default() };
        Ok(Self {
            variant,
            refine: compute("refine.comp")?,
            pages: compute("pages.comp")?,
            select: compute("select.comp")?,
            order: compute("order.comp")?,
            indices: compute("indices.comp")?,
            pyramid: compute("pyramid.comp")?,
            coarsen: compute("coarsen.comp")?,
            occlude: compute("occlude.comp")?,
            pick: compute("pick.comp")?,
            terrain: graphics("terrain", &["terrain.vert", "holes.frag"], depth_only)?,
            shade: graphics("shade", &["screen.vert", "shade.frag"], picture)?,
            overlays: variant.overlays.then(overlays).transpose()?,
        })
    }
}
