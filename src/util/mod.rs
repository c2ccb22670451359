//! Helpers that know nothing of terrain or Vulkan.

#![forbid(unsafe_code)]

pub mod choice;
pub mod depth_picture;
pub mod files;
pub mod lru;
pub mod markup;
pub mod parallel;
pub mod picture;
pub mod progress;
pub mod simd;
pub mod statistics;
pub mod text;
pub mod time;
pub mod values;
pub mod xml;
