# promtool test rules alerts_test.yml
rule_files: [alerts.yml]

tests:
  - name: one of two gateways is enough
    interval: 1m
    input_series:
      - {series: 'edibridge_ready{job="edibridge",instance="a"}', values: 1x4 stale}
      - {series: 'edibridge_ready{job="edibridge",instance="b"}', values: 0x5 1x9 0x9}
    alert_rule_test:
      - {eval_time: 6m, alertname: EdibridgeDown}
      - {eval_time: 15m, alertname: EdibridgeDown}
      - eval_time: 20m
        alertname: EdibridgeDown
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "No gateway is running with a usable store. Read its log, and /readyz."}

  - name: no gateway is scraped at all
    alert_rule_test:
      - eval_time: 3m
        alertname: EdibridgeDown
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "No gateway is running with a usable store. Read its log, and /readyz."}

  - name: peers and queues
    interval: 1m
    input_series:
      - {series: 'edibridge_peer_up{kind="mta",peer="MAIN"}', values: 0x40}
      - {series: 'edibridge_peer_up{kind="mta",peer="BRIEF"}', values: 1x5 0x5 1x30}
      - {series: 'edibridge_peer_up{kind="partner",peer="alder"}', values: 0x40}
      - {series: 'edibridge_queue_oldest_age_seconds{kind="mta",peer="MAIN"}', values: 0+60x40 0}
      - {series: 'edibridge_queue_oldest_age_seconds{kind="partner",peer="alder"}', values: 0+60x300}
      - {series: 'edibridge_mta_on_backup{peer="FIRST"}', values: 0x4 1x20}
      - {series: edibridge_orphaned_tasks, values: 0x9 2x9}
    alert_rule_test:
      - {eval_time: 9m, alertname: EdibridgeMTAUnreachable}
      - eval_time: 11m
        alertname: EdibridgeMTAUnreachable
        exp_alerts:
          - exp_labels: {severity: critical, kind: mta, peer: MAIN}
            exp_annotations: {summary: The MTA MAIN cannot be reached. Run gateway check.}
      - {eval_time: 14m, alertname: EdibridgeMTAOnBackup}
      - eval_time: 16m
        alertname: EdibridgeMTAOnBackup
        exp_alerts:
          - exp_labels: {severity: warning, peer: FIRST}
            exp_annotations: {summary: "The MTA FIRST cannot be reached, so its backup is used."}
      - {eval_time: 29m, alertname: EdibridgePartnerUnreachable}
      - eval_time: 31m
        alertname: EdibridgePartnerUnreachable
        exp_alerts:
          - exp_labels: {severity: warning, kind: partner, peer: alder}
            exp_annotations: {summary: The partner alder cannot be reached. The console says why.}
      - {eval_time: 30m, alertname: EdibridgeQueueStuck}
      - eval_time: 35m
        alertname: EdibridgeQueueStuck
        exp_alerts:
          - exp_labels: {severity: warning, kind: mta, peer: MAIN}
            exp_annotations: {summary: Something has waited for MAIN for 35m 0s.}
      - eval_time: 241m
        alertname: EdibridgeQueueStuck
        exp_alerts:
          - exp_labels: {severity: warning, kind: partner, peer: alder}
            exp_annotations: {summary: Something has waited for alder for 4h 1m 0s.}
      - {eval_time: 12m, alertname: EdibridgeOrphanedTasks}
      - eval_time: 16m
        alertname: EdibridgeOrphanedTasks
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Work waits for a peer that is not in the configuration. The log names it.}

  - name: a first failure counts, and a restart is none
    interval: 1m
    input_series:
      - {series: 'edibridge_interchanges_total{channel="as2",state="refused"}', values: 0x9 1x29 0x20}
      - {series: 'edibridge_interchanges_total{channel="as2",state="acknowledged"}', values: 0+5x60}
      - {series: 'edibridge_rejected_total{channel="mail"}', values: 0x9 1x29 0x20}
      - {series: edibridge_faults_total, values: 0x9 1x29 0x20}
      - {series: 'edibridge_records{state="overdue"}', values: 0x9 3x9 0x40}
      - {series: 'edibridge_records{state="accepted"}', values: 7x60}
    alert_rule_test:
      - eval_time: 11m
        alertname: EdibridgeInterchangesFailed
        exp_alerts:
          - exp_labels: {severity: warning, state: refused}
            exp_annotations: {summary: Interchanges have become refused. Run gateway status --state refused.}
      - eval_time: 11m
        alertname: EdibridgeFilesRejected
        exp_alerts:
          - exp_labels: {severity: info, channel: mail}
            exp_annotations: {summary: Files that came by mail were turned away. They have no record; the log says why.}
      - eval_time: 11m
        alertname: EdibridgeFault
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: The gateway has recorded a fault of its own. Read the errors in its log.}
      - eval_time: 11m
        alertname: EdibridgeOverdue
        exp_alerts:
          - exp_labels: {severity: warning, state: overdue}
            exp_annotations: {summary: 3 interchanges are past their deadline. Run gateway status --state overdue.}
      - {eval_time: 45m, alertname: EdibridgeInterchangesFailed}
      - {eval_time: 45m, alertname: EdibridgeFilesRejected}
      - {eval_time: 45m, alertname: EdibridgeFault}
      - {eval_time: 45m, alertname: EdibridgeOverdue}

  - name: certificates and reloads
    interval: 1m
    input_series:
      - {series: 'edibridge_certificate_expiry_timestamp_seconds{key="far",replaced="false"}', values: 3000000x10}
      - {series: 'edibridge_certificate_expiry_timestamp_seconds{key="near",replaced="false"}', values: 1000000x10}
      - {series: 'edibridge_certificate_expiry_timestamp_seconds{key="past",replaced="false"}', values: 1x10}
      - {series: 'edibridge_certificate_expiry_timestamp_seconds{key="old",replaced="true"}', values: 1x10}
      - {series: edibridge_config_last_reload_successful, values: 1 0x10}
    alert_rule_test:
      - eval_time: 5m
        alertname: EdibridgeCertificateEndsSoon
        exp_alerts:
          - exp_labels: {severity: warning, key: near, replaced: "false"}
            exp_annotations: {summary: The certificate near ends within 30 days.}
      - eval_time: 5m
        alertname: EdibridgeCertificateEnds
        exp_alerts:
          - exp_labels: {severity: critical, key: past, replaced: "false"}
            exp_annotations: {summary: "The certificate past ends within 7 days, or has ended."}
      - {eval_time: 5m, alertname: EdibridgeReloadRefused}
      - eval_time: 7m
        alertname: EdibridgeReloadRefused
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "A reload was refused, and the next start may fail. Run gateway check --offline."}
