# shellcheck shell=bash disable=SC2154 # ./dev sets the shared variables
# Part of ./dev: the server built with musl, the C library of Alpine Linux.

# Enough to start every thread, on musl's small stacks, and to make most kinds of system call.
musl_tests=(tests/wire/protocol/test_{text,meta,binary}.py tests/wire/net/test_udp.py
    tests/wire/server/test_{admin,restart,stats}.py)

# The arguments go to pytest. Debian has no other library for musl, so every feature is off.
pass_musl() {
    need musl
    # musl-gcc leaves /usr/include out, with glibc's headers and so also these.
    local headers=$root/build/musl/include
    mkdir -p "$headers"
    ln -sfn /usr/include/{linux,asm-generic,xxhash.h} "/usr/include/$(gcc -dumpmachine)/asm" "$headers"

    configure build/musl -DCMAKE_C_COMPILER=musl-gcc -DXXHASH_INCLUDE_DIR="$headers" \
        -DCMAKE_BUILD_TYPE=None -DCMAKE_C_FLAGS=-O1 -DHEARTH_{TLS,SASL,SECCOMP,HTTP,URING}=OFF &&
        compile build/musl hearth && run_pytest musl build/musl "${@:-${musl_tests[@]}}"
}
