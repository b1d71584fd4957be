"""hearth-memcached.service: taking over from Debian's memcached, and going back."""

import pytest
from harness import Client

OPTIONS = "/etc/memcached.conf"
TAKE_OVER = f"""hearth --config={OPTIONS} --check
                systemctl disable --now memcached
                systemctl enable --now hearth-memcached"""


def server_of(machine):
    """The name and the user of the only cache server that runs."""
    return machine.run("ps -C hearth,memcached -o comm= -o user:20=").split()


def override(machine, line, unit="hearth-memcached"):
    machine.run(f"mkdir -p /etc/systemd/system/{unit}.service.d; cd $_\n"
                f"printf '[Service]\\n{line}\\n' >override.conf; systemctl daemon-reload")


def test_after_a_take_over_restarts_and_reboots_are_warm(machine):
    machine.run(TAKE_OVER)
    machine.set("1")
    machine.run("systemctl reload hearth-memcached; systemctl restart hearth-memcached")
    machine.reboot()
    assert machine.get() == "1" and server_of(machine) == ["hearth", "memcache"]
    assert "warning" not in machine.run("journalctl -u hearth-memcached")


@pytest.mark.parametrize("reboots", [False, True])
def test_restarting_memcached_from_habit_brings_back_no_stale_value(machine, reboots):
    machine.run(TAKE_OVER)
    machine.set("1")
    machine.run("systemctl restart memcached")
    machine.set("2")
    machine.reboot() if reboots else machine.run("systemctl start hearth-memcached")
    assert machine.get() is None and server_of(machine) == ["hearth", "memcache"]


def test_memcacheds_own_file_does_not_come_back_stale_either(machine):
    override(machine, "KillSignal=SIGUSR1", "memcached")
    machine.run(f"echo '-e /run/memcached/file' >>{OPTIONS}; systemctl restart memcached")
    machine.set("1")
    # memcached refuses a file that was saved in the same second.
    machine.run("systemctl stop memcached; sleep 2; systemctl start memcached")
    assert machine.get() == "1"
    machine.run(TAKE_OVER)
    machine.set("2")
    machine.run("sleep 2; systemctl start memcached")
    assert machine.get() is None


def test_a_key_that_only_root_reads_works(machine):
    machine.run("cd /etc/ssl/private\n"
                "openssl req -x509 -newkey ed25519 -nodes -subj /CN=a -keyout key -out key\n"
                f"printf -- '-Z\\n-o ssl_chain_cert=/etc/ssl/private/key\\n' >>{OPTIONS}\n"
                + TAKE_OVER)
    assert "VERSION" in machine.run("printf 'version\\r\\nquit\\r\\n' | "
                                    "openssl s_client -quiet -connect 127.0.0.1:11211 || true")
    assert server_of(machine) == ["hearth", "memcache"]


def test_another_user_and_its_unix_socket_work(machine):
    machine.run("install -d -o www-data /var/www\n"
                f"printf -- '-u www-data\\n-s /var/www/socket\\n' >>{OPTIONS}\n" + TAKE_OVER)
    with Client(machine.path("/var/www/socket")) as client:
        client.set("a", "1")
    machine.run("systemctl restart hearth-memcached")
    with Client(machine.path("/var/www/socket")) as client:
        assert client.get("a") == b"1"
    assert machine.run("stat -c %U /var/www/socket") == "www-data\n"


def test_an_account_that_an_override_names_works(machine):
    override(machine, "User=www-data")
    machine.run(TAKE_OVER)
    machine.set("1")
    machine.run("systemctl restart hearth-memcached")
    assert machine.get() == "1" and server_of(machine) == ["hearth", "www-data"]


def test_options_of_hearths_own_go_in_an_override(machine):
    machine.run(TAKE_OVER)
    machine.set("1")
    override(machine, "Environment=\"HEARTH_OPTIONS=--no-save --http=127.0.0.1:9150\"")
    machine.run("systemctl restart hearth-memcached")
    assert machine.ask("GET /healthz HTTP/1.0", "", port=9150)[-1] == "ok"
    assert machine.run("systemctl stop hearth-memcached; ls /var/cache/hearth-memcached") == ""


def test_removing_the_package_gives_memcached_its_place_back(machine):
    machine.run(TAKE_OVER)
    assert "memcached, which is now serving again" in machine.run("apt-get remove --yes hearth")
    machine.set("1")
    machine.reboot()
    assert machine.get() is None and server_of(machine) == ["memcached", "memcache"]


def test_removing_the_package_warns_if_memcached_is_gone(machine):
    machine.run(f"{TAKE_OVER}; apt-get remove --yes memcached")
    machine.reboot()
    assert server_of(machine) == ["hearth", "memcache"]
    assert "no cache server is left" in machine.run("apt-get remove --yes hearth")
