//! Triangles as the wedges around each vertex, which suits both insertion and removal.

use crate::terrain::patch::Vertex;

/// A triangulated irregular network. Its triangles are in positive order.
#[derive(Default)]
pub struct Tin {
    /// With those that have been removed.
    pub vertices: Vec<Vertex>,
    /// For each, the other two corners of its triangles.
    wedges: Vec<Vec<[u32; 2]>>,
}

impl Tin {
    pub(super) fn add_vertex(&mut self, vertex: Vertex) -> u32 {
        self.vertices.push(vertex);
        self.wedges.push(Vec::with_capacity(8));
        self.vertices.len() as u32 - 1
    }

    pub fn vertex(&self, number: u32) -> Vertex {
        self.vertices[number as usize]
    }

    pub fn corners(&self, [a, b, c]: [u32; 3]) -> [Vertex; 3] {
        [self.vertex(a), self.vertex(b), self.vertex(c)]
    }

    pub(super) fn wedges(&self, vertex: u32) -> &[[u32; 2]] {
        &self.wedges[vertex as usize]
    }

    /// The third corner of the triangle on the left of an edge.
    pub(super) fn apex(&self, from: u32, to: u32) -> Option<u32> {
        self.wedges(from).iter().find(|wedge| wedge[0] == to).map(|wedge| wedge[1])
    }

    pub(super) fn add(&mut self, [a, b, c]: [u32; 3]) {
        for [own, to, apex] in [[a, b, c], [b, c, a], [c, a, b]] {
            self.wedges[own as usize].push([to, apex]);
        }
    }

    pub(super) fn remove(&mut self, [a, b, c]: [u32; 3]) {
        for (own, to) in [(a, b), (b, c), (c, a)] {
            let wedges = &mut self.wedges[own as usize];
            wedges.swap_remove(wedges.iter().position(|wedge| wedge[0] == to).expect("the triangle is in the mesh"));
        }
    }

    /// Leaves a hole around a vertex.
    pub(super) fn remove_around(&mut self, vertex: u32) {
        while let Some(&[to, apex]) = self.wedges(vertex).last() {
            self.remove([vertex, to, apex]);
        }
    }

    /// Appends the neighbours of an inner vertex in order, from the one after `first` to that one itself.
    pub(super) fn extend_with_ring(&self, vertex: u32, first: u32, ring: &mut Vec<u32>) {
        let next = |&neighbour: &u32| self.apex(vertex, neighbour);
        ring.extend(std::iter::successors(next(&first), next).take(self.wedges(vertex).len()));
    }

    pub fn triangles(&self) -> impl Iterator<Item = [u32; 3]> {
        let around = |(own, wedges): (u32, &Vec<[u32; 2]>)| -> Vec<_> {
            wedges.iter().filter(|&&[to, apex]| own < to.min(apex)).map(|&[to, apex]| [own, to, apex]).collect()
        };
        (0..).zip(&self.wedges).flat_map(around)
    }
}
