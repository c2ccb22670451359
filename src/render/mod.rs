//! The pools on the GPU and the passes over them. `frame.rs` is one frame, from top to bottom.
//!
//! The render thread visits no patch. It hands the GPU's requests to the pager, and records the same few commands
//! whatever is in view. Nothing here submits or waits, so it serves a host's command buffers as well as our own.

#![forbid(unsafe_code)]

mod allocation;
mod compilation;
mod context;
mod encoder;
pub mod features;
pub mod frame;
mod in_flight;
mod lit_lattice;
pub mod passes;
pub mod pool_layout;
pub mod pools;
pub mod present;
pub mod ramps;
mod request;
pub mod shaders;
pub mod shared;
mod staging;
pub mod sun;
mod targets;
mod uniforms;
pub mod variant;

pub use self::{
    context::FrameContext,
    encoder::{Encoder, FrameInputs},
    in_flight::InFlight,
    request::FrameRequest,
    targets::{LARGEST_FRAME_PX, PICTURE_FORMAT, Targets},
};
