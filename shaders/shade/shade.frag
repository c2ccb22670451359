#version 460
// Colours any pixel.

const bool MAY_BE_GROUND = true, MAY_BE_SKY = true;

#include "pixel.glsl"
