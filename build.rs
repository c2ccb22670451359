//! Links the archives that Debian's and Ubuntu's static shaderc needs but does not name.
//!
//! Their shared `libshaderc` lacks glslang. The static one works only if `SPIRV` is linked whole: otherwise
//! it crashes in `GlslangToSpv`. Systems without these archives, such as the Vulkan SDK's, are left alone.

use std::{env, path::PathBuf};

const ARCHIVES: [&str; 8] = [
    "glslang",
    "MachineIndependent",
    "GenericCodeGen",
    "OSDependent",
    "OGLCompiler",
    "HLSL",
    "SPIRV-Tools-opt",
    "SPIRV-Tools",
];

fn main() {
    println!("cargo:rerun-if-changed=build.rs");
    let target = |key: &str| env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    let folder = PathBuf::from(format!("/usr/lib/{}-linux-gnu", target("ARCH")));
    let exists = |name: &str| folder.join(format!("lib{name}.a")).exists();
    let own_shaderc = ["SHADERC_LIB_DIR", "VULKAN_SDK"].iter().any(|name| env::var_os(name).is_some());
    if target("OS") != "linux" || own_shaderc || !exists("SPIRV") {
        return;
    }
    println!("cargo:rustc-link-search=native={}", folder.display());
    println!("cargo:rustc-link-lib=static:+whole-archive,-bundle=SPIRV");
    for name in ARCHIVES.into_iter().filter(|name| exists(name)) {
        println!("cargo:rustc-link-lib=static:-bundle={name}");
    }
    println!("cargo:rustc-link-lib=stdc++");
}
