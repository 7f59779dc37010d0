groups:
  - name: edibridge
    rules:
      # Of two gateways on one store only one runs, so this asks for any.
      - alert: EdibridgeDown
        expr: absent(edibridge_ready{job="edibridge"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No gateway is running with a usable store. Read its log, and /readyz.

      - alert: EdibridgeMTAUnreachable
        expr: edibridge_peer_up{kind="mta"} == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: The MTA {{ $labels.peer }} cannot be reached. Run gateway check.

      - alert: EdibridgeMTAOnBackup
        expr: edibridge_mta_on_backup == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The MTA {{ $labels.peer }} cannot be reached, so its backup is used.

      - alert: EdibridgePartnerUnreachable
        expr: edibridge_peer_up{kind="partner"} == 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: The partner {{ $labels.peer }} cannot be reached. The console says why.

      # A partner that fetches from its inbox is in no hurry.
      - alert: EdibridgeQueueStuck
        expr: |
          edibridge_queue_oldest_age_seconds{kind="mta"} > 30 * 60
          or edibridge_queue_oldest_age_seconds{kind="partner"} > 4 * 3600
        labels: {severity: warning}
        annotations:
          summary: Something has waited for {{ $labels.peer }} for {{ $value | humanizeDuration }}.

      - alert: EdibridgeOrphanedTasks
        expr: edibridge_orphaned_tasks > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Work waits for a peer that is not in the configuration. The log names it.

      - alert: EdibridgeOverdue
        expr: edibridge_records{state="overdue"} > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} interchanges are past their deadline. Run gateway status --state overdue."

      - alert: EdibridgeInterchangesFailed
        expr: sum without (channel) (increase(edibridge_interchanges_total{state=~"refused|undeliverable"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Interchanges have become {{ $labels.state }}. Run gateway status --state {{ $labels.state }}.

      - alert: EdibridgeFilesRejected
        expr: increase(edibridge_rejected_total[15m]) > 0
        labels: {severity: info}
        annotations:
          summary: Files that came by {{ $labels.channel }} were turned away. They have no record; the log says why.

      - alert: EdibridgeFault
        expr: increase(edibridge_faults_total[15m]) > 0
        labels: {severity: critical}
        annotations:
          summary: The gateway has recorded a fault of its own. Read the errors in its log.

      - alert: EdibridgeCertificateEndsSoon
        expr: 7 * 86400 <= edibridge_certificate_expiry_timestamp_seconds{replaced="false"} - time() < 30 * 86400
        labels: {severity: warning}
        annotations:
          summary: The certificate {{ $labels.key }} ends within 30 days.

      - alert: EdibridgeCertificateEnds
        expr: edibridge_certificate_expiry_timestamp_seconds{replaced="false"} - time() < 7 * 86400
        labels: {severity: critical}
        annotations:
          summary: The certificate {{ $labels.key }} ends within 7 days, or has ended.

      - alert: EdibridgeReloadRefused
        expr: edibridge_config_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: A reload was refused, and the next start may fail. Run gateway check --offline.
