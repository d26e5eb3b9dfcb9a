groups:
  - name: isowatch-findings
    rules:
      # A finding is news unless Prometheus had already seen it with this count. Unlike increase(), that holds for a
      # series which first appears at 1, and not for a count which a restart or another collector merely restores.
      # A finding that is counted afresh from zero has another witness, and so no past.
      - alert: IsowatchLevelBroken
        expr: |
          max by (job, history, level, kind, fingerprint, url) (
            max_over_time(isowatch_finding_occurrences[15m])
            unless (
              max_over_time(isowatch_finding_occurrences[15m])
              <= on (job, history, fingerprint, witness) group_left
              max by (job, history, fingerprint, witness) (max_over_time(isowatch_finding_occurrences[1d] offset 15m))
            )
          )
        labels:
          severity: critical
        annotations:
          summary: '{{ $labels.kind }} breaks {{ $labels.level }}{{ with $labels.history }} in {{ . }}{{ end }}'
          description: 'Finding {{ $labels.fingerprint }} is proven. Occurrences so far: {{ $value }}.'
          finding_url: '{{ $labels.url }}'

  - name: isowatch-coverage
    rules:
      - alert: IsowatchCoverageLow
        expr: |
          sum by (job, history) (rate(isowatch_observed_statements_total[15m]))
          / (
            sum by (job, history) (rate(isowatch_observed_statements_total[15m]))
            + sum by (job, history) (rate(isowatch_unobserved_statements_total[15m]))
          ) < 0.9
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: 'Less than 90% of statements are observed'
          description: 'The findings page lists the others under coverage, with the reasons.'

      # In this rule and the next two, the second half catches what was counted before the first scrape.
      - alert: IsowatchSecretMismatch
        expr: |
          increase(isowatch_unobserved_statements_total{reason="secret-mismatch"}[15m]) > 0
          or (
            isowatch_unobserved_statements_total{reason="secret-mismatch"} > 0
            unless on (job, history)
            last_over_time(isowatch_unobserved_statements_total{reason="secret-mismatch"}[1d] offset 15m)
          )
        labels:
          severity: warning
        annotations:
          summary: 'Processes hash their keys with different secrets'
          description: 'Races between them are hidden. Give them all the same ISOWATCH_SECRET.'

      - alert: IsowatchRecordsDropped
        expr: |
          increase(isowatch_dropped_records_total[15m]) > 0
          or (
            isowatch_dropped_records_total > 0
            unless on (job, history) last_over_time(isowatch_dropped_records_total[1d] offset 15m)
          )
        labels:
          severity: warning
        annotations:
          summary: 'Records were lost before checking'
          description: 'Races among them are missed. Look for a slow or unreachable collector, or a full disk.'

      - alert: IsowatchRecordsRefused
        expr: |
          increase(isowatch_refused_records_total[15m]) > 0
          or (isowatch_refused_records_total > 0 unless last_over_time(isowatch_refused_records_total[1d] offset 15m))
        labels:
          severity: warning
        annotations:
          summary: 'The collector refused oversized or malformed records'
          description: 'Look for something other than isowatch that writes to its streams or folders.'

  - name: isowatch-health
    rules:
      - alert: IsowatchLagHigh
        expr: isowatch_checking_lag_seconds > 60
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: 'Checking is more than a minute behind'
          description: 'Records are dropped once the backlog is full. Spread the histories over more collectors.'

      - alert: IsowatchDown
        expr: up{job="isowatch"} == 0 or absent(up{job="isowatch"})
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: 'Prometheus cannot scrape isowatch'
          description: 'No race is reported until it can. Look at the process and at the scrape configuration.'

      - alert: IsowatchCheckerStopped
        expr: isowatch_checker_up == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: 'Checking has stopped'
          description: 'The process still answers but finds nothing. Its standard error names the cause.'

      - alert: IsowatchHistoryUnchecked
        expr: |
          group by (job, history) (last_over_time(isowatch_checker_up{history!=""}[1h]))
          unless on (job, history) isowatch_checker_up
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: 'No collector checks this history any more'
          description: 'Its collector is gone, and no other that Prometheus scrapes took over.'

      - alert: IsowatchSilent
        expr: |
          sum by (job, history) (increase(isowatch_transactions_total[15m])) == 0
          or sum by (job) (isowatch_collector_histories) == 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: 'No transactions arrive'
          description: 'The application is idle, is not watched, or cannot reach the collector.'

      - alert: IsowatchRedisDown
        expr: isowatch_collector_redis_up == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: 'The collector cannot reach its Redis'
          description: 'Nothing that applications publish is checked until it can.'

      - alert: IsowatchStoreUnwritable
        expr: isowatch_store_writable == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: 'The collector cannot write its store'
          description: 'Look for a full disk or a change of permissions.'
