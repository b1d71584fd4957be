# Values that put Hearth in memcached's place in Grafana's loki, mimir-distributed and
# tempo-distributed charts. The charts' own arguments, user, probes and exporter stay as they are.
memcached:
  image:
    repository: localhost/hearth  # replace with where you have pushed it
    tag: 1.1.0
