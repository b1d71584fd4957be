"""What must hold of an installation, however it was made. Nothing here uses the checkout."""

import os
import re
import subprocess
from pathlib import Path

from harness import ROOT, Server

PACKAGES = ROOT / "build/packages"
GREETINGS = "en: hello\nfr: bonjour\nit: (no such key)\nitems 2, hits 2, misses 1\n"


def run(*words: object, **env: object) -> str:
    """Runs a command, which must succeed, and returns all that it printed."""
    result = subprocess.run([str(word) for word in words], cwd="/", text=True, timeout=300,
                            env={**os.environ, **{name: str(env[name]) for name in env}},
                            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                            stderr=subprocess.STDOUT)
    assert result.returncode == 0, result.stdout
    return result.stdout


def package(name: str) -> Path:
    found = list(PACKAGES.glob(f"{name}_*.deb"))
    assert len(found) == 1, "run ./dev package"
    return found[0]


def unit_setting(prefix: Path, unit: str, name: str) -> list[str]:
    text = (prefix / "lib/systemd/system" / unit).read_text()
    return re.findall(rf"^{name}=(.*)$", text, re.MULTILINE)


def check_serving(binary: Path) -> None:
    server = Server(binary=binary, cwd="/")
    try:
        client = server.connect()
        client.set("greeting", "hello")
        assert client.get("greeting") == b"hello"
        assert client.stats("hearth")["log_lines_dropped"] == 0
    finally:
        server.stop()


def check_example_by_pkg_config(prefix: Path, scratch: Path) -> None:
    description = next(prefix.glob("lib*/**/pkgconfig/hearth.pc"))
    flags = run("pkg-config", "--cflags", "--libs", "hearth", PKG_CONFIG_LIBDIR=description.parent)
    run("cc", "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror",
        prefix / "share/doc/hearth/examples/greetings.c", *flags.split(),
        "-o", scratch / "greetings")
    assert run(scratch / "greetings", LD_LIBRARY_PATH=description.parents[1]) == GREETINGS


def check_example_by_cmake(prefix: Path, scratch: Path) -> None:
    run("cmake", "-S", prefix / "share/doc/hearth/examples", "-B", scratch, "-G", "Ninja",
        f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", scratch)
    assert run(scratch / "greetings") == GREETINGS
    assert f"libhearth.so.1 => {prefix}/" in run("ldd", scratch / "greetings")
