//! Windows that are not as the usual driver has them: other formats, hidden, suboptimal, lost, or out of reach.

use std::process::Command;

use crate::support::{
    assert_says,
    command::{Background, Outcome},
    dem::{Folder, SMALL},
    eventually,
    rig::differing_pixels,
    screen::{Screen, saved, wait_until_idle},
};

const FLY: &str = "fly t.orogen --size 64x64 --shading mask --frames 30 --capture run.json";

fn fly(folder: &Folder, screen: &Screen, fault: &str) -> Command {
    let mut command = folder.command(FLY);
    command.env("DISPLAY", &screen.display).env("OROGEN_FAULT", fault).env("OROGEN_LOG", "debug");
    command
}

fn assert_shows_the_pixels_of_a_file(mode: &str, flags: &str) {
    let (screen, folder) = (Screen::of(mode), SMALL.in_folder());
    let camera = SMALL.dem.camera([0.3, 0.7], 900.0, 40.0, -30.0);
    let scene = format!("t.orogen --size 320x200 --quality low --shading hypsometric --camera={camera}");
    folder.succeed(&format!("render {scene} -o file.png"));
    let (mut viewer, _) = screen.open(&mut folder.command(&format!("view {scene} {flags}")));
    wait_until_idle(&viewer);
    screen.xdotool("mousemove 700 500 key h");
    wait_until_idle(&viewer);
    assert_eq!(differing_pixels(&screen.photograph([320, 200]), &folder.picture("file.png"), 1), 0);
    screen.xdotool("key ctrl+q");
    assert_eq!(viewer.exit_code(), Some(0));
}

#[test]
fn a_window_has_the_pixels_of_a_file_whether_it_is_copied_to_or_drawn_into() {
    assert_shows_the_pixels_of_a_file("800x600x24", "");
    assert_shows_the_pixels_of_a_file("800x600x24", "--without window-copy");
}

#[test]
fn a_window_opens_on_a_screen_of_ten_bits() {
    Outcome::of(&mut fly(&SMALL.in_folder(), &Screen::of("800x600x30"), "")).expect(0, &["A2R10G10B10"]);
}

#[test]
#[ignore = "lavapipe 22.3 leaves such a screen black for any program; scripts/check-platforms runs it on a newer one"]
fn a_screen_of_ten_bits_has_the_pixels_of_a_file() {
    assert_shows_the_pixels_of_a_file("800x600x30", "");
}

#[test]
fn a_window_that_gives_no_image_still_answers() {
    let (screen, folder) = (Screen::new(), SMALL.in_folder());
    let mut command = folder.command("view t.orogen --size 64x64 --shading mask");
    let (mut viewer, _) = screen.open(command.env("OROGEN_FAULT", "window=hidden"));
    screen.camera(&viewer);
    screen.xdotool("key ctrl+q");
    assert_eq!(viewer.exit_code(), Some(0));
}

#[test]
fn a_minimised_window_that_keeps_its_size_pauses_a_flight() {
    let (screen, folder) = (Screen::new(), SMALL.in_folder());
    let line = "fly t.orogen --size 64x64 --shading mask --frames 400 --capture run.json";
    // Each frame then takes a tenth of a second, so the flight is still on when the window goes.
    let (mut flight, window) = screen.open(folder.command(line).env("OROGEN_FAULT", "window=spins"));
    screen.run("xprop", &format!("-id {window} -f _NET_WM_STATE 32a -set _NET_WM_STATE _NET_WM_STATE_HIDDEN"));
    wait_until_idle(&flight);
    assert!(flight.child.try_wait().unwrap().is_none());
    screen.run("xprop", &format!("-id {window} -remove _NET_WM_STATE"));
    eventually("it goes on", || (screen.photograph([64, 64]).pixels.contains(&[255; 3])).then_some(()));
    screen.xdotool("key ctrl+q");
    flight.line_with("stopped after");
}

#[test]
fn a_suboptimal_swapchain_is_rebuilt_once_and_a_lost_surface_each_time() {
    let (screen, folder) = (Screen::new(), SMALL.in_folder());
    let swapchains = |fault| {
        let said = Outcome::of(&mut fly(&folder, &screen, fault)).expect(0, &[]).stderr;
        assert_eq!(folder.json("run.json")["frames"].as_array().unwrap().len(), 30);
        said.matches("a new swapchain").count()
    };
    let usual = swapchains("");
    assert_eq!([swapchains("window=suboptimal"), swapchains("window=lost")], [usual + 1, usual + 6]);
    Outcome::of(&mut fly(&folder, &screen, "window=gone")).expect(1, &["surface is lost"]);
    assert_says(folder.succeed("report run.json"), &["cut short"]);
}

#[test]
fn a_device_that_cannot_reach_the_window_gives_way_to_the_next() {
    let (screen, folder) = (Screen::new(), SMALL.in_folder());
    let usual = format!("/usr/share/vulkan/icd.d/lvp_icd.{}.json", std::env::consts::ARCH);
    let usual = if std::fs::exists(&usual).unwrap() { usual } else { "/usr/share/vulkan/icd.d/lvp_icd.json".into() };
    let driver = std::env::var("VK_ICD_FILENAMES").unwrap_or(usual);
    let with_drivers =
        |list: &str| Outcome::of(fly(&folder, &screen, "window=unreachable").env("VK_ICD_FILENAMES", list));
    with_drivers(&driver).expect(1, &["llvmpipe", "creating the window's images"]);
    let second = folder.write("second.json", std::fs::read(&driver).unwrap());
    with_drivers(&format!("{driver}:{}", second.display()))
        .expect(0, &["warning: drawing on", "creating the window's images"]);
}

#[test]
fn a_driver_that_spins_for_the_window_is_not_counted_as_our_work() {
    let (screen, folder) = (Screen::new(), SMALL.in_folder());
    Outcome::of(&mut fly(&folder, &screen, "window=spins")).expect(0, &[]);
    // It spins for 100 ms of the thread's own clock in each frame.
    assert!(folder.json("run.json")["summary"]["cpu_ms"]["median"].as_f64().unwrap() < 100.0);
}

#[test]
fn a_window_too_large_for_the_memory_gets_a_smaller_picture_that_the_mouse_still_fits() {
    let (screen, folder) = (Screen::new(), SMALL.in_folder());
    let camera = SMALL.dem.camera([0.5, 0.5], 900.0, 0.0, -90.0);
    let line = format!("view t.orogen --size 400x300 --shading mask --gpu-memory 24M --camera={camera}");
    let (mut viewer, window) = screen.open(folder.command(&line).env("OROGEN_FAULT", "memory=56M"));
    screen.xdotool(&format!("windowsize --sync {window} 2000 1500"));
    wait_until_idle(&viewer);
    screen.xdotool("mousemove 1000 750 click 1 key p");
    let place: Vec<f64> = viewer.line_with(",").split(',').map(|number| number.parse().unwrap()).collect();
    assert!((place[0] - camera.x).hypot(place[1] - camera.y) < 5.0, "{place:?} is not under {camera}");
    assert_eq!(folder.picture(&saved(&folder, "picture")).size, [1000, 750]);
    screen.xdotool("key ctrl+q");
    assert_eq!(viewer.exit_code(), Some(0));
}

#[test]
#[ignore = "needs Weston; scripts/check-platforms runs it"]
fn a_window_opens_on_wayland() {
    let (folder, mut weston) = (SMALL.in_folder(), Command::new("weston"));
    weston.args(["--backend=headless-backend.so", "--socket=wayland", "--no-config"]);
    let _compositor = Background::start(weston.env("XDG_RUNTIME_DIR", folder.path("")));
    eventually("it listens", || folder.path("wayland").exists().then_some(()));
    let on_wayland = |line| {
        let mut command = folder.command(line);
        command.env("WAYLAND_DISPLAY", folder.path("wayland")).env("WAYLAND_DEBUG", "client");
        command
    };
    Outcome::of(&mut on_wayland(FLY)).expect(0, &["xdg_toplevel"]);
    assert_eq!(folder.json("run.json")["frames"].as_array().unwrap().len(), 30);
    let mut viewer = Background::start(&mut on_wayland("view t.orogen --size 320x200"));
    (0..5).for_each(|_| drop(viewer.line_with(".attach(")));
    viewer.signal(rustix::process::Signal::INT);
    assert_eq!(viewer.exit_code(), Some(0));
}
