groups:
  - name: statorwatch
    rules:
      # Two minutes ride out a restart.
      - alert: StatorwatchSilent
        expr: up{job="statorwatch"} == 0 or absent(up{job="statorwatch"})
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "Statorwatch does not answer, so no ground fault would be reported"
      # The default hold time. It also catches a service that answers but has stopped judging.
      - alert: StatorwatchUnitUnwatched
        expr: time() - statorwatch_last_sample_timestamp_seconds > 900
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.unit }}: no sample for 15 minutes"
      - alert: StatorwatchSourceDown
        expr: statorwatch_source_up == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The source {{ $labels.source }} is down"
      - alert: StatorwatchStoreFailing
        expr: statorwatch_store_writable == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The store cannot be written, so nothing is judged"
      # Retries are at most a minute apart, so five have failed.
      - alert: StatorwatchAlertsStuck
        expr: statorwatch_alerts_waiting > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Alerts for {{ $labels.target }} are not being delivered"
      # Nothing is lost meanwhile.
      - alert: StatorwatchInfluxDBDown
        expr: statorwatch_influxdb_up == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "InfluxDB cannot be written, and the backlog grows"
      - alert: StatorwatchInfluxDBRefusesLines
        expr: increase(statorwatch_influxdb_lines_rejected_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "InfluxDB refuses lines; see /api/v1/rejected"
      # It honours shelves and maintenance windows, and covers a trip known only from a record.
      - alert: StatorwatchCriticalAlarmUnanswered
        expr: statorwatch_alarms_unacknowledged{priority="critical"} > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.unit }}: a critical alarm is not acknowledged"
      - alert: StatorwatchHighAlarmUnanswered
        expr: statorwatch_alarms_unacknowledged{priority="high"} > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.unit }}: an alarm has waited 15 minutes"
