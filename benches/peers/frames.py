"""One cold, settled frame of each renderer: its triangles, its bytes and its measured error."""

import json
import subprocess
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from judge import Judge, Mesh
from playwright.sync_api import Browser
from world import SIDE, SIZE, Camera, latitude_of, on_grid

from tiles import TileServer

# Only the meshes are wanted, and a browser would take long to fill them in software.
SKIP_DRAWS = 'for (const name of ["drawElements", "drawArrays"]) WebGL2RenderingContext.prototype[name] = () => {};'
MAPLIBRE_CELLS = 128


@dataclass
class Result:
    triangles: int
    worst_px: float
    bytes: int


def judged(judge: Judge, meshes: list[Mesh], bytes_read: int) -> Result:
    return Result(sum(len(mesh.faces) for mesh in meshes), judge.worst_px(meshes), bytes_read)


def render(orogen: Path, work: Path, camera: Camera, flags: str) -> int:
    """Leaves the mesh in `frame.ply`, and returns the bytes read."""
    outputs = ["--mesh", "frame.ply", "--stats", "frame.json", "-o", "frame.png"]
    command = [str(orogen), "render", "dem.orogen", "--camera=" + ",".join(map(str, camera.pose)), *outputs]
    subprocess.run(command + flags.split(), cwd=work, check=True, capture_output=True)
    return int(json.loads((work / "frame.json").read_text())["bytes_read"])


def of_orogen(orogen: Path, work: Path, camera: Camera, judge: Judge, error_px: float = 1) -> Result:
    bytes_read = render(orogen, work, camera, f"--cull frustum --shading mask --error {error_px}")
    head, body = (work / "frame.ply").read_bytes().split(b"end_header\n", 1)
    vertices = np.frombuffer(body, "<f8", 3 * int(head.split(b"element vertex")[1].split()[0])).reshape(-1, 3)
    faces = np.frombuffer(body, [("count", "u1"), ("corners", "<u4", 3)], offset=vertices.nbytes)["corners"]
    return judged(judge, [Mesh(vertices[:, :2], judge.frame(*vertices.T), faces)], bytes_read)


def cesium_meshes(tiles: list[Any]) -> list[Mesh]:
    if any(tile["fill"] for tile in tiles):
        raise ValueError("a tile had not loaded")
    points = [np.array(tile["points"]) for tile in tiles]
    return [Mesh(p[:, :2], p[:, 2:], np.reshape(t["faces"], (-1, 3))) for p, t in zip(points, tiles, strict=True)]


def maplibre_meshes(tiles: list[Any], judge: Judge) -> list[Mesh]:
    side, steps, meshes = MAPLIBRE_CELLS + 1, np.linspace(0, 1, MAPLIBRE_CELLS + 1), []
    corners = (np.arange(MAPLIBRE_CELLS)[:, None] * side + np.arange(MAPLIBRE_CELLS)).reshape(-1, 1)
    faces = (corners + np.array([0, side, side + 1, 0, side + 1, 1])).reshape(-1, 3)
    for tile in tiles:
        zoom, x, y = tile["zxy"]
        lons, lats = (x + steps) / 2**zoom * 360 - 180, latitude_of(np.pi * (1 - 2 * (y + steps) / 2**zoom))
        lon, lat = (degrees.ravel() for degrees in np.meshgrid(lons, lats))
        # Tiles off the terrain are not charged.
        if (on_grid(lon, lat).max(0) > 0).all() and (on_grid(lon, lat).min(0) < SIDE - 1).all():
            meshes.append(Mesh(np.column_stack([lon, lat]), judge.frame(lon, lat, np.array(tile["heights"])), faces))
    return meshes


def of_web_peer(
    browser: Browser, server: TileServer, address: str, setting: str, camera: Camera, judge: Judge
) -> Result:
    with browser.new_page(viewport={"width": SIZE[0], "height": SIZE[1]}) as page:
        page.add_init_script(SKIP_DRAWS)
        page.goto(f"{server.origin}/{address}", timeout=0)
        server.sent.clear()
        frame = json.loads(page.evaluate("async it => JSON.stringify(await frame(...it))", [asdict(camera), setting]))
    judge.check_camera(np.array(frame["probes"]))
    meshes = cesium_meshes(frame["tiles"]) if address.startswith("cesium") else maplibre_meshes(frame["tiles"], judge)
    return judged(judge, meshes, sum(server.sent))
