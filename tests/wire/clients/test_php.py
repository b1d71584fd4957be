"""php-memcached: its client class in both protocols, and its session handler."""

import json

import pytest


@pytest.fixture
def php(run):
    """php(code, setting=value, ...) returns the value of PHP code, by way of JSON."""
    def evaluate(code, **settings):
        options = [f"-d{name.replace('__', '.')}={value}" for name, value in settings.items()]
        return json.loads(run("php", "-ddisplay_errors=1", *options,
                              "-r", f"echo json_encode((function () {{ {code} }})());"))
    return evaluate


def connection(server, binary=False):
    return f"""$cache = new Memcached();
               $cache->setOption(Memcached::OPT_BINARY_PROTOCOL, {int(binary)});
               $cache->addServer('127.0.0.1', {server.port});"""


@pytest.mark.parametrize("binary", [False, True])
def test_the_client_class(php, server, binary):
    assert php(connection(server, binary) + """
        $cache->setMulti(['list' => [1, 2], 'count' => 10, 'page' => str_repeat('ab', 300000)]);
        $token = $cache->get('list', null, Memcached::GET_EXTENDED)['cas'];
        return [
            'add' => [$cache->add('list', 0), $cache->add('new', 1.5)],
            'cas' => [$cache->cas($token, 'list', [3]), $cache->cas($token, 'list', [4])],
            'count' => [$cache->increment('count', 5), $cache->decrement('count', 100)],
            'touch' => [$cache->touch('list', 100), $cache->touch('absent', 100)],
            'get' => $cache->getMulti(['list', 'absent', 'new']),
            'page' => strlen($cache->get('page')),
            'delete' => [$cache->delete('new'), $cache->delete('new')],
            'items' => current($cache->getStats())['curr_items'],
            'version' => current($cache->getVersion()),
        ];""") == {
        "add": [False, True], "cas": [True, False], "count": [15, 0], "touch": [True, False],
        "get": {"list": [3], "new": 1.5}, "page": 600000, "delete": [True, False], "items": 3,
        "version": "1.6.45"}


def test_get_all_keys_lists_items_of_every_size_read_or_not(php, server, client):
    keys = [f"key{i}" for i in range(300)]
    for i, key in enumerate(keys):
        client.set(key, "v" * (i * i // 4))
        for _ in range(i % 3):
            client.get(key)
    assert sorted(php(connection(server) + "return $cache->getAllKeys();")) == sorted(keys)


def count_visits(php, server, **settings):
    visit = """session_id('visitor');
               session_start();
               $_SESSION['visits'] = ($_SESSION['visits'] ?? 0) + 1;
               session_write_close();
               return $_SESSION['visits'];"""
    return [php(visit, session__save_handler="memcached",
                session__save_path="%s:%d" % server.address, **settings) for _ in range(3)]


@pytest.mark.parametrize("binary", [0, 1])
def test_a_session_lasts_between_requests_and_is_unlocked(php, server, client, binary):
    assert count_visits(php, server, memcached__sess_binary_protocol=binary) == [1, 2, 3]
    assert client.get("memc.sess.key.visitor") == b"visits|i:3;"
    assert client.get("memc.sess.key.lock.visitor") is None


def test_sessions_with_sasl(php, sasl_server):
    assert count_visits(php, sasl_server, memcached__sess_sasl_username="ada",
                        memcached__sess_sasl_password="secret") == [1, 2, 3]
