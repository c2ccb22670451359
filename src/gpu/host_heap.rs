//! Tunes the C allocator for a CPU device. It affects the whole process, so only our own commands ask for it.

/// Lavapipe frees a frame's binned triangles and allocates them again for the next. Left to itself, glibc gives those
/// pages back each time, and faulting them in again is a fifth of the draw pass.
pub fn keep_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for (parameter, bytes) in [(libc::M_TRIM_THRESHOLD, 128 << 20), (libc::M_MMAP_THRESHOLD, 4 << 20)] {
        // SAFETY: it takes two numbers, and locks the allocator.
        unsafe { libc::mallopt(parameter, bytes) };
    }
}
