# For `promtool test rules`. Each alert must fire for the server "ill", but not too soon, and never
# for the server "well".
rule_files: [../../../packaging/monitoring/alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{instance="ill", job="hearth"}', values: 1 0x20}
      - {series: 'up{instance="well", job="hearth"}', values: 1 0 0 1x20}
      - {series: 'up{instance="other", job="node"}', values: 0x20}
    alert_rule_test:
      - {alertname: HearthDown, eval_time: 3m}
      - alertname: HearthDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: ill, severity: critical, job: hearth}
            exp_annotations:
              summary: "ill does not answer, so its keys all miss."

  - interval: 1m
    input_series:
      - {series: 'memcached_uptime_seconds{instance="ill"}', values: 60 1 60 1 60 1}
      - {series: 'memcached_uptime_seconds{instance="well"}', values: 60 1 60 1 60 120}
    alert_rule_test:
      - {alertname: HearthRestartingOften, eval_time: 4m}
      - alertname: HearthRestartingOften
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning}
            exp_annotations:
              summary: "ill keeps restarting. Check its memory limit and its log."

  - interval: 1m
    input_series:
      - {series: 'memcached_connections_rejected_total{instance="ill"}', values: 0+1x20}
      - {series: 'memcached_connections_rejected_total{instance="well"}', values: 7x20}
    alert_rule_test:
      - {alertname: HearthRefusingConnections, eval_time: 2m}
      - alertname: HearthRefusingConnections
        eval_time: 4m
        exp_alerts:
          - exp_labels: {instance: ill, severity: critical}
            exp_annotations:
              summary: "ill is turning clients away. Raise -c."

  - interval: 1m
    input_series:
      - {series: 'memcached_connections_listener_disabled_total{instance="ill"}', values: 0+1x20}
      - {series: 'memcached_connections_listener_disabled_total{instance="well"}', values: 7x20}
    alert_rule_test:
      - {alertname: HearthRefusingConnections, eval_time: 2m}
      - alertname: HearthRefusingConnections
        eval_time: 4m
        exp_alerts:
          - exp_labels: {instance: ill, severity: critical}
            exp_annotations:
              summary: "ill is turning clients away. Raise -c."

  - interval: 1m
    input_series:
      - {series: 'memcached_current_connections{instance="ill"}', values: 950x20}
      - {series: 'memcached_current_connections{instance="well"}', values: 850x20}
      - {series: 'memcached_max_connections{instance="ill"}', values: 1000x20}
      - {series: 'memcached_max_connections{instance="well"}', values: 1000x20}
    alert_rule_test:
      - {alertname: HearthNearConnectionLimit, eval_time: 9m}
      - alertname: HearthNearConnectionLimit
        eval_time: 11m
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning}
            exp_annotations:
              summary: "ill has over 90% of the clients that -c allows."

  - interval: 1m
    input_series:
      - {series: 'memcached_item_no_memory_total{instance="ill"}', values: 0+1x20}
      - {series: 'memcached_item_no_memory_total{instance="well"}', values: 0 1x20}
    alert_rule_test:
      - {alertname: HearthRefusingStores, eval_time: 10m}
      - alertname: HearthRefusingStores
        eval_time: 12m
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning}
            exp_annotations:
              summary: "ill has no memory for some stores. Raise -m, or drop -M."

  - interval: 1m
    input_series:
      - {series: 'memcached_process_user_cpu_seconds_total{instance="ill"}', values: 0+40x30}
      - {series: 'memcached_process_user_cpu_seconds_total{instance="well"}', values: 0+40x30}
      - {series: 'memcached_process_system_cpu_seconds_total{instance="ill"}', values: 0+70x30}
      - {series: 'memcached_process_system_cpu_seconds_total{instance="well"}', values: 0+70x30}
      - {series: 'hearth_threads{instance="ill"}', values: 2x30}
      - {series: 'hearth_threads{instance="well"}', values: 4x30}
    alert_rule_test:
      - {alertname: HearthWorkersSaturated, eval_time: 15m}
      - alertname: HearthWorkersSaturated
        eval_time: 25m
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning}
            exp_annotations:
              summary: "ill keeps its threads over 80% busy. Raise -t, or add servers."

  - interval: 1m
    input_series:
      - {series: 'hearth_service_time_seconds_bucket{instance="ill", le="0.008"}', values: 0+900x30}
      - {series: 'hearth_service_time_seconds_bucket{instance="well", le="0.008"}', values: 0+995x30}
      - {series: 'hearth_service_time_seconds_bucket{instance="ill", le="0.032"}', values: 0+1000x30}
      - {series: 'hearth_service_time_seconds_bucket{instance="well", le="0.032"}', values: 0+1000x30}
      - {series: 'hearth_service_time_seconds_bucket{instance="ill", le="+Inf"}', values: 0+1000x30}
      - {series: 'hearth_service_time_seconds_bucket{instance="well", le="+Inf"}', values: 0+1000x30}
    alert_rule_test:
      - {alertname: HearthSlow, eval_time: 15m}
      - alertname: HearthSlow
        eval_time: 17m
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning}
            exp_annotations:
              summary: "ill takes over 10 ms for 1% of its batches. Look for CPU throttling or swap."

  - interval: 1m
    input_series:
      - {series: 'hearth_estimated_hit_ratio{instance="ill", memory="1"}', values: 0.6x70}
      - {series: 'hearth_estimated_hit_ratio{instance="well", memory="1"}', values: 0.6x70}
      - {series: 'hearth_estimated_hit_ratio{instance="ill", memory="2"}', values: 0.75x70}
      - {series: 'hearth_estimated_hit_ratio{instance="well", memory="2"}', values: 0.65x70}
    alert_rule_test:
      - {alertname: HearthWouldGainFromMemory, eval_time: 59m}
      - alertname: HearthWouldGainFromMemory
        eval_time: 61m
        exp_alerts:
          - exp_labels: {instance: ill, severity: info}
            exp_annotations:
              summary: "With twice the memory, ill would gain over 10 points of hit ratio."
