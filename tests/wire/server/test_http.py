"""--http: its routes, its login, its limits, and what Chromium makes of its page."""

import base64
import contextlib
import html
import json
import os
import re
import resource
import shutil
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from harness import HOST, TIMEOUT, Client, poll, run_hearth
from web import fetch, metrics

pytestmark = pytest.mark.skipif("--http" not in run_hearth("-h").stdout, reason="built without it")

PRIVATE_ROUTES = ["/", "/metrics", "/status.json", "/no-such-route"]
MARKUP = "<img/src=x/onerror=document.title='run'></script>\"\\&amp;é"
CLIENTS_MAX = 16


def basic(credentials):
    return "Basic " + base64.b64encode(credentials.encode()).decode()


def make_hot(client, key):
    client.set(key, "value")

    def is_hot():
        client.ask(f"mg {key}\r\n" * 200 + "mn\r\n", "MN\r\n")
        return "bytes_1_per_second" in client.stats("hotkeys")
    poll(is_hot)


# ---- Starting ----

def test_the_library_is_loaded_only_when_asked_for(server, start_http):
    assert "microhttpd" not in Path(f"/proc/{server.pid}/maps").read_text()
    assert "microhttpd" in Path(f"/proc/{start_http().pid}/maps").read_text()


@pytest.mark.parametrize("address", ["9150", ":9150", HOST, f"{HOST}:0", f"{HOST}:65536", "::1:80",
                                     "[]:80", "a" * 2000 + ":80"], ids=lambda text: text[:20])
def test_a_bad_address_is_refused(port, address):
    result = run_hearth("-u", "nobody", "-l", HOST, "-p", port, "--http", address)
    assert result.returncode == os.EX_USAGE
    assert "expected an address and a port" in result.stderr


def test_the_address_is_logged(start_http, port):
    server = start_http()
    poll(lambda: f"listening on http://{HOST}:{port}/\n" in server.log())


def test_a_port_in_use_is_refused(server, port):
    result = run_hearth("-u", "nobody", "-l", HOST, "-p", port, f"--http={HOST}:{server.port}")
    assert result.returncode == os.EX_OSERR
    assert f"--http: cannot listen on {HOST}:{server.port}" in result.stderr


@pytest.mark.unsanitized
def test_it_works_under_the_seccomp_filter(start_http, port):
    start_http("-o", "drop_privileges")
    assert [fetch(port, path).status for path in PRIVATE_ROUTES] == [200, 200, 200, 404]
    assert metrics(port)["memcached_process_resident_memory_bytes"] > 0


def test_it_stops_with_clients_connected_and_frees_its_port(start_http, port, cleanup):
    server = start_http()
    silent, halfway = (cleanup.enter_context(Client((HOST, port))) for _ in range(2))
    halfway.send("GET /metrics HTTP/1.1\r\nHost:")
    assert fetch(port, "/healthz").status == 200  # so the two have been accepted
    server.stop()
    assert silent.read_to_close() == halfway.read_to_close() == b""
    start_http()
    assert fetch(port, "/healthz").status == 200


# ---- Routes ----

def test_routes_are_read_only(start_http, port):
    start_http()
    assert fetch(port, "/healthz").text == "ok\n"
    head = fetch(port, "/", "HEAD")
    assert (head.status, head.getheader("Content-Type")) == (200, "text/html; charset=utf-8")
    assert head.getheader("Content-Security-Policy").startswith("default-src 'none'")
    assert [fetch(port, "/", method).status for method in ("POST", "PUT", "DELETE")] == [405] * 3
    assert "<b>" not in fetch(port, "/<b>").text


# ---- Logins, and key names ----

def assert_needs_login(port, right):
    user = right.split(":")[0]
    wrong = [None, "Basic", "Basic !", basic(user), basic(user + ":"), basic(right + "x"),
             basic(right + "\0"), basic(right + "x" * 5000), basic(right).replace("Basic", "Other")]
    assert fetch(port, "/healthz").status == 200
    for path in PRIVATE_ROUTES:
        for authorization in wrong:
            response = fetch(port, path, authorization=authorization)
            assert response.status == 401, (path, authorization)
            assert response.getheader("WWW-Authenticate").startswith("Basic ")
    statuses = [fetch(port, path, authorization=basic(right)).status for path in PRIVATE_ROUTES]
    assert statuses == [200, 200, 200, 404]


def test_an_auth_file_guards_every_route_but_healthz(start_http, port, tmp_path):
    users = tmp_path / "users"
    users.write_text("ann:one two\n")
    server = start_http("-Y", users)
    assert_needs_login(port, "ann:one two")
    users.write_text("ann:three\n")
    server.process.send_signal(signal.SIGHUP)
    poll(lambda: fetch(port, "/", authorization=basic("ann:one two")).status == 401)


@pytest.mark.skipif("sasl" not in run_hearth("-h").stdout, reason="built without SASL")
def test_sasl_guards_every_route_but_healthz(start_http, port, tmp_path):
    database = tmp_path / "sasldb"
    subprocess.run(["/usr/sbin/saslpasswd2", "-p", "-c", "-a", "memcached", "-f", database, "cy"],
                   input=b"three", check=True)
    (tmp_path / "memcached.conf").write_text(f"sasldb_path: {database}\n")
    start_http("-S", env={"SASL_CONF_PATH": str(tmp_path)})
    assert_needs_login(port, "cy:three")


def test_no_route_names_a_key_if_dumps_are_off(start_http, port):
    make_hot(start_http("-X").connect(), "secret")
    assert json.loads(fetch(port, "/status.json").text)["hot_by_bytes"]
    for path in PRIVATE_ROUTES:
        assert "secret" not in fetch(port, path).text


# ---- Limits ----

def test_idle_clients_make_way_for_new_ones(start_http, port, cleanup):
    start_http()
    idlers = [cleanup.enter_context(Client((HOST, port))) for _ in range(3 * CLIENTS_MAX)]
    assert fetch(port, "/healthz").status == 200
    for idler in idlers[:2 * CLIENTS_MAX]:
        idler.socket.settimeout(5)  # sooner than their own time runs out
        assert idler.read_to_close() == b""


@pytest.mark.unsanitized  # it takes 10 s
def test_a_client_that_never_finishes_is_dismissed(start_http, port):
    start_http()
    with Client((HOST, port)) as client:
        client.send("GET /")

        def is_closed():
            try:
                client.send("a")
            except ConnectionError:
                return True
        poll(is_closed, 20)


@pytest.mark.parametrize("request_bytes", [
    b"GET / HTTP/1.1\r\nCookie: " + b"a" * 100000,
    b"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 99999999999\r\n\r\n",
    b"\x16\x03\x01\x00 \xff\r\n\r\n",
], ids=["long header", "long body", "not http"])
def test_a_bad_request_ends_only_its_own_connection(start_http, port, request_bytes):
    start_http()
    with Client((HOST, port)) as client, contextlib.suppress(ConnectionError):
        client.send(request_bytes)
        assert b" 200 " not in client.read_to_close()
    assert fetch(port, "/healthz").status == 200


def test_it_answers_once_descriptors_are_to_be_had_again(start_http, port):
    server = start_http()
    assert fetch(port, "/healthz").status == 200  # it has finished starting
    limit = resource.prlimit(server.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(server.pid, resource.RLIMIT_NOFILE, (3, limit[1]))
    with Client((HOST, port)) as client:
        client.send("GET /healthz HTTP/1.0\r\n\r\n")
        client.socket.settimeout(0.3)
        with pytest.raises(socket.timeout):
            client.socket.recv(1)
        client.socket.settimeout(TIMEOUT)
        resource.prlimit(server.pid, resource.RLIMIT_NOFILE, limit)
        assert client.read_to_close().endswith(b"ok\n")


# ---- The page ----

def render(address, profile, *more):
    """The page's elements, after a few seconds of its own time."""
    words = [shutil.which("chromium") or "chromium", "--headless", "--disable-gpu",
             "--disable-quic", "--no-first-run", "--disable-background-networking",
             "--disable-component-update", "--disable-sync", f"--user-data-dir={profile}",
             f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {HOST}",
             "--virtual-time-budget=3500", "--dump-dom", *more, address]
    if os.geteuid() == 0:
        words.append("--no-sandbox")
    page = subprocess.run(words, capture_output=True, text=True, check=True, timeout=2 * TIMEOUT)
    return page.stdout.split("<script>")[0]


@pytest.mark.unsanitized
def test_chromium_draws_the_page_and_markup_in_a_key_stays_text(start_http, port, tmp_path):
    (tmp_path / "users").write_text("ann:one\n")
    flash = f"ext_path={tmp_path}/flash:4m,ext_page_size=2"
    client = start_http("-Y", tmp_path / "users", "-o", flash).connect()
    client.set("login", "ann one")
    make_hot(client, MARKUP)
    page = render(f"http://ann:one@{HOST}:{port}/", tmp_path / "profile", "--window-size=375,800")

    def inside(tag, name):
        return re.search(f'id="{name}".*?>(.*?)</{tag}>', page, re.S)[1]

    assert inside("span", "state") == "live"
    assert inside("output", "items") == "1"
    assert inside("svg", "traffic").count("<polyline") == 3
    # A plot is drawn at the width that it has, not shrunk to it. A window has at least 500 px.
    assert 250 < int(re.search(r'id="traffic".*?viewBox="0 0 (\d+)', page)[1]) < 500
    assert "100% now" in inside("svg", "curve")
    assert ">All<" in inside("section", "classes")
    for ranking in ("hot-by-requests", "hot-by-bytes"):
        assert f">{html.escape(MARKUP, quote=False)}</div>" in inside("section", ranking)
    assert inside("span", "where") == f"{socket.gethostname()}:{client.socket.getpeername()[1]}"
    assert f"<title>{inside('span', 'where')} · Hearth</title>" in page
    assert '<div id="warming" hidden' in page
    assert inside("span", "flash-counts").startswith("0 values in ")


@pytest.mark.unsanitized
def test_the_page_shows_how_far_warming_has_come(start_http, port, server, tmp_path):
    server.connect().set("a", "1")
    warming = start_http(f"--warm-from={HOST}:{server.port}")
    poll(lambda: warming.stats("hearth")["warm_state"] == "done")
    page = render(f"http://{HOST}:{port}/", tmp_path / "profile")
    assert '<div id="warming">' in page and ">Warming: done<" in page
    assert ">1 of 1 items copied · 0 skipped" in page and 'value="1"></progress>' in page
    assert metrics(port)["hearth_warm_copied_items"] == 1
