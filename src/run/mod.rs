//! A flight being flown: its frames, and the capture or video that it leaves.

#![forbid(unsafe_code)]

pub mod interrupt;
mod map;
mod recorder;
mod video;

pub use recorder::Recorder;
pub use video::Video;

use crate::{
    error::Result,
    render::{Extras, Renderer, Shot},
    terrain::camera::Camera,
};

/// Prefetch looks this far along the path, in real time: enough for a few round trips.
const LOOK_AHEAD_MS: f64 = 700.0;

pub struct Run {
    cameras: Vec<Camera>,
    next: usize,
    settles: bool,
    /// A running mean.
    frame_ms: f64,
    pub recorder: Recorder,
    pub video: Option<Video>,
}

impl Run {
    pub fn new(cameras: Vec<Camera>, settles: bool, recorder: Recorder, video: Option<Video>) -> Self {
        Self { cameras, next: 0, settles, frame_ms: 33.0, recorder, video }
    }

    pub fn frames_flown(&self) -> usize {
        self.next
    }

    /// Flies one frame. Returns false at the end of the flight, or after Ctrl-C.
    pub fn step(&mut self, renderer: &mut Renderer) -> Result<bool> {
        let Some(&camera) = self.cameras.get(self.next) else { return Ok(false) };
        let ahead =
            (self.next + (LOOK_AHEAD_MS / self.frame_ms).clamp(2.0, 120.0) as usize).min(self.cameras.len() - 1);
        let shot = if self.settles {
            renderer.settle(camera, &interrupt::has_come)?
        } else {
            Shot::live(camera, self.cameras[ahead])
        };
        if interrupt::has_come() {
            return Ok(false);
        }
        renderer.draw(&shot, Extras::default())?;
        self.next += 1;
        if self.settles {
            renderer.finish()?;
        }
        if let Some(video) = &mut self.video {
            video.add(&renderer.picture()?)?;
        }
        for record in renderer.take_records() {
            self.frame_ms += (record.frame_ms - self.frame_ms) * 0.05;
            self.recorder.add(record);
        }
        Ok(true)
    }
}
