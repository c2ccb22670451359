//! What keys, clicks and buttons ask for.

use std::path::PathBuf;

use glam::DVec3;

use super::height_reader::Ruler;
use crate::{LayerStyle, ViewshedOptions};

/// Of a file dialog.
#[derive(Clone, Copy, PartialEq)]
pub enum DialogPurpose {
    Open,
    OpenFolder,
    OpenLayer,
    SaveScene,
    SaveFlight,
    SavePicture,
    SaveProfile,
    SaveVideo,
}

/// What a raster is opened as.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Terrain,
    Layer,
}

/// Something that the user has asked for.
#[derive(Clone)]
pub enum Action {
    Home,
    North,
    GoTo(String),
    Measure,
    SetRuler(Ruler),
    Viewshed,
    SetViewshed(ViewshedOptions),
    /// A click on the ground, on the map.
    Mark(DVec3),
    Screenshot,
    CopyCamera,
    RecordFlight,
    Capture,
    Freeze,
    Panel,
    EngineersPanel,
    Help,
    /// Show the start, or put it away.
    Start,
    /// Leave the innermost mode.
    Escape,

    Ask(DialogPurpose),
    /// Without a role, by what it holds.
    Open(PathBuf, Option<Role>),
    OpenSample,
    /// Answer the question that is shown.
    Answer(Option<Role>),
    SaveScene(PathBuf),
    SaveFlight(PathBuf),
    SavePicture(PathBuf),
    SaveProfile(PathBuf),
    SaveVideo(PathBuf),
    CancelVideo,
    ToggleOverlay(usize),
    RemoveOverlay(usize),
    ToggleLayer(usize),
    RemoveLayer(usize),
    /// Swap it with the one above.
    RaiseLayer(usize),
    StyleLayer(usize, LayerStyle),

    Timeline,
    AddKey,
    SetKey,
    RemoveKey,
    Play,
    /// Show the flight at the playhead.
    Seek,
}

pub const HELP: [(&str, &str); 26] = [
    ("drag", "pan"),
    ("right or Shift drag", "orbit"),
    ("wheel", "zoom"),
    ("double click", "fly there"),
    ("click", "print the place"),
    ("W A S D, Q E", "fly; Shift is faster"),
    ("arrows", "look around"),
    ("Home, N", "first view, face north"),
    ("M", "measure"),
    ("V", "viewshed"),
    ("Ctrl+O, drop", "open files"),
    ("Ctrl+L", "add a layer"),
    ("Ctrl+Shift+S", "save the scene"),
    ("Escape", "leave any mode"),
    ("T, I", "timeline, add a key"),
    ("Space, Delete", "play, remove the key"),
    ("Ctrl+S", "save the flight"),
    ("Ctrl+E", "export it as a video"),
    ("P", "screenshot"),
    ("K", "copy the camera"),
    ("R", "record a flight"),
    ("C", "capture timings"),
    ("F", "freeze the cut"),
    ("F3", "the engineers' panel"),
    ("H", "hide the panels"),
    ("Ctrl+Q", "quit"),
];
