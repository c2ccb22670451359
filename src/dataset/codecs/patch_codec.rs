//! Patches as bytes, with any triangles. After its start, a patch has the triangles of its border alone. Then each
//! vertex has its place, its height against the mesh so far, and the triangles that its fan replaces. Where
//! those are always the ones that Delaunay's rule picks, they take no bits.

use glam::IVec2;

use super::{
    bits::{BitReader, BitWriter, unzigzag, zigzag},
    group_codec::{HeightCoding, checked_height, read_nested, read_start, write_nested, write_start},
};
use crate::{
    error::{Result, bail, ensure},
    terrain::{
        delaunay::{is_narrow, should_flip},
        outline::{Outline, bounds, orient},
        patch::{Face, MAX_VERTICES, Patch, Vertex, height_between, ring_of},
    },
};

const NO_FACE: u16 = u16::MAX;

/// The mesh so far, which the encoder and the decoder keep alike. Whatever it is told, it stays a triangulation.
struct Fans {
    vertices: Vec<Vertex>,
    faces: Vec<Face>,
    /// The face on the left of the edge from one vertex to another.
    left: Vec<[u16; MAX_VERTICES]>,
    /// A face of each vertex's fan, as it was made.
    fans: Vec<u16>,
    /// For each cell of a coarse grid over the patch, a face that was made near it, where a walk starts.
    near: [u16; 64],
    corner: IVec2,
    cell_shift: u32,
    ring: Vec<u8>,
}

impl Fans {
    fn new(border: &[Vertex]) -> Self {
        let (low, high) = bounds(&border.iter().map(|vertex| vertex.at).collect::<Vec<_>>());
        Self {
            vertices: border.to_vec(),
            faces: Vec::with_capacity(6 * MAX_VERTICES),
            left: vec![[NO_FACE; MAX_VERTICES]; MAX_VERTICES],
            fans: vec![0; border.len()],
            near: [0; 64],
            corner: low,
            cell_shift: ((high - low).max_element() as u32).next_power_of_two().ilog2().saturating_sub(3),
            ring: Vec::new(),
        }
    }

    fn cell_of(&self, at: IVec2) -> usize {
        let cell = ((at - self.corner) >> self.cell_shift).clamp(IVec2::ZERO, IVec2::splat(7));
        (8 * cell.y + cell.x) as usize
    }

    fn at(&self, vertex: u8) -> IVec2 {
        self.vertices[usize::from(vertex)].at
    }

    fn add(&mut self, corners @ [a, b, c]: [u8; 3]) {
        for (from, to) in [(a, b), (b, c), (c, a)] {
            self.left[usize::from(from)][usize::from(to)] = self.faces.len() as u16;
        }
        self.faces.push(Face::new(corners));
    }

    /// Fills the polygon of `ring`. `apex_of` picks the third corner over the chord between its ends.
    fn fill(&mut self, ring: &[u8], apex_of: &mut impl FnMut(&[u8]) -> Result<usize>) -> Result<()> {
        let &[first, _, .., last] = ring else { return Ok(()) };
        let apex = apex_of(ring)?;
        ensure!(orient(self.at(first), self.at(ring[apex]), self.at(last)) > 0, "a patch has a triangle with no area");
        self.add([first, ring[apex], last]);
        self.fill(&ring[..=apex], apex_of)?;
        self.fill(&ring[apex..], apex_of)
    }

    /// The face across an edge from its left, and that face's third corner.
    fn across(&self, from: u8, to: u8) -> Option<(usize, u8)> {
        let face = usize::from(self.left[usize::from(to)][usize::from(from)]);
        let [a, b, c] = self.faces.get(face)?.corners;
        Some((face, a ^ b ^ c ^ from ^ to))
    }

    /// A face that holds a place inside the outline, unless a vertex is there.
    fn locate(&self, at: IVec2) -> Option<usize> {
        let way_out = |face: usize| {
            let [a, b, c] = self.faces[face].corners;
            let is_beyond = |from: u8, to: u8| orient(self.at(from), self.at(to), at) < 0;
            let sides = u8::from(is_beyond(a, b)) | u8::from(is_beyond(b, c)) << 1 | u8::from(is_beyond(c, a)) << 2;
            [(a, b), (b, c), (c, a)].get(sides.trailing_zeros() as usize).copied()
        };
        let mut face = usize::from(self.near[self.cell_of(at)]);
        // A face that has gone was replaced by the fan of a vertex.
        while let Some(&fan) = self.fans.get(usize::from(self.faces[face].until)) {
            face = fan.into();
        }
        // A walk can go round in circles in a mesh that is not Delaunay's.
        let walked = (0..64).find_map(|_| match way_out(face) {
            Some((from, to)) => self.across(from, to).map(|(next, _)| face = next).and(None),
            None => Some(face),
        });
        let face = walked
            .or_else(|| (0..self.faces.len()).find(|&it| self.faces[it].until == u8::MAX && way_out(it).is_none()))?;
        self.faces[face].corners.iter().all(|&corner| self.at(corner) != at).then_some(face)
    }

    fn height_at(&self, face: usize, at: IVec2) -> i32 {
        height_between(self.faces[face].corners.map(|corner| self.vertices[usize::from(corner)]), at)
    }

    /// Adds a vertex that lies in `face`. `replaces` is asked about each further face that its fan could replace,
    /// with the corners of the two triangles that Delaunay's rule would judge.
    fn insert(
        &mut self,
        vertex: Vertex,
        face: usize,
        mut replaces: impl FnMut(Face, [IVec2; 4]) -> Result<bool>,
    ) -> Result<()> {
        let (number, mut ring) = (self.vertices.len() as u8, std::mem::take(&mut self.ring));
        ring.clear();
        ring.extend(self.faces[face].corners);
        self.faces[face].until = number;
        let is_on_edge = |&side: &usize| orient(self.at(ring[side]), self.at(ring[(side + 1) % 3]), vertex.at) == 0;
        if let Some(side) = (0..3).find(is_on_edge) {
            let Some((other, apex)) = self.across(ring[side], ring[(side + 1) % 3]) else {
                bail!("a patch has an inner vertex on its border")
            };
            self.faces[other].until = number;
            ring.insert(side + 1, apex);
        }
        let least = (0..ring.len()).min_by_key(|&place| ring[place]).unwrap_or(0);
        ring.rotate_left(least);

        let mut side = 0;
        while side < ring.len() {
            let (from, to) = (ring[side], *ring.get(side + 1).unwrap_or(&ring[0]));
            let is_in_sight = |&(_, apex): &(usize, u8)| {
                orient(vertex.at, self.at(from), self.at(apex)) > 0 && orient(vertex.at, self.at(apex), self.at(to)) > 0
            };
            match self.across(from, to).filter(is_in_sight) {
                Some((other, apex))
                    if replaces(self.faces[other], [vertex.at, self.at(from), self.at(to), self.at(apex)])? =>
                {
                    self.faces[other].until = number;
                    ring.insert(side + 1, apex);
                }
                _ => side += 1,
            }
        }
        self.vertices.push(vertex);
        self.fans.push(self.faces.len() as u16);
        self.near[self.cell_of(vertex.at)] = self.faces.len() as u16;
        let mut from = ring[0];
        for &to in ring[1..].iter().chain(&ring[..1]) {
            self.add([number, std::mem::replace(&mut from, to), to]);
        }
        self.ring = ring;
        Ok(())
    }
}

/// The first of the columns that lie inside the outline in a row, and how many do.
fn inner_columns(outline: &Outline, y: i32) -> (i32, u64) {
    let (first, last) = outline.columns_in(y).into_inner();
    (first + 1, (last - first - 1).max(0) as u64)
}

/// How many tiers above the lattice, of at most `most`, all these points lie.
fn tiers_above(points: impl Iterator<Item = IVec2>, most: u32) -> u32 {
    points.fold(1 << most, |bits: i32, at| bits | at.x | at.y).trailing_zeros()
}

/// Places are coded on the coarsest tier that has them all.
pub fn encode(patch: &Patch, outline: &Outline, finest_tier: u32) -> Vec<u8> {
    let above = tiers_above(patch.vertices.iter().map(|vertex| vertex.at), finest_tier);
    let (patch, outline) = (patch.clone().moved(|at| at >> above), outline.coarsened(above));
    let encode = |is_delaunay| encode_as(&patch, &outline, finest_tier - above, is_delaunay);
    encode(true).or_else(|_| encode(false)).expect("a mesher made the patch")
}

fn encode_as(patch: &Patch, outline: &Outline, tier: u32, is_delaunay: bool) -> Result<Vec<u8>> {
    let (mut writer, mut fans) = (BitWriter::default(), Fans::new(patch.border()));
    write_nested(&mut writer, patch.nested);
    writer.golomb(tier.into(), 0);
    let HeightCoding { grain, mut rises } = write_start(&mut writer, patch, outline);
    // No two faces have the same newest corner and the same next one.
    let mut by_edge = vec![[NO_FACE; MAX_VERTICES]; patch.vertices.len()];
    for (index, Face { corners: [newest, next, _], .. }) in (0..).zip(&patch.faces) {
        by_edge[usize::from(*newest)][usize::from(*next)] = index;
    }
    let until = |corners: [u8; 3]| {
        let corners @ [newest, next, _] = Face::new(corners).corners;
        let face = patch.faces.get(usize::from(by_edge[usize::from(newest)][usize::from(next)]))?;
        (face.corners == corners).then_some(face.until)
    };
    let mut apex_of = |ring: &[u8]| {
        let last = ring.len() - 1;
        let apex = (1..last).find(|&apex| until([ring[0], ring[apex], ring[last]]).is_some());
        let apex = apex.expect("the faces fill the border");
        writer.below(apex as u64 - 1, last as u64 - 1);
        Ok(apex)
    };
    fans.fill(&ring_of(outline, patch.border()), &mut apex_of)?;
    writer.flag(is_delaunay);
    let is_narrow = is_narrow(outline.corners());

    let ((low, high), mut usual) = (outline.bounds(), 0);
    for (number, &vertex) in (0..).zip(&patch.vertices).skip(patch.border_count) {
        let (first, columns) = inner_columns(outline, vertex.at.y);
        writer.below((vertex.at.y - low.y - 1) as u64, (high.y - low.y - 1) as u64);
        writer.below((vertex.at.x - first) as u64, columns);
        let face = fans.locate(vertex.at).expect("a mesher chose the vertex");
        let residual = i64::from((vertex.height >> grain) - (fans.height_at(face, vertex.at) >> grain));
        writer.flag(residual < 0);
        writer.adaptive(zigzag(residual.abs() - usual), &mut rises);
        usual = (usual + residual.abs()) / 2;
        fans.insert(vertex, face, |face, corners| {
            let is_replaced = until(face.corners) == Some(number);
            match is_delaunay {
                true => ensure!(is_replaced == should_flip(corners, is_narrow), "its faces are not Delaunay's"),
                false => writer.flag(is_replaced),
            }
            Ok(is_replaced)
        })?;
    }
    Ok(writer.finish())
}

pub fn decode(bytes: &[u8], outline: &Outline, finest_tier: u32) -> Result<Patch> {
    let mut reader = BitReader::new(bytes);
    let (nested, tier) = (read_nested(&mut reader)?, reader.golomb(0)?);
    let coarsest = finest_tier - tiers_above(outline.corners().iter().copied(), finest_tier);
    ensure!((coarsest.into()..=finest_tier.into()).contains(&tier), "a patch is on an impossible tier");
    let above = finest_tier - tier as u32;
    let outline = &outline.coarsened(above);
    let (patch, HeightCoding { grain, mut rises }) = read_start(&mut reader, nested, outline)?;
    let mut fans = Fans::new(patch.border());
    fans.fill(&ring_of(outline, patch.border()), &mut |ring| Ok(reader.below(ring.len() as u64 - 2)? as usize + 1))?;
    let (is_delaunay, is_narrow) = (reader.flag()?, is_narrow(outline.corners()));

    let ((low, high), mut usual) = (outline.bounds(), 0);
    for _ in patch.lods[0].vertices..patch.lods[patch.lods.len() - 1].vertices {
        ensure!(high.y - low.y > 1, "a patch has a vertex outside it");
        let y = low.y + 1 + reader.below((high.y - low.y - 1) as u64)? as i32;
        let (first, columns) = inner_columns(outline, y);
        ensure!(columns > 0, "a patch has a vertex outside it");
        let at = IVec2::new(first + reader.below(columns)? as i32, y);
        let Some(face) = fans.locate(at) else { bail!("a patch has the same vertex twice") };
        let (is_negative, magnitude) = (reader.flag()?, usual + unzigzag(reader.adaptive(&mut rises)?));
        ensure!((0..1 << 31).contains(&magnitude), "a patch has a height out of range");
        usual = (usual + magnitude) / 2;
        let height = i64::from(fans.height_at(face, at) >> grain) + if is_negative { -magnitude } else { magnitude };
        let replaces = |_, corners| if is_delaunay { Ok(should_flip(corners, is_narrow)) } else { reader.flag() };
        fans.insert(Vertex { at, height: checked_height(i128::from(height) << grain)? }, face, replaces)?;
    }
    reader.finish().map(|()| Patch { vertices: fans.vertices, faces: fans.faces, ..patch }.moved(|at| at << above))
}
