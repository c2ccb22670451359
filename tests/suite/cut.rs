//! The GPU's cut against a plain reference on the CPU, and culling that changes no pixel.

use std::collections::{BTreeMap, BTreeSet};

use glam::{DVec2, DVec3, IVec2};
use orogen::{
    Cull, Quality, Shading,
    internals::{
        dataset::Dataset,
        render::renderer::mesh::DrawnPatch,
        terrain::{bintree::Diamond, patch::Patch, view::View},
    },
};

use crate::support::{
    dem::{LARGE, SMALL},
    rig::{Rig, differing_pixels},
};

/// Refinement from the root down, in double precision. `slack` scales what rounding could tip either way.
struct Reference<'a> {
    dataset: &'a Dataset,
    view: View,
    slack: f64,
    /// For each split diamond and place: the patch, and the pixels that a metre of its error can move.
    patches: BTreeMap<(Diamond, usize), (Patch, f64)>,
    split: BTreeSet<Diamond>,
}

impl Reference<'_> {
    fn pixels_per_m(&self, corners: &[DVec3]) -> f64 {
        let half_tan = self.view.size.as_dvec2() / 2.0 / self.view.focal_px;
        let all_beyond = |axis: usize, sign: f64| {
            corners.iter().all(|it| sign * it[axis] - it.z * half_tan[axis] > 100.0 * (self.slack - 1.0))
        };
        if corners.iter().all(|it| it.z < 0.0) || (0..2).any(|axis| all_beyond(axis, 1.0) || all_beyond(axis, -1.0)) {
            return 0.0;
        }
        let bounds = |points: &mut dyn Iterator<Item = DVec3>| {
            points.fold((DVec3::MAX, DVec3::MIN), |(low, high), it| (low.min(it), high.max(it)))
        };
        let (low, high) = bounds(&mut corners.iter().copied());
        let depth_m =
            (low.max(-high).truncate() / half_tan).max_element().max(low.z).max(0.02) - 20.0 * (self.slack - 1.0);
        let limit = half_tan + 1.0 / self.view.focal_px;
        let (first, last) = bounds(&mut corners.iter().map(|&it| it / it.z));
        let rectangle =
            if low.z > 0.02 { [first, last].map(|it| it.truncate().clamp(-limit, limit)) } else { [-limit, limit] };
        let up = self.view.world_from_view.transpose().z_axis;
        let [one, other]: [DVec2; 2] = rectangle.map(|corner| (up.truncate() - corner * up.z).abs());
        self.slack * one.max(other).length() * self.view.focal_px.y / depth_m.max(1e-3)
    }

    fn split(&mut self, diamond: Diamond) {
        let (placement, tree) = (self.dataset.placement(), self.dataset.placement().grid.tree());
        if !self.split.insert(diamond) {
            return;
        }
        tree.parents(diamond).into_iter().flatten().for_each(|parent| self.split(parent));
        let group = self.dataset.group(diamond).unwrap().unwrap();
        for (place, patch) in group.into_iter().enumerate().filter_map(|(place, patch)| Some((place, patch?))) {
            let (outline, nested) = (tree.quarter(diamond, place).unwrap(), patch.nested);
            let (low, high) = outline.bounds();
            let rectangle = [low, high, low.with_x(high.x), high.with_x(low.x)];
            let in_view = |at: &IVec2| {
                [nested.lowest, nested.highest].map(|height| {
                    self.view.view_from_world(placement.world_from_grid(at.as_dvec2(), placement.grid.metres(height)))
                })
            };
            let base = if outline.corners().len() <= 4 { outline.corners() } else { &rectangle };
            let pixels_per_m = self.pixels_per_m(&base.iter().flat_map(in_view).collect::<Vec<_>>());
            self.patches.insert((diamond, place), (patch, pixels_per_m));
            if nested.refinable && f64::from(nested.error.value()) * pixels_per_m > 1.0 {
                self.split(diamond.children()[place]);
            }
        }
    }

    /// Of the coarsest step within a pixel.
    fn triangles(&self, diamond: Diamond, place: usize) -> Option<u32> {
        let (patch, pixels_per_m) = self.patches.get(&(diamond, place))?;
        let step =
            patch.lods.iter().find(|step| f64::from(step.error.value()) * pixels_per_m <= 1.0).or(patch.lods.last())?;
        Some(patch.triangles_at(*step) as u32)
    }
}

#[test]
fn the_gpu_chooses_the_patches_and_steps_that_the_reference_does() {
    let (dataset, mut random) = (LARGE.open(), fastrand::Rng::with_seed(11));
    let mut rig = Rig::new(dataset.clone(), |settings| settings.cull = Cull::None);
    let (tree, mut decided, mut total) = (dataset.placement().grid.tree(), 0, 0);
    for camera in (0..80).map(|_| LARGE.dem.random_camera(&mut random)) {
        rig.still(camera).unwrap();
        let view = View::new(dataset.placement(), &camera, rig.settings().size.into(), 60.0, 1.0);
        let [least, most] = [0.999, 1.001].map(|slack| {
            let mut reference =
                Reference { dataset: &dataset, view, slack, patches: BTreeMap::new(), split: BTreeSet::new() };
            reference.split(tree.root());
            reference
        });
        let (drawn, mut area) = (rig.read_mesh().unwrap().patches, 0);
        for &DrawnPatch { group: diamond, place, triangles } in &drawn {
            assert!(most.split.contains(&diamond), "{diamond:?} is split for nothing, from {camera}");
            assert!(
                !least.split.contains(&diamond.children()[place]),
                "a patch of {diamond:?} should be split, from {camera}"
            );
            let range = least.triangles(diamond, place).unwrap_or(0)..=most.triangles(diamond, place).unwrap();
            // A patch with a long progressive mesh keeps only every other step.
            assert!(
                triangles >= *range.start() && triangles <= range.end() + 32,
                "{triangles} triangles, not {range:?}, from {camera}"
            );
            decided += usize::from(range == (triangles..=triangles));
            area += tree.quarter(diamond, place).unwrap().twice_area();
        }
        assert_eq!(area, 2 * 1099 * 899);
        total += drawn.len();
    }
    assert!(total > 4000 && decided * 100 > total * 95, "{decided} of {total} patches are exactly the reference's");
}

#[test]
fn occlusion_culling_changes_no_pixel_even_after_a_jump() {
    for (terrain, antialias) in [(&*LARGE, false), (&*SMALL, true)] {
        let mut rigs = [Cull::None, Cull::Frustum, Cull::All].map(|cull| {
            Rig::new(terrain.open(), |settings| {
                (settings.cull, settings.shading, settings.quality) = (cull, Shading::Hillshade, Quality::Low);
                (settings.size, settings.antialias, settings.error) = ([331, 187], Some(antialias), 0.3);
                settings.exaggeration = 4.0;
            })
        });
        let (mut random, mut hidden, mut drawn) = (fastrand::Rng::with_seed(5), 0, 0);
        for _ in 0..8 {
            let (share, heading) = ([0.1 + 0.8 * random.f64(), 0.1 + 0.8 * random.f64()], 360.0 * random.f64());
            // A jump, a frame at rest, a rise over what hid the rest, and a turn.
            for (above_m, turn) in [(40.0, 0.0), (40.0, 0.0), (700.0, 0.0), (60.0, 9.0)] {
                let [whole, in_view, unhidden] = rigs.each_mut().map(|rig| {
                    let record = rig.draw_settled(terrain.dem.camera(share, above_m, heading + turn, -3.0));
                    (rig.picture(), record)
                });
                assert_eq!([&whole, &unhidden].map(|other| differing_pixels(&other.0, &in_view.0, 0)), [0, 0]);
                assert_eq!(unhidden.1.triangles + unhidden.1.occluded_triangles, in_view.1.triangles);
                (hidden, drawn) = (hidden + unhidden.1.occluded_triangles, drawn + unhidden.1.triangles);
            }
        }
        assert!(hidden > drawn / 20, "only {hidden} triangles were hidden, and {drawn} drawn");
    }
}
