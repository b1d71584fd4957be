# shellcheck shell=bash disable=SC2154 # ./dev sets the shared variables
# Part of ./dev: the container image. It holds the server, the libraries that it loads, and no more.

## image | leave an OCI image in build/image/hearth.tar
command_image() {
    need build image
    make_image || die "could not make the image"
    ls "$root/build/image/hearth.tar"
}

make_image() (
    umask 022
    configure build && compile build hearth && rm -rf build/image && mkdir build/image &&
        cd build/image && stage_image_files ../hearth files || exit
    local version
    version=$(../hearth -V | cut -d ' ' -f 2)
    local image=(--image "layout:localhost/hearth:$version")

    tar --create --file layer.tar --directory files --owner=0 --group=0 --sort=name . &&
        umoci init --layout layout && umoci new "${image[@]}" &&
        umoci raw add-layer "${image[@]}" layer.tar &&
        umoci config "${image[@]}" --config.user 11211:11211 --config.exposedports 11211/tcp \
            --config.entrypoint memcached --config.env PATH=/usr/local/bin \
            --config.label org.opencontainers.image.title=Hearth \
            --config.label org.opencontainers.image.version="$version" &&
        umoci gc --layout layout && tar --create --file hearth.tar --directory layout . &&
        rm -r files layer.tar layout
)

# stage_image_files PROGRAM DIRECTORY
stage_image_files() {
    local libraries
    mapfile -t libraries < <(libraries_of "$1")
    mkdir -p "$2"/{dev,etc,proc,run,sys,tmp,usr/local/bin,usr/share/doc/hearth} && chmod 1777 "$2/tmp" &&
        strip -o "$2/usr/local/bin/hearth" "$1" && ln -s hearth "$2/usr/local/bin/memcached" &&
        cp "$root"/packaging/image/* "$2/etc" && cp "$root/LICENSE" "$2/usr/share/doc/hearth" &&
        cp --dereference --parents "${libraries[@]}" /etc/os-release "$2" &&
        describe_packages "$2" "${libraries[@]}" && chmod -R a+rX "$2"
}

# libraries_of PROGRAM lists those that it links, those that it loads while running, and theirs.
libraries_of() {
    local loaded=("$(pkg-config --variable=libdir libmicrohttpd)/libmicrohttpd.so.12"
        "$(pkg-config --variable=libdir libsasl2)"/sasl2/lib{plain,login,crammd5,scram,sasldb}.so)
    printf '%s\n' "${loaded[@]}"
    ldd "$1" "${loaded[@]}" | grep -oP '/\S+(?= \(0x)' | sort -u
}

# describe_packages DIRECTORY FILE... adds their licences, and their versions for scanners to find.
describe_packages() {
    local package packages records=$1/var/lib/dpkg/status.d
    packages=$(realpath "${@:2}" | sed 's|^/usr|*|' | xargs dpkg-query --search | cut -d ' ' -f 1)
    mkdir -p "$records" && cp --recursive --parents /usr/share/common-licenses "$1" || return
    for package in $packages; do
        dpkg-query --status "${package%:}" >"$records/${package%%:*}" &&
            cp --parents "/usr/share/doc/${package%%:*}/copyright" "$1" || return
    done
}
