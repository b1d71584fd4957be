"""The systemd units: what systemd makes of them, and their commands run by hand.

tests/systemd has them under a live systemd.
"""

import os
import re
import signal
import urllib.request
from pathlib import Path

import pytest
from harness import HOST, MEMCACHED, TIMEOUT, Server, poll, reserve_port, strace
from installed import run, unit_setting

UNITS = ["hearth.service", "hearth@.service", "hearth-memcached.service"]
DEBIANS_CONFIGURATION = Path("/usr/share/memcached/memcached.conf.default")


@pytest.fixture
def port(cleanup):
    return cleanup.enter_context(reserve_port()).getsockname()[1]


@pytest.fixture
def start_unit(usr, tmp_path, port, cleanup):
    """Runs a unit's command with tmp_path as its root, and with the given file as its options.

    Only the file's port, account and paths are changed, to ones that a test may use.
    """
    def start(unit, configuration):
        binary, *words = unit_setting(usr, unit, "ExecStart")[0].split()
        words = [word.replace("/", f"{tmp_path}/", 1) for word in words]
        path = Path(next(word for word in words if "--config=" in word).split("=")[1])
        for directory in path.parent, Path(words[words.index("-e") + 1]).parent, "run/memcached":
            (tmp_path / directory).mkdir(parents=True, exist_ok=True)
        path.write_text(configuration.replace("-p 11211", f"-p {port}")
                        .replace("-u memcache", "-u root").replace("/var/run", f"{tmp_path}/run"))

        # The harness would add an address, which here is for the file to give.
        assert f"\n-l {HOST}\n" in configuration
        script = tmp_path / "start"
        script.write_text(f"#!/bin/sh\nexec {usr.parent}{binary} -u root {' '.join(words)}\n")
        script.chmod(0o755)
        server = Server(binary=script, address=(HOST, port))
        cleanup.callback(server.stop)
        return server
    return start


@pytest.mark.parametrize("unit, exposure", zip(UNITS, [20, 20, 35]))
def test_systemd_accepts_the_unit_and_finds_it_confined(usr, tmp_path, unit, exposure):
    text = (usr / "lib/systemd/system" / unit).read_text()
    path = tmp_path / unit.replace("@", "@instance")
    path.write_text(re.sub("(?<=[=+])/usr/", f"{usr}/", text))
    assert path.name not in run("systemd-analyze", "verify", "--man=no", path)
    run("systemd-analyze", "security", "--offline=yes", f"--threshold={exposure}", path)


@pytest.mark.parametrize("unit", UNITS)
def test_the_unit_prepares_for_the_very_command_that_it_starts(usr, unit):
    [before], [command] = (unit_setting(usr, unit, name) for name in ["ExecStartPre", "ExecStart"])
    assert before == f"+/usr/libexec/hearth/prepare %N {command}"


def test_the_service_listens_on_loopback_and_restarts_warm(usr, start_unit, port):
    configuration = (usr.parent / "etc/hearth/hearth.conf").read_text()
    server = start_unit("hearth.service", configuration)
    server.connect().set("kept", "yes")
    listening = {value for name, value in server.stats("conns").items()
                 if name.endswith(":listen_addr")}
    assert listening == {f"tcp:{HOST}:{port}"}
    server.stop()
    assert "warning" not in server.log()
    assert start_unit("hearth.service", configuration).connect().get("kept") == b"yes"


def test_taking_over_from_memcached_and_going_back(start_unit, port, tmp_path, cleanup):
    def start_memcached():
        server = Server(["-l", HOST, "-p", port, "-m", 64, "-c", 500, "-I", "2m", "-F"],
                        binary=MEMCACHED, address=(HOST, port))
        cleanup.callback(server.stop, signal.SIGKILL, -signal.SIGKILL)
        return server

    def settings_of(server):
        settings = server.stats("settings")
        return [settings[name] for name in ["inter", "tcpport", "maxbytes", "maxconns",
                                            "item_size_max", "flush_enabled"]]

    memcached = start_memcached()
    expected = settings_of(memcached)
    memcached.stop(signal.SIGKILL, -signal.SIGKILL)

    configuration = DEBIANS_CONFIGURATION.read_text() + "-c 500\n-I 2m\n-F\n"
    hearth = start_unit("hearth-memcached.service", configuration)
    assert settings_of(hearth) == expected
    pid_file = tmp_path / "run/memcached/memcached.pid"
    assert int(pid_file.read_text()) == hearth.pid, "the file's -d must not detach it"
    hearth.connect().set("kept", "yes")
    hearth.stop()
    hearth = start_unit("hearth-memcached.service", configuration)
    assert hearth.connect().get("kept") == b"yes"
    hearth.stop()
    assert "warning" not in hearth.log() and not pid_file.exists()

    assert settings_of(start_memcached()) == expected


def system_calls(names):
    """Expands systemd's groups, such as @system-service."""
    calls = set()
    for name in names:
        if name.startswith("@"):
            listing = run("systemd-analyze", "syscall-filter", name)
            calls |= system_calls(re.findall(r"^ +([@\w-]+)$", listing, re.MULTILINE))
        else:
            calls.add(name)
    return calls


@pytest.mark.parametrize("has_flash", [False, True])
def test_the_units_allow_all_that_a_busy_server_does(usr, tmp_path, port, cleanup, has_flash):
    flash = f"ext_path={tmp_path}/flash:8m,ext_page_size=4,ext_item_age=0"
    key, trace = tmp_path / "key.pem", tmp_path / "trace"
    run("openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=localhost",
        "-keyout", key, "-out", key)
    for _ in ["saving", "loading"]:
        server = Server(["-l", f"notls:{HOST}", "-Z", "-U", "{port}", "-k", "-r", "-c", 5000,
                         "-e", tmp_path / "cache", "-P", tmp_path / "pid", f"--http={HOST}:{port}",
                         "-I", "2m", "-o", f"drop_privileges,ssl_chain_cert={key}",
                         *(["-U", 0, "-o", flash] if has_flash else [])],
                        binary=usr / "bin/hearth", under=strace(trace))
        cleanup.callback(server.stop)
        client = server.connect()
        client.set("large", bytes(1_500_000))
        poll(lambda: not has_flash or client.stats()["bytes"] < 1000)
        assert client.get("large") == bytes(1_500_000)
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        assert opener.open(f"http://{HOST}:{port}/metrics", timeout=TIMEOUT).read()
        os.kill(server.pid, signal.SIGHUP)
        server.stop()
        poll(lambda: re.search(rf"^{server.pid} +\+\+\+ exited", trace.read_text(), re.MULTILINE))
        text = trace.read_text()

        used = set(re.findall(r"^\d+ +(\w+)\(", text, re.MULTILINE))
        assert {"seccomp", "mlockall", "fsync"} <= used
        assert not has_flash or {"fallocate", "pwrite64", "fdatasync"} <= used
        allowed, denied = unit_setting(usr, UNITS[0], "SystemCallFilter")
        assert used <= system_calls(allowed.split()) - system_calls(denied[1:].split())
        families = unit_setting(usr, UNITS[0], "RestrictAddressFamilies")[0].split()
        assert set(re.findall(r" socket\((\w+)", text)) <= set(families)
        assert not re.search(r"PROT_WRITE\|PROT_EXEC|mprotect\(.*PROT_EXEC", text)
