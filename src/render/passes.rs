//! The passes of a frame. Each starts with the barriers that its inputs need.

use std::mem::offset_of;

use ash::vk::{FrontFace, PrimitiveTopology};

use super::{
    Geometry, Panel,
    pipelines::Pipelines,
    pools::Pools,
    settings::{ColourBy, Settings},
    shared::{Frame, PYRAMID_LEVELS, Tally, WORKGROUP},
    targets::{Targets, pyramid_size},
};
use crate::{
    capture::Pass,
    error::Result,
    gpu::{Attachment, Bindings, Commands, Queries, Use},
    stream::Kind,
};

/// Everything that the passes use.
pub struct Passes<'a> {
    pub commands: &'a Commands,
    pub queries: &'a Queries,
    pub bindings: &'a Bindings,
    pub pipelines: &'a Pipelines,
    pub pools: &'a Pools,
    pub targets: &'a Targets,
    pub frame: &'a Frame,
    /// Set where no back face can be seen.
    pub front: Option<FrontFace>,
}

impl Passes<'_> {
    fn begin(&self, pass: Pass) -> impl Drop {
        self.queries.pass(self.commands, pass.label())
    }

    fn between_dispatches(&self) {
        self.commands.barrier(&[Use::Compute], &[Use::Compute]);
    }

    /// Workgroups with `threads` for each slot in use.
    fn over_slots(&self, kind: Kind, threads: u32) -> [u32; 2] {
        [(threads * self.frame.pools[kind as usize].slots).div_ceil(WORKGROUP), 1]
    }

    /// Marks the cut of each pool, asks for what it lacks, and fills the page table.
    pub fn refine(&self) {
        let _pass = self.begin(Pass::Refine);
        self.commands.barrier(&[Use::CopyTo, Use::Compute], &[Use::Compute, Use::Draw]);
        let kinds = || Kind::ALL.into_iter().filter(|&kind| self.frame.pools[kind as usize].slots > 0);
        for (kind, lens) in kinds().flat_map(|kind| (0..self.frame.lens_count).map(move |lens| (kind, lens))) {
            self.commands.push(self.bindings, [kind as u32, lens, 0, 0]);
            self.commands.dispatch(&self.pipelines.refine, self.over_slots(kind, 4));
            self.between_dispatches();
        }
        for kind in kinds().filter(|kind| kind.layer().is_some()) {
            self.commands.push(self.bindings, [kind as u32, 0, 0, 0]);
            self.commands.dispatch(&self.pipelines.pages, self.over_slots(kind, 1));
            self.between_dispatches();
        }
    }

    /// Chooses the patches and their steps, and writes their indices and the first list of draws.
    pub fn select(&self) {
        let _pass = self.begin(Pass::Select);
        self.commands.dispatch(&self.pipelines.select, self.over_slots(Kind::Groups, 4));
        self.between_dispatches();
        self.commands.dispatch_indirect(&self.pipelines.order, &self.pools.tally, offset_of!(Tally, chosen_dispatch));
        self.between_dispatches();
        self.commands.dispatch_indirect(&self.pipelines.indices, &self.pools.tally, offset_of!(Tally, stale_dispatch));
    }

    fn draw_list(&self, list: u32) {
        let (count, most) = (offset_of!(Tally, draws) + 4 * list as usize, 4 * self.frame.pools[0].slots);
        self.commands.use_mesh(&self.pools.vertices, &self.pools.indices);
        self.commands.draw_list(&self.pools.draws, list * self.frame.max_patches, most, (&self.pools.tally, count));
    }

    fn draw_depth(&self, clear: bool, draw: impl FnOnce()) {
        let (_pass, image) = (self.begin(Pass::Draw), &self.targets.depth);
        self.commands.barrier(&[Use::Compute], &[Use::Draw]);
        if clear {
            self.commands.discard(image, Use::Sample, Use::Depth)
        } else {
            self.commands.transition(image, Use::Sample, Use::Depth)
        }
        self.commands.render(Attachment::Depth { image, clear }, || {
            self.commands.use_graphics(&self.pipelines.terrain, PrimitiveTopology::TRIANGLE_LIST, self.front);
            draw();
        });
        self.commands.transition(image, Use::Depth, Use::Sample);
    }

    /// Draws the first or the second list into the depth image.
    pub fn draw(&self, list: u32) {
        self.draw_depth(list == 0, || self.draw_list(list));
    }

    pub fn draw_other(&self, geometry: &dyn Geometry) {
        self.draw_depth(true, || geometry.draw(self.commands));
    }

    /// Builds the depth pyramid, tests the chosen patches against it, and writes the second list.
    pub fn occlude(&self) {
        let _pass = self.begin(Pass::Occlude);
        self.commands.barrier(&[Use::Draw, Use::Compute], &[Use::Compute]);
        for level in 0..PYRAMID_LEVELS {
            self.commands.push(self.bindings, [level, 0, 0, 0]);
            let cells = pyramid_size(self.targets.depth.shape.size, level);
            self.commands.dispatch(
                if level == 0 { &self.pipelines.pyramid } else { &self.pipelines.coarsen },
                cells.map(|cells| cells.div_ceil(8)),
            );
            self.between_dispatches();
        }
        self.commands.dispatch_indirect(&self.pipelines.occlude, &self.pools.tally, offset_of!(Tally, chosen_dispatch));
    }

    pub fn shade(&self) {
        let _pass = self.begin(Pass::Shade);
        self.commands.discard(&self.targets.picture, Use::CopyFrom, Use::Colour);
        self.commands.render(Attachment::Colour(&self.targets.picture), || {
            self.commands.use_graphics(&self.pipelines.shade, PrimitiveTopology::TRIANGLE_LIST, None);
            self.commands.draw(3);
        });
    }

    /// Tints, the wireframe, a frozen frustum out to `frustum_m`, and the panel.
    pub fn overlay(&self, settings: &Settings, frustum_m: Option<f32>, panel: Option<Panel>) -> Result<()> {
        if self.pipelines.overlays.is_none() && panel.is_none() {
            return Ok(());
        }
        let _pass = self.begin(Pass::Overlay);
        self.commands.transition(&self.targets.picture, Use::Colour, Use::Colour);
        self.commands.render_over(&self.targets.picture, || {
            if let Some(overlays) = &self.pipelines.overlays {
                let tint =
                    Some(&overlays.tint).filter(|_| ![ColourBy::Nothing, ColourBy::Tile].contains(&settings.colour_by));
                let wireframe = overlays.wireframe.as_ref().filter(|_| settings.wireframe);
                for (pipeline, colour_by) in [(tint, settings.colour_by), (wireframe, ColourBy::Nothing)] {
                    let Some(pipeline) = pipeline else { continue };
                    self.commands.push(self.bindings, [colour_by as u32, 0, 0, 0]);
                    self.commands.use_graphics(pipeline, PrimitiveTopology::TRIANGLE_LIST, self.front);
                    (0..2).for_each(|list| self.draw_list(list));
                }
                if let Some(depth_m) = frustum_m {
                    self.commands.push(self.bindings, [depth_m.to_bits(), 0, 0, 0]);
                    self.commands.use_graphics(&overlays.frustum, PrimitiveTopology::LINE_LIST, None);
                    self.commands.draw(16);
                }
            }
            panel.map_or(Ok(()), |draw| draw(self.commands))
        })
    }
}
