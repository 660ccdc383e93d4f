# As shipped, all mail ends in the mail catcher and reaches nobody.
global:
  smtp_smarthost: mail:1025
  smtp_from: alertmanager@witness.example
  smtp_require_tls: false

route:
  receiver: ticket
  group_by: [alertname, holder]
  repeat_interval: 12h
  routes:
    - matchers: [alertname = RpkiHeartbeat]
      receiver: heartbeat
      group_interval: 1m
      repeat_interval: 1m
    - matchers: [severity = critical]
      receiver: page
      group_wait: 10s
      group_interval: 1m
      repeat_interval: 1h
    - matchers: [severity = info]
      receiver: nobody

inhibit_rules:
  # One cause, one message. Nothing critical is ever held back.
  - source_matchers: [alertname = RpkiWitnessBlind]
    target_matchers: ['alertname =~ "RpkiTrustAnchorDark|RpkiRepositoryLagging|RpkiHolderUnreachable|RpkiHolderUnknown"']
    equal: [instance]
  - source_matchers: [alertname = RpkiWitnessStalled]
    target_matchers: ['alertname =~ "RpkiWitnessScansFailing|RpkiRepositoryLagging"']
    equal: [instance]
  - source_matchers: [alertname = RpkiMonitorTrouble, 'trouble =~ "scans|stall|clock"']
    target_matchers: ['alertname =~ "RpkiWitnessScansFailing|RpkiHolderUnknown"']
    equal: [instance]

receivers:
  - name: page
    email_configs:
      - to: on-call@witness.example
        send_resolved: true
  - name: ticket
    email_configs:
      - to: noc@witness.example
        send_resolved: true
  # Add the webhook of a dead man's switch here.
  - name: heartbeat
  - name: nobody
