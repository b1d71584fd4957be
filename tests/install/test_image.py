"""The container image, and the Kubernetes files' arguments when given to it."""

import json
import os
import re
import ssl
import tarfile
from pathlib import Path

import packets
import pytest
import yaml
from container import Container
from harness import HEARTH, ROOT
from installed import run
from tier import drain

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="systemd-nspawn needs root")

ARCHIVE = ROOT / "build/image/hearth.tar"
KUBERNETES = ROOT / "packaging/kubernetes"
MIB = 1 << 20
# As the charts write them, each one word. Their limit is 1.2 times -m.
GRAFANAS_ARGUMENTS = ["-m 8192", "--extended=modern,track_sizes", "-I 5m", "-c 16384", "-v",
                      "-u 11211"]


@pytest.fixture(scope="module")
def layout(tmp_path_factory):
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(path := tmp_path_factory.mktemp("layout"))
    return path


@pytest.fixture(scope="module")
def name(layout):
    [manifest] = json.loads((layout / "index.json").read_text())["manifests"]
    return manifest["annotations"]["org.opencontainers.image.ref.name"]


@pytest.fixture(scope="module")
def bundle(layout, name, tmp_path_factory):
    path = tmp_path_factory.mktemp("image") / "bundle"
    run("umoci", "unpack", "--image", f"{layout}:{name}", path)
    return path


@pytest.fixture
def start(bundle, tmp_path, cleanup):
    def start_container(*arguments, **options):
        container = Container(bundle, tmp_path, arguments, **options)
        cleanup.callback(container.stop)
        return container
    return start_container


@pytest.fixture
def volume(tmp_path):
    (path := tmp_path / "volume").mkdir()
    os.chown(path, 11211, 11211)
    return path


def fetch(container, port, path):
    with container.connect(port) as client:
        client.send(f"GET {path} HTTP/1.0\r\n\r\n")
        return client.read_to_close().decode()


def assert_fits(arguments, limit, tmp_path):
    """The server's own warning is the judge, in a mock of a cgroup with that limit."""
    def warns(limit):
        (tmp_path / "memory").mkdir(exist_ok=True)
        for file in "memory.max", "memory/memory.limit_in_bytes":
            (tmp_path / file).write_text(f"{limit}\n")
        return "cgroup" in run("unshare", "-mn", "sh", "-c",
                               f'mount --bind {tmp_path} /sys/fs/cgroup; exec "$@"', "sh", HEARTH,
                               *arguments, "-u", "root", "-e", tmp_path / "cache", "--check")
    assert not warns(limit) and warns(limit * 4 // 5)


def test_it_is_small_and_describes_itself_as_the_official_one_does(bundle):
    files = [path for path in (bundle / "rootfs").rglob("*") if path.is_file()]
    assert sum(path.stat().st_size for path in files) < 25_000_000
    config = json.loads((bundle / "config.json").read_text())
    assert config["process"]["user"] == {"uid": 11211, "gid": 11211}
    assert config["annotations"]["org.opencontainers.image.exposedPorts"] == "11211/tcp"


@pytest.mark.parametrize("words", ["-m 96", "memcached -m 96"])
def test_it_serves_confined_with_or_without_the_programs_name(start, words):
    container = start(*words.split())
    with container.connect() as client:
        client.set("a", "1")
        stats = client.stats()
    assert (stats["pid"], stats["curr_items"], stats["limit_maxbytes"]) == (1, 1, 96 * MIB)
    assert "ignoring" not in container.log()

    process = Path(f"/proc/{container.pid}")
    assert "\nUid:\t11211\t11211\t" in (process / "status").read_text()
    assert os.statvfs(process / "root").f_flag & os.ST_RDONLY
    assert not any("io_uring" in os.readlink(path) for path in (process / "fd").iterdir())


def test_it_has_every_feature(start, volume):
    run("openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=localhost",
        "-keyout", volume / "key", "-out", volume / "key")
    run("sh", "-c", f"echo secret | /usr/sbin/saslpasswd2 -pc -a memcached -u a -f {volume}/db ann")
    (volume / "memcached.conf").write_text("sasldb_path: /data/db\n")
    run("chown", "-R", "11211", volume)
    container = start("-S", "-Z", "-l", "localhost", "--http=localhost:9150",
                      "-o", "ssl_chain_cert=/data/key,drop_privileges",
                      volumes={"/data": volume}, env=["SASL_CONF_PATH=/data"])
    with container.connect() as client:
        client.socket = ssl.create_default_context(cafile=volume / "key").wrap_socket(
            client.socket, server_hostname="localhost")
        client.send(packets.request(0x21, b"PLAIN", value=b"\0ann@a\0secret"))
        assert packets.response(client)[1] == 0
    assert fetch(container, 9150, "/healthz").endswith("ok\n")


def test_the_statefulset_starts_passes_its_probes_and_restarts_warm(start, name, volume, tmp_path):
    service, statefulset = yaml.safe_load_all((KUBERNETES / "statefulset.yaml").read_text())
    [spec] = statefulset["spec"]["template"]["spec"]["containers"]
    ports = {port["name"]: port["containerPort"] for port in spec["ports"]}
    assert ports == {port["name"]: port["port"] for port in service["spec"]["ports"]}
    assert spec["image"] == name
    limit = int(re.fullmatch(r"(\d+)Mi", spec["resources"]["limits"]["memory"])[1])
    assert_fits(spec["args"], limit * MIB, tmp_path)

    for expected in None, b"1":
        container = start(*spec["args"], volumes={spec["volumeMounts"][0]["mountPath"]: volume})
        for probe in "startupProbe", "readinessProbe", "livenessProbe":
            request = spec[probe]["httpGet"]
            assert " 200 " in fetch(container, ports[request["port"]], request["path"])
        with container.connect(ports["memcache"]) as client:
            assert client.get("a") == expected
            client.set("a", "1")
        container.stop()


def test_grafanas_persistence_keeps_chunks_on_the_volume(start, volume):
    arguments = [word + ",ext_path=/data/file:128M,ext_wbuf_size=16" * word.startswith("--extended")
                 for word in GRAFANAS_ARGUMENTS]
    chunk = os.urandom(1_500_000)
    with start(*arguments, volumes={"/data": volume}).connect() as client:
        client.set("chunk", chunk)
        drain(client)
        assert client.get("chunk") == chunk
    assert (volume / "file").stat().st_size == 128 * MIB


def test_grafanas_charts_start_it_and_store_their_chunks(start, name, tmp_path):
    image = yaml.safe_load((KUBERNETES / "grafana-values.yaml").read_text())["memcached"]["image"]
    assert "{repository}:{tag}".format(**image) == name
    assert_fits(GRAFANAS_ARGUMENTS, 8192 * MIB * 6 // 5, tmp_path)

    chunk = os.urandom(1_500_000)
    with start(*GRAFANAS_ARGUMENTS).connect() as client:
        client.set("chunk", chunk)
        assert client.get("chunk") == chunk
        settings = client.stats("settings")
    assert (settings["maxbytes"], settings["maxconns"]) == (8192 * MIB, 16384)
