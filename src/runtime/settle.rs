//! Waits for loading, so that a picture owes nothing to the speed of the disk or to earlier views.

use std::time::Duration;

use super::queue::FrameQueue;
use crate::{
    error::Result,
    render::{FrameContext, FrameRequest, frame, passes::Passes},
    terrain::camera::Camera,
};

/// How long to wait for a slow read before using what has come.
const READ_TIMEOUT: Duration = Duration::from_millis(20);

/// Runs frames of `contents` until they ask for nothing more that fits. Returns false if it was interrupted.
fn load(
    queue: &mut FrameQueue,
    request: &FrameRequest,
    contents: fn(&Passes, &FrameContext),
    is_interrupted: &dyn Fn() -> bool,
) -> Result<bool> {
    while !is_interrupted() {
        queue.submit(request, contents)?;
        if has_settled(queue)? {
            return Ok(true);
        }
        queue.frames.encoder.pager.wait(READ_TIMEOUT)?;
    }
    Ok(false)
}

/// Waits for the last frame, and hands its report to the pager.
fn has_settled(queue: &mut FrameQueue) -> Result<bool> {
    queue.finish()?;
    queue.page()?;
    let errors = &queue.frames.encoder.pager.errors;
    errors
        .damage
        .as_ref()
        .or(errors.outage.as_ref())
        .map_or(Ok(queue.frames.encoder.is_settled()), |error| Err(error.clone()))
}

/// Draws a view with all that it needs, or all that fits. Returns false if it was interrupted.
///
/// Only a picture's depth tells which tiles must be lit. Mostly their sources are there by then. If not, they are
/// loaded and the picture is drawn again.
pub fn draw(queue: &mut FrameQueue, camera: Camera, is_interrupted: &dyn Fn() -> bool) -> Result<bool> {
    let request = FrameRequest::settled(camera);
    let mut contents: fn(&Passes, &FrameContext) = frame::probe;
    while load(queue, &request, contents, is_interrupted)? {
        if draw_if_whole(queue, &request)? {
            return Ok(true);
        }
        contents = frame::survey;
    }
    Ok(false)
}

fn draw_if_whole(queue: &mut FrameQueue, request: &FrameRequest) -> Result<bool> {
    queue.draw(request)?;
    let is_whole = has_settled(queue)?;
    if !is_whole {
        queue.frames.log.withdraw_record();
    }
    Ok(is_whole)
}

/// The same, but it is the frame that a camera resting there would get, which knows what is hidden.
pub fn still(queue: &mut FrameQueue, camera: Camera) -> Result<()> {
    still_through(queue, FrameRequest::still(camera))
}

pub(super) fn still_through(queue: &mut FrameQueue, request: FrameRequest) -> Result<()> {
    load(queue, &request, frame::probe, &|| false)?;
    queue.submit(&request, frame::visibility)?;
    while !(load(queue, &request, frame::survey, &|| false)? && draw_if_whole(queue, &request)?) {}
    Ok(())
}
