"""Three nodes as one cache: behind twemproxy, in a client's own ring, and under `./dev cluster`."""

import contextlib
import json
import os
import random
import re
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pylibmc
import pytest
from pymemcache.client.hash import HashClient
from pymemcache.exceptions import MemcacheError

from harness import HEARTH, HOST, ROOT, SANITIZER_REPORT, TIMEOUT, Client, poll
from scripts import cluster

ITEMS = {f"user:{number}": b"value %d" % number for number in range(1500)}


class Nodes:
    """Each keeps its port and its -e file from one start to the next."""

    def __init__(self, start, ports, directory):
        self.ports = ports
        self._start = lambda port: start("-l", f"{HOST}:{port}", "-e", directory / str(port),
                                         address=(HOST, port))
        self._servers = {port: self._start(port) for port in ports}

    def stop(self, port):
        self._servers[port].stop()

    def kill(self, port):
        self._servers[port].stop(signal.SIGKILL, -signal.SIGKILL)

    def start(self, port):
        self._servers[port] = self._start(port)

    def keys(self, port):
        listing = self._servers[port].connect().ask("lru_crawler mgdump all\r\n", "EN\r\n")
        return set(re.findall(r"mg (\S+)", listing.decode()))


@pytest.fixture
def nodes(start, free_port, tmp_path):
    return Nodes(start, [free_port() for _ in range(3)], tmp_path)


@pytest.fixture
def start_proxy(nodes, free_port, tmp_path, cleanup):
    def start(node_ports=nodes.ports):
        proxy = cluster.make_proxy(free_port(), node_ports, free_port(), tmp_path)
        cleanup.callback(proxy.stop)
        proxy.start()
        return HOST, proxy.port
    return start


@pytest.fixture(params=["twemproxy", "client's ring"])
def cache(request, nodes, start_proxy, cleanup):
    """One client for the whole test, so that it has to find its own way back to a node."""
    if request.param == "twemproxy":
        return pylibmc.Client(["%s:%d" % start_proxy()], behaviors={"tcp_nodelay": True})
    client = HashClient([(HOST, port) for port in nodes.ports], default_noreply=False,
                        retry_attempts=sys.maxsize, retry_timeout=0, timeout=TIMEOUT)
    cleanup.callback(client.close)
    return client


def fill(cache):
    assert cache.set_multi(ITEMS) == []


def readable(cache, keys=ITEMS):
    """A key at a time, since a dead node fails the whole of a get that names one of its keys."""
    found = {}
    for key in keys:
        with contextlib.suppress(pylibmc.Error, MemcacheError, ConnectionError):
            if value := cache.get(key):
                found[key] = value
    return found


def await_node(cache, key):
    """Until a request for this key is answered by its node, and not by an old connection's end."""
    def is_answered():
        with contextlib.suppress(pylibmc.Error, MemcacheError, ConnectionError):
            cache.get(key)
            return True
    poll(is_answered)


def without(keys):
    return {key: value for key, value in ITEMS.items() if key not in keys}


# ---- Through the proxy, and with a client's hashing ----

def test_keys_spread_evenly(nodes, cache):
    fill(cache)
    shares = [nodes.keys(port) for port in nodes.ports]
    assert sorted(key for share in shares for key in share) == sorted(ITEMS)
    assert [len(share) for share in shares] == pytest.approx([len(ITEMS) / 3] * 3, rel=0.2)


def test_killing_a_node_loses_only_its_share(nodes, cache):
    fill(cache)
    victim = nodes.ports[1]
    lost = nodes.keys(victim)
    nodes.kill(victim)
    assert lost and readable(cache) == without(lost)

    nodes.start(victim)
    await_node(cache, min(lost))
    assert cache.get_multi(list(ITEMS)) == without(lost)
    fill(cache)
    assert nodes.keys(victim) == lost


def test_a_rolling_restart_loses_nothing(nodes, cache):
    fill(cache)
    for port in nodes.ports:
        share = nodes.keys(port)
        some_keys = list(ITEMS)[:60]
        nodes.stop(port)
        assert readable(cache, some_keys).keys() == set(some_keys) - share
        nodes.start(port)
        await_node(cache, min(share))
    assert cache.get_multi(list(ITEMS)) == ITEMS


# ---- What docs/scaling.md says of the proxy ----

def test_no_other_node_takes_a_write_for_one_that_is_down(nodes, start_proxy):
    """If one did, the write would be acknowledged and then undone by the warm restart."""
    with Client(start_proxy()) as client:
        client.set("a", "old")
        [owner] = [port for port in nodes.ports if nodes.keys(port)]
        nodes.stop(owner)
        for _ in range(10):
            assert client.ask("set a 0 0 3\r\nnew\r\n").startswith(b"SERVER_ERROR ")
        assert client.ask("get a b c d e f\r\n").startswith(b"SERVER_ERROR ")


def test_keys_follow_a_nodes_name_and_not_its_address(nodes, start_proxy):
    shares = []
    for ports in nodes.ports, nodes.ports[::-1]:
        fill(pylibmc.Client(["%s:%d" % start_proxy(ports)]))
        shares.append([nodes.keys(port) for port in ports])
        for port in ports:
            with Client((HOST, port)) as node:
                node.expect("flush_all\r\n", "OK\r\n")
    assert shares[0] == shares[1]


def test_the_proxy_passes_the_classic_commands_and_hangs_up_on_others(start_proxy):
    proxy = start_proxy()
    with Client(proxy) as client:
        client.expect("add a 5 0 1\r\n1\r\nreplace a 5 0 1\r\n2\r\nappend a 0 0 1\r\n3\r\n"
                      "prepend a 0 0 1\r\n1\r\n", "STORED\r\n" * 4)
        client.expect("incr a 2\r\ndecr a 1\r\ntouch a 100\r\n", "125\r\n124\r\nTOUCHED\r\n")
        token = int(client.ask("gets a\r\n", "END\r\n").split()[4])
        client.expect(f"cas a 0 0 1 {token}\r\nx\r\ndelete a\r\n", "STORED\r\nDELETED\r\n")
        client.expect("set b 0 0 1 noreply\r\ny\r\nget b\r\n", "VALUE b 0 1\r\ny\r\nEND\r\n")
    for request in (b"mg b v", b"\x80\x0a", b"gat 0 b", b"stats", b"flush_all", b"delete_prefix b",
                    b"set b 0 -1 1\r\nx", b"delete b 0"):
        with Client(proxy) as client:
            client.send(request + b"\r\n")
            assert client.read_to_close() == b"", request


# ---- Moving a fleet from memcached, by the steps in docs/scaling.md ----

class Auditor(threading.Thread):
    """Reads, changes and deletes keys through the proxy, and knows what each must hold.

    It repeats a request that fails, as an application must. A miss is always allowed.
    """

    def __init__(self, address):
        super().__init__()
        self.address, self.client = address, None
        self.expected = dict(ITEMS)
        self.wrong = []
        self.requests = 0
        self.stopping = False

    def ask(self, request):
        while not self.stopping:
            with contextlib.suppress(ConnectionError):
                self.client = self.client or Client(self.address)
                if not (reply := self.client.ask(request)).startswith(b"SERVER_ERROR"):
                    if reply.startswith(b"VALUE"):
                        return self.client.read_until("\r\nEND\r\n")[:-7]
                    return None
            if self.client:
                self.client.close()
            self.client = None
            time.sleep(0.001)

    def run(self):
        chooser = random.Random(0)
        keys = list(ITEMS)[::2]  # the rest can only have been copied
        while not self.stopping:
            key, action = chooser.choice(keys), chooser.random()
            if action < 0.2:
                value = self.expected[key] = b"write %d" % self.requests
                self.ask(b"set %b 0 0 %d\r\n%b\r\n" % (key.encode(), len(value), value))
            elif action < 0.3:
                self.expected[key] = None
                self.ask(f"delete {key}\r\n")
            elif (value := self.ask(f"get {key}\r\n")) not in (None, self.expected[key]):
                self.wrong.append((key, value, self.expected[key]))
            self.requests += 1

    def await_requests(self, count):
        goal = self.requests + count
        poll(lambda: self.requests >= goal)


def test_a_fleet_moves_from_memcached_with_no_old_value_served(
        start, start_memcached, free_port, tmp_path, cleanup):
    fleet = [start_memcached() for _ in range(3)]
    ports, proxy_port, stats_port = [node.port for node in fleet], free_port(), free_port()

    def start_proxy():
        proxy = cluster.make_proxy(proxy_port, ports, stats_port, tmp_path)
        cleanup.callback(proxy.stop)
        proxy.start()
        return proxy

    proxy = start_proxy()
    fill(pylibmc.Client([f"{HOST}:{proxy_port}"]))
    auditor = Auditor((HOST, proxy_port))
    auditor.start()
    cleanup.callback(auditor.join)
    cleanup.callback(setattr, auditor, "stopping", True)
    for place, old in enumerate(fleet):
        auditor.await_requests(1000)
        ports[place] = free_port()
        proxy.stop()
        proxy = start_proxy()
        new = start("-l", f"{HOST}:{ports[place]}", f"--warm-from={HOST}:{old.port}",
                    address=(HOST, ports[place]))
        poll(lambda: new.stats("hearth")["warm_state"] == "done")
        old.stop(signal.SIGKILL, -signal.SIGKILL)
    auditor.await_requests(1000)
    assert auditor.wrong == []

    untouched = list(ITEMS)[1::2]
    cache = pylibmc.Client([f"{HOST}:{proxy_port}"])
    assert cache.get_multi(untouched) == {key: ITEMS[key] for key in untouched}


# ---- ./dev cluster ----

class Launch:
    """What `./dev cluster` runs once it has built the server. It leads its own process group."""

    def __init__(self, ports, directory, options):
        self.ports = ports
        self._log = directory / "log"
        words = [sys.executable, ROOT / "scripts/cluster.py", "--binary", HEARTH, *options,
                 "--port", ports[0], "--stats-port", ports[1], "--node-ports", *ports[2:]]
        with self._log.open("w") as log:
            self.process = subprocess.Popen(map(str, words), stderr=log, start_new_session=True)

    def log(self):
        return self._log.read_text()

    def await_ready(self):
        poll(lambda: "cluster: ready" in self.log() or self.process.poll() is not None)
        assert self.process.poll() is None, self.log()

    def pids(self, name=r"\w+"):
        return [int(pid) for pid in re.findall(rf"{name} is on \S+, pid (\d+)", self.log())]

    def assert_ends(self, status, last_words):
        assert self.process.wait(TIMEOUT) == status, self.log()
        assert last_words in self.log().splitlines()[-1]
        assert not SANITIZER_REPORT.search(self.log())
        with pytest.raises(ProcessLookupError):
            os.killpg(self.process.pid, 0)

    def kill(self):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()


@pytest.fixture
def ports(free_port):
    return [free_port() for _ in range(5)]


@pytest.fixture
def launch(ports, tmp_path, cleanup):
    def launch_cluster(*options):
        launched = Launch(ports, tmp_path, options)
        cleanup.callback(launched.kill)
        return launched
    return launch_cluster


def listening_addresses(pids):
    """As /proc/net/tcp and tcp6 write them."""
    sockets = set()
    for link in (link for pid in pids for link in Path(f"/proc/{pid}/fd").iterdir()):
        with contextlib.suppress(FileNotFoundError):  # a connection that has just closed
            sockets.add(os.readlink(link))
    rows = [line.split() for table in Path("/proc/net").glob("tcp*")
            for line in table.read_text().splitlines()]
    return {row[1] for row in rows if row[3] == "0A" and f"socket:[{row[9]}]" in sockets}


def test_dev_cluster_serves_on_loopback_until_ctrl_c(launch, ports):
    launched = launch("-m", 32)
    launched.await_ready()
    assert listening_addresses(launched.pids()) == {f"0100007F:{port:04X}" for port in ports}
    with Client((HOST, ports[1])) as stats:
        assert {"node1", "node2", "node3"} <= json.loads(stats.read_to_close())["hearth"].keys()

    cache = pylibmc.Client([f"{HOST}:{ports[0]}"])
    fill(cache)
    for name, port in zip(("node1", "node2", "node3"), ports[2:]):
        os.kill(launched.pids(name)[0], signal.SIGTERM)
        poll(lambda: len(launched.pids(name)) == 2)
        with Client((HOST, port)) as node:
            assert node.stats()["limit_maxbytes"] == 32 << 20
            files = Path(node.stats("settings")["memory_file"]).parent
    assert cache.get_multi(list(ITEMS)) == ITEMS

    os.killpg(launched.process.pid, signal.SIGINT)
    launched.assert_ends(0, "stopped")
    assert not files.exists()


@pytest.mark.parametrize("name, status, last_words", [
    ("launcher", 0, "stopped"), ("twemproxy", 1, "twemproxy was ended by signal 15")])
def test_dev_cluster_leaves_no_process_behind(launch, name, status, last_words):
    launched = launch()
    launched.await_ready()
    os.kill(launched.process.pid if name == "launcher" else launched.pids(name)[0], signal.SIGTERM)
    launched.assert_ends(status, last_words)


@pytest.mark.parametrize("taken, option", [(0, "--port"), (1, "--stats-port"), (4, "--node-ports")])
def test_dev_cluster_names_a_port_that_is_taken(launch, ports, taken, option):
    with socket.create_server((HOST, ports[taken])):
        launch().assert_ends(
            1, f"{HOST}:{ports[taken]}: Address already in use; choose another with {option}")


def test_dev_cluster_passes_on_a_nodes_complaint(launch):
    launched = launch("-m", "lots")
    launched.assert_ends(1, "node1 did not start")
    assert "-m" in launched.log()
