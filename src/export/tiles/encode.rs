//! The bytes of a tile, as Cesium's specification of quantized-mesh-1.0 has them.

use glam::{DVec2, DVec3, Vec3Swizzles};

use super::{
    globe::Globe,
    mesher::TileMesh,
    scheme::{RADII_M, TileAddress, UNITS, one_date_line, side_m},
};
use crate::{error::Result, export::job::Job};

const NORMALS_EXTENSION: u8 = 1;
/// A normal is the ground's, between places this share of a tile to either side. So neighbours agree on it.
const NORMAL_REACH: f64 = 1.0 / 128.0;
const RADII: DVec3 = DVec3::new(RADII_M[0], RADII_M[0], RADII_M[1]);

fn up_at(degrees: DVec2) -> DVec3 {
    let (sine, cosine) = degrees.y.to_radians().sin_cos();
    (DVec2::from_angle(degrees.x.to_radians()) * cosine).extend(sine)
}

fn world_at(degrees: DVec2, height_m: f64) -> DVec3 {
    let up = up_at(degrees);
    RADII * (RADII * up).normalize() + up * height_m
}

/// The point that the Earth hides only if it hides all the others, in radii. For half of the Earth there is none, and a
/// very far one stands in.
fn horizon_point(centre: DVec3, points: &[DVec3]) -> DVec3 {
    let direction = (centre / RADII).normalize();
    let distance = |point: &DVec3| {
        let (toward, length) = (*point / RADII).normalize_and_length();
        let angle = toward.angle_between(direction) + length.max(1.0).recip().acos();
        angle.cos().max(1e-6).recip()
    };
    direction * points.iter().map(distance).fold(1.0, f64::max)
}

fn octahedral(normal: DVec3) -> [u8; 2] {
    let on_face = normal / normal.abs().element_sum();
    let folded = if on_face.z >= 0.0 { on_face.xy() } else { (1.0 - on_face.yx().abs()) * on_face.xy().signum() };
    (folded * 127.5 + 127.5).round().to_array().map(|it| it as u8)
}

fn normal_at(job: &Job, globe: &Globe, degrees: DVec2, reach_m: f64) -> Result<DVec3> {
    let degrees = one_date_line(degrees);
    let (map, up) = (globe.map(degrees), up_at(degrees));
    if !globe.holds(map) {
        return Ok(up);
    }
    let east = DVec2::from_angle(degrees.x.to_radians()).perp().extend(0.0);
    // A projection's north is not quite the true one.
    let step = 1e-4 * -degrees.y.signum();
    let north = ((globe.map(degrees + DVec2::Y * step) - map) / step).normalize_or(DVec2::Y);
    let slope = job.ground.slope(map, reach_m)?;
    Ok(up - east * slope.dot(-north.perp()) - up.cross(east) * slope.dot(north))
}

pub fn encode(job: &Job, globe: &Globe, tile: TileAddress, mesh: &TileMesh) -> Result<Vec<u8>> {
    let TileMesh { vertices, triangles, .. } = mesh;
    let heights_m: Vec<f64> = vertices.iter().map(|vertex| job.placement().grid.metres(vertex.height)).collect();
    let [lowest, highest] =
        heights_m.iter().fold([f32::MAX, f32::MIN], |[low, high], &it| [low.min(it as f32), high.max(it as f32)]);
    let degrees: Vec<DVec2> = vertices.iter().map(|vertex| tile.degrees(vertex.at.as_dvec2())).collect();
    let points: Vec<DVec3> = degrees.iter().zip(&heights_m).map(|(&at, &height_m)| world_at(at, height_m)).collect();
    let centre = world_at(tile.degrees(DVec2::splat(f64::from(UNITS) / 2.0)), lowest.midpoint(highest).into());
    let radius_m = points.iter().map(|point| point.distance(centre)).fold(0.0, f64::max)
        + f64::from(highest - lowest) / f64::from(UNITS);

    let mut bytes: Vec<u8> = centre.to_array().into_iter().flat_map(f64::to_le_bytes).collect();
    bytes.extend([lowest, highest].into_iter().flat_map(f32::to_le_bytes));
    let bounding = centre.extend(radius_m).to_array().into_iter().chain(horizon_point(centre, &points).to_array());
    bytes.extend(bounding.flat_map(f64::to_le_bytes));

    bytes.extend((vertices.len() as u32).to_le_bytes());
    let stored = |height_m: &f64| {
        ((height_m - f64::from(lowest)) / (f64::from(highest) - f64::from(lowest)) * f64::from(UNITS)).round() as i32
    };
    let (us, vs): (Vec<i32>, Vec<i32>) = vertices.iter().map(|vertex| (vertex.at.x, vertex.at.y)).unzip();
    for values in [&us, &vs, &heights_m.iter().map(|it| stored(it).clamp(0, UNITS)).collect()] {
        let steps = values.iter().zip([&0].into_iter().chain(values)).map(|(value, before)| value - before);
        bytes.extend(steps.flat_map(|step| ((step << 1 ^ step >> 31) as u16).to_le_bytes()));
    }

    let width = if vertices.len() > 1 << 16 { 4 } else { 2 };
    bytes.resize(bytes.len().next_multiple_of(width), 0);
    let mut put_list = |count: usize, indices: &[u32]| {
        bytes.extend((count as u32).to_le_bytes());
        bytes.extend(indices.iter().flat_map(|index| index.to_le_bytes().into_iter().take(width)));
    };
    // Each index counts back from the next new vertex.
    let from_highest = |next: &mut u32, &index: &u32| Some(std::mem::replace(next, (*next).max(index + 1)) - index);
    put_list(triangles.len(), &triangles.as_flattened().iter().scan(0, from_highest).collect::<Vec<_>>());
    for (across, along, edge) in [(&us, &vs, 0), (&vs, &us, 0), (&us, &vs, UNITS), (&vs, &us, UNITS)] {
        let mut on_edge: Vec<u32> =
            (0..vertices.len() as u32).filter(|&index| across[index as usize] == edge).collect();
        on_edge.sort_by_key(|&index| along[index as usize]);
        put_list(on_edge.len(), &on_edge);
    }

    bytes.push(NORMALS_EXTENSION);
    bytes.extend((2 * vertices.len() as u32).to_le_bytes());
    let reach_m = (NORMAL_REACH * side_m(tile.level)).max(job.metres_from_step().x_axis.length());
    for at in degrees {
        bytes.extend(octahedral(normal_at(job, globe, at, reach_m)?));
    }
    Ok(bytes)
}
