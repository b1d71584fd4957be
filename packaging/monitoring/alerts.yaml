# Prometheus's alerting rules for Hearth. See docs/monitoring.md.
groups:
  - name: hearth
    rules:
      - alert: HearthDown
        expr: up{job=~"hearth|memcached"} == 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer, so its keys all miss."

      - alert: HearthRestartingOften
        expr: resets(memcached_uptime_seconds[30m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps restarting. Check its memory limit and its log."

      - alert: HearthRefusingConnections
        expr: >
          rate(memcached_connections_rejected_total[5m]) > 0
          or rate(memcached_connections_listener_disabled_total[5m]) > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is turning clients away. Raise -c."

      - alert: HearthNearConnectionLimit
        expr: memcached_current_connections / memcached_max_connections > 0.9
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has over 90% of the clients that -c allows."

      - alert: HearthRefusingStores
        expr: rate(memcached_item_no_memory_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has no memory for some stores. Raise -m, or drop -M."

      - alert: HearthWorkersSaturated
        expr: >
          (rate(memcached_process_user_cpu_seconds_total[5m])
           + rate(memcached_process_system_cpu_seconds_total[5m])) / hearth_threads > 0.8
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps its threads over 80% busy. Raise -t, or add servers."

      - alert: HearthSlow
        expr: histogram_quantile(0.99, rate(hearth_service_time_seconds_bucket[5m])) > 0.01
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} takes over 10 ms for 1% of its batches. Look for CPU throttling or swap."

      - alert: HearthWouldGainFromMemory
        expr: >
          hearth_estimated_hit_ratio{memory="2"} - ignoring(memory)
          hearth_estimated_hit_ratio{memory="1"} > 0.1
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "With twice the memory, {{ $labels.instance }} would gain over 10 points of hit ratio."
