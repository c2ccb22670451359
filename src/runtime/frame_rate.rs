//! Holds a frame rate by loosening the bounds.
//!
//! It acts on the median of a few frames, and does nothing while that lies in a band under the target. One step of
//! tightening is too small to cross the band, so it comes to rest instead of hunting.

use crate::stream::Kind;

const WINDOW: usize = 7;
/// Frames that were under way before a change, and say nothing about it.
const LAG: usize = 3;
const LOWEST_SHARE: f64 = 0.78;
const AIM_SHARE: f64 = 0.9;
/// Triangles go with the inverse square of the bound, at most.
const TIGHTENING: f64 = 1.1;
const MAX_BOUND_SCALE: f64 = 32.0;

#[derive(Default)]
pub struct FrameRateController {
    /// The logarithm of what the geometry's bound is multiplied by.
    log_scale: f64,
    times_ms: [f64; LAG + WINDOW],
    seen: usize,
}

impl FrameRateController {
    /// Blur shows sooner than a coarse mesh and saves less, so textures give way more slowly.
    pub fn bound_scale(&self, kind: Kind) -> f32 {
        (self.log_scale * if kind == Kind::Groups { 1.0 } else { 0.4 }).exp() as f32
    }

    /// Takes what a frame cost.
    pub fn observe(&mut self, cost_ms: f64, target_fps: Option<f64>) {
        let Some(target_fps) = target_fps else {
            self.log_scale = 0.0;
            return;
        };
        self.times_ms[self.seen] = cost_ms;
        self.seen = (self.seen + 1) % self.times_ms.len();
        if self.seen == 0 {
            let median_ms = *self.times_ms[LAG..].select_nth_unstable_by(WINDOW / 2, f64::total_cmp).1;
            let share = median_ms * target_fps / 1e3;
            if share > 1.0 {
                self.log_scale += (share / AIM_SHARE).sqrt().ln().max(TIGHTENING.ln());
            } else if share < LOWEST_SHARE {
                self.log_scale -= (AIM_SHARE / share).sqrt().clamp(TIGHTENING, 2.0).ln();
            }
            self.log_scale = self.log_scale.clamp(0.0, MAX_BOUND_SCALE.ln());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The last cost, and the last frame that moved the bounds, with noise of ±5%.
    fn run(controller: &mut FrameRateController, fixed_ms: f64, mesh_ms: f64, power: f64) -> (f64, usize) {
        let (mut random, mut cost_ms, mut last_move) = (fastrand::Rng::with_seed(1), 0.0, 0);
        for frame in 0..2000 {
            cost_ms = fixed_ms + mesh_ms / f64::from(controller.bound_scale(Kind::Groups)).powf(power);
            let before = controller.log_scale;
            controller.observe(cost_ms * (0.95 + 0.1 * random.f64()), Some(50.0));
            if controller.log_scale != before {
                last_move = frame;
            }
        }
        (cost_ms, last_move)
    }

    #[test]
    fn it_reaches_the_target_and_comes_to_rest() {
        for (fixed_ms, mesh_ms, power) in [(0.0, 300.0, 2.0), (10.0, 100.0, 1.0), (14.0, 40.0, 1.5)] {
            let (cost_ms, last_move) = run(&mut FrameRateController::default(), fixed_ms, mesh_ms, power);
            assert!((15.0..=20.0).contains(&cost_ms) && last_move < 1000, "{cost_ms} ms, moving until {last_move}");
        }
    }

    #[test]
    fn it_returns_to_the_bound_asked_for_when_the_load_goes() {
        let mut controller = FrameRateController::default();
        run(&mut controller, 5.0, 500.0, 2.0);
        assert!(controller.bound_scale(Kind::Groups) > 4.0 && controller.bound_scale(Kind::Relief) > 1.5);
        run(&mut controller, 5.0, 5.0, 2.0);
        assert_eq!(controller.bound_scale(Kind::Groups), 1.0);
    }
}
