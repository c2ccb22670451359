#version 460
// Colours the pixels that a depth test has found to be ground.

const bool MAY_BE_GROUND = true, MAY_BE_SKY = false;

#include "pixel.glsl"
