//! The coarse terrain that the viewer shows while it builds the full one.

use std::{cell::RefCell, path::PathBuf, sync::Arc};

use glam::IVec2;
use orogen::{
    BuildOptions, Camera, ErrorKind, Progress,
    internals::{build::build, dataset::ground::Ground},
};
use rustix::process::Signal;

use crate::support::{
    dem::{DEGREES, Dem, Folder, SMALL, mountains, places},
    eventually,
    overlays::red_line,
    screen::{Screen, wait_until_idle},
};

/// Smooth, so that a few samples tell all the others.
fn swell(at: IVec2) -> f32 {
    (1500.0 + 400.0 * (at.x as f32 / 150.0).sin() + 300.0 * (at.y as f32 / 110.0).cos()).round()
}

/// The build is cancelled as soon as there is one.
fn preview_of(folder: &Folder, source: PathBuf) -> Option<Ground> {
    let (progress, preview) = (Progress::default(), RefCell::new(None));
    let show = |dataset| {
        preview.replace(Some(Ground::new(Arc::new(dataset))));
        progress.cancel();
    };
    let outcome = build(&[source], &folder.path("out.orogen"), &BuildOptions::default(), Some(&show), &progress);
    assert_eq!(outcome.err().map(|error| error.kind()), preview.borrow().as_ref().map(|_| ErrorKind::Cancelled));
    preview.take()
}

#[track_caller]
fn assert_resembles(preview: &Ground, dem: &Dem, is_unsure: impl Fn(IVec2) -> bool) {
    let (placement, last) = (preview.dataset().placement(), (dem.size - 1).as_dvec2());
    assert!(placement.grid.size().max_element() <= 513);
    for at in places(IVec2::splat(40)).map(|at| ((at.as_dvec2() + 0.5) / 40.0 * last).as_ivec2()) {
        let (ours, theirs) = (preview.height(dem.map(at.as_dvec2()), 0).unwrap(), f64::from(dem.at(at)));
        let is_near = ours.map_or(theirs.is_nan(), |ours| (ours - theirs).abs() < 10.0);
        assert!(is_near || is_unsure(at), "at {at} it is {ours:?} m, not {theirs} m");
    }
}

#[test]
fn a_preview_has_the_heights_and_the_holes_of_a_file_a_mosaic_or_a_planet() {
    let folder = Folder::new();
    let dem = Dem::new((2000, 1300), |at| if at.x + at.y < 500 { f32::NAN } else { swell(at) });
    let is_on_rim = |at: IVec2| (at.x + at.y - 500).abs() < 20;
    let untagged = dem.map_heights(|_, height| if height.is_nan() { -32768.0 } else { height });
    for source in [folder.save("strips.tif", "GTiff", &untagged.integers()), folder.save("a.tif", "COG", &dem.floats())]
    {
        assert_resembles(&preview_of(&folder, source).unwrap(), &dem, is_on_rim);
    }

    for (name, low) in [("nw", (0, 0)), ("ne", (1000, 0)), ("sw", (0, 650)), ("se", (1000, 650))] {
        folder.tiff(&format!("tiles/{name}.tif"), &dem.crop(low, (1000, 650)));
    }
    folder.tiff("tiles/survey.tif", &dem.on_tier(2, (4000, 2000), (800, 800), |at| swell(at / 4) + 200.0));
    let from_survey = |at: IVec2| (at - IVec2::new(1100, 600)).abs().max_element();
    let surveyed = dem.map_heights(|at, height| if from_survey(at) < 100 { height + 200.0 } else { height });
    let is_unsure = |at| is_on_rim(at) || (from_survey(at) - 100).abs() < 10;
    assert_resembles(&preview_of(&folder, folder.path("tiles")).unwrap(), &surveyed, is_unsure);

    let globe = Dem::new((2400, 1200), swell).placed(DEGREES, [-180.0, 0.15, 0.0, 90.0, 0.0, -0.15]);
    let preview = preview_of(&folder, folder.tiff("globe.tif", &globe)).unwrap();
    assert!(preview.dataset().description().grid.wraps);
    assert_resembles(&preview, &globe, |_| false);

    assert!(preview_of(&folder, folder.tiff("small.tif", &SMALL.dem)).is_none());
}

#[test]
fn the_viewer_changes_to_the_full_terrain_and_keeps_its_camera_and_overlays() {
    let (screen, folder, dem) = (Screen::new(), Folder::new(), Dem::new((2000, 1300), mountains));
    folder.tiff("dem.tif", &dem);
    let ends = [[900.0, 650.0], [1100.0, 650.0]].map(|at| dem.map(at.into()).to_array());
    folder.write("track.geojson", red_line(ends, 5.0).to_string());
    let camera = dem.camera([0.5, 0.5], 9000.0, 0.0, -90.0);
    let scene = format!("dem.tif --size 800x450 --overlay track.geojson --camera {camera}");
    let (mut viewer, window) = screen.open(&mut folder.command(&format!("view {scene}")));
    viewer.line_with("this is the full terrain");
    wait_until_idle(&viewer);
    assert_eq!(screen.xdotool(&format!("getwindowname {window}")), "Orogen: dem.tif");
    assert_eq!(screen.camera(&viewer), camera.to_string().parse::<Camera>().unwrap());
    assert!(screen.photograph([800, 450]).pixels.iter().filter(|pixel| **pixel == [255, 0, 0]).count() > 300);
    screen.xdotool("key ctrl+q");
    assert_eq!(viewer.exit_code(), Some(0));

    std::fs::remove_dir_all(folder.path("cache")).unwrap();
    let said = folder.run(&format!("render {scene} --shading mask -o a.png")).expect(0, &["Building dem.tif"]).stderr;
    assert!(!said.contains("preview"), "{said}");
}

#[test]
fn a_preview_says_what_it_is_and_closing_it_leaves_nothing() {
    let (screen, folder) = (Screen::new(), Folder::new());
    folder.tiff("dem.tif", &SMALL.dem);
    // It would take an hour to build.
    folder.write(
        "vast.vrt",
        r#"<VRTDataset rasterXSize="120400" rasterYSize="90800"><GeoTransform>0,0.1,0,0,0,-0.1</GeoTransform>
        <VRTRasterBand dataType="Float32" band="1"><SimpleSource>
        <SourceFilename relativeToVRT="1">dem.tif</SourceFilename><SrcRect xOff="0" yOff="0" xSize="301" ySize="227"/>
        <DstRect xOff="0" yOff="0" xSize="120400" ySize="90800"/></SimpleSource></VRTRasterBand></VRTDataset>"#,
    );
    for is_interrupted in [false, true] {
        let (mut viewer, window) = screen.open(&mut folder.command("view vast.vrt --size 640x400 --shading mask"));
        assert_eq!(screen.xdotool(&format!("getwindowname {window}")), "Orogen: vast.vrt (preview)");
        if is_interrupted {
            viewer.signal(Signal::INT);
        } else {
            eventually("a click is refused", || {
                screen.xdotool("mousemove 420 220 click 1");
                viewer.line_within(5.0, |line| line.contains("wait for the full terrain"))
            });
            screen.xdotool("key ctrl+q");
        }
        assert_eq!(viewer.exit_code(), Some(0));
        let built = folder.path("cache/orogen/built").read_dir().unwrap().map(|entry| entry.unwrap().path());
        assert!(built.filter(|path| path.is_dir()).all(|path| path.read_dir().unwrap().next().is_none()));
    }
}
