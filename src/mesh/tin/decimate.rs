//! Takes vertices out of a mesh for as long as its error allows.
//!
//! A vertex goes if any triangulation of its hole will do, and two merge if some sample between them will. Between such
//! rounds, edges are flipped and vertices are moved to lower the errors, which lets more go.

use std::{cmp::Reverse, collections::BinaryHeap};

use glam::IVec2;

use super::{Tin, TinSamples};
use crate::terrain::{outline::orient, patch::Vertex};

/// Two more would save 1 to 3% of the triangles, and take half as long again.
const ROUNDS: u8 = 2;
const MOST_SIDES: usize = 12;
/// A triangle is at most so many times as long as it is wide, and no narrower than this share of the samples' spacing.
/// A thinner one could slip between the samples, and would shade badly.
const MOST_ASPECT: f32 = 24.0;
const LEAST_WIDTH: f32 = 0.44;
const STEPS: [IVec2; 8] =
    [IVec2::X, IVec2::ONE, IVec2::Y, IVec2::new(-1, 1), IVec2::NEG_X, IVec2::NEG_ONE, IVec2::NEG_Y, IVec2::new(1, -1)];

/// A mesh that is being decimated. The vertices before `fixed` are its border's.
struct Decimator<'a, S> {
    tin: &'a mut Tin,
    samples: &'a S,
    fixed: u32,
    tolerance: f32,
    /// The hole in hand.
    ring: Vec<u32>,
    /// For the part of it under each chord: the least error, and the apex that gives it.
    best: [[Option<(f32, usize)>; MOST_SIDES]; MOST_SIDES],
    /// For each vertex, the last round in which its triangles changed.
    changed_in: Vec<u8>,
    round: u8,
}

fn is_shapely([a, b, c]: [Vertex; 3], spacing: i32) -> bool {
    let longest = [b.at - a.at, c.at - b.at, a.at - c.at].map(|edge| edge.as_vec2().length_squared());
    let longest = longest[0].max(longest[1]).max(longest[2]).sqrt();
    orient(a.at, b.at, c.at) as f32 >= longest * (longest / MOST_ASPECT).max(LEAST_WIDTH * spacing as f32)
}

impl<S: TinSamples> Decimator<'_, S> {
    fn measured(&self, corners: [Vertex; 3]) -> f32 {
        self.samples.worst(corners).map_or(0.0, |(error, _)| error)
    }

    /// Of a triangle that is not yet in the mesh.
    fn error(&self, corners: [Vertex; 3]) -> f32 {
        if is_shapely(corners, self.samples.spacing()) { self.measured(corners) } else { f32::INFINITY }
    }

    fn take_ring(&mut self, vertex: u32) -> bool {
        self.ring.clear();
        let Some(&[first, _]) = self.tin.wedges(vertex).first() else { return false };
        self.tin.extend_with_ring(vertex, first, &mut self.ring);
        true
    }

    fn touch_ring(&mut self) {
        self.ring.iter().for_each(|&vertex| self.changed_in[vertex as usize] = self.round);
    }

    /// The least error of the hole under a chord, by dynamic programming. Beyond the tolerance it is infinite.
    fn plan(&mut self, from: usize, to: usize) -> f32 {
        if to == from + 1 {
            return 0.0;
        }
        if let Some((error, _)) = self.best[from][to] {
            return error;
        }
        let mut best = (self.tolerance.next_up(), 0);
        for apex in from + 1..to {
            let is_hopeless = |(a, b): (usize, usize)| self.best[a][b].is_some_and(|(error, _)| error >= best.0);
            if is_hopeless((from, apex)) || is_hopeless((apex, to)) {
                continue;
            }
            let mut error = self.error(self.tin.corners([self.ring[from], self.ring[apex], self.ring[to]]));
            for (a, b) in [(from, apex), (apex, to)] {
                error = if error < best.0 { error.max(self.plan(a, b)) } else { error };
            }
            best = if error < best.0 { (error, apex) } else { best };
        }
        self.best[from][to].insert(if best.1 == 0 { (f32::INFINITY, 0) } else { best }).0
    }

    fn plan_removal(&mut self, vertex: u32) -> Option<f32> {
        if !self.take_ring(vertex) || self.ring.len() > MOST_SIDES {
            return None;
        }
        self.best[..self.ring.len()].fill([None; MOST_SIDES]);
        Some(self.plan(0, self.ring.len() - 1)).filter(|error| error.is_finite())
    }

    fn fill_as_planned(&mut self, from: usize, to: usize) {
        let Some((_, apex)) = self.best[from][to] else { return };
        self.tin.add([self.ring[from], self.ring[apex], self.ring[to]]);
        self.fill_as_planned(from, apex);
        self.fill_as_planned(apex, to);
    }

    /// The cheapest goes first. A vertex whose neighbour has gone is looked at again when its turn comes.
    fn remove_vertices(&mut self, vertices: &[u32]) {
        let mut queue: BinaryHeap<_> = vertices.iter().map(|&vertex| Reverse((0, vertex))).collect();
        let mut is_queued = vec![false; self.tin.vertices.len()];
        vertices.iter().for_each(|&vertex| is_queued[vertex as usize] = true);
        while let Some(Reverse((key, vertex))) = queue.pop() {
            is_queued[vertex as usize] = false;
            let Some(error) = self.plan_removal(vertex) else { continue };
            let mut again = |key: u32, vertex: u32| {
                if vertex >= self.fixed && !std::mem::replace(&mut is_queued[vertex as usize], true) {
                    queue.push(Reverse((key, vertex)));
                }
            };
            if error.to_bits() > key {
                again(error.to_bits(), vertex);
                continue;
            }
            self.ring.iter().for_each(|&neighbour| again(key, neighbour));
            self.tin.remove_around(vertex);
            self.fill_as_planned(0, self.ring.len() - 1);
            self.touch_ring();
        }
    }

    /// Of the fan from a centre to the ring, if that is within a limit. The triangle that fails goes first next time.
    fn fan_error(&mut self, centre: Vertex, limit: f32) -> Option<f32> {
        let count = self.ring.len();
        let corners =
            |side: usize| [centre, self.tin.vertex(self.ring[side]), self.tin.vertex(self.ring[(side + 1) % count])];
        if !(0..count).all(|side| is_shapely(corners(side), self.samples.spacing())) {
            return None;
        }
        let mut worst = 0.0f32;
        for side in 0..count {
            worst = worst.max(self.measured(corners(side)));
            if worst > limit {
                self.ring.rotate_left(side);
                return None;
            }
        }
        Some(worst)
    }

    /// The best centre for the ring's fan, of those near some places.
    fn best_centre(&mut self, places: impl Iterator<Item = IVec2>, mut limit: f32) -> Option<Vertex> {
        let mut best = None;
        for centre in places.filter_map(|place| self.samples.near(place)) {
            if let Some(error) = self.fan_error(centre, limit) {
                (best, limit) = (Some(centre), error.next_down());
            }
        }
        best
    }

    /// Moves an inner vertex to a centre, and joins it to the ring.
    fn make_fan(&mut self, vertex: u32, centre: Vertex) {
        self.tin.remove_around(vertex);
        self.tin.vertices[vertex as usize] = centre;
        let count = self.ring.len();
        (0..count).for_each(|side| self.tin.add([vertex, self.ring[side], self.ring[(side + 1) % count]]));
        self.changed_in[vertex as usize] = self.round;
        self.touch_ring();
    }

    /// About a sixth of the way to the ring.
    fn stride(&self, from: IVec2) -> i32 {
        let total: i32 = self.ring.iter().map(|&vertex| (self.tin.vertex(vertex).at - from).abs().max_element()).sum();
        (total / (6 * self.ring.len() as i32)).max(self.samples.spacing())
    }

    fn merge_with_a_neighbour(&mut self, vertex: u32) {
        for index in 0..self.tin.wedges(vertex).len() {
            let other = self.tin.wedges(vertex)[index][0];
            if other < self.fixed || other > vertex && self.is_unsettled(other) {
                continue;
            }
            self.ring.clear();
            for (own, first) in [(vertex, other), (other, vertex)] {
                self.tin.extend_with_ring(own, first, &mut self.ring);
                self.ring.truncate(self.ring.len() - 2);
            }
            let middle = (self.tin.vertex(vertex).at + self.tin.vertex(other).at) / 2;
            let stride = self.stride(middle);
            let places = [middle].into_iter().chain(STEPS.map(|step| middle + step * stride));
            if let Some(centre) = self.best_centre(places, self.tolerance) {
                self.tin.remove_around(other);
                return self.make_fan(vertex, centre);
            }
        }
    }

    fn move_to_less_error(&mut self, vertex: u32) {
        let own = self.tin.vertex(vertex);
        let errors =
            self.tin.wedges(vertex).iter().map(|&[to, apex]| (self.measured(self.tin.corners([vertex, to, apex])), to));
        let Some((error, worst_side)) = errors.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|it| it.0 > 0.0) else {
            return;
        };
        self.ring.clear();
        self.tin.extend_with_ring(vertex, worst_side, &mut self.ring);
        self.ring.rotate_right(1);
        let stride = self.stride(own.at);
        if let Some(centre) = self.best_centre(STEPS.iter().map(|step| own.at + step * stride), error.next_down()) {
            self.make_fan(vertex, centre);
        }
    }

    fn flip_to_less_error(&mut self, vertex: u32) {
        let mut index = 0;
        while let Some(&[to, left]) = self.tin.wedges(vertex).get(index) {
            index += 1;
            let Some(right) = self.tin.apex(to, vertex).filter(|_| to < vertex) else { continue };
            let (old, new) = ([[vertex, to, left], [to, vertex, right]], [[left, vertex, right], [right, to, left]]);
            if !new.iter().all(|&it| is_shapely(self.tin.corners(it), self.samples.spacing())) {
                continue;
            }
            let before = self.measured(self.tin.corners(old[0])).max(self.measured(self.tin.corners(old[1])));
            if new.iter().all(|&it| self.measured(self.tin.corners(it)) < before) {
                old.into_iter().for_each(|triangle| self.tin.remove(triangle));
                new.into_iter().for_each(|triangle| self.tin.add(triangle));
                [vertex, to, left, right].iter().for_each(|&it| self.changed_in[it as usize] = self.round);
            }
        }
    }

    fn is_unsettled(&self, vertex: u32) -> bool {
        self.changed_in[vertex as usize] + 1 >= self.round && !self.tin.wedges(vertex).is_empty()
    }

    /// The inner vertices around which something has changed in this round or the last, row by row.
    fn unsettled(&self) -> Vec<u32> {
        let mut vertices: Vec<u32> =
            (self.fixed..self.tin.vertices.len() as u32).filter(|&it| self.is_unsettled(it)).collect();
        vertices.sort_unstable_by_key(|&vertex| (self.tin.vertex(vertex).at.y, self.tin.vertex(vertex).at.x));
        vertices
    }
}

pub fn decimate(tin: &mut Tin, samples: &impl TinSamples, fixed: u32, tolerance: f32) {
    let (changed_in, best) = (vec![0; tin.vertices.len()], [[None; MOST_SIDES]; MOST_SIDES]);
    let mut it = Decimator { tin, samples, fixed, tolerance, ring: Vec::new(), best, changed_in, round: 0 };
    it.remove_vertices(&it.unsettled());
    for round in 1..=ROUNDS {
        it.round = round;
        for vertex in it.unsettled() {
            it.flip_to_less_error(vertex);
            it.move_to_less_error(vertex);
        }
        it.remove_vertices(&it.unsettled());
        it.unsettled().into_iter().for_each(|vertex| it.merge_with_a_neighbour(vertex));
    }
}
