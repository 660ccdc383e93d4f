# Whether the monitor can be trusted to tell.
groups:
  - name: rpki-witness-health
    rules:
      - alert: RpkiWitnessDown
        expr: up{job="rpki-witness"} == 0
        for: 3m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped, so no finding can raise an alert"
          runbook_url: "docs/runbook.md#the-monitor-is-down"

      - alert: RpkiWitnessAbsent
        expr: absent(up{job="rpki-witness"})
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "Prometheus has no target in the job rpki-witness"
          runbook_url: "docs/runbook.md#the-monitor-is-down"

      - alert: RpkiMonitorTrouble
        expr: rpki_witness_monitor_finding_id > 0
        for: 5m
        annotations:
          summary: "{{ $labels.instance }} has trouble of its own: {{ $labels.trouble }}"
          runbook_url: "docs/runbook.md#monitor"
          witness_url: >-
            {{ or $labels.witness_url (print "http://" $labels.instance) }}/findings/{{ printf "%.0f" $value }}

      # The second part allows an hour for the first scan, which fetches everything.
      - alert: RpkiWitnessStalled
        expr: |
          rpki_witness_scan_age_seconds > 2 * rpki_witness_scan_interval_seconds + 900
          or (rpki_witness_uptime_seconds > 3600 unless rpki_witness_scan_age_seconds)
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} has committed no scan for {{ $value | humanizeDuration }}"
          runbook_url: "docs/runbook.md#the-monitor-is-stalled"
          witness_url: &monitor '{{ or $labels.witness_url (print "http://" $labels.instance) }}/findings?kind=monitor'

      - alert: RpkiWitnessScansFailing
        expr: rpki_witness_scan_failed == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "The scans of {{ $labels.instance }} fail"
          runbook_url: "docs/runbook.md#the-monitor-is-stalled"
          witness_url: *monitor

      - alert: RpkiWitnessBlind
        expr: |
          sum without (status) (rpki_witness_repositories{status="up"}) == 0
          or sum without (trust_anchor, status) (rpki_witness_publication_points{status="failed"})
            > sum without (trust_anchor, status) (rpki_witness_publication_points{status="ok"})
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} cannot see most of the RPKI"
          runbook_url: "docs/runbook.md#the-monitor-is-blind"
          witness_url: &repositories '{{ or $labels.witness_url (print "http://" $labels.instance) }}/repositories'

      - alert: RpkiTrustAnchorDark
        expr: |
          rpki_witness_trust_anchor_up == 0
          or rpki_witness_publication_points{status="failed"} > ignoring (status) rpki_witness_publication_points{status="ok"}
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} cannot see most of {{ $labels.trust_anchor }}"
          runbook_url: "docs/runbook.md#the-monitor-is-blind"
          witness_url: *repositories

      # Some small repositories are always down. Those of watched holders have findings.
      - alert: RpkiRepositoryLagging
        expr: |
          rpki_witness_repository_lag_seconds > on (job, instance) group_left () 3600 + rpki_witness_scan_interval_seconds
          and rpki_witness_repository_publication_points >= 100
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.repository }} was last fetched {{ $value | humanizeDuration }} ago"
          runbook_url: "docs/runbook.md#unreachable"
          witness_url: *repositories

      - alert: RpkiWitnessReloadFailed
        expr: rpki_witness_reload_failed == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} refused its new configuration and runs on the old one"
          runbook_url: "docs/runbook.md#a-reload-failed"

      - alert: RpkiVantageDown
        expr: rpki_witness_vantage_up == 0
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} cannot compare with vantage {{ $labels.vantage }}"
          runbook_url: "docs/runbook.md#a-vantage-is-down"

      - alert: RpkiRoutersHaveNoData
        expr: |
          rpki_witness_rtr_has_data == 0 and sum without (version) (max_over_time(rpki_witness_rtr_clients[1h])) > 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} tells routers that it has no data"
          runbook_url: "docs/runbook.md#routers-have-no-data"

      - alert: RpkiRoutersGone
        expr: |
          sum without (version) (rpki_witness_rtr_clients{version!="none"}) == 0
          and sum without (version) (avg_over_time(rpki_witness_rtr_clients{version!="none"}[6h])) > 0.5
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "All routers have left {{ $labels.instance }}"
          runbook_url: "docs/runbook.md#routers-leave-or-complain"

      - alert: RpkiRoutersReportErrors
        expr: increase(rpki_witness_rtr_errors_received_total{code!="unsupported_version"}[15m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "Routers report {{ $labels.code }} to {{ $labels.instance }}"
          runbook_url: "docs/runbook.md#routers-leave-or-complain"

      - alert: RpkiNotificationsStuck
        expr: rpki_witness_notifications_wait_seconds > 900
        labels:
          severity: critical
        annotations:
          summary: "Delivery by {{ $labels.channel }} has been stuck for {{ $value | humanizeDuration }}"
          runbook_url: "docs/runbook.md#notifications-are-not-delivered"
          witness_url: *monitor

      - alert: RpkiNotificationsAbandoned
        expr: increase(rpki_witness_notifications_abandoned_total[1h]) > 0
        labels:
          severity: warning
        annotations:
          summary: "A notification by {{ $labels.channel }} was given up"
          runbook_url: "docs/runbook.md#notifications-are-not-delivered"

      # Always fires. Send it to a service that raises the alarm when it stops.
      - alert: RpkiHeartbeat
        expr: vector(1)
        labels:
          severity: none
        annotations:
          summary: "Prometheus and Alertmanager are working"
          runbook_url: "docs/runbook.md#the-heartbeat-stopped"
