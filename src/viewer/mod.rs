//! The window: the interactive viewer with its controls and panel, and a plain window for scripted flights.

#![forbid(unsafe_code)]

mod action;
mod acts;
mod camera_controller;
mod dialogs;
mod flight_window;
mod go_to;
mod gui;
mod height_reader;
mod input;
mod instruments;
mod interactive;
mod layers;
mod look_ahead;
mod opening;
mod panel;
mod plots;
mod scene;
mod sketch;
mod start;
mod state;
mod tasks;
mod theme;
mod timeline;
mod timeline_bar;
mod window;

pub use self::{
    flight_window::{Script, show_flight},
    start::{Start, run},
};
