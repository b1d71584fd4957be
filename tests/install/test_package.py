"""The contents of the Debian packages."""

import re

import installed
import pytest
from installed import package, run


def test_it_serves_a_client(usr):
    installed.check_serving(usr / "bin/hearth")


def test_it_serves_through_a_link_named_memcached(usr, tmp_path):
    (tmp_path / "memcached").symlink_to(usr / "bin/hearth")
    installed.check_serving(tmp_path / "memcached")


def test_it_depends_on_the_libraries_that_it_links_and_loads():
    depends = run("dpkg-deb", "--field", package("hearth"), "Depends")
    assert {"libc6", "libseccomp2", "libmicrohttpd12"} <= set(re.split(r"[\s,]+", depends))


def test_lintian_finds_no_error_and_has_no_warning():
    run("lintian", "--fail-on=error,warning", *installed.PACKAGES.glob("*.deb"))


def test_no_file_belongs_to_memcached_too():
    theirs = set(run("dpkg-query", "--listfiles", "memcached").split())
    listing = run("dpkg-deb", "--contents", package("hearth")).splitlines()
    ours = {line.split()[5].removeprefix(".") for line in listing if not line.startswith("d")}
    assert "/usr/bin/hearth" in ours and not ours & theirs


def test_the_example_builds_by_pkg_config(usr, tmp_path):
    installed.check_example_by_pkg_config(usr, tmp_path)


def test_the_example_builds_by_cmake(usr, tmp_path):
    installed.check_example_by_cmake(usr, tmp_path)


def test_the_header_serves_cpp_too(usr, tmp_path):
    (tmp_path / "a.cc").write_text("#include <hearth/hearth.h>\n#include <cstdio>\n"
                                   "int main() { std::puts(hearth_status_text(HEARTH_OK)); }\n")
    library = next(usr.glob("lib/**/libhearth.so"))
    run("g++", "-Wall", "-Wshadow", "-pedantic", "-Werror", f"-I{usr}/include", tmp_path / "a.cc",
        library, "-o", tmp_path / "a")
    assert run(tmp_path / "a", LD_LIBRARY_PATH=library.parent) == "success\n"


def test_the_library_exports_what_the_header_declares_and_no_more(usr):
    library = next(usr.glob("lib/**/libhearth.so"))
    declared = re.findall(r"^\w.*\b(hearth_\w+)\(", (usr / "include/hearth/hearth.h").read_text(),
                          re.MULTILINE)
    exported = run("nm", "--dynamic", "--defined-only", "--just-symbols", library).split()
    assert set(exported) == {"HEARTH_1.0", *(f"{name}@@HEARTH_1.0" for name in declared)}
    assert "soname: [libhearth.so.1]" in run("readelf", "--dynamic", library)


def test_the_man_page_renders_cleanly_with_every_option(usr):
    page = run("man", "--warnings=w", "--local-file", usr / "share/man/man1/hearth.1.gz",
               MANWIDTH=100, LC_ALL="C.UTF-8")
    assert page.startswith("HEARTH(1)") and "warning:" not in page
    synopses = re.findall(r"^  (-.*?)(?:  |$)", run(usr / "bin/hearth", "-h"), re.MULTILINE)
    assert len(synopses) > 80
    assert [synopsis for synopsis in synopses if synopsis not in page] == []


@pytest.mark.parametrize("typed, offered", [
    ("--memory", ["--memory-file=", "--memory-limit="]),
    ("-v --enable-sh", ["--enable-shutdown"]),
    ("-B a", ["ascii", "auto"]),
    ("--protocol=b", ["binary"]),
    ("-m ", []),
    ("-u roo", ["root"]),
    ("--config=/etc/debian_v", ["/etc/debian_version"]),
    ("-o modern,no_lru_c", ["modern,no_lru_crawler"]),
    ("-o lru_mode=flat,idle", ["flat,idle_timeout="]),
    ("--extended=modern,lru_mode=s", ["segmented"]),
])
def test_bash_completes_options_and_their_values(usr, typed, offered):
    script = """source "$0"
                COMP_LINE="hearth $1" COMP_POINT=$((7 + ${#1})) COMP_WORDBREAKS=' =:'
                [[ $(complete -p hearth) =~ -F\\ ([_a-z]+) ]] && "${BASH_REMATCH[1]}"
                echo "${COMPREPLY[@]}" """
    completion = usr / "share/bash-completion/completions/hearth"
    assert sorted(run("bash", "-c", script, completion, typed).split()) == offered
