//! The tests of the whole product, in one binary so that they link once and share their terrains.

#[path = "../../benches/baselines/mod.rs"]
mod baselines;
#[path = "../support/mod.rs"]
mod support;

mod bound;
mod captures;
mod commands;
mod compare;
mod conversion;
mod cut;
mod damage;
mod devices;
mod downloads;
mod embedded;
mod examples;
mod films;
mod flights;
mod formats;
mod framing;
mod imagery;
mod insets;
mod labels;
mod library;
mod lighting;
mod limits;
mod looks;
mod meanings;
mod meshes;
mod mosaics;
mod output;
mod outputs_and_messages;
mod overlay_files;
mod overlays;
mod paging;
mod parts;
mod preview;
mod real_gpus;
mod released;
mod remote;
mod rivals;
mod servers;
mod shaders;
mod structure;
mod sun;
mod swapchains;
mod thin_links;
mod tracks;
mod unmarked;
mod update;
mod update_imagery;
mod window;
