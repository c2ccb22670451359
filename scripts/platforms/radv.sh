# Compiles every shader for AMD's Navi 21, which takes no GPU, and prints their registers.

driver=/usr/share/vulkan/icd.d/radeon_icd.x86_64.json

prepare() {
    scripts/setup test
    [ -f $driver ]
}

check() {
    RADV_FORCE_FAMILY=navi21 VK_ICD_FILENAMES=$driver suite --ignored --nocapture no_shader_spills
}
