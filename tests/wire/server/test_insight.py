"""`stats hotkeys`, `stats latency` and `stats mrc`. test_samples.c checks their arithmetic."""

import base64

from harness import poll


def hot_keys_after(client, key, ranking="requests"):
    """Reads the key until it heads the ranking."""
    def read_and_look():
        client.ask(b"mg %b b v q\r\n" % base64.b64encode(key) * 200 + b"mn\r\n", "MN\r\n")
        hot = client.stats("hotkeys")
        return f"{ranking}_1_per_second" in hot and hot
    return poll(read_and_look)


def test_a_new_server_has_nothing_to_report(client):
    assert client.stats("latency")["p99_us"] == "0.000"
    assert client.stats("hotkeys") == {}
    assert set(client.stats("mrc").values()) == {0, "0.0000"}


def test_hotkeys_tells_requests_from_bytes(client):
    client.set("large", bytes(500000))
    assert client.get("large") and client.get("large")
    client.set("user:1", "x")
    hot_keys_after(client, b"user:1")
    poll(lambda: hot_keys_after(client, b"user:1")["requests_1_key"] == "user:1")
    assert client.stats("hotkeys")["bytes_1_key"] == "large"
    client.expect("stats reset\r\n", "RESET\r\n")
    assert client.stats("hotkeys") == {}


def test_a_hot_key_cannot_forge_rows(client):
    hot = hot_keys_after(client, b"a\r\nSTAT b 1")
    assert hot.keys() == {"requests_1_key", "requests_1_per_second"}
    assert hot["requests_1_key"] == "a%0D%0ASTAT%20b%201"


def test_hot_keys_have_no_names_if_dumps_are_off(start):
    assert hot_keys_after(start("-X").connect(), b"secret").keys() == {"requests_1_per_second"}


def test_latency_samples_batches_until_a_reset(client):
    for _ in range(340):
        client.get("a")
    latency = client.stats("latency")
    assert latency["samples"] >= 20
    times = [float(latency[name + "_us"]) for name in ("p50", "p90", "p99", "p999", "max")]
    assert times == sorted(times)
    assert 0 < float(latency["mean_us"]) <= times[-1]
    client.expect("stats reset\r\n", "RESET\r\n")
    assert client.stats("latency")["samples"] <= 1


def test_mrc_shows_how_much_memory_would_be_enough(start):
    client = start("-m", 4).connect()
    keys = range(12000)  # three times what fits
    value = bytes(1000)
    client.send(b"".join(b"ms %d 1000 q\r\n%b\r\n" % (key, value) for key in keys))
    client.ask("".join(f"mg {key} q\r\n" for key in reversed(keys)) + "mn\r\n", "MN\r\n")

    stats, curve = client.stats(), client.stats("mrc")
    assert curve["reads"] == stats["cmd_get"] == len(keys)
    assert curve["hit_ratio_1x"] == f"{stats['get_hits'] / len(keys):.4f}"
    quarter, half, same, twice, four = (float(curve[f"hit_ratio_{scale}x"])
                                        for scale in (0.25, 0.5, 1, 2, 4))
    assert quarter < half < same < 0.4 < twice < 0.85 < four
