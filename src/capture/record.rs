//! What one frame measured. `docs/captures.md` defines each field.

use std::{
    ffi::CStr,
    ops::{Index, IndexMut},
};

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    Upload,
    Refine,
    Select,
    Draw,
    Occlude,
    Shade,
    Overlay,
    Output,
}

impl Pass {
    pub const ALL: [Self; 8] =
        [Self::Upload, Self::Refine, Self::Select, Self::Draw, Self::Occlude, Self::Shade, Self::Overlay, Self::Output];

    pub fn label(self) -> &'static CStr {
        [c"upload", c"refine", c"select", c"draw", c"occlude", c"shade", c"overlay", c"output"][self as usize]
    }

    pub fn name(self) -> &'static str {
        self.label().to_str().expect("labels are ASCII")
    }

    /// In charts. They stay apart for colour-blind readers.
    pub fn colour(self) -> [u8; 3] {
        let rgb: u32 = [0x999999, 0xd55e00, 0xe69f00, 0x0072b2, 0xcc79a7, 0x009e73, 0xf0e442, 0x56b4e9][self as usize];
        [16, 8, 0].map(|shift| (rgb >> shift) as u8)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct PassTimes {
    pub total: f64,
    pub upload: f64,
    pub refine: f64,
    pub select: f64,
    pub draw: f64,
    pub occlude: f64,
    pub shade: f64,
    pub overlay: f64,
    pub output: f64,
}

impl Index<Pass> for PassTimes {
    type Output = f64;

    fn index(&self, pass: Pass) -> &f64 {
        let Self { upload, refine, select, draw, occlude, shade, overlay, output, .. } = self;
        [upload, refine, select, draw, occlude, shade, overlay, output][pass as usize]
    }
}

impl IndexMut<Pass> for PassTimes {
    fn index_mut(&mut self, pass: Pass) -> &mut f64 {
        let Self { upload, refine, select, draw, occlude, shade, overlay, output, .. } = self;
        [upload, refine, select, draw, occlude, shade, overlay, output]
            .into_iter()
            .nth(pass as usize)
            .expect("each pass has a field")
    }
}

/// Vulkan's pipeline statistics for a whole frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Statistics {
    pub input_primitives: u64,
    pub vertex_invocations: u64,
    pub clipped_primitives: u64,
    pub fragment_invocations: u64,
    pub compute_invocations: u64,
}

impl From<[u64; 5]> for Statistics {
    fn from(
        [input_primitives, vertex_invocations, clipped_primitives, fragment_invocations, compute_invocations]: [u64; 5],
    ) -> Self {
        Self { input_primitives, vertex_invocations, clipped_primitives, fragment_invocations, compute_invocations }
    }
}

/// When things happened, for a trace.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Timeline {
    pub start_ms: f64,
    pub submitted_ms: f64,
    /// On the GPU's own clock. The passes count from it.
    pub gpu_start_ms: f64,
    pub passes: [Option<(Pass, f32, f32)>; 9],
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct FrameRecord {
    pub frame_ms: f64,
    pub cpu_ms: f64,
    /// `None` on a device without timestamps.
    pub gpu_ms: Option<PassTimes>,
    pub triangles: u64,
    pub patches: u32,
    pub error_px: f64,
    pub bytes_read: u64,
    pub reads: u64,
    #[serde(default)]
    pub frame: u32,
    #[serde(default)]
    pub camera: [f64; 5],
    #[serde(default)]
    pub pipeline: Option<Statistics>,
    #[serde(default)]
    pub occluded_triangles: u64,
    #[serde(default)]
    pub texels: u64,
    #[serde(default)]
    pub bound_px: f64,
    #[serde(default)]
    pub texture_bound_px: f64,
    #[serde(default)]
    pub requests: u32,
    #[serde(default)]
    pub bytes_decoded: u64,
    #[serde(default)]
    pub bytes_uploaded: u64,
    #[serde(default)]
    pub queued: u32,
    #[serde(default)]
    pub loading: u32,
    #[serde(default)]
    pub cache_hits: u64,
    #[serde(default)]
    pub cache_misses: u64,
    #[serde(default)]
    pub evictions: u32,
    #[serde(default)]
    pub resident_bytes: u64,
    #[serde(default)]
    pub gpu_memory_bytes: u64,
    #[serde(skip)]
    pub timeline: Timeline,
}
