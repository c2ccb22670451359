# The tests that draw, and three flights at both qualities, on the newest lavapipe.

prepare() {
    from_conda mesa mesa-lavapipe
    fetch_chromium_libraries
}

check() {
    use_driver "$tools"/mesa/share/vulkan/icd.d/lvp_icd*.json
    suite $drawing $windows
    suite --ignored settled_flights_pass a_screen_of_ten_bits_has
}
