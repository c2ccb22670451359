"""Runs a program, and measures it."""

import subprocess
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Cost:
    seconds: float
    megabytes: float


def run(work: Path, *command: object) -> Cost:
    """Its time on the clock, and the most memory that it held."""
    timed = ["/usr/bin/time", "-f", "%e %M", "-o", "cost.txt", *map(str, command)]
    outcome = subprocess.run(timed, cwd=work, capture_output=True, text=True, check=False)
    if outcome.returncode:
        raise RuntimeError(outcome.stderr)
    seconds, kilobytes = (work / "cost.txt").read_text().split()
    return Cost(float(seconds), int(kilobytes) / 1e3)
