rule_files: [../health.yml]
tests:
  - name: a restart is quiet, an outage is not
    interval: 1m
    input_series:
      - {series: 'up{job="rpki-witness", instance="w"}', values: 1 0 0 1 0x10}
    alert_rule_test:
      - {alertname: RpkiWitnessDown, eval_time: 2m}
      - {alertname: RpkiWitnessAbsent, eval_time: 10m}
      - alertname: RpkiWitnessDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: rpki-witness, instance: w, severity: critical}
            exp_annotations:
              summary: w cannot be scraped, so no finding can raise an alert
              runbook_url: docs/runbook.md#the-monitor-is-down

  - name: without any series, that is told, and the heartbeat goes on
    interval: 1m
    alert_rule_test:
      - alertname: RpkiWitnessAbsent
        eval_time: 5m
        exp_alerts:
          - exp_labels: {job: rpki-witness, severity: critical}
            exp_annotations:
              summary: Prometheus has no target in the job rpki-witness
              runbook_url: docs/runbook.md#the-monitor-is-down
      - alertname: RpkiHeartbeat
        eval_time: 0m
        exp_alerts:
          - exp_labels: {severity: none}
            exp_annotations:
              summary: Prometheus and Alertmanager are working
              runbook_url: docs/runbook.md#the-heartbeat-stopped

  - name: a stall is measured against the interval
    interval: 1m
    input_series:
      - {series: 'rpki_witness_scan_age_seconds{instance="w"}', values: 0+60x30}
      - {series: 'rpki_witness_scan_interval_seconds{instance="w"}', values: 60x30}
      - {series: 'rpki_witness_scan_age_seconds{instance="hourly"}', values: 0+60x30}
      - {series: 'rpki_witness_scan_interval_seconds{instance="hourly"}', values: 3600x30}
      - {series: 'rpki_witness_uptime_seconds{instance="hourly"}', values: 90000+60x30}
    alert_rule_test:
      - {alertname: RpkiWitnessStalled, eval_time: 20m}
      - alertname: RpkiWitnessStalled
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: w, severity: critical}
            exp_annotations:
              summary: w has committed no scan for 30m 0s
              runbook_url: docs/runbook.md#the-monitor-is-stalled
              witness_url: http://w/findings?kind=monitor

  - name: a first scan that never ends is a stall
    interval: 1m
    input_series:
      - {series: 'rpki_witness_uptime_seconds{instance="w"}', values: 0+60x70}
    alert_rule_test:
      - {alertname: RpkiWitnessStalled, eval_time: 1h}
      - alertname: RpkiWitnessStalled
        eval_time: 70m
        exp_alerts:
          - exp_labels: {instance: w, severity: critical}
            exp_annotations:
              summary: w has committed no scan for 1h 10m 0s
              runbook_url: docs/runbook.md#the-monitor-is-stalled
              witness_url: http://w/findings?kind=monitor

  - name: failures that last are told
    interval: 1m
    input_series:
      - {series: 'rpki_witness_scan_failed{instance="w"}', values: 1 0 1x10}
      - {series: 'rpki_witness_reload_failed{instance="w"}', values: 1 0 1x10}
    alert_rule_test:
      - {alertname: RpkiWitnessScansFailing, eval_time: 6m}
      - alertname: RpkiWitnessScansFailing
        eval_time: 7m
        exp_alerts:
          - exp_labels: {instance: w, severity: warning}
            exp_annotations:
              summary: The scans of w fail
              runbook_url: docs/runbook.md#the-monitor-is-stalled
              witness_url: http://w/findings?kind=monitor
      - {alertname: RpkiWitnessReloadFailed, eval_time: 6m}
      - alertname: RpkiWitnessReloadFailed
        eval_time: 7m
        exp_alerts:
          - exp_labels: {instance: w, severity: warning}
            exp_annotations:
              summary: w refused its new configuration and runs on the old one
              runbook_url: docs/runbook.md#a-reload-failed

  - name: a vantage that stays down warns
    interval: 1m
    input_series:
      - {series: 'rpki_witness_vantage_up{instance="w", vantage="abroad"}', values: 1 0x70}
    alert_rule_test:
      - {alertname: RpkiVantageDown, eval_time: 60m}
      - alertname: RpkiVantageDown
        eval_time: 62m
        exp_alerts:
          - exp_labels: {instance: w, vantage: abroad, severity: warning}
            exp_annotations:
              summary: w cannot compare with vantage abroad
              runbook_url: docs/runbook.md#a-vantage-is-down

  - name: one dark trust anchor warns, and blindness pages
    interval: 1m
    input_series:
      - {series: 'rpki_witness_publication_points{instance="w", trust_anchor="a", status="ok"}', values: 990x19 9x20}
      - {series: 'rpki_witness_publication_points{instance="w", trust_anchor="a", status="failed"}', values: 9x19 990x20}
      - {series: 'rpki_witness_publication_points{instance="w", trust_anchor="b", status="ok"}', values: 0x40}
      - {series: 'rpki_witness_publication_points{instance="w", trust_anchor="b", status="failed"}', values: 1x40}
      - {series: 'rpki_witness_trust_anchor_up{instance="w", trust_anchor="a"}', values: 1x40}
      - {series: 'rpki_witness_trust_anchor_up{instance="w", trust_anchor="c"}', values: 0x40}
    alert_rule_test:
      - {alertname: RpkiWitnessBlind, eval_time: 15m}
      - alertname: RpkiTrustAnchorDark
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: w, trust_anchor: b, severity: warning}
            exp_annotations:
              summary: w cannot see most of b
              runbook_url: docs/runbook.md#the-monitor-is-blind
              witness_url: http://w/repositories
          - exp_labels: {instance: w, trust_anchor: c, severity: warning}
            exp_annotations:
              summary: w cannot see most of c
              runbook_url: docs/runbook.md#the-monitor-is-blind
              witness_url: http://w/repositories
      - alertname: RpkiWitnessBlind
        eval_time: 30m
        exp_alerts: &blind
          - exp_labels: {instance: w, severity: critical}
            exp_annotations:
              summary: w cannot see most of the RPKI
              runbook_url: docs/runbook.md#the-monitor-is-blind
              witness_url: http://w/repositories

  - name: a monitor that has never reached anything is blind too
    interval: 1m
    input_series:
      - {series: 'rpki_witness_repositories{instance="w", status="up"}', values: 0x10}
    alert_rule_test:
      - {alertname: RpkiWitnessBlind, eval_time: 10m, exp_alerts: *blind}

  - name: only a large repository's lag is told, whatever the interval of another monitor
    interval: 1m
    input_series:
      - {series: 'rpki_witness_scan_interval_seconds{instance="daily"}', values: 86400x70}
      - {series: 'rpki_witness_scan_interval_seconds{instance="w"}', values: 60x70}
      - {series: 'rpki_witness_repository_lag_seconds{instance="w", repository="large"}', values: 0+60x70}
      - {series: 'rpki_witness_repository_publication_points{instance="w", repository="large"}', values: 5000x70}
      - {series: 'rpki_witness_repository_lag_seconds{instance="w", repository="small"}', values: 0+60x70}
      - {series: 'rpki_witness_repository_publication_points{instance="w", repository="small"}', values: 1x70}
    alert_rule_test:
      - {alertname: RpkiRepositoryLagging, eval_time: 1h}
      - alertname: RpkiRepositoryLagging
        eval_time: 70m
        exp_alerts:
          - exp_labels: {instance: w, repository: large, severity: warning}
            exp_annotations:
              summary: large was last fetched 1h 10m 0s ago
              runbook_url: docs/runbook.md#unreachable
              witness_url: http://w/repositories

  - name: alerts about routers need routers
    interval: 1m
    input_series:
      - {series: 'rpki_witness_rtr_has_data{instance="w"}', values: 1x29 0x20}
      - {series: 'rpki_witness_rtr_clients{instance="w", version="1"}', values: 2x29 0x20}
      - {series: 'rpki_witness_rtr_has_data{instance="unused"}', values: 0x50}
      - {series: 'rpki_witness_rtr_clients{instance="unused", version="1"}', values: 0x50}
      - {series: 'rpki_witness_rtr_clients{instance="probed", version="1"}', values: 0x28 1 0x20}
      - {series: 'rpki_witness_rtr_errors_received_total{instance="w", code="corrupt_data"}', values: 0x29 1x20}
      - {series: 'rpki_witness_rtr_errors_received_total{instance="w", code="unsupported_version"}', values: 0+1x50}
    alert_rule_test:
      - alertname: RpkiRoutersHaveNoData
        eval_time: 40m
        exp_alerts:
          - exp_labels: {instance: w, severity: critical}
            exp_annotations:
              summary: w tells routers that it has no data
              runbook_url: docs/runbook.md#routers-have-no-data
      - alertname: RpkiRoutersGone
        eval_time: 40m
        exp_alerts:
          - exp_labels: {instance: w, severity: warning}
            exp_annotations:
              summary: All routers have left w
              runbook_url: docs/runbook.md#routers-leave-or-complain
      - alertname: RpkiRoutersReportErrors
        eval_time: 40m
        exp_alerts:
          - exp_labels: {instance: w, code: corrupt_data, severity: warning}
            exp_annotations:
              summary: Routers report corrupt_data to w
              runbook_url: docs/runbook.md#routers-leave-or-complain

  - name: mail that does not get through is told
    interval: 1m
    input_series:
      - {series: 'rpki_witness_notifications_wait_seconds{instance="w", channel="mail"}', values: 0+60x20}
      - {series: 'rpki_witness_notifications_abandoned_total{instance="w", channel="mail"}', values: 3x19 4}
    alert_rule_test:
      - {alertname: RpkiNotificationsStuck, eval_time: 15m}
      - {alertname: RpkiNotificationsAbandoned, eval_time: 15m}
      - alertname: RpkiNotificationsStuck
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: w, channel: mail, severity: critical}
            exp_annotations:
              summary: Delivery by mail has been stuck for 20m 0s
              runbook_url: docs/runbook.md#notifications-are-not-delivered
              witness_url: http://w/findings?kind=monitor
      - alertname: RpkiNotificationsAbandoned
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: w, channel: mail, severity: warning}
            exp_annotations:
              summary: A notification by mail was given up
              runbook_url: docs/runbook.md#notifications-are-not-delivered

  - name: the monitor's own trouble is told with its severity and its finding, unless it passes at once
    interval: 1m
    input_series:
      - {series: 'rpki_witness_monitor_finding_id{instance="w", trouble="clock", severity="critical"}', values: 17x6 0}
      - {series: 'rpki_witness_monitor_finding_id{instance="w", trouble="disk", severity="warning"}', values: 18 0x6}
    alert_rule_test:
      - {alertname: RpkiMonitorTrouble, eval_time: 4m}
      - alertname: RpkiMonitorTrouble
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: w, trouble: clock, severity: critical}
            exp_annotations:
              summary: "w has trouble of its own: clock"
              runbook_url: docs/runbook.md#monitor
              witness_url: http://w/findings/17
      - {alertname: RpkiMonitorTrouble, eval_time: 7m}
