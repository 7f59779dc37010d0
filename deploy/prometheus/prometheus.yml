# The rules expect the job to be called edibridge.
rule_files: [alerts.yml]

scrape_configs:
  - job_name: edibridge
    scrape_interval: 30s
    # The file holds one of operator.metrics_tokens. With console.tls, add `scheme: https`.
    authorization: {credentials_file: edibridge-token}
    static_configs:
      - targets: ["127.0.0.1:4081"]
