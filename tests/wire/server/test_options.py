"""Command lines as deployments write them. The grammar is in test_options.c."""

import os
import re
import signal
import subprocess

import pytest
from harness import HEARTH, HOST, MEMCACHED, Client, run_hearth

AS_ROOT = ["-u", "root"] if os.geteuid() == 0 else []


@pytest.mark.parametrize("words, expected", [
    (["-m 8192", "--extended=modern,track_sizes", "-I 5m", "-c 16384", "-v"],
     {"maxbytes": 8192 << 20, "track_sizes": "yes", "item_size_max": 5 << 20, "maxconns": 16384,
      "verbosity": 1}),
    ("-c 25000 -f 1.15 -n 5".split(),
     {"maxconns": 25000, "growth_factor": "1.15", "chunk_size": 5}),
    ("-m 200m -I 5M -R 10000 -B ascii".split(),
     {"maxbytes": 200 << 20, "item_size_max": 5 << 20, "reqs_per_event": 10000,
      "binding_protocol": "ascii"}),
    (["-m 128Mi -c 500", "-I", "1.5m\r", "-U", "", "-b", "-1", "-o", "lru_crawler=yes"],
     {"maxbytes": 128 << 20, "maxconns": 500, "item_size_max": 1536 << 10, "udpport": 0,
      "tcp_backlog": -1, "lru_crawler": "yes"}),
    (["-m88064"], {"maxbytes": 88064 << 20}),
    (["--memory-limit=64", "-o", "slab_reassign,slab_automove,lru_crawler,lru_maintainer,"
      "maxconns_fast,hash_algorithm=murmur3"], {"slab_automove": 1, "lru_mode": "adaptive"}),
    ("-o slab_sizes=100-200,slab_automove_ratio=0.5,slab_automove_window=9,no_hashexpand".split(),
     {"slab_automove_ratio": "0.50", "slab_automove_window": 9}),
    ([], {"slab_automove_window": 10, "slab_automove_freeratio": "0.010", "client_flags_size": 4}),
    (["-o", "slab_chunk_max=16"], {"slab_chunk_max": 16384}),
    ("-m 2 -I 1k -n 100000 -f 100 -t 1 -L -r -k".split(), {"item_size_max": 1024}),
])
def test_known_command_lines_start_and_serve(start, words, expected):
    client = start(*words).connect()
    client.set("a", "1")
    assert client.get("a") == b"1"
    settings = client.stats("settings")
    assert {name: settings[name] for name in expected} == expected


@pytest.mark.parametrize("line", [
    "",
    "-o no_modern",
    "-M -C -A -F -X -W -D / -t 2 -c 99 -b 7 -R 5 -n 64 -I 2m -B ascii -a 600",
    "-o hashpower=17,tail_repair_time=10,hash_algorithm=xxh3,lru_crawler_sleep=5,"
    "lru_crawler_tocrawl=6,read_buf_mem_limit=3,hot_lru_pct=10,warm_lru_pct=30,hot_max_factor=1.5,"
    "warm_max_factor=3,temporary_ttl=9,idle_timeout=99,slab_chunk_max=16384,slab_automove=2,"
    "watcher_logbuf_size=100,no_maxconns_fast,track_sizes",
])
def test_settings_read_as_memcacheds_do(start, start_memcached, line):
    ours = start(*line.split()).stats("settings")
    theirs = start_memcached(*line.split()).stats("settings")
    differing = {name for name in theirs if ours.get(name) != theirs[name]}
    assert differing == {"tcpport", "growth_factor", "num_napi_ids", "slab_automove_window"}


def test_every_option_in_memcacheds_help_is_in_ours():
    theirs = subprocess.run([MEMCACHED, "-h"], capture_output=True, text=True).stdout
    ours = run_hearth("-h").stdout
    flags = re.findall(r"^(-\w),? +(--[\w-]+)", theirs, re.MULTILINE)
    wanted = [f"{letter}, {name.replace('_', '-')}" for letter, name in flags]
    wanted += re.findall(r"^   - (\w+):", theirs, re.MULTILINE)
    assert len(wanted) > 60
    optional = re.compile("ssl|sasl")
    assert [name for name in wanted if name not in ours and not optional.search(name)] == []


@pytest.mark.parametrize("flag, keyword", [("-S", "sasl"), ("-Z", "enable-ssl")])
def test_the_help_names_a_feature_only_if_the_build_has_it(flag, keyword):
    built = run_hearth(flag, "-V").returncode == 0
    text = run_hearth("-h").stdout
    assert (keyword in text.lower()) == built
    assert "unix-socket" in text and "ext_path" in text and "proxy" not in text
    assert max(map(len, text.splitlines())) <= 100


def test_the_version_is_hearths_own():
    assert re.match(r"hearth \d+\.\d+\.\d+ ", run_hearth("-V").stdout)
    assert "MIT" in run_hearth("-i").stdout


@pytest.mark.parametrize("flag", ["-h", "-V"])
def test_by_memcacheds_name_the_version_is_memcacheds(tmp_path, flag):
    (tmp_path / "memcached").symlink_to(HEARTH)
    text = subprocess.check_output([tmp_path / "memcached", flag], text=True)
    assert re.match(r"memcached 1\.6\.45 \(hearth [\d.]+\)\n", text)


@pytest.mark.parametrize("words, message", [
    (["-t", "0"], "-t (--threads) takes a whole number from 1 to 1024"),
    (["-o", "ext_path=/mnt/x:1GB"], "FILE:SIZE"),
    (["-l", "proto[x]:127.0.0.1"], "-l"),
])
def test_a_bad_option_stops_start_up_with_one_line(words, message):
    result = run_hearth(*AS_ROOT, "-l", HOST, *words)
    assert (result.returncode, result.stdout) == (os.EX_USAGE, "")
    assert result.stderr.count("\n") == 1 and message in result.stderr


def test_what_is_not_taken_as_written_gets_a_warning(start):
    server = start("memcached", "-m", 921.6)
    assert server.stats()["limit_maxbytes"] == 921 << 20
    assert "warning: -m (--memory-limit): '921.6' is rounded down to 921m\n" in server.log()
    assert "warning: ignoring 'memcached'" in server.log()


def test_a_path_with_a_space_is_reported_as_one_word(start, tmp_path):
    server = start("-s", tmp_path / "a b")
    assert server.stats("settings")["domain_socket"].endswith("/a%20b")
    assert not any(" " in str(value) for value in server.stats("conns").values())


def test_bitnamis_command_line_starts_and_stops(start, tmp_path):
    sasl = ["-S"] if "sasl" in run_hearth("-h").stdout else []
    server = start("-v", *sasl, f"-e{tmp_path}/memory_file")
    Client(server.address).close()
    server.stop(signal.SIGUSR1)
    assert "stopping" in server.log()
