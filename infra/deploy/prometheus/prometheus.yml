global:
  scrape_interval: 60s
  scrape_timeout: 45s
  evaluation_interval: 60s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: flexcast
    static_configs:
      - targets: [flexcast:8050]
