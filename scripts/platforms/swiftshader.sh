# The tests that draw, on another rasteriser. Chromium's build of it opens no window.

prepare() {
    fetch_chromium_libraries
}

check() {
    use_driver "$tools/chromium/usr/lib/chromium/vk_swiftshader_icd.json"
    # These need indirect count and texel buffers, to compare with.
    suite --skip each_fallback --skip no_fragment_shader $drawing
}
