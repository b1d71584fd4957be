# shellcheck shell=bash disable=SC2154 # ./dev sets the shared variables
# Part of ./dev: the long forms of the tests that docs/design/evidence.md reports.

## soak [SECONDS] | run the soak (1200 s), then the long checks of histories, faults and the model
command_soak() {
    local seconds=${1:-1200} directory
    [[ $seconds =~ ^[1-9][0-9]*$ ]] || die "'$seconds' is not a number of seconds"
    need build test
    mkdir -p "$reports"
    configure build
    configure build/asan -DHEARTH_SANITIZE=address,undefined
    configure build/tsan -DHEARTH_SANITIZE=thread

    say "soak, with and without flash, for $seconds s"
    compile build hearth
    SOAK_SECONDS=$seconds run_pytest soak build -rP tests/wire/test_soak.py

    say "500 MB through a flash file, and again after a restart"
    FULL_SIZE=1 run_pytest flash build -rP tests/wire/flash -k large_values_stream

    for directory in build build/asan build/tsan; do
        say "histories, in $directory"
        compile "$directory" test_linearizable_stress
        SOAK_SECONDS=$((seconds / 20)) with_fixed_addresses \
            "$directory/tests/test_linearizable_stress"
    done

    say "every fault under ASan, and the larger model"
    compile build/asan hearth hearth-faulty
    SOAK_SECONDS=$seconds run_pytest faults build/asan -rP tests/wire/test_faults.py tests/model
}
