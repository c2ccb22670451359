//! All that the viewer draws with egui.

pub mod cards;
pub mod dialogs;
pub mod engineers;
pub mod gui;
pub mod instruments;
mod layer_list;
mod looks;
pub mod notices;
pub mod panel;
pub mod plots;
pub mod sketch;
pub mod theme;
pub mod timeline_bar;
mod tool_panels;
pub mod visibility;
mod widgets;
