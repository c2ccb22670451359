"""Building terrains, and reading their heights."""

import datetime
import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Sequence
from typing import NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, errors
from ._options import Bounds, Path, as_text


class Camera(NamedTuple):
    """x and y in the terrain's CRS, z in metres, and degrees clockwise from north and above the horizontal."""

    x: float
    y: float
    z: float
    heading: float
    pitch: float


class HeightGrid(NamedTuple):
    """Heights in metres, with NaN for no data, GDAL's six numbers, and WKT."""

    heights: NDArray[np.float32]
    geotransform: tuple[float, ...]
    crs: str | None


def build(
    sources: Path | Sequence[Path], output: Path, *, force: bool = False, allow_network: bool = False, **options: object
) -> "Terrain":
    """Builds a data set, and opens it. The options are the flags of `orogen build`, such as `z_scale=0.3048`."""
    listed = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    _native.build(listed, output, as_text(options), force, allow_network)
    return Terrain(_native.Terrain(output))


def _is_data_set(location: Path) -> bool:
    if os.fspath(location).lower().endswith(".orogen"):
        return True
    if not os.path.isfile(location):
        return False
    try:
        _native.Terrain(location)
    except errors.InvalidDataError:
        return False
    return True


class Terrain:
    """An open data set, or a streamed source. Any thread may use it."""

    def __init__(self, native: _native.Terrain) -> None:
        self._native = native

    @classmethod
    def open(cls, location: Path, **options: object) -> "Terrain":
        """A data set or a URL. Any other source is built into a temporary folder, with the options of `build`."""
        if not os.fspath(location).lower().startswith(("http://", "https://")) and not _is_data_set(location):
            given = as_text({"effort": "quick"} | options)
            return cls._temporary(lambda output: _native.build([location], output, given, False, False))
        if options:
            raise errors.InvalidArgumentError(f"{', '.join(options)} is for a source on a disk")
        return cls(_native.Terrain(location))

    @classmethod
    def from_array(
        cls,
        heights: ArrayLike,
        cell_size: float | tuple[float, float] = 30.0,
        crs: object = None,
        origin: tuple[float, float] | None = None,
    ) -> "Terrain":
        """The first row is the north, and NaN or a mask is no data.

        `cell_size` and `origin`, the outer north-west corner, are in the units of the CRS, or without one in metres. Without
        an origin, the outer south-west corner is at 0, 0.
        """
        grid = np.ma.filled(np.ma.asarray(heights, np.float32), np.nan)
        if grid.ndim != 2:
            raise errors.InvalidArgumentError(f"heights have rows and columns, not the shape {grid.shape}")
        width, height = map(float, np.broadcast_to(cell_size, 2))
        if not (0 < width < np.inf and 0 < height < np.inf):
            raise errors.InvalidArgumentError(f"cell_size must be above 0, not {cell_size}")
        if crs is not None and origin is None:
            raise errors.InvalidArgumentError("a CRS needs an origin too")
        west, north = (0, len(grid) * height) if origin is None else origin
        geotransform, size = (west, width, 0, north, 0, -height), grid.shape[::-1]
        name, given = (
            None if crs is None else f"EPSG:{crs}" if isinstance(crs, int) else str(crs),
            as_text({"effort": "quick"}),
        )
        return cls._temporary(
            lambda output: _native.build_from_heights(grid.tobytes(), size, geotransform, name, output, given)
        )

    @classmethod
    def _temporary(cls, build: Callable[[str], None]) -> "Terrain":
        folder, owner = tempfile.mkdtemp(prefix="orogen-"), os.getpid()

        def remove() -> None:
            if os.getpid() == owner:
                shutil.rmtree(folder, ignore_errors=True)

        try:
            build(output := os.path.join(folder, "terrain.orogen"))
            terrain = cls(_native.Terrain(output))
        except BaseException:
            remove()
            raise
        weakref.finalize(terrain, remove)
        return terrain

    @property
    def size(self) -> tuple[int, int]:
        """Its columns and rows."""
        columns, rows = self._native.size()
        return columns, rows

    @property
    def height_range(self) -> tuple[float, float]:
        lowest, highest = self._native.height_range()
        return lowest, highest

    def overview(self) -> Camera:
        """A camera that sees all of it."""
        return Camera(*self._native.overview())

    def from_lonlat(self, longitude: float, latitude: float) -> tuple[float, float]:
        """The x and y of a place in degrees."""
        x, y = self._native.map_from_lonlat(longitude, latitude)
        return x, y

    @overload
    def height_at(self, x: float, y: float, *, filled: bool = False) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def height_at(self, x: ArrayLike, y: ArrayLike, *, filled: bool = False) -> NDArray[np.float64]: ...
    def height_at(self, x: ArrayLike, y: ArrayLike, *, filled: bool = False) -> float | NDArray[np.float64]:
        """Between the four nearest samples. It is NaN off the terrain, and in a void unless that is to be `filled`."""
        places = np.stack(np.broadcast_arrays(np.asarray(x, np.float64), np.asarray(y, np.float64)), -1)
        heights = np.frombuffer(self._native.heights_at(places.tobytes(), filled), np.float64).reshape(
            places.shape[:-1]
        )
        return heights if heights.ndim else float(heights)

    def to_array(self, bounds: Bounds | None = None) -> HeightGrid:
        """The samples within west, south, east and north, or all of them."""
        heights, (columns, rows), geotransform, crs = self._native.heights(bounds)
        return HeightGrid(np.frombuffer(heights, np.float32).reshape(rows, columns), tuple(geotransform), crs)

    def export(
        self,
        path: Path,
        max_error: float,
        *,
        bounds: Bounds | None = None,
        exaggeration: float = 1,
        force: bool = False,
        **options: object,
    ) -> int:
        """As `orogen export`, with no texture. Returns how many triangles it wrote."""
        return self._native.export(path, max_error, bounds, exaggeration, as_text(options), force)

    def save_viewshed(self, x: float, y: float, path: Path, *, force: bool = False, **options: float) -> None:
        """As `orogen viewshed`."""
        self._native.save_viewshed((x, y), path, as_text(dict(options)), force)

    def save_sunlight(
        self, date: datetime.date | str, path: Path, *, bounds: Bounds | None = None, force: bool = False
    ) -> None:
        """As `orogen sunlight`."""
        self._native.save_sunlight(date if isinstance(date, str) else date.strftime("%Y-%m-%d"), path, bounds, force)

    def __repr__(self) -> str:
        return "<orogen.Terrain of {} by {} samples, from {:g} to {:g} m>".format(*self.size, *self.height_range)
