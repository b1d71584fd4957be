"""`cmake --install` from a fresh clone of the last commit, built with every feature off."""

import os

import installed
import pytest
from harness import ROOT
from installed import run, unit_setting

pytestmark = pytest.mark.skipif(not (ROOT / ".git").exists(), reason="not a git checkout")


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("clone")
    source, prefix = scratch / "source", scratch / "prefix"
    run("git", "clone", "--quiet", "--depth=1", ROOT.as_uri(), source)
    run("cmake", "-S", source, "-B", source / "build", "-G", "Ninja", "-DCMAKE_BUILD_TYPE=None",
        *(f"-DHEARTH_{feature}=OFF" for feature in ["TLS", "SASL", "SECCOMP", "HTTP", "URING"]))
    run("cmake", "--build", source / "build", "--parallel", os.cpu_count(), "--target",
        "installable")

    run("cmake", "--install", source / "build", "--prefix", prefix)
    with open(prefix / "etc/hearth/hearth.conf", "a") as configuration:
        configuration.write("-t 3\n")
    run("cmake", "--install", source / "build", "--prefix", prefix)
    run("rm", "-rf", source)
    return prefix


def test_it_serves_a_client(prefix):
    installed.check_serving(prefix / "bin/hearth")


def test_the_example_builds_by_pkg_config(prefix, tmp_path):
    installed.check_example_by_pkg_config(prefix, tmp_path)


def test_the_example_builds_by_cmake(prefix, tmp_path):
    installed.check_example_by_cmake(prefix, tmp_path)


def test_the_unit_names_the_prefix_and_a_second_installation_keeps_the_configuration(prefix):
    [command] = unit_setting(prefix, "hearth.service", "ExecStartPre")
    assert command.startswith(f"+{prefix}/libexec/hearth/prepare %N {prefix}/bin/hearth ")
    assert f" --config={prefix}/etc/hearth/hearth.conf " in command
    assert os.access(prefix / "libexec/hearth/prepare", os.X_OK)
    assert (prefix / "etc/hearth/hearth.conf").read_text().endswith("\n-t 3\n")


@pytest.mark.parametrize("path", ["man/man1/hearth.1", "bash-completion/completions/hearth"])
def test_the_documents_offer_only_what_the_build_has(prefix, path):
    text = (prefix / "share" / path).read_text()
    assert "idle_timeout" in text and "ssl_key" not in text
