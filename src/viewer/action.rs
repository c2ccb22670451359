//! What keys, clicks and buttons ask for.

use glam::DVec3;

#[derive(Clone, Copy)]
pub enum Action {
    Home,
    North,
    Measure,
    /// A click on the ground, on the map.
    Mark(DVec3),
    Screenshot,
    CopyCamera,
    RecordFlight,
    Capture,
    Freeze,
    Panel,
}
