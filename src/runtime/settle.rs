//! Waits for loading, so that a picture owes nothing to the speed of the disk or to earlier views.

use std::time::Duration;

use super::queue::FrameQueue;
use crate::{
    error::Result,
    render::{FrameRequest, frame},
    settings::Cull,
    terrain::camera::Camera,
};

/// How long to wait for a slow read before using what has come.
const READ_TIMEOUT: Duration = Duration::from_millis(20);

/// Loads until the view has all that it needs, or all that fits, or until `is_interrupted`.
pub fn settle(queue: &mut FrameQueue, camera: Camera, is_interrupted: impl Fn() -> bool) -> Result<FrameRequest> {
    let request = FrameRequest::settled(camera);
    while !is_interrupted() {
        queue.submit(&request, frame::probe)?;
        queue.finish()?;
        queue.page()?;
        let pager = &mut queue.frames.encoder.pager;
        if let Some(error) = pager.errors.damage.as_ref().or(pager.errors.outage.as_ref()) {
            return Err(error.clone());
        }
        if pager.is_settled() {
            break;
        }
        pager.wait(READ_TIMEOUT)?;
    }
    Ok(request)
}

/// Settles, and draws the frame that a camera resting there would get.
pub fn still(queue: &mut FrameQueue, camera: Camera) -> Result<()> {
    let request = settle(queue, camera, || false)?;
    if queue.frames.settings.cull == Cull::All {
        queue.submit(&request, frame::visibility)?;
        queue.finish()?;
    }
    queue.draw(&request)?;
    queue.finish()
}
