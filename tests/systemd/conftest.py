"""Fixtures for the tests under a live systemd. `./dev systemd` makes the root that they copy."""

import os
import shutil
import subprocess

import pytest

pytest.register_assert_rewrite("harness", "machine")

from harness import ROOT  # noqa: E402
from machine import Machine  # noqa: E402


@pytest.fixture
def machine(tmp_path):
    """A running system with Debian's memcached serving, and Hearth's package just installed."""
    root = tmp_path / "root"
    subprocess.run(["cp", "--archive", "--reflink=auto", os.environ["SYSTEMD_ROOT"], root],
                   check=True)
    [package] = ROOT.glob("build/packages/hearth_*.deb")
    shutil.copy(package, root / "hearth.deb")
    machine = Machine(root)
    try:
        machine.boot()
        machine.run("dpkg --install /hearth.deb")
        yield machine
    finally:
        machine.halt()
        shutil.rmtree(root)


@pytest.fixture
def alone(machine):
    """The same, with hearth.service in memcached's stead."""
    machine.run("systemctl disable --now memcached; systemctl enable --now hearth")
    return machine
