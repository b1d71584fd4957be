# shellcheck shell=bash disable=SC2154 # ./dev sets the shared variables
# Part of ./dev: the Debian packages, and the tests of what gets installed.

## package | leave hearth, libhearth1 and libhearth-dev in build/packages/
command_package() {
    need build package
    make_packages || die "could not make the packages"
    ls "$root"/build/packages/*.deb
}

make_packages() {
    configure build && compile build installable && rm -rf build/packages &&
        (umask 022 && cpack --config build/CPackConfig.cmake -B build/packages >/dev/null) &&
        rm -rf build/packages/_CPack_Packages
}

# The arguments go to pytest. A file's tests share one installation, and so one process.
pass_install() {
    need package install
    make_packages && run_pytest install build --dist loadfile "${@:-tests/install}"
}
