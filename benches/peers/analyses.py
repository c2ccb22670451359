"""`orogen viewshed` and `sunlight` beside gdal_viewshed and GRASS's r.sun, and their memory at ten times the samples."""

from pathlib import Path

import numpy as np
import rasterio
from timing import Cost, run
from world import Array

DATE, DAY_OF_YEAR = "2026-12-21", 355
OBSERVER_M, REFRACTION, RADIUS_M = 30, 0.143, 6.378e6
# r.sun is given a square of no more samples a side, since it would take hours.
SUN_SIDE = 800
TARGETS = 4000
R_SUN = f"""r.in.gdal sun-dem.tif output=dem && g.region raster=dem &&
    r.slope.aspect -e dem slope=slope aspect=aspect &&
    r.sun elevation=dem slope=slope aspect=aspect day={DAY_OF_YEAR} step=0.25 insol_time=hours nprocs=$(nproc) &&
    r.out.gdal --overwrite hours output=theirs.tif"""


def read(path: Path) -> Array:
    with rasterio.open(path) as raster:
        return np.asarray(raster.read(1, masked=True).astype(np.float32).filled(np.nan))


def is_visible(heights: Array, observer: Array, target: Array, cell_m: float) -> bool:
    """The exact line of sight, tried wherever it crosses a row or a column."""
    way, eye_m = target - observer, heights[tuple(observer)] + OBSERVER_M
    shares = np.concatenate([np.arange(1, abs(count)) / abs(count) for count in way])
    places = observer + shares[:, None] * way
    first = np.minimum(places.astype(int), np.array(heights.shape) - 2)
    ground_m = sum(
        heights[tuple((first + corner).T)] * (1 - np.abs(places - first - corner)).prod(1)
        for corner in np.ndindex(2, 2)
    )
    bulge_m = (1 - REFRACTION) / (2 * RADIUS_M) * (way @ way) * cell_m**2 * shares * (1 - shares)
    return bool(np.all(ground_m + bulge_m <= eye_m + shares * (heights[tuple(target)] - eye_m)))


def race(terrain: Path, orogen: Path, work: Path) -> None:
    with rasterio.open(terrain) as raster:
        heights, crs, transform = np.nan_to_num(read(terrain)), raster.crs, raster.transform

    def build(name: str, values: Array) -> None:
        rows, columns = values.shape
        with rasterio.open(work / f"{name}.tif", "w", "GTiff", columns, rows, 1, crs, transform, "float32") as raster:
            raster.write(values, 1)
        run(work, orogen, "build", f"{name}.tif", "-o", f"{name}.orogen", "--effort", "quick", "--nodata", "nan")

    def larger(values: Array) -> Array:
        return np.pad(values, [(0, round(side * (10**0.5 - 1))) for side in values.shape], "reflect")

    observer = np.array(np.unravel_index(heights.argmax(), heights.shape))
    x, y = transform * (observer[::-1] + 0.5)
    viewshed = [f"{x},{y}", "--observer-height", OBSERVER_M, "-o"]
    build("dem", heights)
    build("large", larger(heights))
    ours, large = (
        run(work, orogen, "viewshed", f"{it}.orogen", *viewshed, f"{it}-seen.tif") for it in ["dem", "large"]
    )
    place = ["-ox", x, "-oy", y, "-oz", OBSERVER_M, "-cc", 1 - REFRACTION]
    theirs = run(work, "gdal_viewshed", *place, "dem.tif", "theirs.tif")
    targets = np.random.default_rng(1).integers(heights.shape, size=(TARGETS, 2))
    exact = np.array([is_visible(heights, observer, target, transform.a) for target in targets])
    agreed = [np.mean((read(work / it)[tuple(targets.T)] == 255) == exact) for it in ["dem-seen.tif", "theirs.tif"]]
    costs = f"{ours.seconds:.2f}; {theirs.seconds:.2f} | {ours.megabytes:.0f}; {large.megabytes:.0f}"
    print(
        f"| {terrain.stem}, viewshed | {costs} | {agreed[0]:.2%}; {agreed[1]:.2%} exact, with {exact.mean():.0%} visible |"
    )

    build("sun-dem", heights[:SUN_SIDE, :SUN_SIDE])

    def sunlight(name: str) -> Cost:
        return run(work, orogen, "sunlight", f"{name}.orogen", "--date", DATE, "-o", f"{name}-sun.tif")

    ours, whole, large = map(sunlight, ["sun-dem", "dem", "large"])
    theirs = run(work, "grass", "--tmp-location", "sun-dem.tif", "--exec", "sh", "-c", R_SUN)
    minutes = 60 * np.nanmean(np.abs(read(work / "sun-dem-sun.tif") - read(work / "theirs.tif")))
    costs = f"{ours.seconds:.2f}; {theirs.seconds:.2f} | {whole.megabytes:.0f}; {large.megabytes:.0f}"
    print(f"| {terrain.stem}, sunlight | {costs} | {minutes:.0f} minutes apart |")


def race_all(terrains: list[Path], orogen: Path, work: Path) -> None:
    print("| | Seconds: Orogen; the peer | Our MB: as it is; at ten times | Result |\n|---|---:|---:|---|")
    for terrain in terrains:
        race(terrain, orogen, work)
