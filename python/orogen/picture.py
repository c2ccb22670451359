"""A picture as an array, which a notebook shows."""

import struct
import zlib

import numpy as np

PNG_COLOUR_TYPES = {3: 2, 4: 6}


def _chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


class Picture(np.ndarray[tuple[int, ...], np.dtype[np.uint8]]):
    """sRGB as uint8, of shape (height, width, 3), or 4 with a transparent background."""

    def __array_wrap__(self, array: object, context: object = None, return_scalar: bool = False) -> object:  # type: ignore[override]
        """What is computed from a picture is a plain array or a number."""
        return np.asarray(array)[()]

    def _repr_png_(self) -> bytes | None:
        if self.ndim != 3 or self.shape[2] not in PNG_COLOUR_TYPES or self.dtype != np.uint8 or self.size == 0:
            return None
        height, width, channels = self.shape
        # Each row starts with its filter, which is none.
        rows = np.pad(np.asarray(self).reshape(height, -1), [(0, 0), (1, 0)])
        header = struct.pack(">IIBBBBB", width, height, 8, PNG_COLOUR_TYPES[channels], 0, 0, 0)
        chunks = [(b"IHDR", header), (b"IDAT", zlib.compress(rows.tobytes())), (b"IEND", b"")]
        return b"\x89PNG\r\n\x1a\n" + b"".join(_chunk(*chunk) for chunk in chunks)
