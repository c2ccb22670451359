"""Drawing a terrain."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, errors
from ._options import Bounds, Path, as_text
from .flight import Capture, Flight
from .picture import Picture
from .terrain import Terrain


class Layer(NamedTuple):
    """A raster or a tile set to drape, as `--layer` and the flags after it."""

    source: Path
    opacity: float = 1
    ramp: str | None = None
    range: tuple[float, float] | None = None


def _numbers(camera: ArrayLike) -> list[float]:
    numbers = np.asarray(camera, np.float64)
    if numbers.shape != (5,):
        raise errors.InvalidArgumentError("a camera is five numbers: x, y, z, heading and pitch")
    return [float(number) for number in numbers]


class Renderer:
    """Draws one terrain on a Vulkan device. What one picture loads stays for the next."""

    def __init__(self, terrain: Terrain, size: tuple[int, int] = (1280, 720), **settings: object) -> None:
        """The settings are the flags of `orogen render`, such as `shading="hillshade"` or `sun=(315, 45)`."""
        self.terrain = terrain
        self._native = _native.Renderer(terrain._native, as_text({"size": size} | settings))

    def set(self, **settings: object) -> None:
        self._native.set(as_text(settings))

    def set_layers(self, *layers: Layer | Path) -> None:
        """In place of any before, the later on top."""
        self._native.set_layers([tuple(it if isinstance(it, Layer) else Layer(it)) for it in layers])

    def set_overlays(self, *files: Path) -> None:
        """Vector files, in place of any before."""
        self._native.set_overlays(files)

    def render(self, camera: ArrayLike) -> Picture:
        """Waits until the view has loaded. A camera is x, y, z, heading and pitch."""
        pixels, (width, height) = self._native.render(_numbers(camera))
        colours, alpha = np.split(np.frombuffer(pixels, np.uint8), [3 * width * height])
        colours = colours.reshape(height, width, 3)
        return (np.dstack([colours, alpha.reshape(height, width)]) if alpha.size else colours).view(Picture)

    def render_depth(self, camera: ArrayLike) -> NDArray[np.float32]:
        """Metres along the camera's axis, and NaN for the sky."""
        metres, (width, height) = self._native.render_depth(_numbers(camera))
        return np.frombuffer(metres, np.float32).reshape(height, width)

    def save_map(
        self, path: Path, *, bounds: Bounds | None = None, resolution: float | None = None, force: bool = False
    ) -> None:
        """As `orogen map`."""
        self._native.save_map(path, bounds, resolution, force)

    def fly(self, flight: Flight, *, settle: bool = True) -> Capture:
        """Draws every frame, and times it. Without `settle`, frames do not wait for loading."""
        return Capture(self._native.fly(flight._native, settle))
