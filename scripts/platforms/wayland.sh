# The viewer and a flight under a compositor with no screen.

prepare() {
    scripts/setup test weston
}

check() {
    suite --ignored a_window_opens_on_wayland
}
