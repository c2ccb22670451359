//! Greedy insertion into a Delaunay triangulation, after Garland and Heckbert.

use std::collections::BinaryHeap;

use super::{Tin, TinSamples};
use crate::terrain::{
    delaunay::{is_narrow, should_flip},
    outline::orient,
    patch::Vertex,
};

/// A triangulation that is being filled.
struct Filling {
    tin: Tin,
    is_narrow: bool,
    /// The triangles that the last insertion made.
    made: Vec<[u32; 3]>,
}

impl Filling {
    /// It walks there from any triangle. A place that has a vertex already gets no other.
    fn insert(&mut self, vertex: Vertex, mut triangle: [u32; 3]) {
        self.made.clear();
        let edges = |[a, b, c]: [u32; 3]| [(a, b), (b, c), (c, a)];
        let is_beyond =
            |&(from, to): &(u32, u32)| orient(self.tin.vertex(from).at, self.tin.vertex(to).at, vertex.at) < 0;
        while let Some((from, to)) = edges(triangle).into_iter().find(is_beyond) {
            triangle = [to, from, self.tin.apex(to, from).expect("the vertex is within the rectangle")];
        }
        if self.tin.corners(triangle).iter().any(|corner| corner.at == vertex.at) {
            return;
        }
        let new = self.tin.add_vertex(vertex);
        self.tin.remove(triangle);
        let mut unchecked = edges(triangle).to_vec();
        while let Some((from, to)) = unchecked.pop() {
            let [left, right] = [from, to].map(|number| self.tin.vertex(number).at);
            let is_flat = orient(vertex.at, left, right) == 0;
            match self.tin.apex(to, from) {
                Some(apex)
                    if apex != new
                        && (is_flat
                            || should_flip([vertex.at, left, right, self.tin.vertex(apex).at], self.is_narrow)) =>
                {
                    self.tin.remove([to, from, apex]);
                    unchecked.extend([(from, apex), (apex, to)]);
                }
                _ if is_flat => {}
                _ => {
                    self.tin.add([new, from, to]);
                    self.made.push([new, from, to]);
                }
            }
        }
    }
}

/// Inserts the worst sample until none is beyond the tolerance.
pub fn fill(samples: &impl TinSamples, border: &[Vertex], tolerance: f32) -> Tin {
    let corners: Vec<_> = border[..4].iter().map(|vertex| vertex.at).collect();
    let mut filling = Filling { tin: Tin::default(), is_narrow: is_narrow(&corners), made: Vec::new() };
    border[..4].iter().for_each(|&corner| _ = filling.tin.add_vertex(corner));
    let is_flipped = should_flip([corners[1], corners[2], corners[0], corners[3]], filling.is_narrow);
    let halves = if is_flipped { [[1, 2, 3], [3, 0, 1]] } else { [[0, 1, 2], [2, 3, 0]] };
    halves.into_iter().for_each(|half| filling.tin.add(half));
    for &vertex in &border[4..] {
        let last = filling.tin.vertices.len() as u32 - 1;
        let [to, apex] = filling.tin.wedges(last)[0];
        filling.insert(vertex, [last, to, apex]);
    }

    // An error is never negative, so its bits order as it does.
    let mut queue = BinaryHeap::new();
    filling.made = filling.tin.triangles().collect();
    loop {
        for triangle in filling.made.drain(..) {
            let worst = samples.worst(filling.tin.corners(triangle)).filter(|(error, _)| *error > tolerance);
            queue.extend(worst.map(|(error, vertex)| (error.to_bits(), triangle, vertex.at.to_array(), vertex.height)));
        }
        let Some((_, triangle @ [a, b, c], at, height)) = queue.pop() else { return filling.tin };
        if filling.tin.apex(a, b) == Some(c) {
            filling.insert(Vertex { at: at.into(), height }, triangle);
        }
    }
}
