global:
  scrape_interval: 15s

scrape_configs:
  - job_name: oneseek
    static_configs:
      - targets: ["oneseek:9433"]
