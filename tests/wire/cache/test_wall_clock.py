"""Steps of the wall clock, made with libfaketime, which leaves the steady clocks alone."""

import time
from pathlib import Path

import pytest

DAY = 24 * 3600

# libfaketime and the sanitizers' runtimes each insist on wrapping the same calls first.
pytestmark = pytest.mark.unsanitized


@pytest.fixture
def step_clock(tmp_path):
    def step(seconds):
        (tmp_path / "next").write_text(f"{seconds:+}\n")
        (tmp_path / "next").replace(tmp_path / "offset")
    step(0)
    return step


@pytest.fixture
def server(start, step_clock, tmp_path):
    [library] = Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1")
    return start(env={"LD_PRELOAD": str(library), "FAKETIME_NO_CACHE": "1",
                      "FAKETIME_TIMESTAMP_FILE": str(tmp_path / "offset"),
                      "FAKETIME_DONT_FAKE_MONOTONIC": "1"})


def seconds_left(client, key):
    return int(client.ask(f"mg {key} t\r\n").removeprefix(b"HD t"))


@pytest.mark.parametrize("step", [DAY, -DAY])
def test_a_relative_ttl_ignores_a_step(client, step_clock, step):
    client.set("a", "1", ttl=1000)
    step_clock(step)
    assert client.stats()["time"] == pytest.approx(time.time() + step, abs=60)
    assert seconds_left(client, "a") == pytest.approx(1000, abs=60)


@pytest.mark.parametrize("step", [DAY, -DAY])
def test_a_date_is_read_against_the_clock_as_it_is_now(client, step_clock, step):
    step_clock(step)
    now = int(time.time()) + step
    client.set("future", "1", ttl=now + 1000)
    client.set("past", "1", ttl=now - 1000)
    assert seconds_left(client, "future") == pytest.approx(1000, abs=60)
    assert client.get("past") is None
