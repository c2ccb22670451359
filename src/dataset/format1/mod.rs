//! The codecs of format 1, which stores every level of the bintree. An `update` of such a file writes them too.

pub mod patch_codec;
pub mod relief_codec;
