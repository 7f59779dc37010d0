# Only the active gateway is ready, so each service leads to that one.
apiVersion: v1
kind: Service
metadata: {name: gateway}
spec:
  # Write LoadBalancer, or add your ingress, to let partners and the MTA in.
  type: ClusterIP
  selector: {app: gateway}
  ports:
    - {name: api, port: 4080, targetPort: api}
    - {name: p1, port: 102, targetPort: p1}
---
apiVersion: v1
kind: Service
metadata: {name: console}
spec:
  clusterIP: None
  selector: {app: gateway}
  ports:
    - {name: console, port: 4081, targetPort: console}
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: gateway}
spec:
  serviceName: console
  replicas: 2
  # A standby is never ready, so a start in order or a rolling update would wait for ever.
  podManagementPolicy: Parallel
  updateStrategy: {type: OnDelete}
  selector: {matchLabels: {app: gateway}}
  template:
    metadata: {labels: {app: gateway}}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - {topologyKey: kubernetes.io/hostname, labelSelector: {matchLabels: {app: gateway}}}
      containers:
        - name: gateway
          image: edibridge
          args: [serve, --config, /etc/edibridge/config/gateway.yaml, --json]
          ports:
            - {name: api, containerPort: 4080}
            - {name: console, containerPort: 4081}
            - {name: p1, containerPort: 10103}
          readinessProbe: {httpGet: {scheme: HTTPS, path: /readyz, port: api}, periodSeconds: 1, timeoutSeconds: 5, failureThreshold: 2}
          # It answers while the store is read, on standby, and without a quorum.
          livenessProbe: {httpGet: {scheme: HTTPS, path: /healthz, port: api}, periodSeconds: 10, timeoutSeconds: 5}
          resources: {requests: {cpu: 500m, memory: 512Mi}}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: config, mountPath: /etc/edibridge/config, readOnly: true}
            - {name: secrets, mountPath: /etc/edibridge/secrets/gateway, readOnly: true}
            - {name: data, mountPath: /var/lib/edibridge}
      volumes:
        - {name: config, configMap: {name: gateway}}
        - {name: secrets, secret: {secretName: gateway, defaultMode: 0440}}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 10Gi}}}
