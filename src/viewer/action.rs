//! What keys, clicks and buttons ask for.

use std::path::PathBuf;

use glam::DVec3;

/// Of a file dialog.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Open,
    OpenFolder,
    SaveFlight,
    SavePicture,
}

#[derive(Clone)]
pub enum Action {
    Home,
    North,
    GoTo(String),
    Measure,
    /// A click on the ground, on the map.
    Mark(DVec3),
    Screenshot,
    CopyCamera,
    RecordFlight,
    Capture,
    Freeze,
    Panel,

    Ask(Purpose),
    Open(PathBuf),
    SaveFlight(PathBuf),
    SavePicture(PathBuf),
    ToggleLayer(usize),
    RemoveLayer(usize),

    Timeline,
    AddKey,
    SetKey,
    RemoveKey,
    Play,
    /// Show the flight at the playhead.
    Seek,
}
