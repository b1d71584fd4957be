"""Fixtures for the tests that put real memcached clients in front of Hearth."""

import subprocess

import pytest

from harness import TIMEOUT


@pytest.fixture
def sasl_server(start, tmp_path):
    """A server that admits only the user `ada`, with the password `secret`."""
    users = tmp_path / "sasldb"
    subprocess.run(["/usr/sbin/saslpasswd2", "-p", "-c", "-a", "memcached", "-f", users, "ada"],
                   input=b"secret", check=True)
    (tmp_path / "memcached.conf").write_text(f"mech_list: plain\nsasldb_path: {users}\n")
    return start("-S", env={"SASL_CONF_PATH": str(tmp_path)})


@pytest.fixture
def run(tmp_path):
    """run("program", ...) returns what the program printed, once it has exited as expected."""
    def run_program(*words, status=0):
        result = subprocess.run([str(word) for word in words], cwd=tmp_path, text=True,
                                stdin=subprocess.DEVNULL, capture_output=True, timeout=TIMEOUT)
        assert result.returncode == status, result.stdout + result.stderr
        return result.stdout
    return run_program
