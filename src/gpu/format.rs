//! What a shader must write to a colour format.

use ash::vk::Format as F;

/// It takes light, and stores sRGB.
pub fn encodes_srgb(format: F) -> bool {
    matches!(format, F::R8G8B8A8_SRGB | F::B8G8R8A8_SRGB | F::A8B8G8R8_SRGB_PACK32 | F::R8G8B8_SRGB | F::B8G8R8_SRGB)
}

pub fn holds_floats(format: F) -> bool {
    matches!(
        format,
        F::B10G11R11_UFLOAT_PACK32
            | F::E5B9G9R9_UFLOAT_PACK32
            | F::R16G16B16_SFLOAT
            | F::R16G16B16A16_SFLOAT
            | F::R32G32B32_SFLOAT
            | F::R32G32B32A32_SFLOAT
    )
}
