"""The processor time of a frame of Orogen and of forge3d's viewer, along one short path. Both need the same driver."""

import os
import resource
import subprocess
import time
from pathlib import Path

import forge3d
import numpy as np
import rasterio
from world import FOV, NORTH, SIDE, SIZE, SPAN, WEST, Array, Camera, write_square

FRAMES, STEP_DEGREES, SUN = 9, 0.002, (282, 34)
# forge3d draws on a plane, and its camera orbits a point.
EXTENT_M, ORBIT_M = np.array([272490, 313170]), 10e3


def of_orogen(orogen: Path, work: Path, camera: Camera, quality: str) -> float:
    """The difference between whole runs of all frames and of one, so loading and lighting count."""
    lon, lat, *rest = camera.pose
    keys = ([lon + n * STEP_DEGREES, lat + n * STEP_DEGREES, *rest] for n in range(FRAMES))
    (work / "path.toml").write_text("".join(f"[[key]]\ntime = {n}\ncamera = {key}\n" for n, key in enumerate(keys)))

    def seconds(frames: int) -> float:
        flags = f"--path path.toml --headless --settle --sun {SUN[0]},{SUN[1]} --quality {quality} --frames {frames}"
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([orogen, "fly", "dem.orogen", *flags.split()], cwd=work, check=True, capture_output=True)
        return float(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)

    # The first run compiles shaders.
    _, one, whole = seconds(FRAMES), seconds(1), seconds(FRAMES)
    return (whole - one) / (FRAMES - 1)


def of_forge3d(heights: Array, work: Path, camera: Camera, has_shadows: bool) -> float:
    cell = EXTENT_M / SIDE
    plane = rasterio.Affine(cell[0], 0, 0, 0, -cell[1], EXTENT_M[1])
    write_square(work / "plane.tif", heights.astype(np.float32), "EPSG:32644", plane)
    lon, lat, z, heading, pitch = camera.pose
    turn, tilt = np.radians([heading, pitch])
    ahead = ORBIT_M * np.array([np.sin(turn) * np.cos(tilt), np.cos(turn) * np.cos(tilt), np.sin(tilt)])
    marks = []
    with forge3d.open_viewer_async(terrain_path=work / "plane.tif", width=SIZE[0], height=SIZE[1], timeout=600) as view:
        view.set_z_scale(1)
        view.set_sun(azimuth_deg=SUN[0], elevation_deg=SUN[1])
        # Without PBR it draws these heights flat.
        looks = {"shadow_technique": "pcss" if has_shadows else "none", "msaa": 4 if has_shadows else 1}
        view.send_ipc({"cmd": "set_terrain_pbr", "enabled": True, "exposure": 0.3} | looks)
        for frame in range(FRAMES):
            place = (np.array([lon - WEST, lat - NORTH + SPAN]) + frame * STEP_DEGREES) / SPAN * EXTENT_M
            # Its heights count from the lowest.
            east, north, up = ahead + np.array([*place, z - heights.min()])
            view.set_orbit_camera(heading + 90, 90 + pitch, ORBIT_M, FOV, (east, up, -north))
            while (stats := view.get_stats())["rendered_frame_revision"] < stats["applied_command_revision"]:
                time.sleep(0.05)
            ticks = Path(f"/proc/{view._process.pid}/stat").read_text().split()[13:15]
            marks.append((sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"), int(stats["frame_count"])))
    return (marks[-1][0] - marks[0][0]) / (marks[-1][1] - marks[0][1])
