# shellcheck shell=bash disable=SC2154 # ./dev sets the shared variables
# Part of ./dev: libFuzzer on each parser. The targets are in tests/fuzz/.

fuzz_targets=(text meta binary admin udp options passwords restart flash warm)
declare -A fuzz_shares=([text]=5 [meta]=5 [binary]=5) # of the time; the others have one each

## fuzz [SECONDS] [TARGET [FLAG...]] | fuzz each parser in turn (2640 s in all), or one with libFuzzer's flags
command_fuzz() {
    local target seconds=0 shares=0
    if [[ ${1:-} =~ ^[1-9][0-9]*$ ]]; then
        seconds=$1
        shift
    fi
    local chosen=("${@:1:1}")
    (($# > 0)) || chosen=("${fuzz_targets[@]}")
    for target in "${chosen[@]}"; do
        [[ -f tests/fuzz/seeds/$target ]] || die "no target '$target'; there are: ${fuzz_targets[*]}"
        shares=$((shares + ${fuzz_shares[$target]:-1}))
    done
    ((seconds > 0)) || seconds=$((120 * shares))

    need build fuzz
    build_fuzzer
    for target in "${chosen[@]}"; do
        # Rounded up, since 0 would mean no limit.
        local limit=$(((seconds * ${fuzz_shares[$target]:-1} + shares - 1) / shares))
        say "fuzz $target, for $limit s"
        # Weighing rare features takes time for each of them, so few count as rare.
        run_fuzzer "$target" "build/fuzz/corpus/$target" -max_total_time="$limit" \
            -entropic_scale_per_exec_time=1 -entropic_feature_frequency_threshold=8 "${@:2}"
    done
}

# The quick form starts from the seeds alone, so that it is the same each time.
pass_fuzz() {
    need fuzz
    build_fuzzer || return
    rm -rf build/fuzz/quick
    local target
    for target in "${fuzz_targets[@]}"; do
        run_fuzzer "$target" "build/fuzz/quick/$target" -seed=1 -runs=500 -verbosity=0 || return
    done
}

build_fuzzer() {
    CC=clang configure build/fuzz -DHEARTH_SANITIZE=fuzzer-no-link,address,undefined &&
        compile build/fuzz hearth-fuzz
}

# run_fuzzer TARGET CORPUS [FLAG...] leaves an input that fails in build/fuzz/.
run_fuzzer() {
    mkdir -p "$2"
    # A seed is one line, with printf's escapes.
    local seed count=0
    while IFS= read -r seed; do
        count=$((count + 1))
        printf '%b' "$seed" >"$2/seed-$count"
    done < <(grep -v '^#' "tests/fuzz/seeds/$1")

    # Freed memory need only outlast its input. With fewer than two frames, leaks would be missed.
    ASAN_OPTIONS=quarantine_size_mb=16:malloc_context_size=2:${ASAN_OPTIONS:-} \
        with_fixed_addresses build/fuzz/tests/fuzz/hearth-fuzz --target="$1" "$2" -max_len=1024 \
        -dict="tests/fuzz/dictionaries/$1" -artifact_prefix="build/fuzz/$1-" -timeout=60 \
        -close_fd_mask=2 -len_control=20 "${@:3}"
}
