//! A flight being flown, one frame at a time.

use std::time::{Duration, Instant};

use super::{interrupt, video::Video};
use crate::{Camera, LiveRenderer, Recorder, Renderer, Result, Shot, capture::stages::ThreadStage};

/// Prefetch looks this far along the path, in real time: enough for a few round trips.
const LOOK_AHEAD_MS: f64 = 700.0;

/// Keeps frames at least a time step apart.
pub struct FrameLimiter {
    step: Duration,
    due: Instant,
}

impl FrameLimiter {
    pub fn new(step: Duration) -> Self {
        Self { step, due: Instant::now() }
    }

    pub fn is_on(&self) -> bool {
        !self.step.is_zero()
    }

    pub fn wait(&mut self) {
        std::thread::sleep(self.due.saturating_duration_since(Instant::now()));
        self.due = (self.due + self.step).max(Instant::now());
    }
}

/// Draws a flight's frames in turn, and hands each to its recorder and its video.
pub struct Playback {
    shots: Vec<Shot>,
    next: usize,
    settles: bool,
    /// A running mean of the time from one frame to the next, whatever that is spent on.
    step_ms: f64,
    last_step: Option<Instant>,
    pub recorder: Recorder,
    pub video: Option<Video>,
}

impl Playback {
    pub fn new(shots: Vec<Shot>, settles: bool, recorder: Recorder, video: Option<Video>) -> Self {
        Self { shots, next: 0, settles, step_ms: 33.0, last_step: None, recorder, video }
    }

    pub fn frames_flown(&self) -> usize {
        self.next
    }

    pub fn frames_planned(&self) -> usize {
        self.shots.len()
    }

    /// Flies one frame. Returns false, with nothing drawn, at the end of the flight or after Ctrl-C.
    pub fn step(&mut self, renderer: &mut Renderer) -> Result<bool> {
        let Some(&shot @ Shot { camera, .. }) = self.shots.get(self.next).filter(|_| !interrupt::has_come()) else {
            return Ok(false);
        };
        renderer.follow(&shot)?;
        renderer.set_readback(self.video.is_some());
        if !self.settles {
            renderer.draw_with_prefetch(camera, self.camera_ahead())?;
        } else if !renderer.draw_settled_with_prefetch(camera, self.camera_ahead(), interrupt::has_come)? {
            return Ok(false);
        }
        self.next += 1;
        if let Some(video) = &mut self.video {
            let pixels = renderer.take_pixels()?;
            let _stage = renderer.stage(ThreadStage::Video);
            video.add(pixels)?;
        }
        renderer.take_records().for_each(|record| self.recorder.add(record));
        if let Some(last) = self.last_step.replace(Instant::now()) {
            self.step_ms += (last.elapsed().as_secs_f64() * 1e3 - self.step_ms) * 0.05;
        }
        Ok(true)
    }

    fn camera_ahead(&self) -> Camera {
        if self.settles {
            return Renderer::frame_ahead(&self.shots, self.next).camera;
        }
        let frames_ahead = (LOOK_AHEAD_MS / self.step_ms).clamp(2.0, self.shots.len().max(2) as f64) as usize;
        self.shots[(self.next + frames_ahead).min(self.shots.len() - 1)].camera
    }
}
