"""hearth.service and its instances."""

import pytest
from harness import poll

OPTIONS = "/etc/hearth/hearth.conf"


def test_a_restart_an_upgrade_and_a_reboot_are_warm(alone):
    alone.run("echo -p 11212 -l 127.0.0.1 >/etc/hearth/b.conf; systemctl enable --now hearth@b")
    alone.set("1")
    alone.set("2", port=11212)
    for step in (lambda: alone.run(f"echo -m 128 >>{OPTIONS}; systemctl restart hearth hearth@b"),
                 lambda: alone.run("dpkg --install /hearth.deb"), alone.reboot):
        before = alone.run("systemctl show --value -p InvocationID hearth hearth@b").split()
        step()
        assert (alone.get(), alone.get(port=11212)) == ("1", "2")
        after = alone.run("systemctl show --value -p InvocationID hearth hearth@b").split()
        assert len(set(before + after)) == 4
    assert "warning" not in alone.run("journalctl -u 'hearth*'")


@pytest.mark.parametrize("folder", ["/var/cache/hearth", "/data"])
def test_a_flash_file_goes_in_the_cache_folder_or_a_writable_path(alone, folder):
    alone.run(f"echo -o ext_path={folder}/flash:64m,ext_item_age=0 >>{OPTIONS}")
    if folder == "/data":
        alone.run("install -d -o hearth /data")
        assert alone.attempt("systemctl restart hearth").returncode != 0
        alone.run("mkdir /etc/systemd/system/hearth.service.d; cd $_\n"
                  "printf '[Service]\\nReadWritePaths=/data\\n' >flash.conf\n"
                  "systemctl daemon-reload; systemctl reset-failed")
    alone.run("systemctl restart hearth")
    alone.set("x" * 1000)
    poll(lambda: "ext_page=" in "".join(alone.ask("lru_crawler metadump all")))
    alone.run("systemctl restart hearth")
    assert alone.get() == "x" * 1000
    assert "STAT get_extstore 1" in alone.ask("stats")


def test_beside_memcached_on_another_port_it_stays_warm(machine):
    machine.run(f"echo -p 11212 >>{OPTIONS}; systemctl start hearth")
    machine.set("1", port=11212)
    machine.run("systemctl stop hearth; systemctl restart memcached; systemctl start hearth")
    assert machine.get(port=11212) == "1"


def test_a_start_fails_if_the_port_is_taken(machine):
    machine.set("memcached's")
    assert machine.attempt("systemctl start hearth").returncode != 0
    poll(lambda: "Address already in use" in machine.run("journalctl -u hearth"))


def test_a_start_fails_on_a_bad_option_and_loses_nothing(alone):
    alone.set("1")
    assert alone.attempt(f"echo -t 0 >>{OPTIONS}; systemctl restart hearth").returncode != 0
    poll(lambda: "-t (--threads) takes" in alone.run("journalctl -u hearth"))
    alone.run(f"sed -i '$d' {OPTIONS}; systemctl reset-failed; systemctl restart hearth")
    assert alone.get() == "1"


def test_a_start_ends_only_with_the_load_and_the_status_tells_of_both(alone):
    alone.run(f"echo -m 1024 >>{OPTIONS}; systemctl restart hearth")
    alone.run(r"""{ seq -f $'ms %.0f 100 q\r\n'"$(printf %100s)"$'\r' 4000000; echo mn; } >/tmp/sets
                  exec 3<>/dev/tcp/127.0.0.1/11211; cat /tmp/sets >&3; read -r <&3""")
    statuses = alone.run("""status() { systemctl show --property=StatusText hearth; }
                            systemctl restart hearth &
                            while kill -0 $! 2>/dev/null; do status; done; wait $!; status""")
    for activity in "saving", "loading":
        assert f"StatusText={activity} /var/cache/hearth/cache" in statuses
    assert statuses.endswith("StatusText=serving\n")


def test_a_failed_reload_shows(alone):
    alone.run(f"echo ann:one >/etc/hearth/users; echo -Y /etc/hearth/users >>{OPTIONS}\n"
              "systemctl restart hearth; echo ann:two >/etc/hearth/users; systemctl reload hearth")
    for _ in range(2):
        assert alone.attempt("echo ann >/etc/hearth/users; systemctl reload hearth").returncode != 0
        assert "line 1 has no ':'" in alone.run("systemctl status --lines=0 --full hearth")
    assert alone.ask("set login 0 0 7", "ann two") == ["STORED"]


def test_a_key_that_the_account_cannot_read_fails_the_check(alone):
    check = f"runuser -u hearth -- hearth -e /var/cache/hearth/cache --config={OPTIONS} --check"
    alone.run("cd /etc; openssl req -x509 -newkey ed25519 -nodes -subj /CN=a -keyout key -out key\n"
              f"echo -Z -o ssl_chain_cert=/etc/key >>{OPTIONS}")
    assert "Permission denied" in alone.attempt(check).stdout
    alone.run(f"chown hearth /etc/key; {check}; systemctl restart hearth")


def test_saving_can_be_turned_off_and_on_again(alone):
    alone.set("1")
    alone.run(f"echo --no-save >>{OPTIONS}; systemctl restart hearth")
    alone.set("2")
    assert alone.run("systemctl stop hearth; ls /var/cache/hearth") == ""
    alone.run(f"sed -i '$d' {OPTIONS}; systemctl start hearth")
    assert alone.get() is None


def test_nothing_comes_back_that_another_unit_has_served_past(alone):
    alone.run("echo -p 11211 >/etc/hearth/everywhere.conf")
    units = ["hearth", "memcached", "hearth", "hearth@everywhere", "hearth-memcached", "hearth",
             "hearth-memcached", "hearth@everywhere", "memcached", "hearth@everywhere", "hearth"]
    for last, unit in zip(units, units[1:]):
        alone.set(last)
        alone.run(f"systemctl stop {last}; systemctl reset-failed; systemctl start {unit}")
        assert alone.get() is None, f"{unit} after {last}"


def test_a_purge_leaves_nothing(alone):
    alone.run("echo -p 11212 -l 127.0.0.1 >/etc/hearth/b.conf; systemctl enable --now hearth@b\n"
              "rm /etc/hearth/b.conf; dpkg --purge hearth")
    assert alone.run("find /etc /usr /var -name '*hearth*'; pgrep hearth || true") == ""
