#version 460
// Colours the pixels that a depth test has found to be sky.

const bool MAY_BE_GROUND = false, MAY_BE_SKY = true;

#include "pixel.glsl"
