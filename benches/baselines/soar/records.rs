//! SOAR's file: a nested error and sphere for each vertex, in interleaved quadtrees. Errors are the paper's maximum
//! ones, not its incremental ones.

use bytemuck::{Pod, Zeroable};
use glam::{IVec2, Vec3};
use memmap2::{Mmap, MmapMut};

use crate::{baselines::Square, support::dem::places};

/// The corners are 0 to 3, anticlockwise from the first sample.
pub const CENTRE: usize = 4;
/// The middle of the side that follows each corner.
pub const SIDES: [usize; 4] = [6, 7, 8, 5];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Record {
    pub point: Vec3,
    pub error_m: f32,
    pub radius: f32,
}

/// The two children of `middle` within the triangle whose apex is given. Their parent in the quadtree is that apex.
pub fn children(apex: usize, middle: usize) -> [usize; 2] {
    [1, 2].map(|branch| 4 * apex + (2 * apex + middle + branch + 1) % 4 - 7)
}

/// Each sample's nested error and radius, from the finest level up.
fn nest(square: &Square) -> Vec<(f32, f32)> {
    let (dem, cells) = (&square.dem, square.cells());
    let (index, is_inside) = (
        |at: IVec2| (at.y * (cells + 1) + at.x) as usize,
        |at: IVec2| at.min_element() >= 0 && at.max_element() <= cells,
    );
    let mut nested = vec![(0.0f32, 0.0f32); dem.heights.len()];
    for (reach, is_upright) in (0..cells.ilog2()).flat_map(|level| [(1 << level, false), (1 << level, true)]) {
        for unit in places(IVec2::splat(cells / reach + 1))
            .filter(|unit| (unit.x & 1) + (unit.y & 1) == 1 + i32::from(is_upright))
        {
            let along = if is_upright { IVec2::new(1, 1 - ((unit.x ^ unit.y) & 2)) } else { unit & 1 };
            let (centre, along) = (unit * reach, along * reach);
            let ([start_m, end_m], across) = ([centre - along, centre + along].map(|at| dem.at(at)), along.perp());
            let (mut error_m, mut radius) = (0.0f32, 0.0f32);
            for offset in places(IVec2::splat(2 * reach + 1))
                .map(|offset| offset - reach)
                .filter(|&offset| is_inside(centre + offset))
            {
                let [u, v] = [along, across].map(|axis| offset.dot(axis) as f32 / axis.length_squared() as f32);
                if u.abs() + v.abs() <= 1.0 {
                    let middle_m = start_m.midpoint(end_m);
                    let apex_m = if v == 0.0 { middle_m } else { dem.at(centre + across * v.signum() as i32) };
                    error_m = error_m.max(
                        (middle_m + u * (end_m - middle_m) + v.abs() * (apex_m - middle_m) - dem.at(centre + offset))
                            .abs(),
                    );
                }
            }
            let finer =
                [along + across, along - across, -along + across, -along - across].map(|offset| centre + offset / 2);
            for child in finer.into_iter().filter(|&child| (reach > 1 || is_upright) && is_inside(child)) {
                let apart_m = square.point(centre, dem.at(centre)).distance(square.point(child, dem.at(child)));
                (error_m, radius) = (error_m.max(nested[index(child)].0), radius.max(apart_m + nested[index(child)].1));
            }
            nested[index(centre)] = (error_m, radius);
        }
    }
    nested
}

/// Writes a vertex and all below it. `level` counts down to 1, at the finest vertices.
fn lay_out(
    records: &mut [Record],
    record: &impl Fn(IVec2) -> Record,
    apex: (usize, IVec2),
    middle: (usize, IVec2),
    level: u32,
) {
    let (slot, new) = (&mut records[middle.0], record(middle.1));
    assert!(slot.point == Vec3::ZERO || slot.point == new.point, "two vertices have the index {}", middle.0);
    *slot = new;
    let aside = (middle.1 - apex.1).perp() * if level.is_multiple_of(2) { 1 } else { -1 };
    for (child, aside) in children(apex.0, middle.0).into_iter().zip([aside, -aside]).filter(|_| level > 1) {
        lay_out(records, record, middle, (child, (apex.1 + middle.1 + aside) / 2), level - 1);
    }
}

#[allow(unsafe_code)]
pub fn map_records(square: &Square) -> Mmap {
    let (cells, nested, file) =
        (square.cells(), nest(square), tempfile::tempfile_in(env!("CARGO_TARGET_TMPDIR")).unwrap());
    file.set_len(((5 * (cells as usize).pow(2) / 3 + 16) * size_of::<Record>()) as u64).unwrap();
    // SAFETY: the file has no name, so nothing else can change it.
    let mut map = unsafe { MmapMut::map_mut(&file) }.unwrap();
    let record = |at: IVec2| {
        let (error_m, radius) = nested[(at.y * (cells + 1) + at.x) as usize];
        Record { point: square.point(at, square.dem.at(at)), error_m, radius }
    };
    let (records, corners) = (
        bytemuck::cast_slice_mut(&mut map),
        [IVec2::ZERO, IVec2::X, IVec2::ONE, IVec2::Y].map(|corner| corner * cells),
    );
    let centre = (CENTRE, IVec2::splat(cells / 2));
    for side in 0..4 {
        lay_out(
            records,
            &record,
            centre,
            (SIDES[side], (corners[side] + corners[(side + 1) % 4]) / 2),
            2 * cells.ilog2() - 1,
        );
        (records[side], records[CENTRE]) = (record(corners[side]), record(centre.1));
    }
    map.flush().and_then(|()| map.make_read_only()).unwrap()
}
