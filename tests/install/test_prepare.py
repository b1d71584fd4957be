"""The script that the units run first, and which saved caches it lets come back."""

import os

import pytest
from installed import run


@pytest.fixture
def start(usr, tmp_path):
    """start(UNIT, OPTIONS) prepares a unit, "serves", and saves. Returns whether it was warm."""
    def start_unit(unit, options, file=None):
        saved = tmp_path / (file or f"{unit}.cache")
        run(usr / "libexec/hearth/prepare", unit, usr / "bin/hearth", "-e", saved,
            *options.split(), HEARTH_TEST_ROOT=tmp_path, USER=str(os.geteuid()))
        was_warm = saved.exists()
        saved.touch()
        return was_warm
    (tmp_path / "run/memcached").mkdir(parents=True)
    return start_unit


@pytest.mark.parametrize("ours, theirs, stays_warm", [
    ("-l 127.0.0.1", "-l 127.0.0.1", False),
    ("-l 127.0.0.1", "-l 0.0.0.0", False),
    ("-l 0.0.0.0", "-l 127.0.0.2:5000,127.0.0.2", False),
    ("-s /tmp/hearth-absent", "-s /tmp/hearth-absent", False),
    ("-l 127.0.0.1", "-l 127.0.0.2", True),
    ("-l 0.0.0.0", "-l 0.0.0.0 -p 1211", True),
    ("-s /tmp/hearth-absent", "-l 0.0.0.0", True),
])
@pytest.mark.parametrize("other", ["memcached", "hearth@b"])
def test_a_cache_is_stale_once_another_unit_has_had_its_address(start, other, ours, theirs,
                                                                stays_warm):
    assert [start("hearth", ours), start("hearth", ours)] == [False, True]
    start(other, theirs)
    assert [start("hearth", ours), start("hearth", ours)] == [stays_warm, True]


def test_a_save_that_ends_after_the_other_unit_began_is_stale_too(start, tmp_path):
    start("hearth", "-l 127.0.0.1")
    (tmp_path / "hearth.cache").unlink()
    start("hearth@b", "-l 127.0.0.1")
    (tmp_path / "hearth.cache").touch()
    assert not start("hearth", "-l 127.0.0.1")


def test_a_unit_may_move_but_not_to_where_another_served(start):
    start("hearth@b", "-l 127.0.0.3")
    assert [start("hearth", f"-l 127.0.0.{host}") for host in (1, 2, 3)] == [False, True, False]


def test_a_file_that_was_left_for_another_does_not_come_back(start):
    assert not any(start("hearth", "-l 127.0.0.1", file) for file in ("first", "second", "first"))


def test_a_memcached_whose_options_are_not_understood_may_have_served_anywhere(start):
    start("hearth", "-l 127.0.0.1")
    start("memcached", "-o proxy_config=routes.lua")
    assert not start("hearth", "-l 127.0.0.1")


def test_the_take_over_and_memcached_are_rivals_wherever_they_listen(start):
    start("memcached", "-l 127.0.0.1")
    assert [start("hearth-memcached", "-l 127.0.0.2") for _ in range(2)] == [False, True]
    assert not start("memcached", "-l 127.0.0.1")
    assert not start("hearth-memcached", "-l 127.0.0.2")


def test_bad_options_stop_a_unit_before_it_costs_another_its_cache(start):
    start("hearth", "-l 127.0.0.1")
    with pytest.raises(AssertionError, match="--threads"):
        start("hearth@b", "-l 127.0.0.1 -t 0")
    assert start("hearth", "-l 127.0.0.1")
