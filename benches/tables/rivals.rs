//! Orogen and the baselines on one square, one device, one flight and one shading.

use std::sync::Arc;

use orogen::{Camera, Cull, Shading, internals::terrain::view::View};

use super::{Subject, burst, heading, mean, median, tour_of};
use crate::{
    baselines::{self, Baseline, Frustum},
    support::{
        dem::{Dem, Folder},
        judge::{Judge, Triangle},
        rig::Rig,
    },
};

const STRETCHES: usize = 12;
const FRAMES: usize = 7;

fn frustum(rig: &Rig, camera: Camera, tolerance_px: f64) -> Frustum {
    let placement = rig.dataset().placement();
    Frustum::new(
        placement,
        &View::new(placement, &camera, rig.settings.size.into(), rig.settings.fov, 1.0),
        tolerance_px,
    )
}

/// Over all views, two at a time.
fn worst_px(
    judge: &Judge,
    rig: &mut Rig,
    views: &[Camera],
    mut triangles: impl FnMut(&mut Rig, Camera) -> Vec<Triangle>,
) -> f64 {
    let (settings, mut worst_px) = (&rig.settings.clone(), 0.0);
    for pair in views.chunks(2) {
        std::thread::scope(|scope| {
            let meshes = pair.iter().map(|&camera| (camera, triangles(rig, camera)));
            let threads: Vec<_> = meshes
                .map(|(camera, triangles)| scope.spawn(move || judge.judge(&triangles, camera, settings)))
                .collect();
            for verdict in threads.into_iter().map(|thread| thread.join().unwrap()) {
                assert_eq!(verdict.missing, 0, "a method leaves samples uncovered");
                worst_px = verdict.worst_px.max(worst_px);
            }
        });
    }
    worst_px
}

/// Returns the error at a tolerance of 1 px, and the loosest tolerance found that is as good as `goal_px`, with its error.
fn calibrate(
    baseline: &mut dyn Baseline,
    judge: &Judge,
    rig: &mut Rig,
    views: &[Camera],
    goal_px: f64,
) -> [(f64, f64); 2] {
    let mut measure = |tolerance_px: f64| {
        let triangles = |rig: &mut Rig, camera| {
            baseline.forget();
            baseline.aim(frustum(rig, camera, tolerance_px));
            baseline.catch_up();
            baseline.triangles()
        };
        (tolerance_px, worst_px(judge, rig, views, triangles))
    };
    let mut tried = vec![measure(1.0)];
    // Two percent of grace goes to the baseline.
    let best = |tried: &[(f64, f64)]| {
        tried.iter().copied().filter(|it| it.1 <= goal_px * 1.02).max_by(|a, b| a.0.total_cmp(&b.0))
    };
    while best(&tried).is_none_or(|(_, error_px)| error_px < goal_px * 0.98 && tried.len() < 6) {
        let (tolerance_px, error_px) = tried[tried.len() - 1];
        tried.push(measure(tolerance_px * (goal_px / error_px).clamp(0.3, 3.0)));
    }
    [tried[0], best(&tried).unwrap()]
}

struct Row {
    name: String,
    /// Orogen's culling, or a baseline's number.
    method: Result<Cull, usize>,
    tolerance_px: f64,
    worst_px: f64,
    /// For each stretch.
    triangles: Vec<f64>,
    /// As a mask and shaded.
    frame_ms: [Vec<f64>; 2],
}

fn time(row: &mut Row, rig: &mut Rig, baselines: &mut [Box<dyn Baseline>], cameras: &[Camera]) {
    rig.settings.cull = row.method.unwrap_or(Cull::Frustum);
    let records = match row.method.map_err(|number| &mut baselines[number]) {
        Ok(_) => burst(rig, cameras, Rig::draw),
        Err(baseline) => {
            baseline.forget();
            cameras.iter().rev().for_each(|&camera| baseline.aim(frustum(rig, camera, row.tolerance_px)));
            baseline.catch_up();
            let mut counts = Vec::new();
            let mut records = burst(rig, cameras, |rig, request| {
                baseline.aim(frustum(rig, request.camera, row.tolerance_px));
                counts.push(baselines::draw(&mut rig.queue, request, &mut **baseline));
            });
            // The GPU counts only Orogen's own triangles.
            records.iter_mut().rev().zip(counts.iter().rev()).for_each(|(record, &count)| record.triangles = count);
            records
        }
    };
    row.method.err().iter().for_each(|&number| baselines[number].catch_up());
    row.triangles.push(mean(records.iter().map(|record| record.triangles as f64)));
    row.frame_ms[usize::from(rig.settings.shading != Shading::Mask)]
        .push(median(records.iter().map(|record| record.frame_ms)));
}

fn six_views(dem: &Dem, rig: &mut Rig, judge: &Judge) {
    let side_m = dem.map((dem.size - 1).as_dvec2()).x;
    let views = [
        (0.1, 0.1, 0.01, 45.0, -10.0),
        (0.5, 0.5, 0.003, 0.0, -5.0),
        (0.8, 0.2, 0.05, -40.0, -25.0),
        (0.5, 0.02, 0.2, 0.0, -35.0),
        (0.5, 0.5, 0.6, 0.0, -89.0),
        (0.9, 0.9, 0.02, 220.0, -15.0),
    ];
    let (views, mut counts) =
        (views.map(|(x, y, above, heading, pitch)| dem.camera([x, y], above * side_m, heading, pitch)), Vec::new());
    let worst_px = worst_px(judge, rig, &views, |rig, camera| {
        counts.push(rig.still(camera).unwrap().triangles as f64);
        rig.triangles()
    });
    println!(
        "\nSix fixed views, with frustum culling alone: {:.0} triangles on average, and {worst_px:.3} px at worst.",
        mean(counts)
    );
}

pub fn run(subject: &Subject) {
    let (dem, folder) = (Arc::new(subject.square(4097)), Folder::new());
    let dataset = folder.build(folder.tiff("square.tif", &dem)).dataset;
    let (mut rig, judge, tour) =
        (subject.rig(dataset.clone(), Shading::Mask), Judge::new(&dem), tour_of(&dataset, None));
    let stretches: Vec<&[Camera]> =
        (0..STRETCHES).map(|index| &tour[(2 * index + 1) * tour.len() / (2 * STRETCHES)..][..FRAMES]).collect();
    let (views, mut baselines) = (
        stretches.iter().map(|stretch| stretch[FRAMES / 2]).collect::<Vec<_>>(),
        baselines::all(rig.gpu(), &dem, &dataset),
    );

    rig.settings.cull = Cull::Frustum;
    let ours_px = worst_px(&judge, &mut rig, &views, |rig, camera| rig.still(camera).map(|_| rig.triangles()).unwrap());
    six_views(&dem, &mut rig, &judge);
    let row = |name, method, (tolerance_px, worst_px)| Row {
        name,
        method,
        tolerance_px,
        worst_px,
        triangles: Vec::new(),
        frame_ms: Default::default(),
    };
    let mut rows = vec![
        row("Orogen".into(), Ok(Cull::All), (1.0, ours_px)),
        row("Orogen, no occlusion culling".into(), Ok(Cull::Frustum), (1.0, ours_px)),
    ];
    for (number, baseline) in baselines.iter_mut().enumerate() {
        let [nominal, equal] = calibrate(&mut **baseline, &judge, &mut rig, &views, ours_px);
        rows.push(row(format!("{}, equal error", baseline.name()), Err(number), equal));
        rows.push(row(format!("{}, nominal", baseline.name()), Err(number), nominal));
    }
    // Methods take turns on each stretch, so that a busy machine slows them alike.
    for shading in [Shading::Mask, Shading::Natural] {
        rig.settings.shading = shading;
        stretches
            .iter()
            .for_each(|stretch| rows.iter_mut().for_each(|row| time(row, &mut rig, &mut baselines, stretch)));
    }

    let title = format!("Rivals, on {0} × {0} samples", dem.size.x);
    heading(
        &title,
        "Method | Tolerance, px | Worst error, px | Triangles | Mask, ms | × Orogen | Shaded, ms | × Orogen",
    );
    let times = |row: &Row| row.frame_ms.clone().map(mean);
    for row in &rows {
        let ([mask_ms, shaded_ms], ours, triangles) = (times(row), times(&rows[0]), mean(row.triangles.clone()));
        let Row { name, tolerance_px, worst_px, .. } = row;
        let (mask, shaded) = (mask_ms / ours[0], shaded_ms / ours[1]);
        println!(
            "| {name} | {tolerance_px:.2} | {worst_px:.2} | {triangles:.0} | {mask_ms:.1} | {mask:.2} | {shaded_ms:.1} | {shaded:.2} |"
        );
    }
}
