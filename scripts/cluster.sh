# shellcheck shell=bash disable=SC2154 # ./dev sets the shared variables
# Part of ./dev: a cluster on one machine.

## cluster [OPTION...] | serve three nodes behind twemproxy on 127.0.0.1:11211
command_cluster() {
    need build cluster
    configure build
    compile build hearth
    cd "$caller_directory" || return
    exec "$python" "$root/scripts/cluster.py" "$@"
}
