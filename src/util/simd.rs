//! The vector instructions that hot loops use, chosen at run time. Results never depend on them.

use fearless_simd::Level;

/// Which vector instructions may be used.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Simd {
    /// Those that every processor of the architecture has: NEON or SSE2.
    Baseline,
    Widest,
}

impl Simd {
    #[inline]
    pub fn level(self) -> Level {
        if self == Self::Widest { Level::new() } else { Level::baseline() }
    }
}
