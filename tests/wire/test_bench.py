"""The load generator tells right replies from wrong, and each suite runs. No speed is asserted."""

import json
import random
import socket
import struct
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from harness import HEARTH, HOST, ROOT, TIMEOUT

LOAD = HEARTH.parent / "bench/hearth-load"
CONTENTION = HEARTH.parent / "bench/hearth-contention"
KEY = b"key:0000000000000000"
VALUE = b"00000000"  # of that key, at this length


def load_command(port, flags):
    return [str(LOAD), "--port", str(port), *flags.split()]


def try_load(port, flags):
    return subprocess.run(load_command(port, flags), capture_output=True, timeout=TIMEOUT)


def load(port, flags):
    finished = try_load(port, flags)
    assert finished.returncode == 0, finished.stderr
    return json.loads(finished.stdout)


def converse(flags, answer):
    """Runs the generator against answer(connection). Returns its status and all that it printed."""
    with socket.create_server((HOST, 0)) as listener:
        listener.settimeout(TIMEOUT)
        command = load_command(listener.getsockname()[1], f"--connections 1 --keys 1 {flags}")
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
            with listener.accept()[0] as connection:
                connection.settimeout(TIMEOUT)
                answer(connection)
                printed, _ = process.communicate(timeout=TIMEOUT)
            return process.returncode, printed


def reply_once(flags, reply):
    def answer(connection):
        assert KEY in connection.recv(1000)
        connection.sendall(reply)
    return converse(f"--value-sizes {len(VALUE)} --rate 0.1 --seconds 1 {flags}", answer)


def binary_hit(value, opaque=KEY[-4:]):
    return struct.pack(">BBHBBHI4sQI", 0x81, 0, 0, 4, 0, 0, 4 + len(value), opaque, 1, 0) + value


@pytest.mark.parametrize("flags, reply, counted", [
    ("", b"VALUE %b 0 8\r\n%b\r\nEND\r\n" % (KEY, VALUE), "hits"),
    ("", b"END\r\n", "misses"),
    ("--fill", b"SERVER_ERROR out of memory storing object\r\n", "refused"),
    ("--protocol meta", b"VA 8 f0\r\n%b\r\n" % VALUE, "hits"),
    ("--protocol binary", binary_hit(VALUE), "hits"),
])
def test_generator_counts_a_proper_reply(flags, reply, counted):
    status, printed = reply_once(flags, reply)
    assert status == 0, printed
    assert json.loads(printed)[counted] == json.loads(printed)["requests"] == 1


@pytest.mark.parametrize("flags, reply", [
    ("", b"VALUE %b 0 8\r\n00000001\r\nEND\r\n" % KEY),
    ("", b"VALUE %b 1 8\r\n%b\r\nEND\r\n" % (KEY, VALUE)),
    ("", b"VALUE %b 0 7\r\n0000000\r\nEND\r\n" % KEY),
    ("", b"VALUE key:0000000000000001 0 8\r\n%b\r\nEND\r\n" % VALUE),
    ("", b"END\r\nEND\r\n"),
    ("--multiget 2", b"ERROR\r\n"),
    ("--fill", b"NOT_STORED\r\n"),
    ("--protocol meta", b"VA 8 f0\r\n00000001\r\n"),
    ("--protocol binary", binary_hit(b"00000001")),
    ("--protocol binary", binary_hit(VALUE, opaque=b"0001")),
])
def test_generator_catches_a_wrong_reply(flags, reply):
    status, printed = reply_once(flags, reply)
    assert status == 1
    assert b"wrong reply" in printed


def test_generator_catches_the_last_byte_of_a_long_value(server, client):
    flags = "--keys 1 --value-sizes 100000 --connections 1"
    load(server.port, f"{flags} --fill")
    client.set(KEY, client.get(KEY)[:-1] + b"?")
    finished = try_load(server.port, flags)
    assert finished.returncode == 1
    assert b"wrong reply to get " + KEY in finished.stderr


def test_open_loop_charges_a_stall_to_every_request_that_it_delays():
    def answer_after_the_last(connection):
        with connection.makefile("rb") as requests:
            for _ in range(100):
                assert requests.readline() == b"get %b\r\n" % KEY
        connection.sendall(b"END\r\n" * 100)

    status, printed = converse("--rate 1000 --seconds 0.0995", answer_after_the_last)
    assert status == 0, printed
    result = json.loads(printed)
    assert result["requests"] == 100
    assert result["p50_us"] >= 49_000 and result["max_us"] >= 99_000


@pytest.mark.parametrize("protocol", ["text", "meta", "binary"])
def test_generator_and_server_count_alike(server, protocol):
    keys = f"--protocol {protocol} --depth 8 --value-sizes lognormal:224:1.5:100000"
    assert load(server.port, f"{keys} --keys 500 --fill")["stored"] == 500
    result = load(server.port, f"{keys} --keys 1000 --set-percent 10 --rate 1e5 --seconds 0.01")
    stats = server.stats()
    assert result["hits"] == stats["get_hits"] > 0
    assert result["misses"] == stats["get_misses"] > 0
    assert result["stored"] == stats["cmd_set"] - 500 > 0


def test_generator_sets_what_missed_and_nothing_else():
    def answer(connection):
        with connection.makefile("rb") as requests:
            assert requests.readline() == b"get %b\r\n" % KEY
            connection.sendall(b"END\r\n")
            assert requests.readline() == b"set %b 0 60 8\r\n" % KEY
            assert requests.readline() == VALUE + b"\r\n"
            connection.sendall(b"STORED\r\n")
            assert requests.readline() == b"get %b\r\n" % KEY
            connection.sendall(b"VALUE %b 0 8\r\n%b\r\nEND\r\n" % (KEY, VALUE))
            assert requests.readline() == b""

    status, printed = converse("--value-sizes 8 --ttl 60 --set-misses --requests 2", answer)
    assert status == 0, printed
    assert [json.loads(printed)[name] for name in ("misses", "stored", "hits")] == [1, 1, 1]


def test_look_aside_traffic_has_popular_keys_and_spread_ttls(server):
    keys, gets = 20_000, 4000
    result = load(server.port, f"--keys {keys} --zipf 0.9 --multiget 20 --requests {gets // 20} "
                  "--value-sizes lognormal:224:1.2:100000 --ttl 1000 --ttl-max 3600 --set-misses")
    stats = server.stats()
    assert result["hits"] + result["misses"] == gets
    assert result["stored"] == result["misses"] == stats["get_misses"] == stats["cmd_set"]

    weights = [rank ** -0.9 for rank in range(1, keys + 1)]
    total = sum(weights)
    distinct = sum(1 - (1 - weight / total) ** gets for weight in weights)
    assert stats["curr_items"] == pytest.approx(distinct, rel=0.05)

    with socket.create_connection((HOST, server.port), TIMEOUT) as connection:
        connection.sendall(b"".join(b"mg key:%016x t\r\n" % n for n in range(50)))
        with connection.makefile("rb") as replies:
            lines = [replies.readline() for _ in range(50)]
    ttls = [int(line.removeprefix(b"HD t")) for line in lines if line != b"EN\r\n"]
    assert 900 < min(ttls) < 1500 and 3000 < max(ttls) <= 3600


@pytest.mark.parametrize("flags, complaint", [
    ("--ttl 9 --ttl-max 1", b"--ttl-max needs a --ttl"),
    ("--set-misses --rate 10", b"cannot keep a --rate"),
    ("--fill --requests 1", b"takes no --requests"),
    ("--requests 1 --warm-up 1", b"would be over"),
    ("--depth 0", b"--depth takes a whole number from 1"),
    ("--seconds", b"--seconds needs a value"),
    ("--value-sizes uniform:9:1", b"value sizes are"),
    ("--protocol meta --multiget 2", b"has no multiget"),
])
def test_generator_names_a_bad_flag(free_port, flags, complaint):
    finished = try_load(free_port(), flags)
    assert finished.returncode == 1
    assert complaint in finished.stderr


def bench(words):
    """Returns the rows of the suite's table, each by heading."""
    command = [sys.executable, "-m", "bench", *words.split(), "--build", str(HEARTH.parent)]
    finished = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert finished.returncode == 0, finished.stderr
    lines = [line for line in finished.stdout.splitlines() if line.startswith("|")]
    headings, _, *rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]
    return [dict(zip(headings, row)) for row in rows]


@pytest.mark.unsanitized
def test_speed_prints_a_table_and_draws_a_chart(tmp_path):
    chart = tmp_path / "speed.svg"
    rows = bench(f"speed -w large -r 2 -t 0.02 --svg {chart}")
    assert [row["Server"] for row in rows] == ["memcached", "hearth", "no-cache"]
    assert rows[0]["Ratio"] == "1.00"
    assert rows[1]["Target"].startswith("1.1, ")
    assert "no-cache" in ElementTree.parse(chart).getroot().itertext()


@pytest.mark.unsanitized
@pytest.mark.parametrize("words, heading, cells", [
    ("defaults -w tls-multiget -s hearth -r 1 -t 0.02", "Refused", ["0"]),
    ("latency -w growing,streaming -s hearth -r 1 -t 0.05", "Scenario", ["growing", "streaming"]),
    ("scaling -w look-aside-sizes -r 1 -t 0.01 -m 16 --workers 0", "Batch", ["1", "32"]),
    ("flash -w large -m 32 -r 1 -t 0.02", "Server",
     ["extstore, tuned", "extstore", "hearth", "fio"]),
    ("density -w uniform -m 4", "Server", ["memcached", "hearth"]),
    ("large -m 64 --items 10", "Items", [str(n) for n in range(1, 11)]),
    ("restart -m 8 --items 500 --shuffle-seconds 0.01", "Restored", ["500", "500"]),
    ("warm --items 5000 -r 1", "Client", ["none", "back to back", "1 ms apart"]),
    ("idle -s hearth -t 0.01 --connections 50", "State", ["empty", "50 connections", "full"]),
])
def test_suite_runs(words, heading, cells):
    assert [row[heading] for row in bench(words)] == cells


@pytest.mark.unsanitized
def test_a_trace_that_fits_on_flash_misses_only_once_for_each_key(tmp_path):
    """Its values are more than fit in memory."""
    trace = tmp_path / "loop.txt"
    trace.write_text("".join(f"{key}\n" for key in range(5000)) * 2)
    row, _ = bench(f"flash {trace} -w traces")
    assert row["hearth"] == "50.00%" and float(row["Over default"]) <= 1


@pytest.mark.unsanitized
def test_misses_in_process_are_those_of_theory(tmp_path):
    """On a loop, an LRU always misses; the optimum misses only what does not fit."""
    trace, chart = tmp_path / "loop.txt", tmp_path / "misses.svg"
    trace.write_text("".join(f"{key}\n" for key in range(1000)) * 10)
    [row] = bench(f"misses {trace} -w items -p 50 --svg {chart}")
    items = int(row["Items"])
    assert 470 <= items <= 530
    assert row["flat"] == "1.0000"
    assert float(row["optimum"]) == pytest.approx(0.1 + 0.9 * (1 - items / 1000), abs=0.002)
    assert "optimum" in ElementTree.parse(chart).getroot().itertext()


@pytest.mark.unsanitized
def test_misses_over_the_wire_are_first_uses_when_all_fits(tmp_path):
    trace = tmp_path / "sized.txt"
    trace.write_text("".join(f"{key},{key % 2 * 5000}\n" for key in range(200)) * 4)
    [row] = bench(f"misses {trace} -w wire -m 8")
    assert {row[name] for name in ("memcached", "flat", "segmented", "adaptive")} == {"0.2500"}


@pytest.mark.unsanitized
@pytest.mark.parametrize("topics", ["fetchers", "fetchers mutations"])
@pytest.mark.parametrize("starter", ["start", "start_memcached"])
def test_misses_replays_what_a_watcher_saw(request, tmp_path, starter, topics):
    """Of 100 keys that are read four times each, and set when they miss."""
    server = request.getfixturevalue(starter)()
    with server.connect() as watcher, server.connect() as client:
        seen = watcher.ask(f"watch {topics}\r\n")
        for key in [f"caf\u00e9/{n}%" for n in range(100)] * 4:
            if client.get(key) is None:
                client.set(key, "x" * 300)
        client.ask("delete last\r\n")
        seen += watcher.read_until("key=last")
    trace = tmp_path / "watched.log"
    trace.write_bytes(seen)
    [row] = bench(f"misses {trace} -w wire -m 8")
    assert row["memcached"] == row["adaptive"] == "0.2500"


@pytest.mark.unsanitized
def test_misses_with_arenas_are_near_those_of_one(tmp_path):
    trace = tmp_path / "uniform.txt"
    trace.write_text("\n".join(map(str, random.Random(1).choices(range(6000), k=15000))))
    for row in bench(f"misses {trace} -w arenas -p 70 --pace 10000"):
        assert float(row["one arena"]) > 0.37  # more than the first uses
        assert all(float(row[name]) < 1.02 for name in ("even", "skewed", "single", "changing"))


def shared_takings(flags):
    """How often the busiest lock that workers share is taken, for each single request."""
    command = [CONTENTION, *f"--workers 8 --threads 1 --pace 1000000 {flags}".split()]
    printed = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout
    line = json.loads(printed.splitlines()[0])
    return line["takings"] / line["requests"]


@pytest.mark.unsanitized
@pytest.mark.parametrize("sizes", ["400", "lognormal:224:1.2:100000"])
def test_workers_with_arenas_seldom_take_a_shared_lock(sizes):
    evicting = f"--seconds 0.02 --keys 60000000 --set-percent 100 --sizes {sizes}"
    assert shared_takings(f"{evicting} --memory 256 --arenas 8") < 0.01
    assert shared_takings(f"{evicting} --memory 32") > 0.5  # too little for a second arena


@pytest.mark.unsanitized
def test_mrc_sets_estimates_against_real_runs(tmp_path):
    """With uniform keys, any policy hits as often as the share of them that it holds."""
    trace = tmp_path / "uniform.txt"
    trace.write_text("\n".join(map(str, random.Random(1).choices(range(10000), k=100000))))
    [row] = bench(f"mrc {trace} -p 20")
    assert float(row["1x"]) == pytest.approx(int(row["Items"].replace(",", "")) / 100, abs=1)
    assert float(row["Mean error"]) < 4
