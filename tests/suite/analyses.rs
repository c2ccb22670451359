//! Viewsheds and hours of sun against plain marches on the CPU, and measures of shapes whose answers are known.

use std::f64::consts::PI;

use glam::{DVec2, DVec3, IVec2};
use orogen::internals::{dataset::region::Region, render::sun, terrain::placement::Placement};

use crate::support::{
    assert_says,
    dem::{DEGREES, Dem, Fixture, GLOBE, UTM, mountains, places, transform},
};

fn fixture(dem: Dem) -> Fixture {
    Fixture::new(dem, |_, options| options.effort = orogen::Effort::Quick)
}

/// A straight line in the world, tried wherever it crosses a row or a column of samples.
fn is_visible(dem: &Dem, placement: &Placement, [from, to]: [IVec2; 2], heights_m: [f64; 2], bend: f64) -> bool {
    let [eye, target] = [0, 1].map(|end| {
        placement.world_from_grid([from, to][end].as_dvec2(), f64::from(dem.at([from, to][end])) + heights_m[end])
    });
    let (steps, run_m) = (4 * (to - from).abs().max_element(), eye.truncate().distance(target.truncate()));
    let on_line = |step: i32| {
        let share = f64::from(step) / f64::from(steps);
        let map = placement.map_from_world(eye.lerp(target, share));
        placement.grid_from_map(map.truncate()).extend(map.z - bend * run_m * run_m * share * (1.0 - share))
    };
    let line: Vec<DVec3> = (1..steps).map(on_line).collect();
    let crossing = |ends: &[DVec3], axis: usize| {
        let (before, after) = (ends[0][axis], ends[1][axis]);
        (before.floor() != after.floor())
            .then(|| ends[0].lerp(ends[1], (before.max(after).floor() - before) / (after - before)))
    };
    line.windows(2)
        .flat_map(|ends| [0, 1].map(|axis| crossing(ends, axis)))
        .flatten()
        .all(|it| dem.between(it.truncate()).max(f64::MIN) <= it.z)
}

#[test]
fn a_viewshed_agrees_with_an_exact_line_of_sight() {
    let wide = |at: IVec2| 3.0 * mountains(at);
    for (dem, flags, refraction, heights_m) in [
        (Dem::new((420, 300), mountains), "", 0.143, [2.0, 0.0]),
        (
            Dem::new((420, 300), wide).placed(UTM, [4e5, 300.0, 0.0, 5.2e6, 0.0, -200.0]),
            "--observer-height 40 --target-height 20",
            0.143,
            [40.0, 20.0],
        ),
        (
            Dem::new((420, 300), wide).placed(DEGREES, [10.0, 0.005, 0.0, 66.0, 0.0, -0.002]),
            "--observer-height 60 --refraction 0",
            1.0,
            [60.0, 0.0],
        ),
    ] {
        let terrain = fixture(dem);
        let (folder, dem, placement) = (terrain.in_folder(), &terrain.dem, terrain.open().placement().clone());
        let observer =
            places(IVec2::splat(100)).map(|at| at + IVec2::new(40, 100)).max_by_key(|&at| dem.at(at) as i32).unwrap();
        let DVec2 { x, y } = dem.map(observer.as_dvec2());
        folder.succeed(&format!("viewshed t.orogen {x},{y} -o a.tif {flags}"));
        let seen = folder.band("a.tif", 1);
        assert_eq!((seen.size, seen.geotransform), (dem.size, dem.geotransform));
        let pairs = places(dem.size).step_by(5).map(|at| {
            [
                seen.at(at) == 255.0,
                is_visible(dem, &placement, [observer, at], heights_m, placement.bend * (1.0 - refraction)),
            ]
        });
        let pairs: Vec<_> = pairs.collect();
        let share = |test: fn(&&[bool; 2]) -> bool| pairs.iter().filter(test).count() as f64 / pairs.len() as f64;
        let (agreed, visible) = (share(|it| it[0] == it[1]), share(|it| it[1]));
        println!("{agreed:.4} agree, and {visible:.2} are visible");
        assert!(agreed >= 0.995 && (0.05..0.9).contains(&visible), "{agreed} of {visible}");
    }
}

#[test]
fn on_a_plain_a_viewshed_ends_at_the_horizon_and_its_data_at_the_radius() {
    let dem = Dem::new((5000, 60), |at| if at.distance_squared(IVec2::new(300, 45)) < 9 { f32::NAN } else { 500.0 });
    let (terrain, place) = (fixture(dem), "400315,5099085");
    let folder = terrain.in_folder();
    folder
        .run(&format!("viewshed t.orogen {place} -o a.tif --observer-height 100 --radius 140000"))
        .expect(0, &["voids that were filled"]);
    let (seen, horizon_m) = (folder.band("a.tif", 1), (2.0 * 6.379e6 * 100.0 / (1.0 - 0.143f64)).sqrt());
    let at = |distance_m: f64| seen.at(IVec2::new(10 + (distance_m / 30.0) as i32, 30));
    assert_eq!([at(0.99 * horizon_m), at(1.01 * horizon_m), at(139_900.0)], [255.0, 0.0, 0.0]);
    assert!(at(140_100.0).is_nan());
    folder.run("viewshed t.orogen 1,2 -o a.tif").expect(1, &["no terrain at 1,2"]);
}

#[test]
fn the_far_ground_that_casts_shadows_goes_on_across_a_planets_seam() {
    let (dataset, columns) = (GLOBE.open(), GLOBE.dem.size.x / 2);
    let at = |x: i32| dataset.overview(1, Region { low: IVec2::new(x, 5), size: IVec2::splat(4) }).unwrap().values;
    assert!(at(-4) == at(columns - 4) && at(columns + 1) == at(1) && !at(-4)[0].is_hole());
}

#[test]
fn a_viewshed_goes_on_across_a_planets_seam() {
    let (folder, dem) = (GLOBE.in_folder(), &GLOBE.dem);
    let (row, DVec2 { x, y }) = (dem.size.y / 2, dem.map(DVec2::new(0.0, f64::from(dem.size.y / 2))));
    folder.succeed(&format!("viewshed t.orogen {x},{y} -o a.tif --observer-height 90000 --radius 600000"));
    let seen = folder.band("a.tif", 1);
    assert!(seen.at(IVec2::new(dem.size.x - 1, row)) == 255.0 && seen.at(IVec2::new(dem.size.x / 2, row)).is_nan());
    folder.run(&format!("viewshed t.orogen {x},{y} -o a.tif --radius 9000000")).expect(1, &["--radius of up to"]);
}

/// Every two minutes, half a cell at a time, with the sun where it stands then and there.
fn hours_by_march(dem: &Dem, placement: &Placement, at: IVec2, suns: &[DVec3], axes: glam::DMat3) -> f64 {
    let (map, bend) = (placement.map(at.as_dvec2()), placement.bend_at(placement.map(placement.middle())));
    let is_lit = |sun: DVec3| {
        let step = placement.metres_from_grid(map).inverse() * sun.truncate().normalize();
        let clears = |distance_m: f64| {
            let ground_m = dem.between(at.as_dvec2() + step * distance_m) - bend * distance_m * distance_m;
            (!ground_m.is_nan())
                .then(|| ground_m <= f64::from(dem.at(at)) + distance_m * sun.z / sun.truncate().length())
        };
        sun.z > 0.0
            && (1..).map_while(|half_cells| clears(f64::from(half_cells) / 2.0 / step.length())).all(|clears| clears)
    };
    suns.iter().filter(|&&sun| is_lit(axes * sun)).count() as f64 / 30.0
}

#[test]
fn hours_of_sun_agree_with_a_plain_march_over_the_day() {
    for (dem, date, midnight) in [
        (Dem::new((700, 560), mountains), "2026-12-21", "2026-12-21T00:00:00Z"),
        (
            Dem::new((300, 260), mountains).placed(DEGREES, [170.0, 3e-4, 0.0, -44.0, 0.0, -2e-4]),
            "2026-04-20",
            "2026-04-19T12:40:00Z",
        ),
    ] {
        let terrain = fixture(dem);
        let (folder, dem, dataset) = (terrain.in_folder(), &terrain.dem, terrain.open());
        folder.succeed(&format!("sunlight t.orogen --date {date} -o a.tif"));
        let (hours, start) =
            (folder.band("a.tif", 1), std::time::SystemTime::from(midnight.parse::<jiff::Timestamp>().unwrap()));
        assert_eq!((hours.size, hours.geotransform), (dem.size, dem.geotransform));
        let suns: Vec<_> = (0..720)
            .map(|step| sun::at_time(start + std::time::Duration::from_secs(120 * step + 60)).unwrap())
            .collect();
        let compass = sun::Compass::of(&dataset).unwrap();
        let expected = |at: IVec2| {
            hours_by_march(dem, dataset.placement(), at, &suns, compass.map_from_earth(dem.map(at.as_dvec2())).unwrap())
        };
        let pairs: Vec<DVec2> = places(dem.size)
            .step_by(dem.heights.len() / 401)
            .map(|at| DVec2::new(hours.at(at).into(), expected(at)))
            .collect();
        let mean = |of: fn(&DVec2) -> f64| pairs.iter().map(of).sum::<f64>() / pairs.len() as f64;
        let (off_minutes, shaded) = (60.0 * mean(|it| (it.x - it.y).abs()), mean(|it| f64::from(it.y < 7.0)));
        println!("{off_minutes:.1} minutes off, of {:.1} hours", mean(|it| it.y));
        assert!(off_minutes < 10.0 && shaded > 0.05, "{off_minutes} minutes, with {shaded} in shade");
    }
}

#[test]
fn a_plain_has_the_length_of_its_day_and_a_wall_beyond_the_bounds_shades_it() {
    let plain = |latitude: f64| {
        Dem::new((40, 900), |at| if at.y > 890 { 4000.0 } else { 100.0 })
            .placed(DEGREES, [20.0, 2e-4, 0.0, latitude, 0.0, -2e-4])
    };
    let hours = |latitude: f64, date: &str, row: f64| {
        let (folder, north) = (fixture(plain(latitude)).in_folder(), latitude - 2e-4 * row);
        folder.succeed(&format!(
            "sunlight t.orogen --date {date} -o a.tif --bounds 20.004,{},20.0044,{north}",
            north - 4e-4
        ));
        let hours = folder.band("a.tif", 1);
        assert_eq!(hours.size, IVec2::splat(2));
        f64::from(hours.at(IVec2::ZERO))
    };
    let winter_day = 24.0 / PI * (50f64.to_radians().tan() * 23.44f64.to_radians().tan()).acos();
    assert!((hours(50.0, "2026-12-21", 0.0) - winter_day).abs() < 0.02);
    assert!((0.1..0.6).contains(&(winter_day - hours(50.0, "2026-12-21", 500.0))));
    assert_eq!([hours(80.0, "2026-06-21", 0.0), hours(80.0, "2026-12-21", 0.0)], [24.0, 0.0]);
    GLOBE.in_folder().run("sunlight t.orogen --date 21.12.2026 -o a.tif").expect(2, &["2026-12-21"]);
}

#[test]
fn lengths_areas_and_volumes_are_those_of_a_ramp_and_a_cone() {
    let near = |found: f64, expected: f64, share: f64| {
        assert!((found / expected - 1.0).abs() < share, "{found} for {expected}")
    };
    let ramp = fixture(Dem::new((200, 200), |at| {
        if at.distance_squared(IVec2::splat(170)) < 9 { f32::NAN } else { 1000.0 + 22.5 * at.x as f32 }
    }));
    let (terrain, place) = (ramp.terrain(), |x: f64, y: f64| ramp.dem.map(DVec2::new(x, y)).to_array());
    let profile = terrain.profile(&[place(10.0, 10.0), place(110.0, 10.0), place(110.0, 60.0)]).unwrap();
    let end = profile.points[profile.points.len() - 1];
    near(end.distance, 4500.0, 1e-9);
    near(end.ground_distance, 3750.0 + 1500.0, 1e-9);
    assert!(!profile.points.iter().any(|it| it.is_filled));
    let ell =
        [(0.0, 0.0), (100.0, 0.0), (100.0, 33.3), (40.0, 33.3), (40.0, 100.0), (0.0, 100.0)].map(|(x, y)| place(x, y));
    let area = terrain.area(&ell, Some(1900.0)).unwrap();
    near(area.area, 900.0 * (4000.0 + 60.0 * 33.3), 1e-9);
    near(area.volume_below, 1200.0 * 3000.0 * 450.0, 1e-4);
    near(area.volume_above, 1800.0 * 999.0 * 675.0, 1e-4);
    let partly = terrain
        .area(&[place(160.0, 160.0), place(219.5, 160.0), place(219.5, 180.0), place(160.0, 180.0)], None)
        .unwrap();
    near(partly.missing_area, 600.0 * 600.0, 0.02);
    assert!(partly.filled_area > 25.0 * 900.0 && area.filled_area == 0.0);
    assert_says(terrain.area(&ell[..2], None).unwrap_err(), &["at least 3"]);
    assert_says(
        terrain.area(&[place(-9.0, -9.0), place(500.0, -9.0), place(-9.0, 500.0)], None).unwrap_err(),
        &["no level"],
    );

    let folder = ramp.in_folder();
    (0..2).for_each(|_| {
        terrain.profile(&[place(160.0, 170.0), place(180.0, 170.0)]).unwrap().save(folder.path("a.csv")).unwrap()
    });
    let text = String::from_utf8(folder.read("a.csv")).unwrap();
    assert!(text.contains(",1\n") && text.lines().last().unwrap().starts_with("600.000,750."), "{text}");

    let cone = fixture(Dem::new((300, 300), |at| 500.0 + (2000.0 - 20.0 * (at - 150).as_vec2().length()).max(0.0)));
    let square =
        [(20.0, 20.0), (280.0, 20.0), (280.0, 280.0), (20.0, 280.0)].map(|at| cone.dem.map(at.into()).to_array());
    near(cone.terrain().area(&square, None).unwrap().volume_above, PI * 9e6 * 2000.0 / 3.0, 1e-3);
}

#[test]
fn on_the_ellipsoid_lengths_and_areas_are_geodesic() {
    let terrain = GLOBE.terrain();
    let length = |ends: [[f64; 2]; 2]| terrain.profile(&ends).unwrap().points.last().unwrap().distance;
    assert!((length([[0.0, 0.0], [0.0, 90.0]]) - 10_001_965.7).abs() < 5.0);
    assert!((length([[179.5, 0.0], [-179.5, 0.0]]) - 111_319.49).abs() < 0.1);
    // An equal-area projection has the answer.
    let corners = [[179.5, 60.0], [-179.5, 60.0], [-179.8, 60.5]];
    let [a, b, c] = corners.map(|it| transform(DEGREES, "+proj=laea +lat_0=60.2 +lon_0=180 +datum=WGS84")(it.into()));
    let area = terrain.area(&corners, None).unwrap().area;
    assert!((area / ((b - a).perp_dot(c - a) / 2.0) - 1.0).abs() < 1e-4, "{area}");
}
