//! What the user works with on a terrain, apart from the camera.

pub mod go_to;
pub mod timeline;
pub mod viewshed;
