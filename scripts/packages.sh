# shellcheck shell=bash
# Part of ./dev: installs what packaging/debian-packages lists.

# need PURPOSE... installs whichever of those purposes' packages are missing.
need() {
    if ! command -v dpkg-query >/dev/null; then
        say "not Debian, so install the like of these yourself: $(packages_for "$@" | xargs)"
        return
    fi
    local missing
    mapfile -t missing < <(comm -23 <(packages_for "$@") <(installed_packages))
    ((${#missing[@]} > 0)) || return 0

    say "installing ${missing[*]}"
    # One unreachable source should not stop an installation from the others.
    as_root apt-get update -qq >&2 || say "could not refresh every package list"
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends \
        -o DPkg::Lock::Timeout=300 "${missing[@]}" >&2 || die "could not install ${missing[*]}"
    retire_services "${missing[@]}"
}

packages_for() {
    local purpose
    for purpose; do
        awk -v purpose="$purpose" '$1 == purpose { for (i = 2; i <= NF; i++) print $i }' \
            packaging/debian-packages
    done | sort -u
}

installed_packages() {
    dpkg-query --show --showformat '${db:Status-Status} ${Package}\n' |
        awk '$1 == "installed" { print $2 }' | sort -u
}

# Debian starts a server when it installs one, and memcached would take Hearth's port. Only
# packages that were missing a moment ago come here, so no service in use is touched.
retire_services() {
    local service
    for service in $(dpkg-query --listfiles "$@" | sed -n 's|^/etc/init\.d/||p'); do
        say "stopping and disabling the $service service, which that installed"
        as_root /usr/sbin/invoke-rc.d --quiet "$service" stop >&2
        as_root /usr/sbin/update-rc.d "$service" disable >&2
    done
}

as_root() {
    if ((EUID == 0)); then
        "$@"
    else
        command -v sudo >/dev/null || die "there is no sudo; as root, run: $*"
        sudo "$@"
    fi
}
