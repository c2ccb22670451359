//! The window: the interactive viewer with its controls and panel, and a plain window for scripted flights.

#![forbid(unsafe_code)]

mod action;
mod camera_controller;
mod flight_window;
mod gui;
mod height_reader;
mod input;
mod interactive;
mod look_ahead;
mod panel;
mod plots;
mod scene;
mod tasks;
mod window;

pub use self::{
    flight_window::{Script, show_flight},
    interactive::run,
};
