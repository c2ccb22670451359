"""Measures how far from its true pixel a frame draws each sample in view. It shares no code with any renderer."""

import ctypes
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from world import CELL, FOV, NORTH, RADII, SIDE, SIZE, WEST, Array, Camera, on_ellipsoid, on_grid, on_mercator

HALF = np.array(SIZE) / 2
FOCAL = HALF[1] / np.tan(np.radians(FOV) / 2)


@dataclass
class Mesh:
    # Each vertex's longitude and latitude, and its place in metres.
    degrees: Array
    world: Array
    faces: Array


def kernels(work: Path) -> ctypes.CDLL:
    library, source = work / "errors.so", Path(__file__).with_name("errors.c")
    if not library.exists():
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", library, "-lm"], check=True)
    return ctypes.CDLL(str(library.resolve()))


def worst_m(heights: Array, on_grid: Array, faces: Array, work: Path) -> float:
    """Of a mesh whose vertices are a column, a row and a height. It is NaN if a sample is not covered."""
    errors, truth = np.full(heights.shape, np.nan, np.float32), np.ascontiguousarray(heights, np.float32)
    faces, on_grid = np.ascontiguousarray(faces, np.int64), np.ascontiguousarray(on_grid, np.float64)
    count, rows, columns = map(ctypes.c_long, (len(faces), *heights.shape))
    kernels(work).height_errors(count, faces.ctypes, on_grid.ctypes, columns, rows, truth.ctypes, errors.ctypes)
    return float(errors.max())


class Judge:
    """For one camera, on the ellipsoid or in MapLibre's flat world."""

    def __init__(self, heights: Array, camera: Camera, work: Path, is_flat: bool) -> None:
        self.kernel = kernels(work).errors
        self.frame = on_mercator(camera) if is_flat else on_ellipsoid
        lon, lat, z = map(np.array, camera.pose[:3])
        self.eye = self.frame(lon, lat, z)
        up = self.frame(lon, lat, z + 1) - self.eye
        east = np.array([1, 0, 0]) if is_flat else np.array([-np.sin(np.radians(lon)), np.cos(np.radians(lon)), 0])
        heading, pitch = np.radians(camera.pose[3:])
        right = east * np.cos(heading) - np.cross(up, east) * np.sin(heading)
        ahead = np.cross(up, right) * np.cos(pitch) + up * np.sin(pitch)
        self.axes = np.stack([right, np.cross(right, ahead), ahead], -1)

        self.truth, lowest = np.empty((SIDE, SIDE, 2), np.float32), float(heights.min())
        for row in range(SIDE):
            places = self.frame(WEST + np.arange(SIDE) * CELL, np.array(NORTH - row * CELL), heights[row])
            pixels = self.pixels(places)
            is_seen = (np.abs(pixels) < HALF).all(1) & (is_flat | self.is_over_horizon(places, lowest))
            self.truth[row] = np.where(is_seen[:, None], pixels, np.nan)

    def pixels(self, places: Array) -> Array:
        """From the middle of the picture, with y up. They are NaN behind the eye."""
        view = (places - self.eye) @ self.axes
        return np.asarray(FOCAL * view[:, :2] / np.where(view[:, 2:] > 0, view[:, 2:], np.nan))

    def is_over_horizon(self, places: Array, lowest: float) -> Array:
        eye, ray = self.eye / (RADII + lowest), (places - self.eye) / (RADII + lowest)
        nearest = eye + ray * np.clip(-(ray @ eye) / (ray * ray).sum(1), 0, 1)[:, None]
        return np.asarray((nearest * nearest).sum(1) >= 1)

    def check_camera(self, probes: Array) -> None:
        """Each probe is a place, and the pixel at which a peer has it."""
        pixels = self.pixels(self.frame(*probes[:, :3].T)) * [1, -1] + HALF
        if not np.abs(pixels - probes[:, 3:]).max() < 0.1:
            raise ValueError(f"the peer has another camera: {pixels} against {probes[:, 3:]}")

    def worst_px(self, meshes: list[Mesh]) -> float:
        errors = np.full((SIDE, SIDE), np.nan, np.float32)
        for mesh in meshes:
            faces = np.ascontiguousarray(mesh.faces, np.int64)
            grid, view = on_grid(*mesh.degrees.T).round(5), np.ascontiguousarray((mesh.world - self.eye) @ self.axes)
            count, side = ctypes.c_long(len(faces)), ctypes.c_long(SIDE)
            self.kernel(
                count,
                faces.ctypes,
                grid.ctypes,
                view.ctypes,
                side,
                self.truth.ctypes,
                errors.ctypes,
                ctypes.c_double(FOCAL),
            )
        in_view = errors[~np.isnan(self.truth[..., 0])]
        if np.isnan(in_view).any():
            print(f"warning: {np.isnan(in_view).sum()} of {len(in_view)} samples in view are not drawn")
        return float(np.nanmax(in_view))
