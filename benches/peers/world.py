"""The terrain and the cameras of the race.

4097² samples are laid, unchanged, on one tile of level 6 of Cesium's scheme. So every tile's border falls on samples,
and Cesium pays nothing for resampling.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.fill import fillnodata
from rasterio.merge import merge

Array = NDArray[Any]
# From longitudes, latitudes and heights to places in metres.
Frame = Callable[[Array, Array, Array], Array]

WEST, NORTH, SPAN, SIDE = 78.75, 30.9375, 2.8125, 4097
CELL = SPAN / (SIDE - 1)
RADII = np.array([6378137, 6378137, 6356752.3142451793])
MERCATOR_RADIUS = 6371008.8
SIZE, FOV = (1280, 720), 60
# Column, row, metres above the ground, heading and pitch.
VIEWS = [
    (2048, 2048, 100, 315, -5),
    (1130, 1880, 4000, 45, -10),
    (400, 3600, 3000, 45, -10),
    (2048, 4000, 60000, 0, -35),
    (2048, 2048, 180000, 0, -89),
]


@dataclass
class Camera:
    # Longitude, latitude, height, heading and pitch.
    pose: list[float]
    # Where the line of sight meets the ground in a flat Mercator world: MapLibre's centre.
    aim: list[float]


def read_square(sources: list[Path], column: int, row: int) -> Array:
    """Voids are filled, and a terrain that is too small is mirrored."""
    heights = merge(sources, masked=True)[0][0, row : row + SIDE, column : column + SIDE]
    filled = fillnodata(heights.filled(0), ~np.broadcast_to(heights.mask, heights.shape), 100)
    return np.pad(filled, [(0, SIDE - side) for side in filled.shape], "reflect")


def write_square(path: Path, heights: Array, crs: str, transform: rasterio.Affine) -> None:
    with rasterio.open(path, "w", "GTiff", SIDE, SIDE, 1, crs, transform, heights.dtype) as raster:
        raster.write(heights, 1)


def write_in_degrees(path: Path, heights: Array) -> None:
    write_square(path, heights, "EPSG:4326", rasterio.Affine(CELL, 0, WEST - CELL / 2, 0, -CELL, NORTH + CELL / 2))


def on_grid(lon: Array, lat: Array) -> Array:
    return np.stack([(lon - WEST) / CELL, (NORTH - lat) / CELL], -1)


def mercator_y(lat: Array | float) -> Array:
    return np.asarray(np.arcsinh(np.tan(np.radians(lat))))


def latitude_of(y: Array) -> Array:
    return np.asarray(np.degrees(np.arctan(np.sinh(y))))


def on_ellipsoid(lon: Array, lat: Array, height: Array) -> Array:
    lon, lat = np.broadcast_arrays(np.radians(lon), np.radians(lat))
    up = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)
    ground = RADII**2 * up / np.linalg.norm(RADII * up, axis=-1, keepdims=True)
    return np.asarray(ground + up * np.asarray(height)[..., None])


def on_mercator(camera: Camera) -> Frame:
    scale = MERCATOR_RADIUS * np.cos(np.radians(camera.aim[1]))
    return lambda lon, lat, z: np.stack(np.broadcast_arrays(scale * np.radians(lon), scale * mercator_y(lat), z), -1)


def cameras(heights: Array) -> list[Camera]:
    def camera(column: int, row: int, above: float, heading: float, pitch: float) -> Camera:
        lon, lat, z = WEST + column * CELL, NORTH - row * CELL, int(heights[row, column]) + above
        arc = np.arange(1, 400_000) * 1e-7
        lons = lon + np.degrees(arc * np.sin(np.radians(heading)))
        lats = latitude_of(mercator_y(lat) + arc * np.cos(np.radians(heading)))
        zs = z + arc * MERCATOR_RADIUS * np.cos(np.radians(lats)) * np.tan(np.radians(pitch))
        columns, rows = np.clip(np.rint(on_grid(lons, lats)), 0, SIDE - 1).astype(int).T
        hit = np.argmax(zs <= heights[rows, columns])
        return Camera([lon, lat, z, heading, pitch], [lons[hit], lats[hit], zs[hit]])

    return [camera(*view) for view in VIEWS]
