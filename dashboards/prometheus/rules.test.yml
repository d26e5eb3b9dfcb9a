rule_files: [rules.yml]
evaluation_interval: 1m

# Series have one sample a minute.
tests:
  - name: a series that first appears at 1 fires at once, and for 15 minutes
    interval: 1m
    input_series:
      - series: isowatch_finding_occurrences{job="isowatch",instance="a",history="shop",level="si",kind="lost-update",fingerprint="aa",witness="w1",url="http://a/?history=shop#finding-aa"}
        values: _x5 1x30
    alert_rule_test:
      - { eval_time: 4m, alertname: IsowatchLevelBroken, exp_alerts: [] }
      - eval_time: 5m
        alertname: IsowatchLevelBroken
        exp_alerts:
          - exp_labels:
              {
                severity: critical,
                job: isowatch,
                history: shop,
                level: si,
                kind: lost-update,
                fingerprint: aa,
                url: 'http://a/?history=shop#finding-aa',
              }
            exp_annotations: &IsowatchLevelBroken
              summary: lost-update breaks si in shop
              description: 'Finding aa is proven. Occurrences so far: 1.'
              finding_url: 'http://a/?history=shop#finding-aa'
      - eval_time: 19m
        alertname: IsowatchLevelBroken
        exp_alerts:
          - exp_labels:
              {
                severity: critical,
                job: isowatch,
                history: shop,
                level: si,
                kind: lost-update,
                fingerprint: aa,
                url: 'http://a/?history=shop#finding-aa',
              }
            exp_annotations: *IsowatchLevelBroken
      - { eval_time: 21m, alertname: IsowatchLevelBroken, exp_alerts: [] }

  - name: a race before the first scrape fires
    interval: 1m
    input_series:
      - series: isowatch_finding_occurrences{job="isowatch",instance="a",history="shop",level="si",kind="lost-update",fingerprint="aa",witness="w1",url="http://a/?history=shop#finding-aa"}
        values: 1x5
    alert_rule_test:
      - eval_time: 0m
        alertname: IsowatchLevelBroken
        exp_alerts:
          - exp_labels:
              {
                severity: critical,
                job: isowatch,
                history: shop,
                level: si,
                kind: lost-update,
                fingerprint: aa,
                url: 'http://a/?history=shop#finding-aa',
              }
            exp_annotations: *IsowatchLevelBroken

  - name: a count restored after a restart stays quiet, and a recurrence fires
    interval: 1m
    input_series:
      - series: isowatch_finding_occurrences{job="isowatch",instance="a",history="shop",level="si",kind="lost-update",fingerprint="aa",witness="w1",url="http://a/?history=shop#finding-aa"}
        values: 1x19 stale _x39 1x9 2x9
    alert_rule_test:
      - { eval_time: 25m, alertname: IsowatchLevelBroken, exp_alerts: [] }
      - { eval_time: 60m, alertname: IsowatchLevelBroken, exp_alerts: [] }
      - { eval_time: 69m, alertname: IsowatchLevelBroken, exp_alerts: [] }
      - eval_time: 70m
        alertname: IsowatchLevelBroken
        exp_alerts:
          - exp_labels:
              {
                severity: critical,
                job: isowatch,
                history: shop,
                level: si,
                kind: lost-update,
                fingerprint: aa,
                url: 'http://a/?history=shop#finding-aa',
              }
            exp_annotations:
              summary: lost-update breaks si in shop
              finding_url: 'http://a/?history=shop#finding-aa'
              description: 'Finding aa is proven. Occurrences so far: 2.'

  - name: a count that climbs back during a replay stays quiet
    interval: 1m
    input_series:
      - series: isowatch_finding_occurrences{job="isowatch",instance="a",history="shop",level="si",kind="lost-update",fingerprint="aa",witness="w1",url="http://a/?history=shop#finding-aa"}
        values: 3x19 stale _x19 1 2 3x9
    alert_rule_test:
      - { eval_time: 40m, alertname: IsowatchLevelBroken, exp_alerts: [] }
      - { eval_time: 45m, alertname: IsowatchLevelBroken, exp_alerts: [] }

  - name: a recurrence while the collector was down fires
    interval: 1m
    input_series:
      - series: isowatch_finding_occurrences{job="isowatch",instance="a",history="shop",level="si",kind="lost-update",fingerprint="aa",witness="w1",url="http://a/?history=shop#finding-aa"}
        values: 1x19 stale _x19 2x9
    alert_rule_test:
      - { eval_time: 39m, alertname: IsowatchLevelBroken, exp_alerts: [] }
      - eval_time: 40m
        alertname: IsowatchLevelBroken
        exp_alerts:
          - exp_labels:
              {
                severity: critical,
                job: isowatch,
                history: shop,
                level: si,
                kind: lost-update,
                fingerprint: aa,
                url: 'http://a/?history=shop#finding-aa',
              }
            exp_annotations:
              summary: lost-update breaks si in shop
              finding_url: 'http://a/?history=shop#finding-aa'
              description: 'Finding aa is proven. Occurrences so far: 2.'

  - name: a restart does not end an alert and begin another
    interval: 1m
    input_series:
      - series: isowatch_finding_occurrences{job="isowatch",instance="a",history="shop",level="si",kind="lost-update",fingerprint="aa",witness="w1",url="http://a/?history=shop#finding-aa"}
        values: 1 1 stale _x3 1x9
    alert_rule_test:
      - eval_time: 4m
        alertname: IsowatchLevelBroken
        exp_alerts:
          - exp_labels:
              {
                severity: critical,
                job: isowatch,
                history: shop,
                level: si,
                kind: lost-update,
                fingerprint: aa,
                url: 'http://a/?history=shop#finding-aa',
              }
            exp_annotations: *IsowatchLevelBroken
      - eval_time: 7m
        alertname: IsowatchLevelBroken
        exp_alerts:
          - exp_labels:
              {
                severity: critical,
                job: isowatch,
                history: shop,
                level: si,
                kind: lost-update,
                fingerprint: aa,
                url: 'http://a/?history=shop#finding-aa',
              }
            exp_annotations: *IsowatchLevelBroken

  - name: a recurrence counted afresh from zero fires
    interval: 1m
    input_series:
      - series: isowatch_finding_occurrences{job="isowatch",instance="a",history="shop",level="si",kind="lost-update",fingerprint="aa",witness="w1",url="http://a/?history=shop#finding-aa"}
        values: 4x19 stale
      - series: isowatch_finding_occurrences{job="isowatch",instance="a",history="shop",level="si",kind="lost-update",fingerprint="aa",witness="w2",url="http://a/?history=shop#finding-aa"}
        values: _x30 1x5
    alert_rule_test:
      - { eval_time: 29m, alertname: IsowatchLevelBroken, exp_alerts: [] }
      - eval_time: 30m
        alertname: IsowatchLevelBroken
        exp_alerts:
          - exp_labels:
              {
                severity: critical,
                job: isowatch,
                history: shop,
                level: si,
                kind: lost-update,
                fingerprint: aa,
                url: 'http://a/?history=shop#finding-aa',
              }
            exp_annotations: *IsowatchLevelBroken

  - name: a finding that moves to another collector stays quiet until it recurs
    interval: 1m
    input_series:
      - series: isowatch_finding_occurrences{job="isowatch",instance="b",history="shop",level="si",kind="lost-update",fingerprint="aa",witness="w1",url="http://b/?history=shop#finding-aa"}
        values: 1x19 stale
      - series: isowatch_finding_occurrences{job="isowatch",instance="a",history="shop",level="si",kind="lost-update",fingerprint="aa",witness="w1",url="http://a/?history=shop#finding-aa"}
        values: _x21 1x8 2x5
    alert_rule_test:
      - { eval_time: 21m, alertname: IsowatchLevelBroken, exp_alerts: [] }
      - { eval_time: 29m, alertname: IsowatchLevelBroken, exp_alerts: [] }
      - eval_time: 30m
        alertname: IsowatchLevelBroken
        exp_alerts:
          - exp_labels:
              {
                severity: critical,
                job: isowatch,
                history: shop,
                level: si,
                kind: lost-update,
                fingerprint: aa,
                url: 'http://a/?history=shop#finding-aa',
              }
            exp_annotations:
              summary: lost-update breaks si in shop
              finding_url: 'http://a/?history=shop#finding-aa'
              description: 'Finding aa is proven. Occurrences so far: 2.'

  - name: a finding with no history or page fires
    interval: 1m
    input_series:
      - series: isowatch_finding_occurrences{job="isowatch",instance="a",level="si",kind="lost-update",fingerprint="aa",witness="w1"}
        values: 1x5
    alert_rule_test:
      - eval_time: 1m
        alertname: IsowatchLevelBroken
        exp_alerts:
          - exp_labels: { severity: critical, job: isowatch, level: si, kind: lost-update, fingerprint: aa }
            exp_annotations:
              description: 'Finding aa is proven. Occurrences so far: 1.'
              summary: lost-update breaks si
              finding_url: ''

  - name: anomalies that break no chosen level stay quiet
    interval: 1m
    input_series:
      - series: isowatch_anomalies_total{job="isowatch",instance="a",history="shop",kind="write-skew",boundary="si-ser",status="alert"}
        values: 0+1x10
      - series: isowatch_level_state{job="isowatch",instance="a",history="shop",level="si",state="violated"}
        values: 1x10
    alert_rule_test:
      - { eval_time: 10m, alertname: IsowatchLevelBroken, exp_alerts: [] }

  - name: coverage falls in one history, holds in another, and is not judged in an idle one
    interval: 1m
    input_series:
      - series: isowatch_observed_statements_total{job="isowatch",instance="a",history="shop"}
        values: 0+100x60
      - series: isowatch_unobserved_statements_total{job="isowatch",instance="a",history="shop",reason="trigger"}
        values: 0x20 50+50x39
      - series: isowatch_observed_statements_total{job="isowatch",instance="a",history="bank"}
        values: 0+100x60
      - series: isowatch_unobserved_statements_total{job="isowatch",instance="a",history="bank",reason="trigger"}
        values: 0+5x60
      - series: isowatch_observed_statements_total{job="isowatch",instance="a",history="idle"}
        values: 0x60
      - series: isowatch_unobserved_statements_total{job="isowatch",instance="a",history="idle",reason="trigger"}
        values: 0x60
    alert_rule_test:
      - { eval_time: 28m, alertname: IsowatchCoverageLow, exp_alerts: [] }
      - eval_time: 40m
        alertname: IsowatchCoverageLow
        exp_alerts:
          - exp_labels: { severity: warning, job: isowatch, history: shop }
            exp_annotations: &IsowatchCoverageLow
              summary: 'Less than 90% of statements are observed'
              description: 'The findings page lists the others under coverage, with the reasons.'

  - name: IsowatchSecretMismatch follows a count from before the first scrape and a rise, but not a restored count
    interval: 1m
    input_series:
      - series: isowatch_unobserved_statements_total{job="isowatch",instance="a",history="shop",reason="secret-mismatch"}
        values: 3x19 stale _x4 3x9 5x29
    alert_rule_test:
      - eval_time: 0m
        alertname: IsowatchSecretMismatch
        exp_alerts:
          - exp_labels: { severity: warning, job: isowatch, instance: a, history: shop, reason: secret-mismatch }
            exp_annotations: &IsowatchSecretMismatch
              summary: 'Processes hash their keys with different secrets'
              description: 'Races between them are hidden. Give them all the same ISOWATCH_SECRET.'
      - { eval_time: 19m, alertname: IsowatchSecretMismatch, exp_alerts: [] }
      - { eval_time: 30m, alertname: IsowatchSecretMismatch, exp_alerts: [] }
      - eval_time: 36m
        alertname: IsowatchSecretMismatch
        exp_alerts:
          - exp_labels: { severity: warning, job: isowatch, instance: a, history: shop, reason: secret-mismatch }
            exp_annotations: *IsowatchSecretMismatch
      - { eval_time: 55m, alertname: IsowatchSecretMismatch, exp_alerts: [] }

  - name: IsowatchSecretMismatch stays quiet at zero
    interval: 1m
    input_series:
      - series: isowatch_unobserved_statements_total{job="isowatch",instance="a",history="shop",reason="secret-mismatch"}
        values: 0x5
    alert_rule_test:
      - { eval_time: 5m, alertname: IsowatchSecretMismatch, exp_alerts: [] }

  - name: IsowatchRecordsDropped follows a count from before the first scrape and a rise, but not a restored count
    interval: 1m
    input_series:
      - series: isowatch_dropped_records_total{job="isowatch",instance="a",history="shop"}
        values: 3x19 stale _x4 3x9 5x29
    alert_rule_test:
      - eval_time: 0m
        alertname: IsowatchRecordsDropped
        exp_alerts:
          - exp_labels: { severity: warning, job: isowatch, instance: a, history: shop }
            exp_annotations: &IsowatchRecordsDropped
              summary: 'Records were lost before checking'
              description: 'Races among them are missed. Look for a slow or unreachable collector, or a full disk.'
      - { eval_time: 19m, alertname: IsowatchRecordsDropped, exp_alerts: [] }
      - { eval_time: 30m, alertname: IsowatchRecordsDropped, exp_alerts: [] }
      - eval_time: 36m
        alertname: IsowatchRecordsDropped
        exp_alerts:
          - exp_labels: { severity: warning, job: isowatch, instance: a, history: shop }
            exp_annotations: *IsowatchRecordsDropped
      - { eval_time: 55m, alertname: IsowatchRecordsDropped, exp_alerts: [] }

  - name: IsowatchRecordsDropped stays quiet at zero
    interval: 1m
    input_series:
      - series: isowatch_dropped_records_total{job="isowatch",instance="a",history="shop"}
        values: 0x5
    alert_rule_test:
      - { eval_time: 5m, alertname: IsowatchRecordsDropped, exp_alerts: [] }

  - name: IsowatchRecordsRefused follows a count from before the first scrape and a rise, but not a restored count
    interval: 1m
    input_series:
      - series: isowatch_refused_records_total{job="isowatch",instance="a"}
        values: 3x19 stale _x4 3x9 5x29
    alert_rule_test:
      - eval_time: 0m
        alertname: IsowatchRecordsRefused
        exp_alerts:
          - exp_labels: { severity: warning, job: isowatch, instance: a }
            exp_annotations: &IsowatchRecordsRefused
              summary: 'The collector refused oversized or malformed records'
              description: 'Look for something other than isowatch that writes to its streams or folders.'
      - { eval_time: 19m, alertname: IsowatchRecordsRefused, exp_alerts: [] }
      - { eval_time: 30m, alertname: IsowatchRecordsRefused, exp_alerts: [] }
      - eval_time: 36m
        alertname: IsowatchRecordsRefused
        exp_alerts:
          - exp_labels: { severity: warning, job: isowatch, instance: a }
            exp_annotations: *IsowatchRecordsRefused
      - { eval_time: 55m, alertname: IsowatchRecordsRefused, exp_alerts: [] }

  - name: IsowatchRecordsRefused stays quiet at zero
    interval: 1m
    input_series:
      - series: isowatch_refused_records_total{job="isowatch",instance="a"}
        values: 0x5
    alert_rule_test:
      - { eval_time: 5m, alertname: IsowatchRecordsRefused, exp_alerts: [] }

  - name: lag that stays high fires, and a spike does not
    interval: 1m
    input_series:
      - series: isowatch_checking_lag_seconds{job="isowatch",instance="a",history="shop"}
        values: 0 90 90 0x6 70+30x10
    alert_rule_test:
      - { eval_time: 2m, alertname: IsowatchLagHigh, exp_alerts: [] }
      - { eval_time: 8m, alertname: IsowatchLagHigh, exp_alerts: [] }
      - eval_time: 16m
        alertname: IsowatchLagHigh
        exp_alerts:
          - exp_labels: { severity: warning, job: isowatch, instance: a, history: shop }
            exp_annotations: &IsowatchLagHigh
              summary: 'Checking is more than a minute behind'
              description: 'Records are dropped once the backlog is full. Spread the histories over more collectors.'

  - name: a job that is not configured fires
    interval: 1m
    input_series: []
    alert_rule_test:
      - eval_time: 3m
        alertname: IsowatchDown
        exp_alerts:
          - exp_labels: { severity: critical, job: isowatch }
            exp_annotations: &IsowatchDown
              summary: 'Prometheus cannot scrape isowatch'
              description: 'No race is reported until it can. Look at the process and at the scrape configuration.'

  - name: IsowatchDown waits out one bad minute, but not three
    interval: 1m
    input_series:
      - series: up{job="isowatch",instance="a"}
        values: 1 0 1 1 0x5
    alert_rule_test:
      - { eval_time: 1m, alertname: IsowatchDown, exp_alerts: [] }
      - { eval_time: 3m, alertname: IsowatchDown, exp_alerts: [] }
      - eval_time: 6m
        alertname: IsowatchDown
        exp_alerts:
          - exp_labels: { severity: critical, job: isowatch, instance: a }
            exp_annotations: *IsowatchDown

  - name: IsowatchCheckerStopped waits out one bad minute, but not three
    interval: 1m
    input_series:
      - series: isowatch_checker_up{job="isowatch",instance="a",history="shop"}
        values: 1 0 1 1 0x5
    alert_rule_test:
      - { eval_time: 1m, alertname: IsowatchCheckerStopped, exp_alerts: [] }
      - { eval_time: 3m, alertname: IsowatchCheckerStopped, exp_alerts: [] }
      - eval_time: 6m
        alertname: IsowatchCheckerStopped
        exp_alerts:
          - exp_labels: { severity: critical, job: isowatch, instance: a, history: shop }
            exp_annotations: &IsowatchCheckerStopped
              summary: 'Checking has stopped'
              description: 'The process still answers but finds nothing. Its standard error names the cause.'

  - name: IsowatchRedisDown waits out one bad minute, but not three
    interval: 1m
    input_series:
      - series: isowatch_collector_redis_up{job="isowatch",instance="a"}
        values: 1 0 1 1 0x5
    alert_rule_test:
      - { eval_time: 1m, alertname: IsowatchRedisDown, exp_alerts: [] }
      - { eval_time: 3m, alertname: IsowatchRedisDown, exp_alerts: [] }
      - eval_time: 6m
        alertname: IsowatchRedisDown
        exp_alerts:
          - exp_labels: { severity: critical, job: isowatch, instance: a }
            exp_annotations: &IsowatchRedisDown
              summary: 'The collector cannot reach its Redis'
              description: 'Nothing that applications publish is checked until it can.'

  - name: IsowatchStoreUnwritable waits out one bad minute, but not three
    interval: 1m
    input_series:
      - series: isowatch_store_writable{job="isowatch",instance="a"}
        values: 1 0 1 1 0x5
    alert_rule_test:
      - { eval_time: 1m, alertname: IsowatchStoreUnwritable, exp_alerts: [] }
      - { eval_time: 3m, alertname: IsowatchStoreUnwritable, exp_alerts: [] }
      - eval_time: 6m
        alertname: IsowatchStoreUnwritable
        exp_alerts:
          - exp_labels: { severity: critical, job: isowatch, instance: a }
            exp_annotations: &IsowatchStoreUnwritable
              summary: 'The collector cannot write its store'
              description: 'Look for a full disk or a change of permissions.'

  - name: a history that nobody takes over fires, and one that moves does not
    interval: 1m
    input_series:
      - series: isowatch_checker_up{job="isowatch",instance="a",history="shop"}
        values: 1x4 stale
      - series: isowatch_checker_up{job="isowatch",instance="a",history="bank"}
        values: 1x4 stale
      - series: isowatch_checker_up{job="isowatch",instance="b",history="bank"}
        values: _x7 1x20
    alert_rule_test:
      - { eval_time: 6m, alertname: IsowatchHistoryUnchecked, exp_alerts: [] }
      - eval_time: 12m
        alertname: IsowatchHistoryUnchecked
        exp_alerts:
          - exp_labels: { severity: warning, job: isowatch, history: shop }
            exp_annotations: &IsowatchHistoryUnchecked
              summary: 'No collector checks this history any more'
              description: 'Its collector is gone, and no other that Prometheus scrapes took over.'

  - name: a history whose transactions stop fires after half an hour
    interval: 1m
    input_series:
      - series: isowatch_transactions_total{job="isowatch",instance="a",history="shop",outcome="committed"}
        values: 0+10x10 100x40
      - series: isowatch_transactions_total{job="isowatch",instance="a",history="bank",outcome="committed"}
        values: 0+1x50
      - series: isowatch_collector_histories{job="isowatch",instance="a"}
        values: 2x50
      - series: isowatch_collector_histories{job="isowatch",instance="standby"}
        values: 0x50
    alert_rule_test:
      - { eval_time: 35m, alertname: IsowatchSilent, exp_alerts: [] }
      - eval_time: 42m
        alertname: IsowatchSilent
        exp_alerts:
          - exp_labels: { severity: warning, job: isowatch, history: shop }
            exp_annotations: &IsowatchSilent
              summary: 'No transactions arrive'
              description: 'The application is idle, is not watched, or cannot reach the collector.'

  - name: collectors that never heard from an application fire
    interval: 1m
    input_series:
      - series: isowatch_collector_histories{job="isowatch",instance="a"}
        values: 0x20
    alert_rule_test:
      - { eval_time: 10m, alertname: IsowatchSilent, exp_alerts: [] }
      - eval_time: 16m
        alertname: IsowatchSilent
        exp_alerts:
          - exp_labels: { severity: warning, job: isowatch }
            exp_annotations: *IsowatchSilent
