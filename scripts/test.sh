# shellcheck shell=bash disable=SC2154 # ./dev sets the shared variables
# Part of ./dev: the test passes. Each is a function pass_NAME; most leave JUnit reports.

passes=(unit wire asan tsan fuzz install arm64 musl)
reports=$root/build/reports

## test [PASS [ARGUMENT...]] | run every pass, or one of unit, wire, asan, tsan, fuzz, install, arm64 and musl
command_test() {
    need build test
    rm -rf "$reports"
    mkdir -p "$reports"
    if (($# > 0)); then
        [[ $(type -t "pass_$1") ]] || die "no pass '$1'; there are: ${passes[*]}"
        "pass_$1" "${@:2}"
        return
    fi

    local pass failed=()
    for pass in "${passes[@]}"; do
        say "test $pass"
        "pass_$pass" || failed+=("$pass")
    done
    ((${#failed[@]} == 0)) || die "test failed: ${failed[*]}"
    say "test passed"
}

# The arguments go to ctest.
pass_unit() {
    configure build && compile build unit_tests && run_ctest unit build "$@"
}

# The arguments go to pytest.
pass_wire() {
    configure build && compile build all && run_pytest wire build "$@"
}

# The arguments go to pytest, and with any the unit tests are left out.
pass_asan() {
    configure build/asan -DHEARTH_SANITIZE=address,undefined || return
    local status=0
    if (($# == 0)); then
        compile build/asan unit_tests && run_ctest asan-unit build/asan || status=1
    fi
    compile build/asan hearth hearth-faulty mocks bench_tools &&
        run_pytest asan-wire build/asan "${@:-tests/wire}" || status=1
    return "$status"
}

# The arguments go to ctest.
pass_tsan() {
    configure build/tsan -DHEARTH_SANITIZE=thread && compile build/tsan stress_tests &&
        run_ctest tsan build/tsan --tests-regex stress "$@"
}

# run_ctest REPORT DIRECTORY [ARGUMENT...]
run_ctest() {
    with_fixed_addresses ctest --test-dir "$2" --parallel "$(nproc)" --output-on-failure \
        --no-tests=error --output-junit "$reports/$1.xml" "${@:3}"
}

# run_pytest REPORT DIRECTORY [ARGUMENT...]
run_pytest() {
    HEARTH_BINARY=$2/hearth with_fixed_addresses "$python" -m pytest --quiet \
        --numprocesses "$(nproc)" --junitxml "$reports/$1.xml" "${@:3}"
}

# GCC 12's sanitizers crash at random under the wide address randomisation of recent kernels.
with_fixed_addresses() {
    if setarch --addr-no-randomize true 2>/dev/null; then
        setarch --addr-no-randomize "$@"
    else
        "$@"
    fi
}
