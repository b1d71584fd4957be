"""/metrics, and what Prometheus makes of it and of the files in packaging/monitoring."""

import contextlib
import json
import math
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import quote

import pytest
from harness import HOST, ROOT, TIMEOUT, poll, run_hearth
from web import fetch, metrics

pytestmark = pytest.mark.skipif("--http" not in run_hearth("-h").stdout, reason="built without it")

MONITORING = ROOT / "packaging/monitoring"


def promtool(*words, text=""):
    result = subprocess.run(["promtool", *words], input=text, text=True, capture_output=True,
                            timeout=TIMEOUT)
    assert result.returncode == 0, result.stdout + result.stderr


def test_metrics_have_the_exporters_names_and_hearths_own(start_http, port):
    client = start_http("-m", 32, "-o", "temporary_ttl=1000").connect()
    client.set("a", "1", ttl=900)  # in TEMP, where the maintainer cannot move it for being used
    client.ask("get a b c\r\n", "END\r\n")
    client.expect("incr a 1\r\ndelete b\r\ncas a 0 0 1 999\r\nx\r\n",
                  "2\r\nNOT_FOUND\r\nEXISTS\r\n")
    found = metrics(port)

    commands = {tuple(re.findall('"(.*?)"', name)): value for name, value in found.items()
                if name.startswith("memcached_commands_total{command=") and value}
    assert commands == {("set", "hit"): 1, ("get", "hit"): 1, ("get", "miss"): 2,
                        ("incr", "hit"): 1, ("delete", "miss"): 1, ("cas", "badval"): 1}
    stats = client.stats()
    slab = next(iter(client.stats("slabs"))).split(":")[0]
    expected = {
        "memcached_up": 1,
        'memcached_version{version="%s"}' % stats["version"]: 1,
        "memcached_current_items": 1,
        "memcached_current_bytes": stats["bytes"],
        "memcached_limit_bytes": 32 << 20,
        "memcached_items_evicted_total": 0,
        'memcached_slab_current_items{slab="%s"}' % slab: 1,
        'memcached_slab_commands_total{command="get",status="hit",slab="%s"}' % slab: 1,
        'memcached_slab_items_evicted_time_seconds{slab="%s"}' % slab: 0,
        'memcached_slab_items_moves_to_warm{slab="%s"}' % slab: 0,
        'memcached_slab_items_moves_within_lru{slab="%s"}' % slab: 0,
        'memcached_slab_items_tailrepairs_total{slab="%s"}' % slab: 0,
        'memcached_slab_chunks_free_end{slab="%s"}' % slab: 0,
        "memcached_lru_crawler_enabled": 1,
        "memcached_lru_crawler_hot_max_factor": 0.2,
        "hearth_history_hits_total": 0,
        "hearth_used_pages": 1,
        'hearth_estimated_hit_ratio{memory="1"}': 0.3333,
    }
    assert {name: found.get(name) for name in expected} == expected
    assert 'memcached_slab_items_moves_to_cold{slab="%s"}' % slab in found
    assert "hearth_curr_items" not in found
    assert found["hearth_service_time_seconds_count"] > 0
    poll(lambda: metrics(port)["memcached_current_connections"] == 1)


def test_promtool_finds_no_fault(start_http, port):
    client = start_http("-o", "idle_timeout=100,temporary_ttl=5").connect()
    for length in (1, 1000, 100000):
        client.set(f"key{length}", bytes(length))
        client.get(f"key{length}")
    promtool("check", "metrics", text=fetch(port, "/metrics").text)


def test_resident_memory_is_the_kernels_figure(start_http, port):
    server = start_http()
    client = server.connect()
    for key in range(30):
        client.set(f"{key}", bytes(1_000_000))
    poll(lambda: abs(metrics(port)["memcached_process_resident_memory_bytes"] - server.rss())
         < 2 << 20)


def test_no_counter_falls_or_vanishes_under_load(start_http, port):
    server = start_http("-m", 8)

    def swap_between_classes(client, key):
        for turn in range(300):
            value = bytes([10, 3000, 20_000][turn % 3])
            store = b"cas %b 0 0 %d %d\r\n%b\r\n"
            token = int(client.ask(b"ms %b 1 c\r\nx\r\n" % key).split(b" c")[1])
            client.ask(b"".join(store % (name, len(value), token, value)
                                for name in [key, key, b"absent"] * 3) + b"md %b\r\nmn\r\n" % key,
                       "MN\r\n")

    def counters():
        return {name: value for name, value in metrics(port).items()
                if re.match(r"\w+(_total|_bucket|_sum|_count|_moves_\w+)\b", name)}

    with ThreadPoolExecutor() as pool:
        loads = [pool.submit(swap_between_classes, server.connect(), key) for key in (b"a", b"b")]
        before, was_done = {}, False
        while not was_done:
            was_done = all(load.done() for load in loads)
            after = counters()
            assert [name for name in before if after.get(name, -1) < before[name]] == []
            before = after
    assert [load.result() for load in loads] == [None, None]
    sets = 'memcached_%scommands_total{command="set"'
    assert before[sets % "" + ',status="hit"}'] == 600 and server.stats()["cmd_set"] == 6000
    assert sum(before[name] for name in before if name.startswith(sets % "slab_")) == 600


def test_the_alerts_fire_when_they_should_and_use_metrics_that_exist(start_http, port):
    cases = Path(__file__).with_name("alerts_test.yaml")
    promtool("check", "rules", MONITORING / "alerts.yaml")
    promtool("test", "rules", cases)
    rules = (MONITORING / "alerts.yaml").read_text()
    assert set(re.findall(r"alert: (\w+)", rules)) == set(re.findall(r"alertname: (\w+)",
                                                                     cases.read_text()))
    start_http().connect().get("a")
    served = {name.split("{")[0] for name in metrics(port)}
    assert set(re.findall(r"\b(?:memcached|hearth)_\w+", rules)) <= served


@pytest.fixture
def query(port, free_port, tmp_path, cleanup):
    """Starts a Prometheus that scrapes `port` as ann. query(EXPRESSION) gives its series."""
    (tmp_path / "prometheus.yml").write_text(json.dumps({"scrape_configs": [{
        "job_name": "hearth", "scrape_interval": "1s",
        "basic_auth": {"username": "ann", "password": "one"},
        "static_configs": [{"targets": [f"{HOST}:{port}"]}],
    }]}))
    api = free_port()
    prometheus = cleanup.enter_context(subprocess.Popen(
        ["prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data",
         f"--web.listen-address={HOST}:{api}", "--log.level=warn"], cwd=tmp_path))
    cleanup.callback(prometheus.kill)

    def ask(expression):
        with contextlib.suppress(ConnectionError):
            response = fetch(api, "/api/v1/query?query=" + quote(expression))
            assert response.status in (200, 503), response.text
            if response.status == 200:
                return json.loads(response.text)["data"]["result"]
    return ask


@pytest.mark.unsanitized  # it takes 5 s to start scraping
def test_prometheus_scrapes_it_and_answers_the_dashboards_every_query(start_http, query, tmp_path):
    (tmp_path / "users").write_text("ann:one\n")
    client = start_http("-Y", tmp_path / "users").connect()
    client.set("login", "ann one")
    client.set("a", "1")

    def has_seen_traffic():
        for _ in range(20):
            client.get("a")
        return query("rate(hearth_service_time_seconds_count[1m]) > 0")
    poll(has_seen_traffic)
    [sets] = query('memcached_commands_total{command="set",status="hit"}')
    assert sets["value"][1] == "1"

    dashboard = json.loads((MONITORING / "dashboard.json").read_text())
    variables = {"__rate_interval": "1m"}

    def expand(expression):
        return re.sub(r"\$(\w+)", lambda match: variables[match[1]], expression)

    for variable in dashboard["templating"]["list"][1:]:
        series, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
        variables[variable["name"]] = query(expand(series))[0]["metric"][label]
    targets = [target for panel in dashboard["panels"] for target in panel["targets"]]
    assert len(targets) > 20
    for target in targets:
        rows = query(expand(target["expr"]))
        assert rows and all(math.isfinite(float(row["value"][1])) for row in rows), target
        for label in re.findall(r"{{(\w+)}}", target.get("legendFormat", "")):
            assert label in rows[0]["metric"], target
