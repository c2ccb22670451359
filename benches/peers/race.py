"""Orogen beside the tools that people use. `scripts/race` runs it, and `docs/peers.md` has the method."""

import argparse
import shutil
import subprocess
import tempfile
import time
from collections import defaultdict
from itertools import product
from pathlib import Path
from statistics import mean

import analyses
import flights
import frames
import meshes
import timing
import world
from judge import Judge
from playwright.sync_api import sync_playwright

from tiles import LEVEL_0_ERROR, TileServer

# Cesium gets the coarsest of these settings whose error is within this many pixels, or else the last.
CESIUM_SETTINGS, CESIUM_PX = ["1.2", "1", "0.8", "0.7", "0.6"], 1.2
EXPORTED_LEVEL = 11
CHROMIUM = [
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def totals(results: list[frames.Result]) -> tuple[float, float, float]:
    """The mean triangles, the worst error, and all the megabytes."""
    return (
        mean(it.triangles for it in results),
        max(it.worst_px for it in results),
        sum(it.bytes for it in results) / 1e6,
    )


def race_frames(heights: world.Array, orogen: Path, modules: Path, work: Path) -> None:
    server, shaded_bytes = TileServer(heights, modules, work / "tiles"), 0
    rows: dict[str, list[frames.Result]] = defaultdict(list)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM)
        for camera in world.cameras(heights):
            judge = Judge(heights, camera, work, is_flat=False)
            rows["Orogen, at 1 px"].append(frames.of_orogen(orogen, work, camera, judge))
            shaded_bytes += frames.render(orogen, work, camera, "--quality high")
            for setting in CESIUM_SETTINGS:
                tuned = frames.of_web_peer(browser, server, "cesium.html?mesh", setting, camera, judge)
                if tuned.worst_px <= CESIUM_PX:
                    break
            rows["Orogen, at the tuned Cesium's error"].append(
                frames.of_orogen(orogen, work, camera, judge, tuned.worst_px)
            )
            rows["CesiumJS, tuned for each camera"].append(tuned)
            rows["CesiumJS, as it comes"].append(
                frames.of_web_peer(browser, server, "cesium.html?mesh", "default", camera, judge)
            )
            judge = Judge(heights, camera, work, is_flat=True)
            rows["MapLibre GL JS"].append(frames.of_web_peer(browser, server, "maplibre.html", "512", camera, judge))

    print("\n| Five cold views | Triangles, mean | Ratio | Worst error, px | MB |\n|---|---:|---:|---:|---:|")
    ours = mean(it.triangles for it in next(iter(rows.values())))
    for name, results in rows.items():
        triangles, worst_px, megabytes = totals(results)
        print(f"| {name} | {triangles:.0f} | {triangles / ours:.2f} | {worst_px:.2f} | {megabytes:.1f} |")
    print(f"| Orogen, shaded at `high` | | | | {shaded_bytes / 1e6:.1f} |")


def race_tiles(heights: world.Array, orogen: Path, modules: Path, work: Path) -> None:
    """Both sets of tiles end at one level."""
    server, error_m = TileServer(heights, modules, work / "tiles"), LEVEL_0_ERROR / 2**EXPORTED_LEVEL
    seconds = {
        "exported": timing.run(work, orogen, "export", "dem.orogen", "-o", "tiles", "--max-error", error_m).seconds
    }
    server.finest = EXPORTED_LEVEL
    start = time.perf_counter()
    server.make_all()
    seconds["mesh"] = time.perf_counter() - start
    print(
        "\n| CesiumJS, five views | Setting | Triangles, mean | Each one's error, px | MB, gzipped | Seconds to make |"
    )
    print("|---|" + "---:|" * 5)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM)
        rows: dict[tuple[str, str], list[frames.Result]] = defaultdict(list)
        for camera in world.cameras(heights):
            judge = Judge(heights, camera, work, is_flat=False)
            for setting, tiles in product(["default", "1"], seconds):
                rows[tiles, setting].append(
                    frames.of_web_peer(browser, server, f"cesium.html?{tiles}", setting, camera, judge)
                )
    for (tiles, setting), results in rows.items():
        name = "Orogen's tiles" if tiles == "exported" else "pydelatin's"
        triangles, _, megabytes = totals(results)
        errors = ", ".join(f"{it.worst_px:.1f}" for it in results)
        print(f"| {name} | {setting} | {triangles:.0f} | {errors} | {megabytes:.1f} | {seconds[tiles]:.0f} |")


def race_flights(heights: world.Array, orogen: Path, work: Path, rounds: int) -> None:
    camera = world.cameras(heights)[1]
    print("\n| Processor seconds a frame | Orogen | forge3d | Ratio in each round |\n|---|---:|---:|---:|")
    for name, quality in [("`low`; no shadows", "low"), ("`high`; shadows and four samples", "high")]:
        pairs = [
            (
                flights.of_orogen(orogen, work, camera, quality),
                flights.of_forge3d(heights, work, camera, quality == "high"),
            )
            for _ in range(rounds)
        ]
        ours, theirs = (mean(times) for times in zip(*pairs, strict=True))
        print(f"| {name} | {ours:.3f} | {theirs:.2f} | {', '.join(f'{b / a:.1f}' for a, b in pairs)} |")


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/race", description=__doc__)
    parser.add_argument(
        "terrain", type=Path, nargs="+", help="elevation files: on one grid, or for meshes and analyses each alone"
    )
    parser.add_argument("--window", default="0,0", metavar="COLUMN,ROW", help="the first sample of the square")
    parser.add_argument(
        "--only", choices=["frames", "flights", "tiles", "meshes", "analyses"], help="default: the first three"
    )
    parser.add_argument("--rounds", type=int, default=3, help="of the flights")
    parser.add_argument("--orogen", type=Path, required=True)
    parser.add_argument("--modules", type=Path, required=True, help="a node_modules with the web peers")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        work, orogen = Path(folder), arguments.orogen.resolve()
        if arguments.only == "meshes":
            return meshes.race_all(arguments.terrain, orogen, arguments.modules, work)
        if arguments.only == "analyses":
            return analyses.race_all(arguments.terrain, orogen, work)
        heights = world.read_square(arguments.terrain, *map(int, arguments.window.split(",")))
        world.write_in_degrees(work / "dem.tif", heights)
        subprocess.run([orogen, "build", "dem.tif", "-o", "dem.orogen"], cwd=work, check=True, capture_output=True)
        if arguments.only in (None, "frames"):
            race_frames(heights, orogen, arguments.modules, work)
        if arguments.only in (None, "tiles"):
            race_tiles(heights, orogen, arguments.modules, work)
        if arguments.only in (None, "flights"):
            race_flights(heights, orogen, work, arguments.rounds)


if __name__ == "__main__":
    main()
