"""Tiles for the web peers, made on demand, and a server on loopback for them and their pages."""

import gzip
import io
import json
import mimetypes
import struct
import threading
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import product
from pathlib import Path

import numpy as np
import quantized_mesh_encoder
from PIL import Image
from pydelatin import Delatin
from world import CELL, NORTH, RADII, SIDE, SPAN, WEST, Array, latitude_of

# What CesiumTerrainProvider assumes.
LEVEL_0_ERROR = RADII[0] * 2 * np.pi * 0.25 / (65 * 2)
# The level whose one tile is the terrain, and the lossless level.
ROOT, FINEST = 6, 15
# A page can reach no other host.
POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' blob: data:"


def sample(heights: Array, lons: Array, lats: Array) -> Array:
    """Bilinear heights on a grid. The rim is extended, so that no tile has a cliff."""
    x, y = np.clip((lons - WEST) / CELL, 0, SIDE - 1), np.clip((NORTH - lats) / CELL, 0, SIDE - 1)
    i, j = np.minimum(x.astype(int), SIDE - 2), np.minimum(y.astype(int), SIDE - 2)
    upper, lower = (heights[np.ix_(r, i)] * (1 - (x - i)) + heights[np.ix_(r, i + 1)] * (x - i) for r in (j, j + 1))
    return np.asarray(upper * (1 - (y - j))[:, None] + lower * (y - j)[:, None])


def available(finest: int) -> list[dict[str, int]]:
    def tiles(level: int) -> dict[str, int]:
        west, south, size = WEST + 180, NORTH - SPAN + 90, 180 / 2**level
        ends = [west + CELL, west + SPAN - CELL, south + CELL, south + SPAN - CELL]
        return dict(zip(["startX", "endX", "startY", "endY"], (int(end / size) for end in ends), strict=True))

    return [{"startX": 0, "endX": 1, "startY": 0, "endY": 0}] + [tiles(z) for z in range(1, finest + 1)]


def layer_json(finest: int) -> bytes:
    layer = {"format": "quantized-mesh-1.0", "version": "1", "scheme": "tms", "projection": "EPSG:4326"}
    return json.dumps(layer | {"tiles": ["{z}/{x}/{y}"], "available": [[it] for it in available(finest)]}).encode()


def quantized_mesh(terrain: Array, level: int, x: int, y: int) -> bytes:
    size = 180 / 2**level
    west, south = x * size - 180, y * size - 90
    cells = round(size / CELL) if level >= ROOT else 256
    steps = np.linspace(0, size, cells + 1)
    lons, lats = west + steps, south + size - steps
    heights = sample(terrain, lons, lats)
    # The Earth's bulge counts towards the error.
    metres = np.radians(steps - size / 2) * RADII[0]
    bulge = (metres[:, None] ** 2 + (metres * np.cos(np.radians(lats.mean()))) ** 2) / (2 * RADII[0])
    tin = Delatin((heights - bulge).astype(np.float32), max_error=LEVEL_0_ERROR / 2**level if level < FINEST else 0.01)
    column, row, faces = tin.vertices[:, 0].astype(int), cells - tin.vertices[:, 1].astype(int), tin.triangles
    # Triangles in Z-order and vertices in order of first use, which is what the format compresses best.
    across, down = column[faces].sum(1), row[faces].sum(1)
    faces = faces[np.argsort(sum(((across >> b & 1) + 2 * (down >> b & 1)) << 2 * b for b in range(14)))]
    order = np.argsort(np.unique(faces, return_index=True)[1])
    points = np.column_stack([lons[column], lats[row], heights[row, column]])[order]
    out, bounds = io.BytesIO(), (west, south, west + size, south + size)
    quantized_mesh_encoder.encode(out, points, np.argsort(order)[faces].astype(np.uint32), bounds=bounds)
    tile = bytearray(out.getvalue())
    if level >= ROOT:
        # The encoder writes the horizon point in metres, and the format wants radii.
        struct.pack_into("<3d", tile, 64, *(struct.unpack_from("<3d", tile, 64) / RADII))
    return gzip.compress(tile)


def terrarium(terrain: Array, side: int, zoom: int, x: int, y: int) -> bytes:
    centres = (np.arange(side) + 0.5) / side
    lons, lats = (x + centres) / 2**zoom * 360 - 180, latitude_of(np.pi * (1 - 2 * (y + centres) / 2**zoom))
    code, out = np.rint(sample(terrain, lons, lats)).astype(int) + 32768, io.BytesIO()
    Image.fromarray(np.dstack([code >> 8, code & 255, code * 0]).astype(np.uint8)).save(out, "WEBP", lossless=True)
    return out.getvalue()


class TileServer:
    def __init__(self, heights: Array, modules: Path, exported: Path) -> None:
        self.finest = FINEST
        # The size of each tile that has been sent.
        self.sent: list[int] = []
        own, lock = self, threading.Lock()

        @cache
        def tile(kind: str, *numbers: str) -> bytes:
            return (quantized_mesh if kind == "mesh" else terrarium)(heights, *map(int, numbers))

        self.tile = tile

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"

            def do_GET(self) -> None:
                kind, *rest = self.path.split("?")[0].strip("/").split("/")
                file = modules.joinpath(*rest) if kind == "modules" else Path(__file__).parent / kind
                if rest == ["layer.json"]:
                    index = (exported / "layer.json").read_bytes() if kind == "exported" else layer_json(own.finest)
                    self.reply(index, "Content-Type", "application/json")
                elif kind == "exported" and ".." not in rest:
                    own.sent.append(len(body := gzip.compress(exported.joinpath(*rest).read_bytes())))
                    self.reply(body, "Content-Encoding", "gzip")
                elif kind in ("mesh", "terrarium"):
                    with lock:
                        body = tile(kind, *rest)
                    own.sent.append(len(body))
                    self.reply(
                        body, *(("Content-Encoding", "gzip") if kind == "mesh" else ("Content-Type", "image/webp"))
                    )
                elif ".." not in rest and file.is_file():
                    self.reply(file.read_bytes(), "Content-Type", mimetypes.guess_type(file)[0] or "text/plain")
                else:
                    self.send_error(404)

            def reply(self, body: bytes, header: str, value: str) -> None:
                self.send_response(200)
                self.send_header(header, value)
                self.send_header("Content-Length", str(len(body)))
                self.send_header("Content-Security-Policy", POLICY)
                self.send_header("Cache-Control", "no-store")
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, format: str, *args: object) -> None:
                pass

        server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.origin = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()

    def make_all(self) -> None:
        for level, it in enumerate(available(self.finest)):
            for x, y in product(range(it["startX"], it["endX"] + 1), range(it["startY"], it["endY"] + 1)):
                self.tile("mesh", str(level), str(x), str(y))
