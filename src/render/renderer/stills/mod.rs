//! Finished pictures, in any projection.

mod map;
mod panorama;
pub mod poster;

use std::sync::Arc;

pub use self::panorama::Resampled;
use self::poster::{Overflow, Reader};
use super::TerrainRenderer;
use crate::{
    dataset::ground::Ground,
    error::Result,
    render::FrameRequest,
    settings::{Projection, Settings},
    terrain::camera::Camera,
};

impl TerrainRenderer {
    /// Works with other settings, which then make way for the usual ones again.
    fn with_settings<T>(&mut self, settings: Settings, work: impl FnOnce(&mut Self) -> T) -> T {
        let usual = std::mem::replace(&mut self.settings, Arc::new(settings));
        let outcome = work(self);
        self.settings = usual;
        outcome
    }

    pub fn render<T: Resampled>(
        &mut self,
        camera: Camera,
        settings: Settings,
        overflow: Overflow,
        read: Reader<T>,
    ) -> Result<Vec<T>> {
        camera.check(self.dataset.placement())?;
        self.with_settings(settings, |renderer| match renderer.settings.projection {
            Projection::Perspective => renderer.whole_or_in_pieces(FrameRequest::still(camera), overflow, read),
            Projection::Orthographic => renderer.orthographic(camera, overflow, read),
            Projection::Panorama => renderer.panorama(camera, read),
        })
    }

    fn orthographic<T: Resampled>(&mut self, camera: Camera, overflow: Overflow, read: Reader<T>) -> Result<Vec<T>> {
        let (settings, placement) = (&self.settings, self.dataset.placement());
        let usual = settings.view(placement, &camera);
        let forward = usual.world_from_view.z_axis;
        let span_m = match settings.span {
            Some(span_m) => span_m,
            None => {
                let to_ground_m = Ground::new(self.dataset.clone()).hit(usual.eye, forward, settings.exaggeration)?;
                let to_middle_m = usual.eye.distance(placement.bounding_sphere(settings.exaggeration).0);
                to_ground_m.unwrap_or(to_middle_m) * f64::from(usual.size.y) / usual.focal_px.y
            }
        };
        let view = usual.orthographic(placement, settings.exaggeration, span_m);
        let request =
            FrameRequest { view: Some(view), ..FrameRequest::still(view.camera(placement, settings.exaggeration)) };
        let moved_m = forward.dot(view.eye - usual.eye) as f32;
        let mut pixels = self.whole_or_in_pieces(request, overflow, read)?;
        pixels.iter_mut().for_each(|pixel| pixel.add_depth(moved_m));
        Ok(pixels)
    }
}
