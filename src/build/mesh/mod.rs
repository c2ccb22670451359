//! From samples to one patch. A patch depends on nothing but the samples under it, so patches are built in any
//! order, on any thread, and an update rebuilds only those that it touches.

mod border;
mod field;
mod greedy;
mod nest;
pub mod scan;
mod tolerance;

pub use self::{
    field::{Field, Ranges},
    greedy::{Meshed, Mesher},
    nest::{Child, Outcome, settle},
};
