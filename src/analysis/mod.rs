//! Questions about a terrain's samples: what is seen, what is lit, and how long and how large things are.
#![forbid(unsafe_code)]

pub mod kernel;
pub mod measure;
pub mod sunlight;
pub mod viewshed;
pub mod viewshed_layer;
