//! Longitudes, latitudes and headings.

/// A latitude within this of 90° is a pole's.
pub const POLE_SLACK: f64 = 1e-7;

/// Also for a row that was added beyond one.
pub fn is_pole(latitude: f64) -> bool {
    latitude.abs() > 90.0 - POLE_SLACK
}

/// The same direction, in the turn that lies nearest another.
pub fn nearest_turn(degrees: f64, other: f64) -> f64 {
    degrees - 360.0 * ((degrees - other) / 360.0).round()
}
