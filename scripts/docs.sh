# shellcheck shell=bash
# Part of ./dev: the generated parts of the manual.

## docs | rewrite the reference tables in docs/ from those in the code
command_docs() {
    need build
    configure build
    compile build hearth-reference
    build/hearth-reference docs
}
