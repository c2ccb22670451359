# Opens the sample from the archive, in a Debian root that has nothing but a Vulkan driver. `chroot` needs root.

bare=$tools/bare

prepare() {
    [ "$(id -u)" = 0 ]
    scripts/setup test debootstrap
    [ ! -e "$bare/complete" ] || return 0
    rm -rf "$bare"
    local mirror
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1)
    debootstrap --variant=minbase --include=mesa-vulkan-drivers "$(source /etc/os-release && echo "$VERSION_CODENAME")" "$bare" "$mirror"
    touch "$bare/complete"
}

check() {
    archive=$(scripts/package)
    rm -rf "$bare"/orogen-* "$bare/root/.cache"
    tar -xzf "$archive" -C "$bare"
    orogen=/$(cd "$bare" && echo orogen-*/orogen)
    # Only this file of /proc is read, to find the folder of the program.
    mkdir -p "$bare/proc/self" && ln -sf "${orogen%/*}/lib/orogen" "$bare/proc/self/exe"
    trap 'jobs -p | xargs -r kill' EXIT
    start_screen
    in_root() { env -i HOME=/root PATH=/usr/bin DISPLAY="$DISPLAY" "$(command -v chroot)" "$bare" "$orogen" "$@"; }

    in_root render -o /root/sample.png --size 320x180
    XDG_CACHE_HOME=$bare/tmp/outside "$root/target/release/orogen" render -o "$bare/tmp/sample.png" --size 320x180
    cmp "$bare/root/sample.png" "$bare/tmp/sample.png"
    in_root view --size 480x320 >"$tools/said" &
    viewer=$!
    use_viewer "$tools/said"
    wait $viewer
}
