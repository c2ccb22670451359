//! What goes on around the frames: submitting them, waiting for loading, holding a frame rate, keeping records, and
//! reading results back.
//!
//! [`FrameLoop`] is the part that needs no queue, and so serves a host's command buffers too. [`FrameQueue`] adds
//! command buffers of our own, and with them everything that waits.

#![forbid(unsafe_code)]

mod frame_log;
mod frame_loop;
mod frame_rate;
mod gpu_clock;
pub mod mesh;
pub mod poster;
mod queue;
pub mod readback;
pub mod settle;
mod shedding;

pub use self::{
    frame_loop::FrameLoop,
    queue::{FRAMES_IN_FLIGHT, FrameQueue},
};
