rule_files: [../findings.yml]
tests:
  - name: a critical finding pages at once, and stops when it is acknowledged
    interval: 1m
    input_series:
      - series: rpki_witness_holder_findings_open{instance="w", holder="acme", kind="revocation", object="roa", severity="critical"}
        values: _ 1 1 stale
      - series: rpki_witness_holder_finding_id{instance="w", holder="acme", kind="revocation", object="roa", severity="critical"}
        values: _ 1234567 1234567 stale
      - series: rpki_witness_holder_finding_id{instance="w", holder="calm", kind="revocation", object="roa", severity="critical"}
        values: 2000000x3
      - series: rpki_witness_holder_findings_open{instance="w", holder="acme", kind="monitor", object="monitor", severity="critical"}
        values: 1x3
    alert_rule_test:
      - {alertname: RpkiHolderCritical, eval_time: 0m}
      - alertname: RpkiHolderCritical
        eval_time: 1m
        exp_alerts:
          - exp_labels: {instance: w, holder: acme, kind: revocation, severity: critical}
            exp_annotations:
              summary: acme has a critical revocation finding
              runbook_url: docs/runbook.md#revocation
              witness_url: http://w/findings/1234567
      - {alertname: RpkiHolderWarning, eval_time: 1m}
      - {alertname: RpkiHolderCritical, eval_time: 3m}

  - name: an invalid route is told for as long as it lasts, and a foreign one only by its finding
    interval: 1m
    input_series:
      - {series: 'rpki_witness_holder_routes{instance="w", holder="acme", state="invalid"}', values: 2x20 0}
      - {series: 'rpki_witness_holder_routes{instance="w", holder="calm", state="foreign"}', values: 1x21}
    alert_rule_test:
      - alertname: RpkiHolderRoutesInvalid
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: w, holder: acme, severity: warning}
            exp_annotations:
              summary: acme announces 2 invalid route(s)
              runbook_url: docs/runbook.md#invalid-route
              witness_url: http://w/holders/acme
      - {alertname: RpkiHolderRoutesInvalid, eval_time: 21m}

  - name: a failed scrape is no all-clear
    interval: 1m
    input_series:
      - {series: 'up{instance="w"}', values: 1 1 0x9 1 1}
      - series: rpki_witness_holder_findings_open{instance="w", holder="acme", kind="revocation", object="roa", severity="critical"}
        values: 1 1 stale
      - series: rpki_witness_holder_findings_open{instance="w", holder="acme", kind="conflict", object="ca", severity="warning"}
        values: 1 1 stale
      - series: rpki_witness_findings_open{instance="w", kind="mirror-world", object="manifest", severity="critical"}
        values: 1 1 stale
    alert_rule_test:
      - alertname: RpkiHolderCritical
        eval_time: 11m
        exp_alerts:
          - exp_labels: {instance: w, holder: acme, kind: revocation, severity: critical}
            exp_annotations:
              summary: acme has a critical revocation finding
              runbook_url: docs/runbook.md#revocation
              witness_url: http://w/findings?holder=acme
      - alertname: RpkiHolderWarning
        eval_time: 11m
        exp_alerts:
          - exp_labels: {instance: w, holder: acme, kind: conflict, severity: warning}
            exp_annotations:
              summary: acme has a warning of kind conflict
              runbook_url: docs/runbook.md#conflict
              witness_url: http://w/findings?holder=acme
      - alertname: RpkiMirrorWorld
        eval_time: 11m
        exp_alerts:
          - exp_labels: {instance: w, kind: mirror-world, severity: critical}
            exp_annotations:
              summary: Two points of view are shown different RPKIs
              runbook_url: docs/runbook.md#mirror-world
              witness_url: http://w/findings?kind=mirror-world
      - {alertname: RpkiHolderCritical, eval_time: 12m}
      - {alertname: RpkiHolderWarning, eval_time: 12m}
      - {alertname: RpkiMirrorWorld, eval_time: 12m}

  - name: a warning is told at once, but an unreachable repository and hygiene wait
    interval: 1m
    input_series:
      - series: rpki_witness_holder_findings_open{instance="w", holder="acme", kind="conflict", object="ca", severity="warning"}
        values: 1x60
      - series: rpki_witness_holder_findings_open{instance="w", holder="acme", kind="unreachable", object="repository", severity="warning"}
        values: 1x60
      - series: rpki_witness_holder_findings_open{instance="w", holder="acme", kind="hygiene", object="roa", severity="info"}
        values: 1x60
    alert_rule_test:
      - alertname: RpkiHolderWarning
        eval_time: 0m
        exp_alerts:
          - exp_labels: {instance: w, holder: acme, kind: conflict, severity: warning}
            exp_annotations:
              summary: acme has a warning of kind conflict
              runbook_url: docs/runbook.md#conflict
              witness_url: http://w/findings?holder=acme
      - {alertname: RpkiHolderUnreachable, eval_time: 14m}
      - alertname: RpkiHolderUnreachable
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: w, holder: acme, kind: unreachable, severity: warning}
            exp_annotations:
              summary: A repository that acme depends on cannot be fetched as it should
              runbook_url: docs/runbook.md#unreachable
              witness_url: http://w/findings?holder=acme
      - {alertname: RpkiHolderHygiene, eval_time: 59m}
      - alertname: RpkiHolderHygiene
        eval_time: 1h
        exp_alerts:
          - exp_labels: {instance: w, holder: acme, kind: hygiene, severity: info}
            exp_annotations:
              summary: acme has something to tidy up
              runbook_url: docs/runbook.md#hygiene
              witness_url: http://w/findings?holder=acme

  - name: the last two hours before a deadline, or before protection ends, page
    interval: 1m
    input_series:
      - {series: 'rpki_witness_holder_deadline_seconds{instance="w", holder="acme"}', values: 7800-60x70}
      - {series: 'rpki_witness_holder_protection_seconds{instance="w", holder="acme"}', values: 7800-60x70}
      - {series: 'rpki_witness_holder_protected_vrps{instance="w", holder="acme", action="kept"}', values: 2x70}
      - {series: 'rpki_witness_holder_protected_vrps{instance="w", holder="calm", action="kept"}', values: 0x70}
    alert_rule_test:
      - {alertname: RpkiHolderDeadlineNear, eval_time: 15m}
      - alertname: RpkiHolderDeadlineNear
        eval_time: 70m
        exp_alerts:
          - exp_labels: {instance: w, holder: acme, severity: critical}
            exp_annotations:
              summary: VRPs of acme vanish in 1h 0m 0s
              runbook_url: docs/runbook.md#a-deadline-is-near
              witness_url: http://w/holders/acme
      - alertname: RpkiHolderProtected
        eval_time: 0m
        exp_alerts:
          - exp_labels: {instance: w, holder: acme, severity: warning}
            exp_annotations:
              summary: Routers are given other VRPs for acme than the RPKI has
              runbook_url: docs/runbook.md#protection-is-in-force
              witness_url: http://w/holders/acme
      - {alertname: RpkiHolderProtectionEnding, eval_time: 10m}
      - alertname: RpkiHolderProtectionEnding
        eval_time: 70m
        exp_alerts:
          - exp_labels: {instance: w, holder: acme, severity: critical}
            exp_annotations:
              summary: Protection of acme ends in 1h 0m 0s
              runbook_url: docs/runbook.md#protection-is-in-force
              witness_url: http://w/holders/acme

  - name: of strangers' findings, only a proven mirror world pages
    interval: 1m
    input_series:
      - {series: 'rpki_witness_findings_open{instance="w", kind="mirror-world", object="manifest", severity="warning"}', values: 1x20}
      - {series: 'rpki_witness_findings_open{instance="w", kind="mirror-world", object="manifest", severity="critical"}', values: 0 1}
      - {series: 'rpki_witness_findings_open{instance="w", kind="limit", object="ca", severity="info"}', values: 1x20}
      - {series: 'rpki_witness_findings_open{instance="w", kind="anomaly", object="ca", severity="info"}', values: 0x20}
    alert_rule_test:
      - {alertname: RpkiMirrorWorld, eval_time: 0m}
      - alertname: RpkiMirrorWorld
        eval_time: 1m
        exp_alerts:
          - exp_labels: {instance: w, kind: mirror-world, severity: critical}
            exp_annotations:
              summary: Two points of view are shown different RPKIs
              runbook_url: docs/runbook.md#mirror-world
              witness_url: http://w/findings?kind=mirror-world
      - alertname: RpkiAnomalyOrLimit
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: w, kind: limit, severity: info}
            exp_annotations:
              summary: A finding of kind limit is open
              runbook_url: docs/runbook.md#limit
              witness_url: http://w/findings?kind=limit

  - name: a surge is told, unless it comes from the first scans
    interval: 1m
    input_series:
      - {series: 'rpki_witness_findings_opened_total{instance="w", kind="deletion", severity="warning"}', values: 0 400x90 500x10}
      - {series: 'rpki_witness_uptime_seconds{instance="w"}', values: 0+60x100}
    alert_rule_test:
      - {alertname: RpkiFindingSurge, eval_time: 5m}
      - {alertname: RpkiFindingSurge, eval_time: 80m}
      - alertname: RpkiFindingSurge
        eval_time: 95m
        exp_alerts:
          - exp_labels: {instance: w, kind: deletion, severity: warning}
            exp_annotations:
              summary: Findings of kind deletion are opening in bulk
              runbook_url: docs/runbook.md#many-findings-at-once
              witness_url: http://w/findings?kind=deletion

  - name: a drop in VRPs must be large both in share and in number
    interval: 1m
    input_series:
      - {series: 'rpki_witness_payloads{instance="w", trust_anchor="hit", type="vrp"}', values: 10000 9100}
      - {series: 'rpki_witness_payloads{instance="w", trust_anchor="large", type="vrp"}', values: 100000 99000}
      - {series: 'rpki_witness_payloads{instance="w", trust_anchor="small", type="vrp"}', values: 20 10}
    alert_rule_test:
      - alertname: RpkiVrpsDropped
        eval_time: 1m
        exp_alerts:
          - exp_labels: {instance: w, trust_anchor: hit, type: vrp, severity: warning}
            exp_annotations:
              summary: hit has lost 900 VRPs within an hour
              runbook_url: docs/runbook.md#many-findings-at-once
              witness_url: http://w/findings?scope=all

  - name: a verdict that stays unknown is told, with a link to the page that the target names
    interval: 1m
    input_series:
      - series: rpki_witness_holder_verdict{witness_url="https://w.example", holder="A & B", verdict="unknown"}
        values: 1x20
      - {series: 'rpki_witness_holder_verdict{holder="calm", verdict="unknown"}', values: 0x20}
      - {series: 'rpki_witness_holder_verdict{holder="calm", verdict="fine"}', values: 1x20}
    alert_rule_test:
      - {alertname: RpkiHolderUnknown, eval_time: 14m}
      - alertname: RpkiHolderUnknown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {witness_url: "https://w.example", holder: A & B, verdict: unknown, severity: warning}
            exp_annotations:
              summary: The monitor cannot tell whether A & B is fine
              runbook_url: docs/runbook.md#a-verdict-is-unknown
              witness_url: https://w.example/holders/A%20%26%20B
