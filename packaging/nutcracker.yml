# twemproxy (Debian: nutcracker) in front of three Hearth nodes. docs/scaling.md explains it.
#
# Its statistics port is not set here, and by default is open on every address. Start it with:
#     nutcracker --conf-file=nutcracker.yml --stats-addr=127.0.0.1

hearth:
  listen: 127.0.0.1:11211
  distribution: ketama
  hash: md5
  # Milliseconds. Without it, a node that hangs keeps its clients waiting for ever.
  timeout: 1000
  # An ejected node misses writes, and after a warm restart would serve the values they replaced.
  auto_eject_hosts: false
  # With more, a client's get could overtake its own set.
  server_connections: 1
  # address:port:weight name. Keys follow the name, so a node may change its address.
  servers:
    - 127.0.0.1:11212:1 node1
    - 127.0.0.1:11213:1 node2
    - 127.0.0.1:11214:1 node3
