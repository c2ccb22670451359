# The tests that draw, on another rasteriser. Chromium's build of it opens no window.

prepare() {
    fetch_chromium_libraries
}

check() {
    use_driver "$tools/chromium/usr/lib/chromium/vk_swiftshader_icd.json"
    echo "NOT RUN: the tests that need a window, indirect count, texel buffers, pipeline statistics or 8 bits below a pixel" >&2
    suite --skip each_fallback --skip no_fragment_shader --skip agree_with_each_other_and_with_the_driver \
        --skip nothing_jitters_a_thousand --skip the_viewer_streams $drawing
}
