//! The window: the explorer with its controls and panel, and a plain window for scripted flights.

#![forbid(unsafe_code)]

mod actions;
mod explorer;
mod flight_window;
mod gui;
mod input;
mod panel;
mod pilot;
mod plots;
mod surveyor;
mod window;

pub use explorer::explore;
pub use flight_window::{Pace, show_flight};
