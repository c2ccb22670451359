#version 460
// Lights the tiles that are finer than the raster.

const bool FINE = true;

#include "texels.glsl"
