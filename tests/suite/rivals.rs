//! The benchmark's baselines are correct, or their figures would mean nothing.

use std::sync::Arc;

use orogen::internals::{render::FrameRequest, terrain::view::View};

use crate::{
    baselines::{self, Frustum},
    support::{
        dem::{Dem, Fixture, UTM, mountains},
        judge::Judge,
        rig::{Rig, differing_pixels},
    },
};

#[test]
fn each_baseline_draws_the_terrain_whole_and_within_its_tolerance() {
    let terrain =
        Fixture::new(Dem::new((257, 257), mountains).placed(UTM, [0.0, 30.0, 0.0, 0.0, 0.0, 30.0]), |_, _| {});
    let (dem, dataset) = (Arc::new(terrain.dem.clone()), terrain.open());
    let (mut rig, judge) = (Rig::new(dataset.clone(), |_| {}), Judge::new(&dem));
    let cameras = [
        dem.camera([0.1, 0.1], 1500.0, 45.0, -15.0),
        dem.camera([0.5, 0.5], 6000.0, 0.0, -90.0),
        dem.camera([0.7, 0.4], 90.0, 300.0, 0.0),
    ];
    for mut baseline in baselines::all(rig.gpu(), &dem, &dataset) {
        let mut saved = 0;
        for camera in cameras {
            let (ours, view) =
                (rig.photograph(camera), View::new(dataset.placement(), &camera, rig.settings.size.into(), 60.0, 1.0));
            let mut counts = Vec::new();
            for tolerance_px in [20.0, 1.0] {
                baseline.forget();
                baseline.aim(Frustum::new(dataset.placement(), &view, tolerance_px));
                baseline.catch_up();
                let (triangles, name) = (baseline.triangles(), baseline.name());
                let verdict = judge.judge(&triangles, camera, &rig.settings);
                // The papers' formula understates errors in the corners of this picture by up to 2.4 times.
                assert!(
                    verdict.missing == 0 && verdict.worst_px < 2.4 * tolerance_px,
                    "{name}: {verdict:?} at {tolerance_px} px from {camera}"
                );
                assert!(
                    name.contains("skirts") || judge.cracks_and_overlaps(&triangles, camera, &rig.settings) == 0,
                    "{name} from {camera}"
                );
                counts.push(triangles.len() as u64);
            }
            let drawn = baselines::draw(&mut rig.queue, &FrameRequest::settled(camera), &mut *baseline);
            let differing = differing_pixels(&rig.picture(), &ours, 0);
            assert!(differing < 500, "{}: {differing} pixels differ", baseline.name());
            assert!(drawn.abs_diff(counts[1]) <= 1);
            saved += counts[1].checked_sub(counts[0]).expect("a looser tolerance takes no more triangles");
        }
        assert!(saved > 1000, "{} saves only {saved} triangles at a looser tolerance", baseline.name());
    }
}
