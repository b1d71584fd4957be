"""Runs a script once for each allocation and system call that the server makes, failing that one.

The server may refuse to start, drop a client or refuse a request. It may not crash, hang, leak,
answer wrongly, damage its cache, stay broken or admit an intruder. See also tests/faults/.
"""

import base64
import contextlib
import hmac
import itertools
import mmap
import os
import random
import re
import signal
import socket
import ssl
import subprocess
import tempfile
import traceback
from pathlib import Path

import pytest

import packets
from harness import HEARTH, HOST, SANITIZED, SANITIZER_REPORT, TIMEOUT, Client, poll, run_hearth

# Only ./dev soak tries every fault. Otherwise a sanitized server, which is slow to start, gets a
# sample, and so do the libraries, which allocate thousands of times.
IS_SOAK = "SOAK_SECONDS" in os.environ
STRIDE = 7 if SANITIZED and not IS_SOAK else 1
LIBRARY_STRIDE = 1 if IS_SOAK else 13 * STRIDE

LARGE = random.Random(0).randbytes(300_000)
KEPT = b"VA 30000\r\n%b\r\n" % LARGE[:30_000]
MANY_SETS = b"".join(b"ms %x 0 q\r\n\r\n" % key for key in range(8000))
DATAGRAM_HEADER = b"\0\1\0\0\0\1\0\0"
SASL_LIST, SASL_START, SASL_STEP = 0x20, 0x21, 0x22
OK, DENIED, CONTINUE = 0x00, 0x20, 0x21


class Refused(Exception):
    pass


SETBACKS = ConnectionError, ssl.SSLError, Refused


class Run:
    """One life of the faulty server."""

    def __init__(self, fault, arguments, address, login=b"", tls=None, env=None, cwd=None):
        self.fault = fault
        self.address = address
        self.login = login
        self.tls = tls
        self.output = tempfile.TemporaryFile("a+b")
        self.process = subprocess.Popen(
            [HEARTH.with_name("hearth-faulty"), "-uroot", "-v", "-t2", "-m8", *map(str, arguments)],
            env=os.environ | {"FAIL": fault} | (env or {}), cwd=cwd,
            stdout=self.output, stderr=self.output)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self.output.close()

    def log(self):
        return os.pread(self.output.fileno(), 1 << 20, 0).decode()

    def has_failed(self):
        return f"failing {self.fault}\n" in self.log()

    def starts(self):
        poll(lambda: self.process.poll() is not None or self.is_ready())
        return self.process.poll() is None

    def is_ready(self):
        # The fault may be in writing the very line that is awaited.
        return "is ready" in self.log() or (self.fault.startswith("write:") and self.has_failed())

    def connect(self):
        client = Client(self.address, self.tls)
        if self.login:
            expect(client, self.login, b"STORED\r\n")
        return client

    def play(self, *steps):
        """There is only one fault, so only one step may fail, and only once."""
        excused = False
        for step in steps:
            try:
                step(self)
            except SETBACKS:
                assert self.has_failed() and not excused
                excused = True
                step(self)

    def finish(self):
        """Returns whether the server says that all went well."""
        self.process.send_signal(signal.SIGTERM)
        status = self.process.wait(TIMEOUT)
        log = self.log()
        assert not SANITIZER_REPORT.search(log), log
        if status != 0:
            last_words = re.findall("^hearth: (.*)", log, re.MULTILINE)[-1]
            assert self.has_failed() and status >= os.EX_USAGE, log
            assert re.search("cannot|out of memory|allocation failure|in use", last_words), log
        return status == 0


def expect(client, request, reply):
    first_line = client.ask(request)
    if first_line.startswith((b"SERVER_ERROR out of memory", b"WATCHER_FAILED")):
        raise Refused
    assert reply.startswith(first_line)
    is_right = client.read(len(reply) - len(first_line)) == reply[len(first_line):]
    assert is_right


# ---- Steps ----

def store_in_parts(run):
    with run.connect() as client:
        expect(client, b"mn\r\nms kept 30", b"MN\r\n")
        expect(client, b"000\r\n%b\r\nms medium 9000\r\n%b" % (LARGE[:30_000], LARGE[:4000]),
               b"HD\r\n")
        expect(client, LARGE[4000:9000] + b"\r\n", b"HD\r\n")
        expect(client, b"mg kept v\r\n", KEPT)


def upload_and_read_slowly(run):
    with run.connect() as client:
        expect(client, b"ms large %d\r\n%b\r\n" % (len(LARGE), LARGE), b"HD\r\n")
        expect(client, b"mg large v\r\n" * 3, b"VA %d\r\n%b\r\n" % (len(LARGE), LARGE) * 3)


def write_far_ahead(run):
    with run.connect() as client:
        expect(client, b"mg large v\r\n" + b"mg %b q\r\n" % (b"k" * 200) * 2000 + b"mn\r\n",
               b"VA %d\r\n%b\r\nMN\r\n" % (len(LARGE), LARGE))


def grow_the_index(run):
    with run.connect() as client:
        expect(client, MANY_SETS + b"mn\r\n", b"MN\r\n")
        assert client.stats("hearth")["index_rebuilds"] > 0 or run.has_failed()


def administer(run):
    with run.connect() as watcher, run.connect() as client:
        expect(watcher, b"watch mutations\r\n", b"OK\r\n")
        expect(client, b"ms a:b 1\r\nx\r\n", b"HD\r\n")
        assert b"key=a" in watcher.read_line()
        for command in "stats", "stats conns", "stats detail dump", "stats sizes":
            if not client.ask(command + "\r\n", until="\n").startswith(b"END"):
                client.read_until("END\r\n")
        # After a fault while it opened, the cache does without the room to grow.
        assert client.ask("cache_memlimit 32\r\n") == b"OK\r\n" or run.has_failed()
        expect(client, b"cache_memlimit 8\r\n", b"OK\r\n")


def ask_by_datagram(run):
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.connect(run.address)
        udp.settimeout(0.1)

        def is_answered():
            udp.send(DATAGRAM_HEADER + b"mg medium s\r\n")
            try:
                return udp.recv(100) == DATAGRAM_HEADER + b"HD s9000\r\n"
            except TimeoutError:
                return False
        poll(is_answered)


def scrape(run):
    with Client(run.http_address) as client:
        client.send("GET /metrics HTTP/1.0\r\n\r\n")
        if b"memcached_up 1" not in client.read_to_close():
            raise Refused


def reload_passwords(run):
    run.process.send_signal(signal.SIGHUP)
    poll(lambda: "users" in run.log().partition("is ready")[2] or run.has_failed())


# ---- Steps with TLS ----

def greet(run):
    with run.connect() as client:
        expect(client, b"mn\r\n", b"MN\r\n")


def greet_with_tls_1_2(run):
    with Client(run.address, run.older_tls) as client:
        expect(client, b"mn\r\n", b"MN\r\n")


def intrude_without_a_certificate(run):
    for tls in run.intruders:
        with pytest.raises(SETBACKS), Client(run.address, tls) as client:
            client.ask("mn\r\n")


def refresh_certificates(run):
    with run.connect() as client:
        reply = client.ask("refresh_certs\r\n")
    if reply.startswith(b"Error "):
        raise Refused
    assert reply == b"OK\r\n"


# ---- Steps with SASL ----

def ask_binary(client, opcode, key=b"", extras=b"", value=b""):
    """Returns the status and the value."""
    client.send(packets.request(opcode, key, extras, value))
    return packets.response(client)[1::2]


def offer_password(client, mechanism, user, password):
    if mechanism == b"PLAIN":
        return ask_binary(client, SASL_START, mechanism, value=b"\0%b\0%b" % (user, password))[0]
    status, challenge = ask_binary(client, SASL_START, mechanism)
    if status != CONTINUE:
        return status
    answer = b"%b %b" % (user, hmac.new(password, challenge, "md5").hexdigest().encode())
    return ask_binary(client, SASL_STEP, mechanism, value=answer)[0]


def log_in(run):
    for mechanism in run.mechanisms:
        with run.connect() as client:
            if (ask_binary(client, SASL_LIST)[0] == DENIED or
                    offer_password(client, mechanism, b"user", b"secret") == DENIED):
                raise Refused
            assert ask_binary(client, packets.SET, b"k", bytes(8), mechanism) == (OK, b"")
            assert ask_binary(client, packets.GET, b"k") == (OK, mechanism)


def intrude_without_a_password(run):
    guesses = [(b"user", b"wrong"), (b"user", b""), (b"nobody", b"secret")]
    for mechanism, guess in [*itertools.product(run.mechanisms, guesses),
                             (b"ANONYMOUS", guesses[0])]:
        with run.connect() as client:
            assert offer_password(client, mechanism, *guess) == DENIED
            assert ask_binary(client, packets.GET, b"k")[0] == DENIED


def scrape_behind_a_login(run):
    def is_served(token):
        with Client(run.http_address) as client:
            client.send(b"GET /metrics HTTP/1.0\r\nAuthorization: Basic %b\r\n\r\n"
                        % base64.b64encode(token))
            return b"memcached_up 1" in client.read_to_close()
    assert not is_served(b"user:wrong")
    if not is_served(b"user:secret"):
        raise Refused


# ---- Scripts ----

@pytest.fixture
def directory(cleanup):
    return Path(cleanup.enter_context(tempfile.TemporaryDirectory(dir="/dev/shm")))


@pytest.fixture
def on_the_network(directory, free_port):
    port, http_port = free_port(), free_port()
    arguments = ["-l", HOST, "-p", port, "-U", port, f"--http={HOST}:{http_port}", "-D:", "-r",
                 "-otrack_sizes", "-P", directory / "pid"]

    def script(fault):
        with Run(fault, arguments, (HOST, port)) as run:
            run.http_address = HOST, http_port
            if run.starts():
                run.play(store_in_parts, ask_by_datagram, scrape, administer)
            run.finish()
            return run.log()
    return script


@pytest.fixture
def behind_a_login(directory):
    (directory / "users").write_text("user:secret\n")
    path = directory / "socket"

    def script(fault):
        with Run(fault, ["-s", path, "-Y", directory / "users"], path,
                 login=b"set login 0 0 11\r\nuser secret\r\n") as run:
            if run.starts():
                run.play(reload_passwords, upload_and_read_slowly, write_far_ahead, grow_the_index)
            run.finish()
            return run.log()
    return script


@pytest.fixture
def over_a_restart(directory, start):
    file, path = directory / "cache", directory / "socket"
    server = start("-e", file)
    server.connect().set("kept", "old")
    server.connect().set("large", LARGE)
    server.stop()
    saved = file.read_bytes()

    def script(fault):
        file.write_bytes(saved)
        with Run(fault, ["-s", path, "-e", file], path) as run:
            served = run.starts()
            if served:
                run.play(store_in_parts)
            was_calm = served and not run.has_failed()
            is_saved = run.finish()
            log = run.log()
        if was_calm:
            server = start("-e", file)
            value = server.connect().get("kept")
            server.stop()
            assert value == LARGE[:30_000] or (value is None and not is_saved), log
        return log
    return script


@pytest.fixture
def while_warming(directory, server):
    path = directory / "socket"
    server.connect().set("large", LARGE)

    def await_copy(run):
        with run.connect() as client:
            poll(lambda: client.stats("hearth")["warm_state"] != "copying")
            value = client.get("large")
        is_right = value == LARGE or (value is None and run.has_failed())
        assert is_right

    def script(fault):
        with Run(fault, ["-s", path, f"--warm-from={HOST}:{server.port}"], path) as run:
            if run.starts():
                run.play(await_copy)
            run.finish()
            return run.log()
    return script


@pytest.fixture
def with_tls(pki, free_port):
    def context(identity, version=ssl.TLSVersion.TLSv1_3):
        made = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        made.load_verify_locations(pki / "ca.crt")
        if identity:
            made.load_cert_chain(pki / f"{identity}.crt", pki / f"{identity}.key")
        made.maximum_version = version
        return made

    port = free_port()
    arguments = ["-l", HOST, "-p", port, "-Z", "-ossl_verify_mode=2,ssl_session_cache",
                 "-ossl_chain_cert=server.crt,ssl_key=server.key,ssl_ca_cert=ca.crt"]
    tls, older_tls = context("client"), context("client", ssl.TLSVersion.TLSv1_2)
    intruders = [context(None), context("stranger"), context("stranger", ssl.TLSVersion.TLSv1_2)]

    def launch(fault, **env):
        run = Run(fault, arguments, (HOST, port), tls=tls, env=env, cwd=pki)
        run.older_tls, run.intruders = older_tls, intruders
        return run
    return launch, [intrude_without_a_certificate, store_in_parts, greet_with_tls_1_2,
                    refresh_certificates, intrude_without_a_certificate, greet]


def with_sasl(directory, free_port, mechanisms, **variables):
    if "sasl" not in run_hearth("-h").stdout:
        pytest.skip("built without SASL")
    subprocess.run(["/usr/sbin/saslpasswd2", "-p", "-c", "-a", "memcached", "-f", directory / "db",
                    "other" if variables else "user"], input=b"secret", check=True)
    (directory / "memcached.conf").write_text(f"sasldb_path: {directory}/db\n")
    path, http_port = directory / "socket", free_port()

    def launch(fault, **env):
        run = Run(fault, ["-s", path, "-S", f"--http={HOST}:{http_port}"], path,
                  env=env | variables | {"SASL_CONF_PATH": directory})
        run.mechanisms, run.http_address = mechanisms, (HOST, http_port)
        return run
    return launch, [intrude_without_a_password, log_in, scrape_behind_a_login]


@pytest.fixture
def with_a_sasldb(directory, free_port):
    return with_sasl(directory, free_port, [b"PLAIN", b"CRAM-MD5"])


@pytest.fixture
def with_sasl_passwords(directory, free_port):
    (directory / "users").write_text("user:secret\n")
    return with_sasl(directory, free_port, [b"PLAIN"], MEMCACHED_SASL_PWDB=directory / "users")


# ---- Trying each fault ----

LIBRARY_SCRIPTS = ["with_tls", "with_a_sasldb", "with_sasl_passwords"]


class Countdown:
    """Chooses an allocation to fail in a running server: see tests/faults/libraries.h."""

    def __init__(self, path):
        self.path = path
        path.write_bytes(bytes(8))
        with path.open("r+b") as file:
            self.word = memoryview(mmap.mmap(file.fileno(), 8)).cast("q")

    def set(self, value):
        """Returns what was left."""
        left, self.word[0] = self.word[0], value
        return left


@pytest.fixture
def countdown(directory):
    return Countdown(directory / "countdown")


def try_faults(name, script, stride, needed):
    called = dict(re.findall(r"^called (\w+) ([1-9]\d*)", script("nothing"), re.MULTILINE))
    assert {"calloc", "mmap", "pthread_create", *needed} <= set(called)

    faults, mishandled = 0, []
    for place, function in enumerate(called):
        for ordinal in itertools.count(1 + place % stride, stride):
            if stride > 1 and ordinal > int(called[function]):
                break
            fault = f"{function}:{ordinal}"
            try:
                if f"failing {fault}\n" not in script(fault):
                    break
            except Exception:
                mishandled.append(f"FAIL={fault}: {traceback.format_exc(limit=-2)}")
                break
            faults += 1
    print(f"{name}: {faults} faults in {len(called)} functions")
    assert not mishandled, "\n".join(mishandled)


@pytest.mark.parametrize("name", ["on_the_network", "behind_a_login", "over_a_restart",
                                  "while_warming"])
def test_any_call_may_fail(request, name):
    try_faults(name, request.getfixturevalue(name), STRIDE, ["recv", "send"])


@pytest.mark.parametrize("name", LIBRARY_SCRIPTS)
def test_any_call_may_fail_with_a_library(request, name):
    launch, steps = request.getfixturevalue(name)

    def script(fault):
        with launch(fault) as run:
            if run.starts():
                run.play(*steps)
            run.finish()
            return run.log()
    try_faults(name, script, LIBRARY_STRIDE, ["openssl" if name == "with_tls" else "sasl"])


@pytest.mark.parametrize("name", LIBRARY_SCRIPTS)
def test_any_allocation_in_a_library_may_fail(request, countdown, name):
    """One at a time, and then all at once. One server meets them all, so that damage adds up."""
    launch, steps = request.getfixturevalue(name)
    with launch("nothing", COUNTDOWN=countdown.path) as run:
        assert run.starts()
        run.play(*steps)
        for step in dict.fromkeys(steps):
            faults = 0
            for ordinal in itertools.count(1, LIBRARY_STRIDE):
                countdown.set(ordinal)
                with contextlib.suppress(*SETBACKS):
                    step(run)
                left = countdown.set(0)
                assert run.process.poll() is None, f"{step.__name__}:{ordinal}\n{run.log()[-3000:]}"
                if left > 0:
                    break
                faults += 1
            print(f"{name}: {faults} allocations in {step.__name__}")
            assert faults > 0

            countdown.set(-1)
            for _ in range(10):
                with contextlib.suppress(*SETBACKS):
                    step(run)
            countdown.set(0)
            run.play(*steps)
        assert run.finish()


@pytest.mark.skipif(not IS_SOAK, reason="a long check, since few faults can do this")
@pytest.mark.parametrize("victim", ["the refresh", "the next handshake"])
def test_a_fault_does_not_spoil_fresh_certificates(with_tls, countdown, victim):
    launch, _ = with_tls
    with launch("nothing", COUNTDOWN=countdown.path) as run:
        assert run.starts()
        for ordinal in itertools.count(1):
            with run.connect() as admin, contextlib.suppress(ConnectionError, ssl.SSLError):
                admin.expect("mn\r\n", "MN\r\n")
                countdown.set(ordinal if victim == "the refresh" else 0)
                admin.ask("refresh_certs\r\n")
                if victim == "the next handshake":
                    countdown.set(ordinal)
                    greet(run)
            left = countdown.set(0)
            greet(run)
            if left > 0:
                break
        assert ordinal > 1 and run.finish()


# ---- Clients that die ----

def kill_owner_of(clients):
    """Hands the connections to another process, and kills that."""
    owner = subprocess.Popen(["sleep", str(TIMEOUT)],
                             pass_fds=[client.socket.fileno() for client in clients])
    for client in clients:
        client.close()
    owner.kill()
    assert owner.wait() == -signal.SIGKILL


def test_killed_clients_leave_nothing_behind(free_port):
    port, cuts = free_port(), random.Random(0)
    value = LARGE[::-1]
    stores = [b"set k 0 0 %d\r\n%b\r\n" % (len(value), value),
              b"ms k %d MA\r\n%b\r\n" % (len(value), value),
              packets.request(packets.SET, b"k", bytes(8), value)]
    reads = [b"get k\r\n", b"mg k v\r\n", packets.request(packets.GET, b"k")]

    with Run("nothing", ["-l", HOST, "-p", port, "-m32"], (HOST, port)) as run:
        assert run.starts()
        with run.connect() as survivor:
            survivor.set("k", LARGE)
            doomed = []
            for store, read in zip(stores, reads):
                for length in 1, 9, 30, 5000, cuts.randrange(20_000, len(value)), len(store) - 1:
                    doomed.append(run.connect())
                    doomed[-1].send(store[:length])
                doomed.append(run.connect())
                doomed[-1].send(read * 100)
                doomed[-1].read(cuts.randrange(len(value)))

            def states():
                return list(survivor.stats("conns").values())
            poll(lambda: states().count("conn_mwrite") == len(reads) and "conn_nread" in states())
            assert survivor.stats("hearth")["parked_bytes"] > 0

            kill_owner_of(doomed)
            poll(lambda: survivor.stats()["curr_connections"] == 1)
            assert survivor.stats()["read_buf_bytes"] == 0
            is_unchanged = survivor.get("k") == LARGE
            assert is_unchanged
        assert run.finish()
