# shellcheck shell=bash disable=SC2154 # ./dev sets the shared variables
# Part of ./dev: the unit tests, compiled for arm64 and run under qemu-user.

# Those that reach the NEON code, and the locks.
arm64_tests=(test_index test_line test_library_stress)

# The arguments are unit programs, or "all".
pass_arm64() {
    if [[ $(uname -m) == aarch64 ]]; then
        say "this machine is arm64, so the unit pass has done this"
        return
    fi
    need arm64
    local sysroot=$root/build/arm64/sysroot targets=("${@:-${arm64_tests[@]}}")
    local pattern
    pattern="^($(IFS='|' && echo "${targets[*]}"))$"
    [[ ${1:-} != all ]] || targets=(unit_tests hearth) pattern=.

    [[ -d $sysroot ]] || unpack_for_arm64 "$sysroot" libcmocka0 libcmocka-dev || return
    PKG_CONFIG_SYSROOT_DIR=$sysroot PKG_CONFIG_LIBDIR=$sysroot/usr/lib/aarch64-linux-gnu/pkgconfig \
        configure build/arm64 --toolchain cmake/arm64.cmake \
        -DCMAKE_BUILD_TYPE=None -DCMAKE_C_FLAGS=-O1 -DHEARTH_{TLS,SASL,SECCOMP,HTTP,URING}=OFF &&
        compile build/arm64 "${targets[@]}" &&
        run_ctest arm64 build/arm64 --tests-regex "$pattern"
}

# unpack_for_arm64 DIRECTORY PACKAGE... uses package lists of its own, so that the system need not
# take on a second architecture.
unpack_for_arm64() (
    say "unpacking ${*:2} for arm64"
    scratch=$(mktemp -d) && trap 'rm -rf "$scratch"' EXIT && cd "$scratch" || exit
    mkdir -p lists/partial unpacked "$(dirname "$1")"
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64
        -o "APT::Sandbox::User=$(id -un)" -o Acquire::Languages=none -o Dir::State::Status=/dev/null
        -o "Dir::State::Lists=$scratch/lists" -o "Dir::Cache=$scratch")
    "${apt[@]}" update >&2 || say "could not fetch every package list"
    "${apt[@]}" download "${@:2}" >&2 || exit
    for package in *.deb; do
        dpkg-deb --extract "$package" unpacked || exit
    done
    mv unpacked "$1"
)
