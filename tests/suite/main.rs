//! The tests of the whole product, in one binary so that they link once and share their terrains.

#[path = "../../benches/baselines/mod.rs"]
mod baselines;
#[path = "../support/mod.rs"]
mod support;

mod bound;
mod captures;
mod commands;
mod cut;
mod damage;
mod devices;
mod flights;
mod formats;
mod imagery;
mod looks;
mod mosaics;
mod output;
mod paging;
mod released;
mod remote;
mod rivals;
mod shaders;
mod update;
mod window;
