//! The view of the world that follows from a camera, or from a host's matrix.

use std::ops::RangeInclusive;

use glam::{DMat3, DMat4, DVec2, DVec3, DVec4, IVec2, UVec2};

use super::{camera::Camera, placement::Placement};
use crate::error::{Result, ensure};

/// In degrees.
pub const FIELDS_OF_VIEW: RangeInclusive<f64> = 0.1..=150.0;
pub const ROLLS: RangeInclusive<f64> = -36_000.0..=36_000.0;
/// The most that the cosine between a matrix's x and y axes may differ from 0.
const MAX_SKEW: f64 = 1e-4;

/// How a view's rays run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lens {
    Perspective,
    /// Along the axis, as deep as this. The focal length is then the pixels to a metre.
    Parallel {
        far_m: f64,
    },
    /// Straight down on the terrain's CRS, whatever its surface. A degree counts as its length at the equator.
    Map,
}

impl Lens {
    /// Along the axis, from a value of the depth image.
    pub fn depth_m(self, stored: f32, near_m: f32) -> f64 {
        match self {
            Self::Parallel { far_m } => f64::from(1.0 - stored) * far_m,
            _ => f64::from(near_m / stored),
        }
    }
}

/// A camera in the world. Its own frame has x to the right, y down and z forward, as pixels do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct View {
    pub eye: DVec3,
    /// A host's may be a mirror.
    pub world_from_view: DMat3,
    pub focal_px: DVec2,
    /// Where the axis meets the picture.
    pub principal_px: DVec2,
    pub size: UVec2,
    /// The corners of the whole picture, which lie outside this one if it is a poster's piece.
    pub whole_px: [DVec2; 2],
    /// The world is seen lower by this times the square of its distance from the eye's foot. See [`Placement::bend`].
    pub bend: f64,
    pub lens: Lens,
}

impl View {
    /// `exaggeration` scales the camera's height along with the terrain's, so it keeps its place above the ground.
    pub fn new(placement: &Placement, camera: &Camera, size: UVec2, fov_degrees: f64, exaggeration: f64) -> Self {
        let (sin_heading, cos_heading) = camera.heading.to_radians().sin_cos();
        let (sin_pitch, cos_pitch) = camera.pitch.to_radians().sin_cos();
        let forward = DVec3::new(sin_heading * cos_pitch, cos_heading * cos_pitch, sin_pitch);
        let right = DVec3::new(cos_heading, -sin_heading, 0.0);
        let local_axes = placement.local_axes(camera.position().truncate());
        Self {
            eye: placement.world_from_map(camera.position().with_z(camera.z * exaggeration)),
            world_from_view: local_axes * DMat3::from_cols(right, forward.cross(right), forward),
            focal_px: DVec2::splat(f64::from(size.y) / 2.0 / (fov_degrees.to_radians() / 2.0).tan()),
            principal_px: size.as_dvec2() / 2.0,
            size,
            whole_px: [DVec2::ZERO, size.as_dvec2()],
            bend: 0.0,
            lens: Lens::Perspective,
        }
    }

    /// Turned clockwise about its line of sight, as seen from behind.
    pub fn rolled(self, degrees: f64) -> Self {
        Self { world_from_view: self.world_from_view * DMat3::from_rotation_z(degrees.to_radians()), ..self }
    }

    /// With parallel rays, and a picture that is `span_m` high. The eye moves along the axis to just before the terrain.
    pub fn orthographic(self, placement: &Placement, exaggeration: f64, span_m: f64) -> Self {
        let ((centre, radius_m), forward) = (placement.bounding_sphere(exaggeration), self.world_from_view.z_axis);
        Self {
            eye: self.eye + forward * (forward.dot(centre - self.eye) - radius_m),
            focal_px: DVec2::splat(f64::from(self.size.y) / span_m),
            bend: 0.0,
            lens: Lens::Parallel { far_m: 2.0 * radius_m },
            ..self
        }
    }

    /// A rectangle of its picture.
    pub fn part(self, corner: IVec2, size: UVec2) -> Self {
        let moved = |pixel: DVec2| pixel - corner.as_dvec2();
        Self { principal_px: moved(self.principal_px), size, whole_px: self.whole_px.map(moved), ..self }
    }

    /// From any perspective projection into Vulkan's clip space. Its row for depth plays no part.
    pub fn from_matrix(clip_from_world: DMat4, size: UVec2) -> Result<Self> {
        let scale = clip_from_world.row(3).truncate().length();
        let [x, y, w] = [0, 1, 3].map(|row| clip_from_world.row(row) / scale);
        let forward = w.truncate();
        let shift = DVec2::new(x.truncate().dot(forward), y.truncate().dot(forward));
        let (right, zoom_x) = (x.truncate() - shift.x * forward).normalize_and_length();
        let (down, zoom_y) = (y.truncate() - shift.y * forward).normalize_and_length();
        // The eye is the one point whose x, y and w are all 0.
        let planes = DMat3::from_cols(x.truncate(), y.truncate(), forward).transpose();
        let eye = planes.inverse() * -DVec3::new(x.w, y.w, w.w);
        ensure!(
            clip_from_world.is_finite() && eye.is_finite() && zoom_x.min(zoom_y) > 0.0 && right.dot(down).abs() < MAX_SKEW,
            InvalidArgument => "the matrices are no perspective projection without skew"
        );
        let half_size = size.as_dvec2() / 2.0;
        Ok(Self {
            eye,
            world_from_view: DMat3::from_cols(right, down, forward),
            focal_px: DVec2::new(zoom_x, zoom_y) * half_size,
            principal_px: (shift + 1.0) * half_size,
            size,
            whole_px: [DVec2::ZERO, size.as_dvec2()],
            bend: 0.0,
            lens: Lens::Perspective,
        })
    }

    /// The row that gives a matrix's depth, as `row · (view, 1) ÷ view.z`. This is the matrix's own view.
    pub fn depth_row(&self, clip_from_world: DMat4) -> DVec4 {
        let row = clip_from_world.row(2) / clip_from_world.row(3).truncate().length();
        (self.world_from_view.transpose() * row.truncate()).extend(row.dot(self.eye.extend(1.0)))
    }

    /// The nearest that five numbers come to it.
    pub fn camera(&self, placement: &Placement, exaggeration: f64) -> Camera {
        let map = placement.map_from_world(self.eye);
        Camera::facing(placement, map.with_z(map.z / exaggeration), self.world_from_view.z_axis)
    }

    /// The direction through a point of the picture, scaled to a depth of 1.
    pub fn ray(&self, pixel: DVec2) -> DVec3 {
        self.world_from_view * ((pixel - self.principal_px) / self.focal_px).extend(1.0)
    }

    /// How a point of the world is moved as it is drawn.
    pub fn drop_at(&self, world: DVec3) -> DVec3 {
        DVec3::NEG_Z * self.bend * world.truncate().distance_squared(self.eye.truncate())
    }

    /// The point of the world that is drawn at a pixel and a depth.
    pub fn world_at(&self, pixel: DVec2, depth_m: f64) -> DVec3 {
        let drawn = match self.lens {
            Lens::Perspective => self.eye + self.ray(pixel) * depth_m,
            _ => self.eye + self.ray(pixel) + self.world_from_view.z_axis * (depth_m - 1.0),
        };
        drawn - self.drop_at(drawn)
    }

    pub fn view_from_world(&self, world: DVec3) -> DVec3 {
        self.world_from_view.transpose() * (world - self.eye + self.drop_at(world))
    }

    /// Where a point falls in the picture, unless it is behind the camera.
    pub fn project(&self, world: DVec3) -> Option<DVec2> {
        let view = self.view_from_world(world);
        let divisor = if self.lens == Lens::Perspective { view.z } else { 1.0 };
        (view.z > 0.0).then(|| view.truncate() / divisor * self.focal_px + self.principal_px)
    }
}
