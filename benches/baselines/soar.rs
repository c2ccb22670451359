//! SOAR (Lindstrom and Pascucci, "Visualization of Large Terrains Made Easy", 2001): nested errors and spheres for
//! each vertex, in interleaved quadtrees over mmap; culling during refinement; one triangle strip; and a refinement
//! thread, whose newest strip each frame draws. Errors are the paper's maximum ones, not its incremental ones.

use ash::vk;
use bytemuck::{Pod, Zeroable};
use crossbeam::channel::{self, Receiver, Sender};
use glam::{IVec2, Vec3};
use memmap2::{Mmap, MmapMut};
use orogen::internals::{
    gpu::{Buffer, Commands, Gpu, Place},
    runtime::FRAMES_IN_FLIGHT,
    stream::payload::GpuVertex,
};

use super::{ALL_PLANES, Baseline, Frustum, Geometry, Square};
use crate::support::{dem::places, judge::Triangle};

/// The corners are 0 to 3, anticlockwise from the first sample.
const CENTRE: usize = 4;
/// The middle of the side that follows each corner.
const SIDES: [usize; 4] = [6, 7, 8, 5];
const MOST_VERTICES: usize = 4 << 20;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Record {
    point: Vec3,
    error_m: f32,
    radius: f32,
}

/// The two children of `middle` within the triangle whose apex is given. Their parent in the quadtree is that apex.
fn children(apex: usize, middle: usize) -> [usize; 2] {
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
fn map_records(square: &Square) -> Mmap {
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

#[derive(Default)]
struct Strip {
    vertices: Vec<GpuVertex>,
    /// Those with an area.
    triangles: u64,
}

struct Refinement<'a> {
    records: &'a [Record],
    frustum: Frustum,
    units_per_m: f32,
    origin_m: f32,
    strip: Strip,
    tail: [usize; 2],
    parity: u32,
}

impl Refinement<'_> {
    fn push(&mut self, index: usize) {
        let point = self.records[index].point;
        self.strip
            .vertices
            .push(GpuVertex { fixed: (point * self.units_per_m).as_ivec3(), height_m: point.z + self.origin_m });
        self.tail = [self.tail[1], index];
    }

    /// A vertex of the same parity as the last turns a corner, which takes a triangle without area.
    fn append(&mut self, index: usize, parity: u32) {
        if !self.tail.contains(&index) {
            if std::mem::replace(&mut self.parity, parity) == parity {
                self.push(self.tail[0]);
            }
            self.push(index);
            self.strip.triangles += 1;
        }
    }

    fn refine(&mut self, apex: usize, middle: usize, level: u32, open: u8) {
        let is_active = |it: &&Record| level > 0 && self.frustum.is_too_coarse(it.point, it.radius, it.error_m);
        let open =
            self.records.get(middle).filter(is_active).and_then(|it| self.frustum.cull(it.point, it.radius, open));
        let [left, right] = children(apex, middle);
        open.iter().for_each(|&open| self.refine(middle, left, level - 1, open));
        self.append(apex, level % 2);
        open.iter().for_each(|&open| self.refine(middle, right, level - 1, open));
    }
}

fn refine(records: &[Record], square: &Square, frustum: Frustum, capacity: usize) -> Strip {
    let (units_per_m, origin_m) = (1.0 / square.placement.unit_m as f32, square.placement.origin.z as f32);
    let strip = Strip { vertices: Vec::with_capacity(capacity), triangles: 0 };
    let mut refinement = Refinement { records, frustum, units_per_m, origin_m, strip, tail: [0; 2], parity: 0 };
    // The repeat gives the strip the winding of every other mesh here.
    (0..2).for_each(|_| refinement.push(0));
    for (side, &middle) in SIDES.iter().enumerate() {
        refinement.refine(CENTRE, middle, 2 * square.cells().ilog2() - 1, ALL_PLANES);
        refinement.append((side + 1) % 4, 0);
    }
    refinement.strip
}

pub struct Soar {
    square: Square,
    frusta: Sender<Frustum>,
    /// Each with the number of frusta that it answers.
    strips: Receiver<(Strip, usize)>,
    unanswered: usize,
    strip: Strip,
    is_uploaded: bool,
    staged: [Buffer; FRAMES_IN_FLIGHT],
    vertices: Buffer,
}

impl Soar {
    pub fn new(gpu: &Gpu, square: &Square) -> Self {
        let (map, theirs) = (map_records(square), square.clone());
        let ((frusta, inbox), (outbox, strips)) = (channel::unbounded(), channel::unbounded());
        std::thread::spawn(move || {
            let mut capacity = 0;
            while let Ok(first) = inbox.recv() {
                let (frustum, count) = inbox.try_iter().fold((first, 1), |(_, count), newer| (newer, count + 1));
                let strip = refine(bytemuck::cast_slice(&map), &theirs, frustum, capacity);
                capacity = strip.vertices.len() * 9 / 8;
                let _ = outbox.send((strip, count));
            }
        });
        let bytes = MOST_VERTICES * size_of::<GpuVertex>();
        Self {
            square: square.clone(),
            frusta,
            strips,
            unanswered: 0,
            strip: Strip::default(),
            is_uploaded: false,
            staged: std::array::from_fn(|_| Buffer::host(gpu, "a staged strip", bytes).unwrap()),
            vertices: Buffer::new(
                gpu,
                "the strip",
                bytes,
                vk::BufferUsageFlags::VERTEX_BUFFER | vk::BufferUsageFlags::INDEX_BUFFER,
                Place::Device,
            )
            .unwrap(),
        }
    }

    fn take(&mut self, (strip, count): (Strip, usize)) {
        (self.strip, self.unanswered, self.is_uploaded) = (strip, self.unanswered - count, false);
    }
}

impl Geometry for Soar {
    fn prepare(&mut self, slot: usize, commands: &Commands) -> u64 {
        while let Ok(answer) = self.strips.try_recv() {
            self.take(answer);
        }
        if !std::mem::replace(&mut self.is_uploaded, true) {
            self.staged[slot].write(0, &self.strip.vertices);
            commands.copy(
                &self.staged[slot],
                &self.vertices,
                &[vk::BufferCopy::default().size(size_of_val(&self.strip.vertices[..]) as u64)],
            );
        }
        self.strip.triangles
    }

    fn draw(&self, commands: &Commands) {
        commands.use_topology(vk::PrimitiveTopology::TRIANGLE_STRIP);
        commands.use_vertices(&self.vertices);
        commands.draw(self.strip.vertices.len() as u32);
    }
}

impl Baseline for Soar {
    fn name(&self) -> &'static str {
        "SOAR"
    }

    fn aim(&mut self, frustum: Frustum) {
        self.frusta.send(frustum).unwrap();
        self.unanswered += 1;
    }

    fn catch_up(&mut self) {
        while self.unanswered > 0 {
            self.take(self.strips.recv().unwrap());
        }
    }

    fn triangles(&self) -> Vec<Triangle> {
        let wound = |(index, three): (usize, &[GpuVertex])| [three[index % 2], three[1 - index % 2], three[2]];
        let all = self.strip.vertices.windows(3).enumerate().map(wound);
        all.filter(|[a, b, c]| a != b && b != c && a != c)
            .map(|triangle| triangle.map(|vertex| self.square.corner(vertex)))
            .collect()
    }
}
