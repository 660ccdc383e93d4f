global:
  scrape_interval: 15s
  evaluation_interval: 15s

# Relative to this file, in the repository and in the container alike.
rule_files:
  - ../rules/findings.yml
  - ../rules/health.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  # The rules in health.yml expect this name.
  - job_name: rpki-witness
    static_configs:
      - targets: ["witness:8323"]
        labels:
          # Where the readers of alerts reach the web page.
          witness_url: http://localhost:8323
