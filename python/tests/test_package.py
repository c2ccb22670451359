"""The package as it is installed, beside rasterio and its own GDAL."""

import gc
import io
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import rasterio
import trimesh
from numpy.typing import NDArray
from PIL import Image

import orogen
from orogen import errors

ORIGIN = (400_000.0, 5_100_000.0)
ABOVE = (403_000, 5_097_750, 6000, 0, -90)


def hills(rows: int = 150, columns: int = 200) -> NDArray[np.float32]:
    y, x = np.mgrid[:rows, :columns]
    return np.asarray(np.round(1500 + 300 * np.sin(x / 17) * np.cos(y / 23) + x), np.float32)


@pytest.fixture(scope="module")
def terrain() -> orogen.Terrain:
    return orogen.Terrain.from_array(hills(), 30, "EPSG:32632", ORIGIN)


def test_an_array_comes_back_with_its_place_and_its_voids() -> None:
    heights: Any = np.ma.masked_array(hills(), False)
    heights[70:73, 90:93] = np.ma.masked
    terrain = orogen.Terrain.from_array(heights, 30, 32632, ORIGIN)
    grid = terrain.to_array()
    np.testing.assert_array_equal(grid.heights, heights.filled(np.nan))
    assert grid.geotransform == (400_000, 30, 0, 5_100_000, 0, -30) and "32N" in str(grid.crs)
    assert terrain.height_at(400_015, 5_099_985) == heights[0, 0]
    xs = 400_015 + 30 * np.array([[5, 91, -9]])
    np.testing.assert_array_equal(terrain.height_at(xs, 5_099_985 - 30 * 71), [[heights[71, 5], np.nan, np.nan]])
    assert abs(terrain.height_at(402_745, 5_097_855, filled=True) - hills()[71, 91]) < 5


@pytest.mark.parametrize("cell_size", [0.001, 1, 30])
def test_an_array_without_a_crs_is_in_metres_whatever_it_looks_like(cell_size: float) -> None:
    heights = np.pad(hills(40, 50) * cell_size / 30, 10)
    terrain = orogen.Terrain.from_array(heights, cell_size)
    np.testing.assert_allclose(terrain.to_array().heights, heights, atol=cell_size / 500)
    assert terrain.height_at(cell_size / 2, cell_size / 2) == 0


def test_a_raster_of_rasterio_opens_and_rasterio_reads_our_map(tmp_path: Path) -> None:
    transform = rasterio.Affine(30, 0, ORIGIN[0], 0, -30, ORIGIN[1])
    with rasterio.open(tmp_path / "dem.tif", "w", "GTiff", 200, 150, 1, "EPSG:32632", transform, "float32") as raster:
        raster.write(hills(), 1)
    built = orogen.build(tmp_path / "dem.tif", tmp_path / "dem.orogen", z_scale=2)
    assert built.height_range[1] == orogen.Terrain.open(tmp_path / "dem.orogen").height_range[1] == 2 * hills().max()
    terrain = orogen.Terrain.open(tmp_path / "dem.tif")
    orogen.Renderer(terrain, shading="hillshade", validate=True).save_map(tmp_path / "map.tif")
    (tmp_path / "seen.tif").write_text("another kind of file")
    terrain.save_viewshed(*terrain.from_lonlat(7.745, 46.025), tmp_path / "seen.tif", observer_height=50, force=True)
    terrain.save_sunlight("2026-12-21", tmp_path / "sun.tif")
    for name in ["map.tif", "seen.tif", "sun.tif"]:
        with rasterio.open(tmp_path / name) as raster:
            assert (raster.crs.to_epsg(), raster.transform, raster.shape) == (32632, transform, (150, 200))
            assert raster.read(1).std() > 0


def test_it_imports_before_rasterio_too() -> None:
    script = (
        "import orogen, rasterio; orogen.Terrain.from_array([[1, 2], [3, 4]], 30, 32632, (5e5, 5e6)).from_lonlat(9, 45)"
    )
    subprocess.run([sys.executable, "-c", script + "; assert rasterio.CRS.from_epsg(32632).is_projected"], check=True)


def test_pictures_and_depth_are_arrays_and_a_notebook_gets_a_png(terrain: orogen.Terrain) -> None:
    renderer = orogen.Renderer(terrain, size=(160, 90), shading="hillshade", sun=(315, 45), validate=True)
    picture, depth = renderer.render(ABOVE), renderer.render_depth(ABOVE)
    assert picture.shape == (90, 160, 3) and picture.dtype == np.uint8
    assert depth.shape == (90, 160) and depth.dtype == np.float32
    assert np.isnan(depth[0, 0]) and abs(depth[45, 80] - (6000 - terrain.height_at(*ABOVE[:2]))) < 40
    np.testing.assert_array_equal(Image.open(io.BytesIO(picture._repr_png_() or b"")), picture)
    assert isinstance(picture.mean(), float)
    renderer.set(background="transparent")
    np.testing.assert_array_equal(renderer.render(ABOVE)[[0, 45], [0, 80], 3], [0, 255])


def test_layers_and_overlays_are_drawn(terrain: orogen.Terrain, tmp_path: Path) -> None:
    terrain.save_sunlight("2026-12-21", tmp_path / "sun.tif")
    (tmp_path / "a.csv").write_text("x,y,name\n403000,5097750,Hut\n")
    renderer = orogen.Renderer(terrain, size=(160, 90), shading="hillshade", validate=True)
    renderer.set_layers(orogen.Layer(tmp_path / "sun.tif", ramp="blues", range=(-2, -1)))
    renderer.set_overlays(tmp_path / "a.csv")
    picture = renderer.render(ABOVE).astype(int)
    assert picture[60, 70, 2] > picture[60, 70, 0] + 40 and picture[45, 80, 0] > picture[45, 80, 2] + 100


def test_a_flight_leaves_a_capture(terrain: orogen.Terrain, tmp_path: Path) -> None:
    flight = orogen.Flight(terrain, frames=6)
    capture = orogen.Renderer(terrain, size=(64, 48), shading="mask", validate=True).fly(flight)
    assert len(capture.frames) == capture.summary["frames"] + capture.summary["warm_up_frames"] == 6
    assert all(frame["error_px"] <= 1 for frame in capture.frames)
    capture.save(tmp_path / "run.json")
    assert orogen.Flight(terrain, tmp_path / "run.json").cameras == flight.cameras


def test_another_library_finds_an_stl_closed(terrain: orogen.Terrain, tmp_path: Path) -> None:
    triangles = terrain.export(tmp_path / "a.stl", 2, print_size=100)
    solid = trimesh.load_mesh(tmp_path / "a.stl")
    assert solid.is_volume and len(solid.faces) == triangles and solid.extents[0] == pytest.approx(100)


def test_failures_are_exceptions_by_kind(terrain: orogen.Terrain, tmp_path: Path) -> None:
    (tmp_path / "bad.orogen").write_bytes(b"no data set" * 100)
    with pytest.raises(FileNotFoundError, match=r"missing\.tif"):
        orogen.Terrain.open(tmp_path / "missing.tif")
    with pytest.raises(errors.InvalidDataError):
        orogen.Terrain.open(tmp_path / "bad.orogen")
    with pytest.raises(errors.InvalidArgumentError, match="hillshade"):
        orogen.Renderer(terrain, shading="hilshade")
    with pytest.raises(TypeError, match="shadding"):
        orogen.Renderer(terrain, shadding="hillshade")
    with pytest.raises(errors.NoDeviceError):
        orogen.Renderer(terrain, device="no such device")
    with pytest.raises(ValueError, match="rows and columns"):
        orogen.Terrain.from_array([1, 2, 3])


def test_other_threads_run_and_ctrl_c_stops_a_job_and_leaves_nothing(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    heights = np.random.default_rng(1).normal(1000, 20, (3000, 3000))

    def interrupt_once_it_has_begun() -> None:
        while not list(tmp_path.glob("*/.orogen-scratch-*")):
            time.sleep(0.01)
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=interrupt_once_it_has_begun, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        orogen.Terrain.from_array(heights)
    assert not list(tmp_path.iterdir())
    assert orogen.Terrain.from_array(hills()).size == (200, 150)
    gc.collect()
    assert not list(tmp_path.iterdir())
