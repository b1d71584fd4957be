"""What CMake makes of a system whose libraries are missing or old."""

import json

import pytest
from harness import ROOT
from installed import run


@pytest.fixture
def configure(tmp_path):
    """On a system whose only library is an old OpenSSL. Returns what CMake said."""
    (tmp_path / "openssl.pc").write_text("Name: OpenSSL\nDescription: old\nVersion: 1.1.1w\n")
    return lambda *words: " ".join(run("cmake", "-S", ROOT, "-B", tmp_path, "-G", "Ninja", *words,
                                       PKG_CONFIG_LIBDIR=tmp_path).split())


def test_a_feature_without_its_library_is_turned_off_aloud(configure, tmp_path):
    said = configure("-DHEARTH_SASL=OFF")
    assert "HEARTH_TLS is off, since it needs openssl 3.0 or later" in said
    assert "HEARTH_URING is off, since it needs liburing" in said and "HEARTH_SASL" not in said
    commands = json.loads((tmp_path / "compile_commands.json").read_text())
    main = next(each for each in commands if each["file"].endswith("server/main.c"))
    assert "-DHEARTH_TLS=0" in main["command"]


def test_a_feature_that_was_asked_for_is_not(configure):
    with pytest.raises(AssertionError, match="HEARTH_TLS needs openssl 3.0 or later"):
        configure("-DHEARTH_TLS=ON")


def test_an_xxhash_whose_hashes_may_differ_is_refused(configure, tmp_path):
    (tmp_path / "xxhash.h").write_text("#define XXH_VERSION_MAJOR 0\n#define XXH_VERSION_MINOR 7\n")
    with pytest.raises(AssertionError, match="xxHash 0.8 or later"):
        configure(f"-DXXHASH_INCLUDE_DIR={tmp_path}")
