# What is happening in the RPKI.
#
# One failed scrape makes every series stale, which would send an all-clear. The rules that name ALERTS therefore go on
# firing while their target is down.
#
# The annotation witness_url leads to the monitor's web page: at the target's label witness_url, or else at its instance.
groups:
  - name: rpki-witness-findings
    rules:
      - alert: RpkiHolderCritical
        expr: |
          sum without (object) (rpki_witness_holder_findings_open{severity="critical", kind!="monitor"}) > 0
          or max without (alertname, alertstate) (
            ALERTS{alertname="RpkiHolderCritical"} and on (job, instance) up == 0)
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.holder }} has a critical {{ $labels.kind }} finding"
          runbook_url: "docs/runbook.md#{{ $labels.kind }}"
          witness_url: &finding >-
            {{ or $labels.witness_url (print "http://" $labels.instance) }}
            {{- with printf "max(rpki_witness_holder_finding_id{instance=%q, holder=%q, kind=%q, severity=%q})"
            $labels.instance $labels.holder $labels.kind $labels.severity | query -}}
            /findings/{{ . | first | value | printf "%.0f" }}
            {{- else -}} /findings?holder={{ urlquery $labels.holder }} {{- end }}

      - alert: RpkiHolderWarning
        expr: |
          sum without (object) (rpki_witness_holder_findings_open{severity="warning", kind!~"unreachable|monitor"}) > 0
          or max without (alertname, alertstate) (
            ALERTS{alertname="RpkiHolderWarning"} and on (job, instance) up == 0)
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.holder }} has a warning of kind {{ $labels.kind }}"
          runbook_url: "docs/runbook.md#{{ $labels.kind }}"
          witness_url: *finding

      # An acknowledgement ends the alerts above. This one lasts for as long as routers drop the route.
      - alert: RpkiHolderRoutesInvalid
        expr: sum without (state) (rpki_witness_holder_routes{state="invalid"}) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.holder }} announces {{ $value }} invalid route(s)"
          runbook_url: "docs/runbook.md#invalid-route"
          witness_url: &holder >-
            {{ or $labels.witness_url (print "http://" $labels.instance) }}/holders/
            {{- urlquery $labels.holder | reReplaceAll "[+]" "%20" }}

      # Repositories blink, and the last good copy covers for them.
      - alert: RpkiHolderUnreachable
        expr: sum without (object) (rpki_witness_holder_findings_open{severity="warning", kind="unreachable"}) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "A repository that {{ $labels.holder }} depends on cannot be fetched as it should"
          runbook_url: "docs/runbook.md#unreachable"
          witness_url: *finding

      - alert: RpkiHolderHygiene
        expr: sum without (object) (rpki_witness_holder_findings_open{kind="hygiene"}) > 0
        for: 1h
        labels:
          severity: info
        annotations:
          summary: "{{ $labels.holder }} has something to tidy up"
          runbook_url: "docs/runbook.md#hygiene"
          witness_url: *finding

      - alert: RpkiHolderUnknown
        expr: rpki_witness_holder_verdict{verdict="unknown"} == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "The monitor cannot tell whether {{ $labels.holder }} is fine"
          runbook_url: "docs/runbook.md#a-verdict-is-unknown"
          witness_url: *holder

      - alert: RpkiHolderDeadlineNear
        expr: rpki_witness_holder_deadline_seconds < 2 * 3600
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "VRPs of {{ $labels.holder }} vanish in {{ $value | humanizeDuration }}"
          runbook_url: "docs/runbook.md#a-deadline-is-near"
          witness_url: *holder

      - alert: RpkiHolderProtected
        expr: sum without (action) (rpki_witness_holder_protected_vrps) > 0
        labels:
          severity: warning
        annotations:
          summary: "Routers are given other VRPs for {{ $labels.holder }} than the RPKI has"
          runbook_url: "docs/runbook.md#protection-is-in-force"
          witness_url: *holder

      - alert: RpkiHolderProtectionEnding
        expr: rpki_witness_holder_protection_seconds < 2 * 3600
        labels:
          severity: critical
        annotations:
          summary: "Protection of {{ $labels.holder }} ends in {{ $value | humanizeDuration }}"
          runbook_url: "docs/runbook.md#protection-is-in-force"
          witness_url: *holder

      # A proven one is critical whoever is affected.
      - alert: RpkiMirrorWorld
        expr: |
          sum without (object) (rpki_witness_findings_open{kind="mirror-world", severity="critical"}) > 0
          or max without (alertname, alertstate) (
            ALERTS{alertname="RpkiMirrorWorld"} and on (job, instance) up == 0)
        labels:
          severity: critical
        annotations:
          summary: "Two points of view are shown different RPKIs"
          runbook_url: "docs/runbook.md#mirror-world"
          witness_url: &kind '{{ or $labels.witness_url (print "http://" $labels.instance) }}/findings?kind={{ $labels.kind }}'

      - alert: RpkiAnomalyOrLimit
        expr: sum without (object, severity) (rpki_witness_findings_open{kind=~"anomaly|limit"}) > 0
        for: 15m
        labels:
          severity: info
        annotations:
          summary: "A finding of kind {{ $labels.kind }} is open"
          runbook_url: "docs/runbook.md#{{ $labels.kind }}"
          witness_url: *kind

      # A first scan opens all that is already wrong with the RPKI, which is no surge.
      - alert: RpkiFindingSurge
        expr: |
          sum without (severity) (increase(rpki_witness_findings_opened_total{kind!="hygiene"}[15m])) > 50
          and ignoring (kind) rpki_witness_uptime_seconds > 3600
        labels:
          severity: warning
        annotations:
          summary: "Findings of kind {{ $labels.kind }} are opening in bulk"
          runbook_url: "docs/runbook.md#many-findings-at-once"
          witness_url: *kind

      - alert: RpkiVrpsDropped
        expr: |
          max_over_time(rpki_witness_payloads{type="vrp"}[1h]) - rpki_witness_payloads{type="vrp"}
            > clamp_min(0.05 * max_over_time(rpki_witness_payloads{type="vrp"}[1h]), 100)
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.trust_anchor }} has lost {{ $value | humanize }} VRPs within an hour"
          runbook_url: "docs/runbook.md#many-findings-at-once"
          witness_url: '{{ or $labels.witness_url (print "http://" $labels.instance) }}/findings?scope=all'
