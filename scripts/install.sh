# shellcheck shell=bash disable=SC2154 # ./dev sets the shared variables
# Part of ./dev: the Debian packages, and the tests of what gets installed.

## package | leave hearth, libhearth1 and libhearth-dev in build/packages/
command_package() {
    need build package
    make_packages || die "could not make the packages"
    ls "$root"/build/packages/*.deb
}

# Debian keeps libraries in a directory for the architecture. `cmake --install` keeps its own.
make_packages() {
    configure build || return
    local own status=0
    own=$(sed -n 's/^CMAKE_INSTALL_LIBDIR:PATH=//p' build/CMakeCache.txt)
    configure build -DCMAKE_INSTALL_LIBDIR:PATH="lib/$(dpkg-architecture -qDEB_HOST_MULTIARCH)" &&
        compile build installable && rm -rf build/packages &&
        (umask 022 && cpack --config build/CPackConfig.cmake -B build/packages >/dev/null) &&
        rm -rf build/packages/_CPack_Packages || status=1
    configure build -DCMAKE_INSTALL_LIBDIR:PATH="$own" && return "$status"
}

# The arguments go to pytest. A file's tests share one installation, and so one process.
pass_install() {
    need package install
    make_packages && make_image && run_pytest install build --dist loadfile "${@:-tests/install}"
}

## systemd [ARGUMENT...] | as root, try the package under a live systemd; the arguments go to pytest
command_systemd() {
    need build test package systemd
    ((EUID == 0)) || die "systemd-nspawn needs root"
    make_packages || die "could not make the packages"
    export SYSTEMD_ROOT=${SYSTEMD_ROOT:-$root/build/systemd}
    # The same release as this system, which the package is built for.
    # shellcheck source=/dev/null
    [[ -d $SYSTEMD_ROOT ]] ||
        mmdebstrap --variant=apt --include="$(packages_for systemd-root | xargs)" \
            "$(source /etc/os-release && echo "$VERSION_CODENAME")" "$SYSTEMD_ROOT"
    "$python" -m pytest --quiet "${@:-tests/systemd}"
}
