# shellcheck shell=bash disable=SC2154 # ./dev sets the shared variables
# Part of ./dev: the static checks.

## lint [FILE...] | run the static checks on these files, or on all
command_lint() {
    need build lint
    configure build # for compile_commands.json

    local files failed=()
    if (($# > 0)); then
        files=$(cd "$caller_directory" &&
            find "$@" -type f -exec realpath --relative-to "$root" {} +)
    else
        files=$(git ls-files --cached --others --exclude-standard |
            grep -vxFf <(git ls-files --deleted))
    fi

    lint '\.[ch]$' clang-format --dry-run --Werror
    lint '^src/.*\.[ch]$' "$python" scripts/shape.py
    lint '\.py$' "$python" -m flake8
    lint '^(?!.*/(test_[^/]*|conftest)\.py$).*\.py$' "$python" -m mypy --no-error-summary
    lint '^(dev|\.ci/run|packaging/debian/p\w+|packaging/systemd/\w+)$|\.(sh|bash)$' shellcheck
    lint '\.c$' tidy_in_parallel

    ((${#failed[@]} == 0)) || die "lint failed: ${failed[*]}"
    say "lint passed"
}

# lint PATTERN COMMAND... runs the command on those of $files that match, and notes a failure.
lint() {
    local matching
    mapfile -t matching < <(grep -P "$1" <<<"$files")
    ((${#matching[@]} == 0)) || "${@:2}" "${matching[@]}" || failed+=("[${*:2}]")
}

tidy_in_parallel() {
    printf '%s\n' "$@" | xargs -P "$(nproc)" -n 1 clang-tidy -p build --quiet 2>&1 |
        sed '/^[0-9]* warnings\? generated\.$/d'
}
