//! Rasters that are drawn from their overviews, with no build.

use std::collections::HashSet;

use glam::IVec2;
use orogen::{Cull, ErrorAgainst, ErrorKind, Shading, Terrain};

use crate::support::{
    assert_says,
    dem::{DEGREES, Dem, Folder, LARGE, mountains, places, transform},
    judge::Judge,
    overlays::red_line,
    rig::{Rig, black_pixels, differing_pixels},
    screen::{Screen, wait_until_idle},
    server::Server,
    streams::{stream, streamed, try_stream},
};

#[track_caller]
fn assert_has_heights(terrain: &Terrain, dem: &Dem) {
    for at in places(IVec2::splat(9)).map(|at| at * (dem.size - 1) / 8) {
        let (map, expected) = (dem.map(at.as_dvec2()), f64::from(dem.at(at)));
        let found = terrain.height_at(map.x, map.y).unwrap();
        assert!(
            found.map_or(expected.is_nan(), |it| (it - expected).abs() < 0.01),
            "at {at}: {found:?}, not {expected}"
        );
    }
}

/// Returns their names.
fn cogs_of(folder: &Folder, dem: &Dem, side: i32) -> Vec<(String, IVec2)> {
    let write = |at: IVec2| {
        let name = format!("tiles/{}_{}.tif", at.x, at.y);
        folder.cog(&name, &dem.crop(at * side, IVec2::splat(side)));
        (name, at * side)
    };
    places(dem.size / side).map(write).collect()
}

fn write_vrt(folder: &Folder, dem: &Dem, side: i32) {
    let source = |(name, low): (String, IVec2)| {
        format!(
            r#"<SimpleSource><SourceFilename relativeToVRT="1">{name}</SourceFilename><SourceBand>1</SourceBand>
            <SourceProperties RasterXSize="{side}" RasterYSize="{side}" DataType="Float32" BlockXSize="128" BlockYSize="128"/>
            <SrcRect xOff="0" yOff="0" xSize="{side}" ySize="{side}"/>
            <DstRect xOff="{}" yOff="{}" xSize="{side}" ySize="{side}"/></SimpleSource>"#,
            low.x, low.y
        )
    };
    let sources: String = cogs_of(folder, dem, side).into_iter().map(source).collect();
    let (IVec2 { x, y }, transform) = (dem.size, dem.geotransform.unwrap().map(|it| it.to_string()).join(","));
    folder.write(
        "mosaic.vrt",
        format!(
            r#"<VRTDataset rasterXSize="{x}" rasterYSize="{y}"><SRS>EPSG:32632</SRS><GeoTransform>{transform}</GeoTransform>
            <VRTRasterBand dataType="Float32" band="1">{sources}</VRTRasterBand></VRTDataset>"#
        ),
    );
}

#[test]
fn close_up_the_error_holds_against_the_source_and_from_afar_against_the_overviews() {
    let (folder, dem) = (Folder::new(), &LARGE.dem);
    let mut rig = Rig::new(streamed(folder.cog("a.tif", dem)), |settings| settings.cull = Cull::Frustum);
    let judge = Judge::new(dem);
    for (camera, against, most_px) in [
        (dem.camera([0.4, 0.6], 900.0, 20.0, -80.0), ErrorAgainst::Source, 1.01),
        (dem.camera([0.5, 0.5], 50_000.0, 0.0, -85.0), ErrorAgainst::Overviews, 1.5),
        (dem.camera([0.05, 0.95], 1500.0, 45.0, -12.0), ErrorAgainst::Overviews, 2.0),
    ] {
        let (record, triangles) = (rig.draw_settled(camera), rig.triangles());
        let verdict = judge.judge(&triangles, camera, rig.settings());
        assert_eq!((record.error_against, verdict.missing), (against, 0));
        assert!(record.error_px <= 1.001 && verdict.worst_px <= most_px, "{record:?} {verdict:?}");
        assert_eq!(judge.cracks_and_overlaps(&triangles, camera, rig.settings()), 0);
    }
}

#[test]
fn it_is_lit_as_a_data_set_is() {
    let (folder, camera) = (Folder::new(), LARGE.dem.camera([0.2, 0.8], 2500.0, 45.0, -25.0));
    let [streamed, built] = [streamed(folder.cog("a.tif", &LARGE.dem)), LARGE.open()]
        .map(|dataset| Rig::new(dataset, |settings| settings.shading = Shading::Hillshade).photograph(camera));
    assert!(differing_pixels(&streamed, &built, 24) < streamed.pixels.len() / 50);
}

#[test]
fn a_folder_and_a_vrt_have_the_heights_of_their_files_and_a_survey_prevails() {
    let (folder, dem) = (Folder::new(), Dem::new((900, 600), mountains));
    write_vrt(&folder, &dem, 300);
    for source in ["tiles", "mosaic.vrt"] {
        assert_has_heights(&stream(folder.path(source)), &dem);
    }
    let survey = dem.on_tier(2, (1000, 1000), (300, 300), |at| mountains(at / 4) + (at.x % 4) as f32);
    folder.cog("tiles/survey.tif", &survey);
    let terrain = stream(folder.path("tiles"));
    assert_has_heights(&terrain, &survey);
    assert_has_heights(&terrain, &dem.crop((400, 0), (500, 600)));
}

#[test]
fn a_file_in_another_crs_lies_in_its_place() {
    let (folder, dem) = (Folder::new(), Dem::new((600, 600), |_| 1000.0));
    let corner = transform("EPSG:32632", DEGREES)(dem.map([200.0, 200.0].into()));
    let other = Dem::new((300, 300), |at| 1000.0 + 0.01 * at.x as f32)
        .placed(DEGREES, [corner.x, 1e-4, 0.0, corner.y, 0.0, -1e-4]);
    folder.cog("both/a.tif", &dem);
    folder.cog("both/b.tif", &other);
    let place = transform(DEGREES, "EPSG:32632")(other.map([250.0, 150.0].into()));
    let height_m = stream(folder.path("both")).height_at(place.x, place.y).unwrap().unwrap();
    assert!((height_m - 1002.5).abs() < 0.01, "{height_m}");
}

#[test]
fn of_a_mosaic_on_a_server_only_the_files_in_view_are_opened_and_a_far_view_is_whole() {
    let (folder, dem) = (Folder::new(), Dem::new((1600, 1600), mountains));
    write_vrt(&folder, &dem, 200);
    let server = Server::of_folder(folder.path(""));
    let mut rig = Rig::new(streamed(server.url_of("mosaic.vrt")), |settings| settings.shading = Shading::Hillshade);
    assert_eq!(black_pixels(&rig.photograph(dem.camera([0.1, 0.1], 1500.0, 0.0, -90.0))), 0);
    let opened: HashSet<String> = server.state().paths.iter().filter(|it| it.ends_with(".tif")).cloned().collect();
    assert!(opened.len() <= 16, "{} of 64 files were opened", opened.len());

    // From here the top level would do, which has no heights.
    let far = dem.camera([0.5, 0.5], 56_000.0, 0.0, -90.0);
    let lit = rig.photograph(far);
    let greys: HashSet<u8> = places(IVec2::splat(12)).map(|at| rig.seen(&lit, far, &dem, 250 + 100 * at)[0]).collect();
    assert!(greys.len() > 30, "{greys:?}");
    rig.settings_mut().shading = Shading::Mask;
    // Drawn finely, so that the rim differs by the mosaic's error alone.
    let whole = Rig::new(streamed(folder.cog("whole.tif", &dem)), |it| it.error = 0.1).photograph(far);
    assert!(differing_pixels(&rig.photograph(far), &whole, 0) < 40);
}

#[test]
fn a_planet_closes_and_gaps_at_the_rim_are_holes() {
    let folder = Folder::new();
    let globe = Dem::new((1440, 720), mountains).placed(DEGREES, [-180.0, 0.25, 0.0, 90.0, 0.0, -0.25]);
    let mut rig = Rig::new(streamed(folder.cog("globe.tif", &globe)), |_| {});
    for place in [[180.0, 10.0], [30.0, 90.0], [0.0, -90.0]] {
        assert_eq!(black_pixels(&rig.photograph([place[0], place[1], 1.5e6, 0.0, -90.0].into())), 0);
    }
    assert_has_heights(&stream(folder.path("globe.tif")), &globe);

    let coast = LARGE.dem.map_heights(|at, height| if at.x < 200 { f32::NAN } else { height });
    assert_has_heights(&stream(folder.cog("coast.tif", &coast)), &coast);
}

#[test]
fn what_can_only_be_read_whole_is_built_and_says_why() {
    let (folder, dem) = (Folder::new(), Dem::new((700, 600), mountains));
    folder.tiff("plain.tif", &dem);
    folder.cog("untagged.tif", &dem.map_heights(|at, height| if at.x < 100 { -9999.0 } else { height }));
    let IVec2 { x, y } = dem.map([101.0, 300.0].into()).as_ivec2();
    for (name, reason) in [("plain.tif", "no overviews"), ("untagged.tif", "take -9999 for a height")] {
        let refusal = try_stream(folder.path(name), |_| {}).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::Unsupported);
        assert_says(refusal, &[name, reason]);
        let printed = folder.run(&format!("height {name} --stream {x},{y}")).expect(0, &[reason, "Building"]).stdout;
        assert_eq!(printed, format!("{x},{y},{}\n", dem.at(IVec2::new(101, 300))));
    }
}

#[test]
fn a_file_that_changes_is_not_mixed_with_its_old_self() {
    let (folder, far) = (Folder::new(), LARGE.dem.map([500.0, 500.0].into()));
    let terrain = stream(folder.cog("a.tif", &LARGE.dem));
    folder.cog("a.tif", &LARGE.dem.map_heights(|_, height| height + 100.0));
    assert_eq!(terrain.height_at(far.x, far.y).unwrap_err().kind(), ErrorKind::Changed);
}

#[test]
fn the_commands_build_a_local_source_unless_told_to_stream_and_take_the_flags_for_reading() {
    let (folder, dem) = (Folder::new(), &LARGE.dem);
    folder.cog("a.tif", dem);
    let render = "render a.tif --size 160x90 --shading mask --stats s.json --mesh m.ply -o a.png";
    assert!(!folder.run(&format!("{render} --stream")).expect(0, &[]).stderr.contains("Building"));
    assert_eq!(folder.json("s.json")["error_against"], "overviews");
    folder.run(render).expect(0, &["Building"]);
    assert_eq!(folder.json("s.json")["error_against"], "source");
    folder.succeed("fly a.tif --stream --headless --size 160x90 --frames 4 --settle --capture c.json");
    assert_eq!(folder.json("c.json")["frames"][0]["error_against"], "overviews");

    let (at, height_m) = (dem.map([50.0, 60.0].into()), dem.at(IVec2::new(50, 60)));
    for flags in ["--stream", ""] {
        let printed = folder.succeed(&format!("height a.tif {flags} --z-scale 2 {},{}", at.x, at.y));
        assert_eq!(printed, format!("{},{},{}\n", at.x, at.y, 2.0 * height_m));
    }
    LARGE.in_folder().run("height t.orogen --z-scale 2 1,2").expect(1, &["do not apply"]);
    folder.run("render a.tif --stream --force -o b.png --stats a.tif").expect(1, &["input"]);
}

#[test]
fn the_viewer_streams_while_it_builds_and_keeps_its_camera_and_overlays() {
    let (screen, folder, dem) = (Screen::new(), Folder::new(), Dem::new((2000, 1300), mountains));
    folder.cog("dem.tif", &dem);
    let ends = [[900.0, 650.0], [1100.0, 650.0]].map(|at| dem.map(at.into()).to_array());
    folder.write("track.geojson", red_line(ends, 5.0).to_string());
    let camera = dem.camera([0.5, 0.5], 9000.0, 0.0, -90.0);
    let line = format!("view dem.tif --size 800x450 --overlay track.geojson --camera {camera}");
    let (mut viewer, window) = screen.open(&mut folder.command(&line));
    assert_eq!(screen.xdotool(&format!("getwindowname {window}")), "Orogen: dem.tif");
    viewer.line_with("has taken over from the stream");
    wait_until_idle(&viewer);
    assert_eq!(screen.camera(&viewer), camera.to_string().parse().unwrap());
    assert!(screen.photograph([800, 450]).pixels.iter().filter(|pixel| **pixel == [255, 0, 0]).count() > 300);
    screen.xdotool("key ctrl+q");
    assert_eq!(viewer.exit_code(), Some(0));
}
