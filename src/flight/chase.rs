//! The camera that shows a track: behind and above its traveller, facing the way ahead, with the skyline in the picture.
//!
//! The whole way is known, so each of its choices is smoothed over what is to come as well as what has been.

use glam::{DVec2, DVec3, DVec4, Vec4Swizzles};

use super::{CameraPath, Keyframe};
use crate::{
    dataset::ground::Ground,
    error::Result,
    geo::degrees::nearest_turn,
    terrain::{camera::Camera, placement::Placement},
};

/// Seconds here are those of a flight of a minute. A longer or shorter one has the same path.
const USUAL_S: f64 = 60.0;
const KEYS_A_SECOND: f64 = 5.0;
const KEYS: usize = (USUAL_S * KEYS_A_SECOND) as usize + 1;
/// The traveller takes this long to get up to speed, and to stop.
const EASE_S: f64 = 4.0;
/// The camera stays this many times its height behind.
const BACK_RATIO: f64 = 4.0;
/// It faces along the chord from so long ago to so far ahead.
const CHORD_S: [f64; 2] = [-3.0, 10.0];
const TURN_S: f64 = 3.5;
/// In degrees from the middle of a picture that is 60° high: the farthest that the traveller and the skyline may be.
const MOST_OFF_CENTRE: f64 = 23.0;

/// Gaussian, over keys. The ends are mirrored, so that it starts and ends at rest.
fn smoothed<T: Copy + std::iter::Sum + std::ops::Mul<f64, Output = T>>(values: &[T], deviation_s: f64) -> Vec<T> {
    let deviation = (deviation_s * KEYS_A_SECOND).max(1e-3);
    let (reach, last) = ((3.0 * deviation) as isize, values.len() as isize - 1);
    let weight = |step: isize| (-0.5 * (step as f64 / deviation).powi(2)).exp();
    let total: f64 = (-reach..=reach).map(weight).sum();
    let at = |key: isize| {
        (-reach..=reach)
            .map(|step| values[(last - (last - (key + step).abs()).abs()) as usize] * (weight(step) / total))
            .sum()
    };
    (0..=last).map(at).collect()
}

/// Smooth, and no lower than the values.
fn smoothed_above(values: &[f64], deviation_s: f64) -> Vec<f64> {
    let reach = (3.0 * deviation_s * KEYS_A_SECOND) as usize;
    let nearby = |key: usize| &values[key.saturating_sub(reach)..values.len().min(key + reach + 1)];
    smoothed(
        &(0..values.len()).map(|key| nearby(key).iter().copied().fold(f64::MIN, f64::max)).collect::<Vec<_>>(),
        deviation_s,
    )
}

/// The share of the way that is behind, at a share of the time.
fn eased(share: f64) -> f64 {
    let ease = EASE_S / USUAL_S;
    let ramp = |share: f64| share.max(0.0).powi(2) / (2.0 * ease);
    (ramp(share) - ramp(share - ease) - ramp(share - 1.0 + ease)) / (1.0 - ease)
}

fn point_at(way: &[DVec4], time_s: f64, placement: &Placement) -> DVec4 {
    let next = way.partition_point(|point| point.w < time_s).min(way.len() - 1);
    let (mut from, to) = (way[next.max(1) - 1], way[next]);
    if placement.radii().is_some() {
        from.x = nearest_turn(from.x, to.x);
    }
    if to.w > from.w { from.lerp(to, (time_s - from.w) / (to.w - from.w)) } else { to }
}

/// The angle above the horizontal, in degrees, at which a camera sees a point of the world.
fn elevation(placement: &Placement, eye: DVec3, world: DVec3) -> f64 {
    Camera::facing(placement, eye, world - placement.world_from_map(eye)).pitch
}

/// The highest that the ground stands in the middle of the picture, beyond the traveller.
fn skyline(ground: &Ground, camera: &Camera, from_m: f64) -> Result<f64> {
    let (placement, eye, mut highest) = (ground.dataset().placement(), camera.position(), 0.0f64);
    for (turn, step) in (-3..=3).flat_map(|turn| (0..36).map(move |step| (turn, step))) {
        let distance_m = from_m * 1.12f64.powi(step);
        let aside = DVec2::from((camera.heading + 9.0 * f64::from(turn)).to_radians().sin_cos()) * distance_m;
        let map = eye.truncate() + aside / placement.map_scale_m(eye.truncate());
        if let Some(height_m) = ground.height(map, ground.level_for(distance_m / 50.0))? {
            highest = highest.max(elevation(placement, eye, placement.world_from_map(map.extend(height_m))));
        }
    }
    Ok(highest)
}

/// The least height at a place from which the ground does not hide the traveller.
fn height_to_see(ground: &Ground, map: DVec2, traveller: DVec3, rise_m: f64) -> Result<f64> {
    let placement = ground.dataset().placement();
    let [near, far] = [traveller, map.extend(traveller.z)].map(|place| placement.world_from_map(place));
    let mut least_m = traveller.z + rise_m;
    for share in (3..=16).map(|step| f64::from(step) / 16.0) {
        let ground_m = ground.height_or_lowest(placement.map_from_world(near.lerp(far, share)).truncate())?;
        least_m = least_m.max(traveller.z + (ground_m - traveller.z) / share + 0.4 * rise_m);
    }
    Ok(least_m)
}

/// They never jump by a turn. While the traveller rests, so that a chord is under `least_m`, the heading is held.
fn headings_along(course: &[DVec3], focuses: &[DVec3], least_m: f64, placement: &Placement) -> Vec<f64> {
    let chord = |key: usize| {
        let [from, to] = CHORD_S.map(|seconds| course[((key as f64 + seconds * KEYS_A_SECOND) as usize).min(KEYS - 1)]);
        to - from
    };
    let least_m = least_m.min((0..KEYS).map(|key| chord(key).length()).fold(0.0, f64::max) / 4.0);
    let heading = |key: usize| {
        (chord(key).length() >= least_m).then(|| Camera::facing(placement, focuses[key], chord(key)).heading)
    };
    let mut last = (0..KEYS).find_map(heading).unwrap_or(0.0);
    let next = |key: usize| {
        last = heading(key).map_or(last, |heading| nearest_turn(heading, last));
        last
    };
    (0..KEYS).map(next).collect()
}

/// The traveller's way has x and y on the map, a height or NaN on the ground, and a time from 0.
pub fn chase(way: &[DVec4], rise_m: f64, ground: &Ground) -> Result<CameraPath> {
    let (placement, duration_s, back_m) =
        (ground.dataset().placement(), way[way.len() - 1].w.max(1e-3), BACK_RATIO * rise_m);
    let share_of = |key: usize| key as f64 / (KEYS - 1) as f64;
    let passed: Vec<DVec4> = (0..KEYS).map(|key| point_at(way, eased(share_of(key)) * duration_s, placement)).collect();
    let on_ground = |point: &DVec4| {
        Ok(point.xy().extend(if point.z.is_nan() { ground.height_or_lowest(point.xy())? } else { point.z }))
    };
    let travellers: Vec<DVec3> = passed.iter().map(on_ground).collect::<Result<_>>()?;
    let worlds: Vec<DVec3> = travellers.iter().map(|&map| placement.world_from_map(map)).collect();

    // The camera cuts corners only by as much as keeps the traveller near the middle.
    let speed = worlds.windows(2).map(|pair| pair[0].distance(pair[1])).sum::<f64>() / USUAL_S;
    let focuses: Vec<DVec3> = smoothed(&worlds, (0.25 * back_m / speed).min(1.5))
        .into_iter()
        .map(|it| placement.map_from_world(it))
        .collect();
    let headings = headings_along(&smoothed(&worlds, 2.0), &focuses, 0.05 * back_m, placement);
    let behind = |(&focus, heading)| Camera::behind(placement, focus, heading, back_m, rise_m);
    let mut cameras: Vec<Camera> = focuses.iter().zip(smoothed(&headings, TURN_S)).map(behind).collect();

    let lift = |(camera, &traveller): (&Camera, _)| {
        Ok((height_to_see(ground, camera.position().truncate(), traveller, rise_m)? - camera.z).max(0.0))
    };
    let lifts_m: Vec<f64> = cameras.iter().zip(&travellers).map(lift).collect::<Result<_>>()?;
    cameras.iter_mut().zip(smoothed_above(&lifts_m, 1.0)).for_each(|(camera, lift_m)| camera.z += lift_m);

    let skylines: Vec<f64> = cameras.iter().map(|camera| skyline(ground, camera, back_m)).collect::<Result<_>>()?;
    let pitch = |((camera, &focus), skyline): ((&Camera, &DVec3), f64)| {
        let traveller = elevation(placement, camera.position(), placement.world_from_map(focus));
        // Where there is room, there is more ground than sky.
        (traveller.midpoint(skyline) - 3.0).max(skyline - MOST_OFF_CENTRE).min(traveller + MOST_OFF_CENTRE)
    };
    let pitches: Vec<f64> = cameras.iter().zip(&focuses).zip(smoothed_above(&skylines, 1.0)).map(pitch).collect();
    let key = |(key, (camera, pitch))| Keyframe::new(share_of(key) * duration_s, Camera { pitch, ..camera });
    let keys: Vec<Keyframe> = cameras.into_iter().zip(smoothed(&pitches, 0.8)).enumerate().map(key).collect();

    // The trail has the keys' places too, so that the traveller eases along a long straight.
    let clock: Vec<DVec4> =
        passed.iter().zip(&keys).map(|(point, key)| DVec4::new(0.0, key.time_s, 0.0, point.w)).collect();
    let mut trail: Vec<DVec4> = way.iter().chain(&passed[1..KEYS - 1]).copied().collect();
    trail.sort_by(|a, b| a.w.total_cmp(&b.w));
    trail.iter_mut().for_each(|point| point.w = point_at(&clock, point.w, placement).y);
    Ok(CameraPath { trail, ..CameraPath::new(keys) })
}
