# The tests that read rasters, with the newest GDAL.

prepare() {
    scripts/setup test
    from_conda gdal libgdal-core
}

check() {
    export GDAL_LIB_DIR=$tools/gdal/lib CARGO_TARGET_DIR=$tools/gdal-target
    export LD_LIBRARY_PATH=$GDAL_LIB_DIR PROJ_DATA=$tools/gdal/share/proj GDAL_DATA=$tools/gdal/share/gdal
    echo "NOT RUN: the tests of netCDF, whose driver is no part of libgdal-core" >&2
    cargo test --locked --test suite --no-run
    ldd "$CARGO_TARGET_DIR/debug/orogen" | grep "$GDAL_LIB_DIR/libgdal"
    suite --skip netcdf formats:: downloads:: meanings:: mosaics:: unmarked:: imagery:: insets:: update:: conversion:: released:: overlay_files::
}
