"""`orogen export` beside pydelatin, and under Khronos's validator and trimesh."""

import json
import subprocess
import time
from pathlib import Path

import numpy as np
import rasterio
import trimesh
from judge import worst_m
from pydelatin import Delatin
from timing import run

# As shares of a cell.
ERRORS = [1 / 15, 1 / 3]
VALIDATE = """require("gltf-validator").validateBytes(new Uint8Array(require("fs").readFileSync(process.argv[1])))
    .then(report => console.log(JSON.stringify(report.issues)))"""


def check_files(orogen: Path, modules: Path, work: Path, error_m: float) -> None:
    for name in ["a.glb", "a.stl"]:
        run(work, orogen, "export", "dem.orogen", "-o", name, "--max-error", error_m)
    issues = json.loads(subprocess.check_output(["node", "-e", VALIDATE, work / "a.glb"], cwd=modules.parent))
    if issues["numErrors"] or issues["numWarnings"]:
        raise ValueError(f"the validator finds {issues}")
    if not trimesh.load_mesh(work / "a.stl").is_volume:
        raise ValueError("the STL is no closed solid")


def race(terrain: Path, orogen: Path, modules: Path, work: Path) -> None:
    with rasterio.open(terrain) as raster:
        heights, is_in_degrees = raster.read(1).astype(np.float32), raster.crs.is_geographic
        cell_m, last = raster.res[1] * (111_000 if is_in_degrees else 1), np.array(heights.shape[::-1]) - 1
    # Both get every sample as it is, with any marks for voids.
    run(work, orogen, "build", terrain.resolve(), "-o", "dem.orogen", "--effort", "quick", "--nodata", "nan")
    for share in ERRORS:
        start = time.perf_counter()
        theirs = Delatin(heights, width=heights.shape[1], height=heights.shape[0], max_error=share * cell_m)
        their_s = time.perf_counter() - start
        their_m = worst_m(heights, theirs.vertices * [1, -1, 1] + [0, last[1], 0], theirs.triangles, work)

        cost = run(work, orogen, "export", "dem.orogen", "-o", "a.glb", "--texture-size", 0, "--max-error", their_m)
        ours = trimesh.load_mesh(work / "a.glb", process=False)
        (low, high), flat = ours.bounds[:, ::2], ours.vertices[:, ::2]
        on_grid = np.column_stack([np.rint((flat - low) / (high - low) * last), ours.vertices[:, 1]])
        errors = f"{worst_m(heights, on_grid, ours.faces, work):.3f}; {their_m:.3f}"
        counts = f"{len(ours.faces)}; {len(theirs.triangles)} | {len(ours.faces) / len(theirs.triangles):.2f}"
        print(f"| {terrain.stem} | {errors} | {counts} | {cost.seconds:.1f}; {their_s:.1f} | {cost.megabytes:.0f} |")
    check_files(orogen, modules, work, ERRORS[-1] * cell_m)


def race_all(terrains: list[Path], orogen: Path, modules: Path, work: Path) -> None:
    print("| Orogen; pydelatin | Measured error, m | Triangles | Ratio | Seconds | Our MB |\n|---|" + "---:|" * 5)
    for terrain in terrains:
        race(terrain, orogen, modules, work)
    print("\nKhronos's validator has no error or warning for any glTF, and trimesh finds each STL a closed solid.")
