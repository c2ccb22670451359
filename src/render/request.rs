//! What one frame is to show.

use crate::{
    error::Result,
    settings::Settings,
    terrain::{
        camera::Camera,
        placement::Placement,
        view::{Lens, View},
    },
};

/// The cameras of one frame, and whether it may wait for loading.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FrameRequest {
    pub camera: Camera,
    /// A host's own view or a still picture's, which the camera only approximates.
    pub view: Option<View>,
    /// Where the camera will be soon, for prefetch.
    pub ahead: Option<Camera>,
    /// Refine for this camera instead, and show its frustum.
    pub frozen: Option<Camera>,
    /// Nothing fades, nothing is guessed at, and time is no object.
    pub is_settled: bool,
    /// It is no part of a flight, so nothing in it follows from the frames before.
    pub is_still: bool,
    /// Off for a frame whose triangles come from elsewhere.
    pub refines_patches: bool,
}

impl FrameRequest {
    /// For a frame that is drawn with whatever has arrived.
    pub fn live(camera: Camera, ahead: Camera) -> Self {
        Self { ahead: Some(ahead), is_settled: false, ..Self::settled(camera) }
    }

    /// For settling, and the frame after it.
    pub fn settled(camera: Camera) -> Self {
        Self { camera, view: None, ahead: None, frozen: None, is_settled: true, is_still: false, refines_patches: true }
    }

    pub fn still(camera: Camera) -> Self {
        Self { is_still: true, ..Self::settled(camera) }
    }

    pub fn lens(&self) -> Lens {
        self.view.map_or(Lens::Perspective, |view| view.lens)
    }

    pub fn frozen_at(self, frozen: Option<Camera>) -> Self {
        Self { frozen, ..self }
    }

    pub fn check(&self, placement: &Placement) -> Result<()> {
        [Some(self.camera), self.ahead, self.frozen].iter().flatten().try_for_each(|camera| camera.check(placement))
    }

    /// What the picture is drawn through.
    pub fn view(&self, placement: &Placement, settings: &Settings) -> View {
        self.view.unwrap_or_else(|| settings.view(placement, &self.camera))
    }

    /// What prefetch looks through, if it is on.
    pub fn view_ahead(&self, placement: &Placement, settings: &Settings) -> Option<View> {
        let ahead = self.ahead.filter(|_| !settings.no_prefetch && self.frozen.is_none())?;
        Some(self.view.unwrap_or_else(|| settings.view(placement, &ahead)))
    }
}
