#version 460
// Lights the tiles that are no finer than the raster.

const bool FINE = false;

#include "texels.glsl"
