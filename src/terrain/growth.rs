//! A patch that grows as a Delaunay mesh, and remembers every triangle that it has had.

use super::{
    delaunay::Delaunay,
    outline::Outline,
    patch::{Face, Vertex},
};
use crate::error::{Result, bail};

/// A Delaunay mesh with all the triangles that it has had.
#[derive(Default)]
pub struct Growth {
    pub mesh: Delaunay,
    pub vertices: Vec<Vertex>,
    pub faces: Vec<Face>,
    /// Each triangle of the mesh, among the faces.
    latest: Vec<usize>,
}

impl Growth {
    /// Starts again from a border, as [`Patch::vertices`](super::patch::Patch::vertices) orders it.
    pub fn reset(&mut self, outline: &Outline, border: &[Vertex]) -> Result<()> {
        self.mesh.reset(outline.corners());
        for vertex in &border[outline.corners().len()..] {
            let Some(triangle) = self.mesh.locate(vertex.at) else { bail!("a patch's border is not on its outline") };
            self.mesh.insert(vertex.at, triangle);
        }
        border.clone_into(&mut self.vertices);
        self.faces.clear();
        self.faces.extend((0..self.mesh.triangle_count()).map(|triangle| Face::new(self.mesh.vertices(triangle))));
        self.latest.clear();
        self.latest.extend(0..self.faces.len());
        Ok(())
    }

    #[inline]
    pub fn corners(&self, triangle: usize) -> [Vertex; 3] {
        let [a, b, c] = self.mesh.vertices(triangle);
        [self.vertices[usize::from(a)], self.vertices[usize::from(b)], self.vertices[usize::from(c)]]
    }

    /// Adds a vertex inside the outline, which lies in `triangle` or on one of its edges.
    pub fn insert(&mut self, vertex: Vertex, triangle: usize) {
        let before = self.mesh.triangle_count();
        self.mesh.insert(vertex.at, triangle);
        self.latest.resize(self.mesh.triangle_count(), 0);
        for triangle in self.mesh.changed().iter().map(|&triangle| usize::from(triangle)) {
            if triangle < before {
                self.faces[self.latest[triangle]].until = self.vertices.len() as u8;
            }
            self.latest[triangle] = self.faces.len();
            self.faces.push(Face::new(self.mesh.vertices(triangle)));
        }
        self.vertices.push(vertex);
    }
}
