//! What both kinds of renderer offer between frames.

use super::overlay::Overlay;
use crate::{
    capture::FrameRecord,
    error::Result,
    flight::{Look, Shot},
    runtime::FrameLoop,
    settings::Settings,
};

pub(crate) trait HasFrames {
    fn frames(&self) -> &FrameLoop;

    fn frames_mut(&mut self) -> &mut FrameLoop;

    /// Completes the records of the frames in flight, if they are ours to wait for.
    fn flush(&mut self) -> Result<()>;
}

/// What a [`Renderer`](crate::Renderer) and an [`EmbeddedRenderer`](crate::EmbeddedRenderer) offer between frames.
///
/// None of it waits for the GPU. Only those two implement it.
#[expect(private_bounds, reason = "it seals the trait, and keeps its insides out of reach")]
pub trait LiveRenderer: HasFrames {
    /// The settings in force.
    fn settings(&self) -> &Settings {
        &self.frames().settings
    }

    /// Changes the settings, from the next frame on. A new look that needs other shaders shows once a thread has compiled
    /// them. Only an [`EmbeddedRenderer`](crate::EmbeddedRenderer) waits for that, when it is first exaggerated.
    ///
    /// It refuses values out of range, and changes to `device`, `validate`, `gpu_memory` and `compressed_imagery`.
    fn set_settings(&mut self, settings: Settings) -> Result<()> {
        self.frames_mut().set_settings(settings)
    }

    /// Draws these on the terrain in place of any before, the later on top. They were loaded for the same terrain.
    ///
    /// It prepares them on this thread. Live frames show them once their shaders have been compiled.
    fn set_overlays(&mut self, overlays: &[Overlay]) -> Result<()> {
        self.frames_mut().set_overlays(overlays.iter().map(|overlay| overlay.0.clone()).collect())
    }

    /// Takes all but the camera from a frame of a flight: the settings that its keys have, and how far its track is flown.
    fn follow(&mut self, shot: &Shot) -> Result<()> {
        self.frames_mut().encoder.flown_s = shot.time_s;
        if shot.look() == Look::default() {
            return Ok(());
        }
        let mut settings = self.settings().clone();
        shot.apply_to(&mut settings);
        self.set_settings(settings)
    }

    /// Whether the last view has all that it needs, or all that fits in memory.
    ///
    /// The GPU finds that out, so it becomes true a frame or two after the last item arrives.
    fn is_settled(&self) -> bool {
        self.frames().is_settled()
    }

    /// Whether another frame from the same camera would look different, or find out more.
    ///
    /// While it is false, a program whose camera rests may sleep until its [waker](Self::set_waker) is called.
    fn needs_redraw(&self) -> bool {
        self.frames().has_more_to_draw()
    }

    /// Has an I/O thread call `wake` when data has arrived that the next frame will use. It must return quickly.
    fn set_waker(&mut self, wake: impl Fn() + Send + Sync + 'static) {
        self.frames().encoder.pager.loader.set_waker(wake);
    }

    /// Whether the frames to come get GPU times and pipeline statistics. It is off at first.
    fn set_profiling(&mut self, is_on: bool) {
        self.frames_mut().profiles = is_on;
    }

    /// The figures of the frames that have finished since the last call, oldest first. The last 16 are kept.
    fn take_records(&mut self) -> impl Iterator<Item = FrameRecord> {
        self.frames_mut().log.take_records()
    }

    /// Each reason why the picture is coarser than the settings ask: too little memory or time, damage, or a silent server.
    fn warnings(&self) -> Vec<String> {
        self.frames().warnings()
    }
}
