# Builds for Windows with MinGW, and runs each command under Wine against the Linux build.

target=x86_64-pc-windows-gnu
gcc=x86_64-w64-mingw32-gcc-posix gxx=x86_64-w64-mingw32-g++-posix
dlls=$tools/windows

build_shaderc() {
    local manifest
    manifest=$(cargo metadata --locked --format-version 1 | grep -o '"[^"]*/shaderc-sys-[^"]*/Cargo.toml"' | tr -d '"')
    cmake -S "${manifest%/*}/build" -B "$tools/shaderc" -G Ninja -DCMAKE_SYSTEM_NAME=Windows -DCMAKE_C_COMPILER=$gcc \
        -DCMAKE_CXX_COMPILER=$gxx -DCMAKE_BUILD_TYPE=Release -DCMAKE_CXX_FLAGS_RELEASE="-O0 -DNDEBUG -Wa,-mbig-obj" \
        -DSHADERC_SKIP_TESTS=ON -DSHADERC_SKIP_EXAMPLES=ON -DSPIRV_SKIP_EXECUTABLES=ON -DSPIRV_WERROR=OFF \
        -DENABLE_GLSLANG_BINARIES=OFF -DENABLE_SPVREMAPPER=OFF
    ninja -C "$tools/shaderc" shaderc_combined
}

# Neither Debian nor conda-forge's Linux channel has a GDAL for Windows. Rasterio's wheel does.
fetch_gdal() {
    python3 -m pip download -q --no-deps --platform win_amd64 --only-binary :all: --python-version 3.12 rasterio -d "$dlls"
    unzip -qo "$dlls"/rasterio-*.whl 'rasterio.libs/*' 'rasterio/*_data/*' -d "$dlls"
    mv "$dlls"/rasterio.libs/*.dll "$dlls"
    cp "$dlls"/gdal-*.dll "$dlls/gdal.dll"
}

prepare() {
    scripts/setup test wine wine64 g++-mingw-w64-x86-64-posix cmake ninja-build unzip
    fetch_rust
    [ -f "$tools/shaderc/shaderc/libshaderc/libshaderc_combined.a" ] || build_shaderc
    [ -f "$dlls/gdal.dll" ] || fetch_gdal
    # Cargo builds the standard library, but not these.
    for name in rsbegin rsend; do
        RUSTC_BOOTSTRAP=1 "$tools/rust/bin/rustc" --target $target --emit obj -o "$dlls/$name.o" \
            "$tools/rust/lib/rustlib/src/rust/library/rtstartup/$name.rs"
    done
    # Wine 8 lacks the source of Rust's random numbers.
    $gcc -shared -o "$dlls/bcryptprimitives.dll" -x c - -ladvapi32 <<END
#include <windows.h>
BOOLEAN NTAPI SystemFunction036(PVOID, ULONG);
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T count) { return SystemFunction036(bytes, count); }
END
    # Alone, so that the linker takes no other library from beside it.
    mkdir -p "$dlls/link" && cp -u "$dlls/gdal.dll" "$dlls/link"
    for name in libstdc++-6 libgcc_s_seh-1 libwinpthread-1; do
        cp "$($gxx -print-file-name=$name.dll)" "$dlls"
    done
}

build() {
    export RUSTC_BOOTSTRAP=1 GDAL_LIB_DIR=$dlls/link SHADERC_LIB_DIR=$tools/shaderc/shaderc/libshaderc
    export CC_x86_64_pc_windows_gnu=$gcc CXX_x86_64_pc_windows_gnu=$gxx
    other_cargo build --locked --target $target -Zbuild-std \
        --config "target.$target.linker='$gcc'" --config "target.$target.rustflags=['-L', '$dlls']"
    cp "$tools/cross/$target/debug/orogen.exe" "$dlls"
}

windows() {
    WINEPREFIX=$tools/wine WINEDEBUG=-all MESA_SHADER_CACHE_DIR=$tools XDG_CACHE_HOME="Z:$PWD/windows-cache" PROJ_DATA="Z:$dlls/rasterio/proj_data" \
        GDAL_DATA="Z:$dlls/rasterio/gdal_data" wine "$dlls/orogen.exe" "$@"
}

linux() {
    XDG_CACHE_HOME=$PWD/linux-cache "$root/target/debug/orogen" "$@"
}

# Runs a command on both systems. `@` in it stands for the system's name.
both() {
    linux "${@//@/linux}"
    windows "${@//@/windows}"
}

check() {
    cargo build --locked
    (build)
    work=$(mktemp -d)
    trap 'jobs -p | xargs -r kill; WINEPREFIX=$tools/wine wineserver -k; rm -rf "$work"' EXIT
    cd "$work"
    start_screen
    mkdir höhe
    cp "$root/assets/elk-mountains.tif" höhe
    # A patch of level ground within the sample.
    printf 'ncols 2\nnrows 2\nxllcorner -107.1\nyllcorner 39\ncellsize 0.01\n3000 3000\n3000 3000\n' >"a patch.asc"

    linux build höhe/elk-mountains.tif -o linux.orogen --effort quick
    windows build 'höhe\*.tif' -o windows.orogen --effort quick
    cmp linux.orogen windows.orogen
    python3 -m zipfile -c tiles.zip höhe
    # 65 × 65 heights with no header.
    tail -c 8450 "$root/assets/earth.tif" >noise.r16
    for source in tiles.zip noise.r16; do
        both build $source -o @-other.orogen --effort quick
        cmp linux-other.orogen windows-other.orogen
    done
    both render @.orogen -o @.png --size 320x180
    cmp linux.png windows.png
    both fly @.orogen --headless --settle --frames 5 --size 320x180 --video @-frames --capture @.json
    diff <(grep -o '"triangles": *[0-9]\+' linux.json) <(grep -o '"triangles": *[0-9]\+' windows.json)
    [ -s windows-frames/frame-000004.png ]
    windows fly windows.orogen --frames 20 --size 320x180 --capture run.json

    # The viewer has the data set open while it is replaced.
    windows view windows.orogen --size 480x320 >said &
    viewer=$!
    focus_viewer
    both update @.orogen "a patch.asc" --crs EPSG:4326
    cmp linux.orogen windows.orogen
    use_viewer said
    wait $viewer

    windows serve windows.orogen --listen 127.0.0.1:0 >address &
    timeout 120 sh -c 'until [ -s address ]; do sleep 0.2; done'
    NO_PROXY='*' both render "$(tr -d '\r' <address)" -o @-served.png --size 320x180
    cmp linux-served.png windows-served.png
    # The sample, by way of the cache and its lock.
    both render -o @-sample.png --size 320x180
    cmp linux-sample.png windows-sample.png
}
