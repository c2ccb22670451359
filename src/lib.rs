pub mod build;
pub mod dataset;
pub mod error;
pub mod markup;
pub mod parallel;
pub mod progress;
pub mod terrain;
pub mod values;
