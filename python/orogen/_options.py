"""From keywords to the text that the command's flags take."""

import datetime
import os
from collections.abc import Iterable

Path = str | os.PathLike[str]
Bounds = tuple[float, float, float, float]
# Each of these takes several values, and any other sequence is one value.
LISTS = {"imagery", "without"}


def _text(name: str, value: object) -> str:
    if isinstance(value, datetime.datetime):
        return value.isoformat()
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Iterable) and not isinstance(value, str):
        return ("x" if name.endswith("size") and name != "cell_size" else ",").join(map(str, value))
    return str(value)


def as_text(options: dict[str, object]) -> list[tuple[str, str]]:
    """An option that is None keeps its default."""
    pairs: list[tuple[str, str]] = []
    for name, value in options.items():
        values = value if name in LISTS and isinstance(value, list | tuple) else [value]
        pairs.extend((name, _text(name, it)) for it in values if it is not None)
    return pairs
