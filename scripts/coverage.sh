# shellcheck shell=bash disable=SC2154 # ./dev sets the shared variables
# Part of ./dev: which lines the tests reach.

## coverage | report the lines of src/ that the unit and wire tests reach
command_coverage() {
    need build test coverage
    mkdir -p "$reports"
    configure build/coverage -DCMAKE_BUILD_TYPE=Debug \
        -DCMAKE_C_FLAGS="-O1 --coverage -fprofile-update=atomic"
    compile build/coverage all unit_tests
    find build/coverage -name '*.gcda' -delete

    # A server that has given up its privileges cannot save its counts, and would say so.
    export GCOV_ERROR_FILE=/dev/null
    local status=0
    run_ctest coverage-unit build/coverage || status=1
    run_pytest coverage-wire build/coverage tests/wire || status=1
    report_coverage
    ((status == 0)) || die "some tests failed"
}

report_coverage() {
    # These two compile the engine again with other macros, and the tests here run neither.
    gcovr --root . --filter src/ --exclude-directories '.*/(libhearth|timed_engine)\.dir' \
        build/coverage --txt build/coverage/lines.txt
    awk '/^src\// {
            split($1, path, "/")
            if (NF == 1) { getline; $0 = "long-name " $0 }
            lines[path[2]] += $2; reached[path[2]] += $3
            lines["all"] += $2; reached["all"] += $3
        }
        END {
            for (layer in lines)
                printf "%-10s %5d of %5d lines, %.1f%%\n", layer, reached[layer], lines[layer],
                    100 * reached[layer] / lines[layer]
        }' build/coverage/lines.txt | sort
    say "build/coverage/lines.txt lists the lines that were not reached"
}
