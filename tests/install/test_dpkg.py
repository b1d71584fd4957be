"""Installing, upgrading, removing and purging, by dpkg itself, in a root of the test's own."""

import os

import pytest
from installed import package, run

ENABLED = "etc/systemd/system/multi-user.target.wants/hearth.service"


@pytest.fixture
def dpkg(tmp_path):
    (tmp_path / "var/lib/dpkg").mkdir(parents=True)
    return lambda *words: run(
        *(["fakeroot"] if os.geteuid() else []), "dpkg", f"--root={tmp_path}", "--log=/dev/null",
        "--force-script-chrootless", "--force-depends", *words,
        PATH=os.environ["PATH"] + ":/usr/sbin:/sbin")


def test_the_life_of_the_package(dpkg, tmp_path):
    configuration, saved = tmp_path / "etc/hearth/hearth.conf", tmp_path / "var/cache/hearth/cache"
    dpkg("--install", package("hearth"))
    assert (tmp_path / "etc/passwd").read_text().startswith("hearth:")
    assert (tmp_path / ENABLED).is_symlink()

    configuration.write_text("-m 99\n")
    saved.parent.mkdir(parents=True)
    saved.touch()
    dpkg("--install", package("hearth"))
    assert not saved.exists(), "who has served since is not known"

    saved.touch()
    (tmp_path / "var/lib/hearth-units").mkdir()
    (tmp_path / "var/lib/hearth-units/hearth.claim").touch()
    dpkg("--install", package("hearth"))
    assert configuration.read_text() == "-m 99\n" and saved.exists()

    dpkg("--remove", "hearth")
    assert configuration.exists() and not saved.exists()
    assert not (tmp_path / "usr/bin/hearth").exists()

    dpkg("--purge", "hearth")
    assert list(tmp_path.rglob("*hearth*")) == []


def test_an_upgrade_does_not_enable_what_was_disabled(dpkg, tmp_path):
    dpkg("--install", package("hearth"))
    (tmp_path / ENABLED).unlink()
    dpkg("--install", package("hearth"))
    assert not (tmp_path / ENABLED).is_symlink()


def test_beside_memcached_nothing_is_enabled_and_a_purge_undoes_a_takeover(dpkg, tmp_path):
    (tmp_path / "usr/bin").mkdir(parents=True)
    (tmp_path / "usr/bin/memcached").touch()
    assert "memcached is installed" in dpkg("--install", package("hearth"))
    assert list(tmp_path.glob("etc/systemd/**/hearth*")) == []

    run("systemctl", f"--root={tmp_path}", "enable", "hearth-memcached.service")
    dpkg("--purge", "hearth")
    assert list(tmp_path.rglob("*hearth*")) == []
