//! What the last frames show at a pixel. A live frame picks as it is drawn, so that nothing waits for the GPU.

use glam::{DVec2, DVec3};

use super::FRAMES_IN_FLIGHT;
use crate::{render::passes::pick::PickCounters, terrain::view::View};

/// How the frame in the colour target was drawn.
#[derive(Clone, Copy)]
pub struct LastPicture {
    pub view: View,
    pub exaggeration: f64,
    pub near_m: f32,
}

pub fn is_within(pixel: DVec2, size: DVec2) -> bool {
    (pixel.cmpge(DVec2::ZERO) & pixel.cmplt(size)).all()
}

impl LastPicture {
    /// The place in the world, as exaggerated but not as curved, that has this value in the depth image.
    pub fn place(&self, pixel: DVec2, depth: f32) -> Option<DVec3> {
        (depth > 0.0).then(|| self.view.world_at(pixel.floor() + 0.5, self.view.lens.depth_m(depth, self.near_m)))
    }
}

/// What a finished picture shows at a pixel.
#[derive(Clone, Copy, PartialEq)]
pub struct Pick {
    pub pixel: DVec2,
    pub place: Option<DVec3>,
}

/// The picks that are under way, and the newest that is done.
#[derive(Default)]
pub struct Picking {
    pub last_picture: Option<LastPicture>,
    /// For each frame in flight: its cursor, and how it was drawn.
    pending: [Option<(Option<DVec2>, LastPicture)>; FRAMES_IN_FLIGHT],
    pub last_pick: Option<Pick>,
    /// At the ground in the middle of the frame.
    pub metres_per_px: Option<f64>,
}

impl Picking {
    /// The last frame, which is in this slot, picks.
    pub fn expect(&mut self, slot: usize, cursor: Option<DVec2>) {
        self.pending[slot] = self.last_picture.map(|picture| (cursor, picture));
    }

    /// The frame in this slot has finished.
    pub fn complete(&mut self, slot: usize, depths: &PickCounters) {
        (self.last_pick, self.metres_per_px) = (None, None);
        let Some((cursor, picture)) = self.pending.get_mut(slot).and_then(Option::take) else { return };
        self.last_pick = cursor.map(|pixel| Pick { pixel, place: picture.place(pixel, depths.picked_depth) });
        let middle_m = (depths.middle_depth > 0.0).then(|| f64::from(picture.near_m / depths.middle_depth));
        self.metres_per_px = middle_m.map(|depth_m| depth_m / picture.view.focal_px.y);
    }

    pub fn forget(&mut self) {
        (self.last_picture, self.last_pick) = (None, None);
    }
}
