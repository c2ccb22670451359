//! Submits frames to a device of our own, two in flight at a time.

use std::sync::Arc;

use glam::{DVec2, DVec3};

use super::{frame_log::EncodedFrame, frame_loop::FrameLoop};
use crate::{
    dataset::Dataset,
    error::{Error, Result, failure},
    gpu::{CommandBuffer, Commands, Gpu},
    render::{FrameContext, FrameRequest, frame, passes::Passes, shared::NEAR_M},
    settings::Settings,
    terrain::view::View,
};

pub const FRAMES_IN_FLIGHT: usize = 2;

/// How the picture that the targets hold was drawn.
#[derive(Clone, Copy)]
pub struct LastPicture {
    pub view: View,
    pub exaggeration: f64,
}

pub(super) fn is_within(pixel: DVec2, size: DVec2) -> bool {
    (pixel.cmpge(DVec2::ZERO) & pixel.cmplt(size)).all()
}

impl LastPicture {
    /// The place in the world, as exaggerated, that has this value in the depth image.
    pub fn place(&self, pixel: DVec2, depth: f32) -> Option<DVec3> {
        (depth > 0.0).then(|| self.view.eye + self.view.ray(pixel.floor() + 0.5) * f64::from(NEAR_M / depth))
    }
}

/// What a finished picture shows at a pixel.
#[derive(Clone, Copy, PartialEq)]
pub struct Pick {
    pub pixel: DVec2,
    pub place: Option<DVec3>,
}

pub struct FrameQueue {
    pub frames: FrameLoop,
    buffers: Vec<CommandBuffer>,
    /// Later frames would count on the uploads of one that never ran, so this lasts.
    failure: Option<Error>,
    last_picture: Option<LastPicture>,
    /// The pixel that each live picture picks as it is drawn, so that nothing waits for the GPU.
    pub cursor: Option<DVec2>,
    /// For each frame in flight.
    picks: [Option<(Option<DVec2>, LastPicture)>; FRAMES_IN_FLIGHT],
    /// From the newest frame that has finished.
    pub last_pick: Option<Pick>,
    /// At the ground in its middle.
    pub metres_per_px: Option<f64>,
}

impl FrameQueue {
    pub fn new(gpu: &Gpu, dataset: Arc<Dataset>, settings: Settings) -> Result<Self> {
        let buffer = |_| CommandBuffer::new(gpu, "a frame's commands");
        Ok(Self {
            frames: FrameLoop::new(gpu, dataset, settings, FRAMES_IN_FLIGHT, None)?,
            buffers: (0..FRAMES_IN_FLIGHT).map(buffer).collect::<Result<_>>()?,
            failure: None,
            last_picture: None,
            cursor: None,
            picks: Default::default(),
            last_pick: None,
            metres_per_px: None,
        })
    }

    /// Submits a picture. It waits for the frame before last, and never for a read.
    pub fn draw(&mut self, request: &FrameRequest) -> Result<()> {
        self.submit_picture(request, frame::picture)
    }

    /// The same, with what `interface` records over it, and a pick at the cursor.
    pub fn draw_with_interface(
        &mut self,
        request: &FrameRequest,
        mut interface: impl FnMut(&Commands) -> Result<()>,
    ) -> Result<()> {
        // The frame goes to the GPU even if this fails, since the pager counts on its uploads.
        let (mut drawn, size) = (Ok(()), glam::UVec2::from(self.frames.settings.size).as_dvec2());
        let cursor = self.cursor.filter(|&pixel| is_within(pixel, size));
        self.submit_picture(request, |passes, frame| {
            let interface = &mut |commands: &Commands| drawn = interface(commands);
            frame::picture_for_viewer(passes, frame, interface, cursor.unwrap_or_default().as_ivec2())
        })?;
        self.picks[self.frames.encoder.last_slot()] = self.last_picture.map(|picture| (cursor, picture));
        drawn
    }

    /// Submits the passes that `contents` calls, which leave a picture, and keeps its record.
    pub fn submit_picture(
        &mut self,
        request: &FrameRequest,
        contents: impl FnOnce(&Passes, &FrameContext),
    ) -> Result<()> {
        let encoded = self.submit(request, contents)?;
        self.frames.picture_submitted(&encoded);
        let settings = self.frames.drawn_settings();
        let view = request.view(self.frames.encoder.dataset.placement(), settings);
        self.last_picture = Some(LastPicture { view, exaggeration: settings.exaggeration });
        Ok(())
    }

    pub(super) fn submit(
        &mut self,
        request: &FrameRequest,
        contents: impl FnOnce(&Passes, &FrameContext),
    ) -> Result<EncodedFrame> {
        self.failure.clone().map_or(Ok(()), Err)?;
        request.check(self.frames.encoder.dataset.placement())?;
        let slot = self.frames.encoder.next_slot();
        self.retire(slot)?;
        self.frames.choose_look(request)?;
        self.fit_targets()?;
        let start = self.frames.begin(request)?;
        self.last_picture = None;
        self.page()?;
        let encoded = self.frames.encode(start, self.buffers[slot].begin()?, request, contents);
        self.buffers[slot].submit().inspect_err(|error| self.failure = Some(error.clone())).map(|()| encoded)
    }

    /// Makes the images that the settings' size needs.
    pub fn fit_targets(&mut self) -> Result<()> {
        if self.frames.encoder.needs_new_targets(self.frames.settings.size) {
            self.finish()?;
            // A window may still be copying from the old ones.
            self.frames.encoder.gpu.wait_idle()?;
            (self.last_picture, self.last_pick) = (None, None);
        }
        self.frames.encoder.fit_targets(self.frames.settings.size)
    }

    /// Waits now for what the next frame would wait for, so that its camera can be chosen afterwards.
    pub fn wait_for_slot(&mut self) -> Result<()> {
        self.retire(self.frames.encoder.next_slot())
    }

    pub fn is_idle(&self) -> bool {
        self.frames.encoder.frames.iter().all(|frame| !frame.is_pending)
    }

    /// Gives the pager the newest report that the GPU has finished. The older frame in flight has been retired.
    pub(super) fn page(&mut self) -> Result<()> {
        let (older, newer) = (self.frames.encoder.next_slot(), self.frames.encoder.last_slot());
        self.frames.page(if self.buffers[newer].is_done()? { newer } else { older })
    }

    /// Waits for the frames in flight.
    pub fn finish(&mut self) -> Result<()> {
        let oldest = self.frames.encoder.next_slot();
        (0..FRAMES_IN_FLIGHT).try_for_each(|age| self.retire((oldest + age) % FRAMES_IN_FLIGHT))
    }

    pub(super) fn forget_picture(&mut self) {
        self.last_picture = None;
    }

    pub fn last_picture(&self) -> Result<LastPicture> {
        self.last_picture.ok_or_else(|| failure!(InvalidArgument => "there is no picture: draw a frame first"))
    }

    fn retire(&mut self, slot: usize) -> Result<()> {
        self.buffers[slot].wait()?;
        let frame = &self.frames.encoder.frames[slot];
        if frame.is_pending {
            let (picked, counters) = (self.picks[slot].take(), frame.counters());
            self.last_pick = picked.and_then(|(pixel, picture)| {
                Some(Pick { pixel: pixel?, place: picture.place(pixel?, counters.picked_depth) })
            });
            let focal_px = picked.filter(|_| counters.middle_depth > 0.0).map(|(_, picture)| picture.view.focal_px.y);
            self.metres_per_px = focal_px.map(|focal_px| f64::from(NEAR_M / counters.middle_depth) / focal_px);
        }
        self.frames.retire(slot)
    }
}

impl Drop for FrameQueue {
    fn drop(&mut self) {
        // This covers a window's copy too. On a lost device nothing is pending any more.
        let _ = self.frames.encoder.gpu.wait_idle();
    }
}
