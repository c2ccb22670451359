//! One frame, from top to bottom.

use ash::vk::FrontFace;

use super::{
    Extras, Renderer, Shot,
    passes::Passes,
    settings::{Cull, Shading},
    shared::{self, Frame, Tally},
    uniform,
};
use crate::{capture::Pass, error::Result, gpu::Use, stream::Kind};

/// How long a new tile takes to fade in.
pub(super) const FADE_MS: u32 = 250;

/// How much of a frame to run.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Work {
    /// Upload and refine, to learn what is missing.
    Probe,
    /// Draw as well, so that the next frame knows what is hidden.
    Rehearsal,
    Picture,
}

impl Renderer {
    pub(super) fn run(&mut self, shot: &Shot, work: Work, mut extras: Extras) -> Result<()> {
        let slot = self.next_slot();
        self.retire(slot)?;
        let started = self.meter.start();
        self.adapt(shot)?;
        self.page()?;
        self.number += 1;
        let frame = self.uniforms(shot, extras.geometry.is_some());
        let front = self.front_face(shot);

        let flight = &mut self.frames[slot];
        std::mem::swap(&mut flight.uploads, &mut self.uploads);
        flight.rungs = Kind::ALL.map(|kind| self.pager.looseness(kind).0);
        flight.slots = frame.pools.map(|pool| pool.slots);
        flight.commands.begin()?;
        let (commands, queries, pools) = (&flight.commands, &flight.queries, &self.pools);
        queries.begin(commands);
        commands.bind(&self.bindings);
        let others = {
            let _pass = queries.pass(commands, Pass::Upload.label());
            commands.barrier(&[Use::Compute, Use::Draw, Use::CopyFrom, Use::CopyTo], &[Use::CopyTo]);
            commands.update(&pools.frame, &frame);
            commands.update(&pools.tally, &Tally::empty());
            commands.zero(&pools.pages);
            if !self.gpu.adapter.indirect_count {
                commands.zero(&pools.draws);
            }
            self.staging.copy_items(commands, pools, &flight.uploads);
            self.staging.copy_links(commands, pools, &mut self.pager, &mut flight.links);
            extras.geometry.as_mut().map(|geometry| geometry.prepare(slot, commands)).transpose()?
        };

        let (pipelines, targets) = (&self.pipelines, &self.targets);
        let passes =
            Passes { commands, queries, bindings: &self.bindings, pipelines, pools, targets, frame: &frame, front };
        passes.refine();
        if work != Work::Probe {
            if let Some(geometry) = extras.geometry {
                passes.draw_other(geometry);
            } else {
                passes.select();
                passes.draw(0);
                if frame.culling == Cull::All as u32 {
                    passes.occlude();
                    passes.draw(1);
                }
            }
        }
        if work == Work::Picture {
            passes.shade();
            let frustum_m = shot.frozen.map(|_| self.dataset.placement().extent_m() as f32 / 4.0);
            passes.overlay(&self.settings, frustum_m, extras.panel)?;
        }
        {
            let _pass = queries.pass(commands, Pass::Output.label());
            if work == Work::Picture {
                commands.transition(&targets.picture, Use::Colour, Use::CopyFrom);
            }

            flight.copy_report(pools);
        }
        queries.end(commands);

        let submitted_ms = self.meter.now_ms();
        flight.commands.submit(None)?;
        flight.number = self.number;
        if let Some(swapchain) = self.swapchain.as_mut().filter(|_| work == Work::Picture) {
            swapchain.show(&targets.picture)?;
        }
        self.meter.count_uploads(&flight.uploads, &pools.plan);
        if work == Work::Picture {
            let mut record = self.meter.record(started, submitted_ms, &self.dataset, &self.pager, &pools.plan);
            (record.camera, record.gpu_memory_bytes) = (shot.camera.into(), self.gpu.allocated_bytes());
            (record.bound_px, record.texture_bound_px) =
                (frame.pools[0].bound_px.into(), frame.pools[1].bound_px.max(frame.pools[2].bound_px).into());
            (record.triangles, record.patches) = others.unwrap_or_default();
            flight.record = Some(record);
        }
        Ok(())
    }

    fn uniforms(&self, shot: &Shot, has_other_geometry: bool) -> Frame {
        let (settings, plan, variant) = (&self.settings, &self.pools.plan, self.pipelines.variant);
        let pool = |kind: Kind| {
            let (is_used, bound_px) = match kind {
                Kind::Groups => (!has_other_geometry, settings.error),
                Kind::Relief => (variant.shading != Shading::Mask || variant.holes, settings.texture_error),
                Kind::Imagery => (variant.shading == Shading::Imagery, settings.texture_error),
            };
            shared::Pool {
                first_slot: plan.first_slot(kind),
                slots: if is_used { self.pager.pools[kind as usize].high_water() } else { 0 },
                bound_px: bound_px as f32 * self.pager.looseness(kind).1 * self.governor.looseness(kind),
                first_page: plan.first_page(kind),
            }
        };
        // A frozen cut is seen from elsewhere, so the picture's depth says nothing about what it hides.
        let culling = if shot.frozen.is_some() && settings.cull == Cull::All { Cull::Frustum } else { settings.cull };
        Frame {
            pools: Kind::ALL.map(pool),
            number: self.number,
            now_ms: self.meter.now_ms() as u32 + 1,
            fade_ms: if shot.is_settled { 0 } else { FADE_MS },
            culling: culling as u32,
            max_patches: plan.max_patches(),
            ..uniform::frame(&self.dataset, settings, shot)
        }
    }

    /// The underside shows only from beyond the rim, or through a hole.
    fn front_face(&self, shot: &Shot) -> Option<FrontFace> {
        let placement = self.dataset.placement();
        let at = placement.grid_from_map(shot.camera.position().truncate());
        let is_within = at.min_element() >= 0.0 && at.cmple((placement.grid.size() - 1).as_dvec2()).all();
        let is_mirrored = placement.map_from_grid.matrix2.determinant() < 0.0;
        let front = if is_mirrored { FrontFace::CLOCKWISE } else { FrontFace::COUNTER_CLOCKWISE };
        (is_within && !self.pipelines.variant.holes).then_some(front)
    }
}
