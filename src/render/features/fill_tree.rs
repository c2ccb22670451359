//! Polygons in a tree of square cells, 4 × 4 to a node, so that a pixel tests only the few edges near it.
//!
//! A leaf lists each polygon that reaches it, with its edges there, and whether it covers the leaf's corner at the
//! greatest x and least y. From a pixel, a path right to the cell's side and along it to that corner then crosses only
//! those edges (Ganacim, Lima, de Figueiredo and Nehab, "Massively-Parallel Vector Graphics", 2014). Every node has a
//! mean colour too, for cells smaller than a pixel.

use std::collections::VecDeque;

use glam::{DVec2, IVec2, Vec4};

use super::rows::FeatureRow;
use crate::{
    error::{Result, ensure},
    overlay::FilledPolygon,
    terrain::tile::Quadtree,
};

const BRANCHES: usize = 4;
const INNER: u32 = u32::MAX;
const LEAF_EDGES: usize = 4;
/// In the height tiles' finest texels. In a larger cell, a float could not place an edge well.
const LARGEST_LEAF: f64 = 1024.0;
const SMALLEST_CELL: f64 = 1.0 / 256.0;
/// A longer loop in each pixel could make a system reset the GPU.
const MOST_LEAF_ROWS: usize = 4096;
const MOST_ROWS: usize = 3_000_000;
/// Moves every vertex off the sides of the cells, so that no test is a tie.
const NUDGE: DVec2 = DVec2::new(3.183_098_8e-6, 5.772_156_6e-6);

type FillEdge = [DVec2; 2];

/// A polygon within one cell.
struct Shape {
    /// Times its opacity.
    colour: Vec4,
    covers_corner: bool,
    edges: Vec<FillEdge>,
}

/// One square of the tree.
#[derive(Clone, Copy)]
struct FillCell {
    low: DVec2,
    side: f64,
}

/// Where an edge meets the line on which coordinate `axis` has a value, as the other coordinate.
fn crossing([from, to]: FillEdge, axis: usize, value: f64) -> Option<f64> {
    ((from[axis] > value) != (to[axis] > value))
        .then(|| from.lerp(to, (value - from[axis]) / (to[axis] - from[axis]))[1 - axis])
}

impl FillCell {
    fn corner(self) -> DVec2 {
        self.low + DVec2::X * self.side
    }

    fn child(self, number: usize) -> Self {
        let (side, place) =
            (self.side / BRANCHES as f64, DVec2::new((number % BRANCHES) as f64, (number / BRANCHES) as f64));
        Self { low: self.low + place * side, side }
    }

    /// The part of an edge within it, from 0 to 1 across it. An end on a side is exactly on it.
    fn clip(self, edge: FillEdge) -> Option<FillEdge> {
        let mut ends = edge.map(|end| (end - self.low) / self.side);
        for (axis, side, sign) in [(0, 0.0, -1.0), (1, 0.0, -1.0), (1, 1.0, 1.0), (0, 1.0, 1.0)] {
            let beyond = ends.map(|end| (end[axis] - side) * sign);
            if let Some(outer) = beyond.iter().position(|&it| it > 0.0) {
                (beyond[1 - outer] <= 0.0).then_some(())?;
                ends[outer] = ends[0].lerp(ends[1], beyond[0] / (beyond[0] - beyond[1]));
                ends[outer][axis] = side;
            }
        }
        Some(ends)
    }

    fn covers(self, shape: &Shape, point: DVec2) -> bool {
        let corner = self.corner();
        let is_crossed = |edge: FillEdge| {
            crossing(edge, 1, point.y).is_some_and(|x| point.x < x && x <= corner.x)
                != crossing(edge, 0, corner.x).is_some_and(|y| corner.y < y && y <= point.y)
        };
        shape.edges.iter().fold(shape.covers_corner, |covers, &edge| covers != is_crossed(edge))
    }

    /// What is left of some shapes in a child. Those that cover all of it, one after another, become one.
    fn shapes_in(self, child: Self, shapes: &[Shape]) -> Vec<Shape> {
        let mut kept: Vec<Shape> = Vec::new();
        for shape in shapes {
            let edges: Vec<FillEdge> = shape.edges.iter().copied().filter(|&edge| child.clip(edge).is_some()).collect();
            let covers_corner = self.covers(shape, child.corner());
            match kept.last_mut() {
                _ if edges.is_empty() && !covers_corner => {}
                Some(under) if edges.is_empty() && under.edges.is_empty() => {
                    under.colour = over(under.colour, shape.colour)
                }
                _ => kept.push(Shape { colour: shape.colour, covers_corner, edges }),
            }
        }
        kept
    }

    fn mean_colour(self, shapes: &[Shape]) -> Vec4 {
        let at = |number: usize| {
            let (part, covering) = (self.child(number), shapes.iter());
            covering
                .filter(|shape| self.covers(shape, part.low + part.side / 2.0))
                .map(|shape| shape.colour)
                .fold(Vec4::ZERO, over)
        };
        (0..BRANCHES * BRANCHES).map(at).sum::<Vec4>() / (BRANCHES * BRANCHES) as f32
    }
}

fn over(under: Vec4, colour: Vec4) -> Vec4 {
    colour + under * (1.0 - colour.w)
}

fn packed(colour: Vec4) -> u32 {
    u32::from_le_bytes((colour * 255.0).round().to_array().map(|it| it as u8))
}

fn unpacked(colour: [u8; 4]) -> Vec4 {
    Vec4::from(colour.map(f32::from)) / 255.0
}

/// The rows that hold all filled polygons.
#[derive(Default)]
pub struct FillTree {
    /// The root first. Rows are counted from it.
    pub rows: Vec<FeatureRow>,
    /// Of the root, in the height tiles' finest texels.
    pub low: IVec2,
    pub side: f32,
    /// The polygons' bounding box, in the height tiles' finest texels.
    pub bounds: [DVec2; 2],
}

impl FillTree {
    pub fn new<'a>(areas: impl Iterator<Item = &'a FilledPolygon>, height_tiles: Quadtree) -> Result<Self> {
        let shape = |area: &FilledPolygon| {
            let texel = |at: &DVec2| height_tiles.texel_at(*at) + NUDGE;
            let pairs = area.rings.iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)));
            let colour = unpacked(area.colour);
            Shape {
                colour: colour.with_w(1.0) * colour.w,
                covers_corner: false,
                edges: pairs.map(|(from, to)| [texel(from), texel(to)]).collect(),
            }
        };
        let shapes: Vec<Shape> = areas.map(shape).collect();
        let ends = || shapes.iter().flat_map(|shape| shape.edges.iter().map(|edge| edge[0]));
        let Some(bounds) = ends().reduce(DVec2::min).zip(ends().reduce(DVec2::max)) else { return Ok(Self::default()) };
        // The margin keeps the root's corner outside every polygon, and leaves room for smooth edges.
        let margin = 1.0 + (bounds.1 - bounds.0).max_element() / 16.0;
        let low = (bounds.0 - margin).floor();
        let root = FillCell { low, side: ((bounds.1 + margin - low).max_element().log2().ceil()).exp2() };
        let mut tree = Self { rows: vec![[0; 4]], low: low.as_ivec2(), side: root.side as f32, bounds: bounds.into() };
        tree.grow(root, shapes).map(|()| tree)
    }

    /// Breadth first, so that polygons which no split can part do not use up the rows of the others.
    fn grow(&mut self, root: FillCell, shapes: Vec<Shape>) -> Result<()> {
        let edges_of = |shapes: &[Shape]| shapes.iter().map(|shape| shape.edges.len()).sum::<usize>();
        let mut waiting_edges = edges_of(&shapes);
        let (budget, mut inner) = ((32 * waiting_edges).clamp(100_000, MOST_ROWS), Vec::new());
        let mut waiting = VecDeque::from([(0, root, shapes)]);
        while let Some((row, cell, shapes)) = waiting.pop_front() {
            let (edges, first) = (edges_of(&shapes), self.rows.len());
            waiting_edges -= edges;
            let wants_split = edges > LEAF_EDGES && cell.side > SMALLEST_CELL || edges > 0 && cell.side > LARGEST_LEAF;
            if wants_split
                && (first + 2 * waiting_edges < budget
                    || edges > MOST_LEAF_ROWS / 4 && first + waiting_edges < 2 * MOST_ROWS)
            {
                self.rows[row] = [first as u32, INNER, 0, 0];
                inner.push(row);
                for (number, child) in (0..BRANCHES * BRANCHES).map(|number| (number, cell.child(number))) {
                    let shapes = cell.shapes_in(child, &shapes);
                    waiting_edges += edges_of(&shapes);
                    self.rows.push([0; 4]);
                    waiting.push_back((first + number, child, shapes));
                }
                continue;
            }
            ensure!(
                edges + shapes.len() <= MOST_LEAF_ROWS,
                "the polygons have thousands of edges in one place; dissolve or simplify them"
            );
            for shape in shapes.iter().filter(|_| edges > 0) {
                let clipped = shape.edges.iter().filter_map(|&edge| cell.clip(edge));
                self.rows
                    .extend(clipped.map(|[from, to]| [from.x, from.y, to.x, to.y].map(|it| (it as f32).to_bits())));
                self.rows.push([INNER, packed(shape.colour), shape.covers_corner.into(), 0]);
            }
            self.rows[row] = [first as u32, (self.rows.len() - first) as u32, packed(cell.mean_colour(&shapes)), 0];
        }
        for row in inner.into_iter().rev() {
            let children = &self.rows[self.rows[row][0] as usize..][..BRANCHES * BRANCHES];
            self.rows[row][2] = packed(
                children.iter().map(|child| unpacked(child[2].to_le_bytes())).sum::<Vec4>() / children.len() as f32,
            );
        }
        Ok(())
    }
}
