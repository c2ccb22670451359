//! Loosens a pool's bound until the view fits the pool, and tightens it again when there is room.
//!
//! The bound moves along a fixed ladder, and rises only when the view provably needs more slots than there are.
//! From the bottom, it therefore stops on the same rung every time. A rung that overflowed is not tried again
//! until the view changes, so a still camera does not thrash.

const RUNG: f32 = 1.125;
/// High enough that nothing asks to be refined.
const TOP_RUNG: u32 = 160;
/// A rung down needs about a quarter more, and must still fit.
const ROOM_TO_TIGHTEN: f32 = 0.72;

#[derive(Clone, Copy, Debug, Default)]
pub struct Budget {
    pub rung: u32,
    overflowed_here: bool,
}

impl Budget {
    /// What the bound is multiplied by.
    pub fn looseness(self) -> f32 {
        RUNG.powi(self.rung as i32)
    }

    pub fn view_changed(&mut self) {
        self.overflowed_here = false;
    }

    /// Takes what a frame on this rung needed, and returns whether the rung changed.
    pub fn review(&mut self, needed: u32, capacity: u32, is_loaded: bool) -> bool {
        let before = self.rung;
        if needed > capacity {
            (self.rung, self.overflowed_here) = ((self.rung + 1).min(TOP_RUNG), true);
        } else if is_loaded && !self.overflowed_here && (needed as f32) < capacity as f32 * ROOM_TO_TIGHTEN {
            self.rung = self.rung.saturating_sub(1);
        }
        self.rung != before
    }
}
