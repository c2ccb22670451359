//! Records as bytes and back: groups, relief and imagery. No codec knows where its record lies in a file.

pub mod bits;
pub mod compression;
pub mod group_codec;
pub mod imagery_codec;
pub mod patch_codec;
pub mod relief_codec;
mod relief_predictor;
pub mod tile_head;
mod wavelet;
