//! Submits frames to a device of our own, two in flight at a time.

use std::sync::Arc;

use super::{frame_log::EncodedFrame, frame_loop::FrameLoop};
use crate::{
    dataset::Dataset,
    error::{Result, failure},
    gpu::{CommandBuffer, Commands, Gpu},
    render::{FrameContext, FrameRequest, frame, passes::Passes},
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

pub struct FrameQueue {
    pub frames: FrameLoop,
    buffers: Vec<CommandBuffer>,
    last_picture: Option<LastPicture>,
}

impl FrameQueue {
    pub fn new(gpu: &Gpu, dataset: Arc<Dataset>, settings: Settings) -> Result<Self> {
        let buffer = |_| CommandBuffer::new(gpu, "a frame's commands");
        Ok(Self {
            frames: FrameLoop::new(gpu, dataset, settings, FRAMES_IN_FLIGHT, None)?,
            buffers: (0..FRAMES_IN_FLIGHT).map(buffer).collect::<Result<_>>()?,
            last_picture: None,
        })
    }

    /// Submits a picture. It waits for the frame before last, and never for a read.
    pub fn draw(&mut self, request: &FrameRequest) -> Result<()> {
        self.submit_picture(request, |passes, frame| frame::picture(passes, frame, None))
    }

    /// The same, with what `interface` records over it.
    pub fn draw_with_interface(
        &mut self,
        request: &FrameRequest,
        mut interface: impl FnMut(&Commands) -> Result<()>,
    ) -> Result<()> {
        // The frame goes to the GPU even if this fails, since the pager counts on its uploads.
        let mut drawn = Ok(());
        self.submit_picture(request, |passes, frame| {
            frame::picture(passes, frame, Some(&mut |commands| drawn = interface(commands)))
        })?;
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
        let settings = &self.frames.settings;
        let view = request.view(self.frames.encoder.dataset.placement(), settings);
        self.last_picture = Some(LastPicture { view, exaggeration: settings.exaggeration });
        Ok(())
    }

    pub(super) fn submit(
        &mut self,
        request: &FrameRequest,
        contents: impl FnOnce(&Passes, &FrameContext),
    ) -> Result<EncodedFrame> {
        request.check(self.frames.encoder.dataset.placement())?;
        let slot = self.frames.encoder.next_slot();
        self.retire(slot)?;
        if self.frames.encoder.needs_new_targets(&self.frames.settings, request) {
            self.finish()?;
            // A window may still be copying from the old ones.
            self.frames.encoder.gpu.wait_idle()?;
            self.last_picture = None;
        }
        let start = self.frames.begin(request)?;
        self.last_picture = None;
        self.page()?;
        let encoded = self.frames.encode(start, self.buffers[slot].begin()?, request, contents);
        self.buffers[slot].submit().map(|()| encoded)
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

    pub fn last_picture(&self) -> Result<LastPicture> {
        self.last_picture.ok_or_else(|| failure!(InvalidArgument => "there is no picture: draw a frame first"))
    }

    fn retire(&mut self, slot: usize) -> Result<()> {
        self.buffers[slot].wait()?;
        self.frames.retire(slot)
    }
}

impl Drop for FrameQueue {
    fn drop(&mut self) {
        // This covers a window's copy too. On a lost device nothing is pending any more.
        let _ = self.frames.encoder.gpu.wait_idle();
    }
}
