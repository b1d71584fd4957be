# shellcheck shell=bash disable=SC2154 # ./dev sets the shared variables
# Part of ./dev: libFuzzer on each parser. The targets are in tests/fuzz/.

fuzz_targets=(text meta binary admin udp options passwords restart flash warm)
declare -A fuzz_seconds=([text]=600 [meta]=600 [binary]=600) # the others get 120

## fuzz [TARGET [FLAG...]] | fuzz each parser in turn (44 minutes), or one with libFuzzer's flags
command_fuzz() {
    need build fuzz
    build_fuzzer
    local target chosen=("${@:1:1}")
    (($# > 0)) || chosen=("${fuzz_targets[@]}")
    for target in "${chosen[@]}"; do
        [[ -f tests/fuzz/seeds/$target ]] || die "no target '$target'; there are: ${fuzz_targets[*]}"
        say "fuzz $target"
        run_fuzzer "$target" "build/fuzz/corpus/$target" \
            -max_total_time="${fuzz_seconds[$target]:-120}" -entropic_scale_per_exec_time=1 "${@:2}"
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

    with_fixed_addresses build/fuzz/tests/fuzz/hearth-fuzz --target="$1" "$2" -max_len=1024 \
        -dict="tests/fuzz/dictionaries/$1" -artifact_prefix="build/fuzz/$1-" -timeout=60 \
        -close_fd_mask=2 -len_control=20 "${@:3}"
}
