"""Terrain far larger than memory: pictures, depth, heights, flights and meshes.

>>> terrain = orogen.Terrain.open("dem.tif")
>>> orogen.Renderer(terrain, shading="hillshade").render(terrain.overview())
"""

from . import _native, errors
from .errors import Error, OrogenWarning
from .flight import Capture, Flight
from .picture import Picture
from .renderer import Layer, Renderer
from .terrain import Camera, HeightGrid, Terrain, build

__version__ = _native.VERSION
__all__ = [
    "Camera",
    "Capture",
    "Error",
    "Flight",
    "HeightGrid",
    "Layer",
    "OrogenWarning",
    "Picture",
    "Renderer",
    "Terrain",
    "build",
    "errors",
]
