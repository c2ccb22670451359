//! Overlays as the GPU holds them: one table of rows of four words, which `shaders/features/table.glsl` describes.

mod chunks;
mod fill_tree;
mod marks;
mod rows;
mod table;

pub use self::table::{Fading, FeatureConstants, FeatureFrame, FeatureKinds, FeatureTable};
