"""Dalli, the client that Rails uses. Debian's release speaks the binary protocol."""

import json

import pytest


@pytest.fixture
def dalli(run):
    """dalli(server, code) returns the value of Ruby code that uses `cache`, by way of JSON."""
    def evaluate(server, code, options=""):
        return json.loads(run("ruby", "-rdalli", "-rjson", "-rlogger", "-e", f"""
            Dalli.logger = Logger.new($stderr)
            cache = Dalli::Client.new('127.0.0.1:{server.port}', socket_timeout: 20, {options})
            puts JSON.generate(begin {code} end)"""))
    return evaluate


def test_the_client_class(dalli, server):
    assert dalli(server, """
        cache.set('list', [1, 2])
        cache.set('text', 'middle', 0, raw: true)
        cache.append('text', '>')
        cache.prepend('text', '<')
        {
          add: [!!cache.add('list', 0), !!cache.add('new', 1.5)],
          cas: !!cache.cas('list') { |list| list + [3] },
          lost_cas: !!cache.cas('new') { cache.set('new', 2.5); 0 },
          count: [cache.incr('count', 5, 0, 10), cache.incr('count', 5), cache.decr('count', 99)],
          touch: [!!cache.touch('list', 100), !!cache.touch('absent', 100)],
          gat: cache.gat('list', 100),
          fetch: cache.fetch('page') { 'ab' * 300_000 } && cache.get('page').size,
          get: cache.get_multi('text', 'absent', 'new'),
          delete: [!!cache.delete('new'), !!cache.delete('new')],
          items: cache.stats.values.first['curr_items'],
          version: cache.version.values.first
        }""") == {
        "add": [False, True], "cas": True, "lost_cas": False, "count": [10, 15, 0],
        "touch": [True, False], "gat": [1, 2, 3], "fetch": 600000,
        "get": {"text": "<middle>", "new": 2.5}, "delete": [True, False], "items": "4",
        "version": "1.6.45"}


def test_quiet_pipelines(dalli, server):
    assert dalli(server, """
        keys = (0...2000).map { |i| "key#{i}" }
        cache.multi { keys.each { |key| cache.set(key, key.upcase) } }
        cache.multi { keys.first(500).each { |key| cache.delete(key) } }
        cache.get_multi(keys)""") == {f"key{i}": f"KEY{i}" for i in range(500, 2000)}


def test_sasl(dalli, sasl_server):
    code = "cache.set('a', 'stored'); cache.get('a'); rescue Dalli::DalliError => e; e.message"
    assert dalli(sasl_server, code, "username: 'ada', password: 'secret'") == "stored"
    assert "authenticating" in dalli(sasl_server, code, "username: 'ada', password: 'wrong'")
