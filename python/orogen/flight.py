"""Camera paths, and the timings of flying them."""

import json
import tempfile
from functools import cached_property
from pathlib import Path as FilePath
from typing import Any

from . import _native
from ._options import Path, as_text
from .terrain import Camera, Terrain


class Flight:
    """A camera for each frame of a path."""

    def __init__(
        self, terrain: Terrain, path: Path | None = None, *, frames: int | None = None, **options: object
    ) -> None:
        """Any file that `orogen fly --path` takes, or else the tour. A track takes `speed`, `height` and `show_track`."""
        self._native = _native.Flight(terrain._native, path, frames, as_text(options))

    @property
    def fps(self) -> float:
        return self._native.fps

    @property
    def cameras(self) -> list[Camera]:
        return [Camera(*numbers) for numbers in self._native.cameras()]


class Capture:
    """The records of a flight's frames, with the fields of a capture's file."""

    def __init__(self, native: _native.Capture) -> None:
        self._native = native

    @cached_property
    def _contents(self) -> Any:  # noqa: ANN401
        with tempfile.TemporaryDirectory() as folder:
            self.save(path := FilePath(folder, "capture.json"))
            return json.loads(path.read_bytes())

    @property
    def frames(self) -> list[dict[str, Any]]:
        return list(self._contents["frames"])

    @property
    def summary(self) -> dict[str, Any]:
        return dict(self._contents["summary"])

    def save(self, path: Path) -> None:
        """For `orogen report` and `orogen compare`."""
        self._native.save(path, "capture")

    def save_csv(self, path: Path) -> None:
        self._native.save(path, "csv")

    def save_trace(self, path: Path) -> None:
        """For Perfetto."""
        self._native.save(path, "trace")
