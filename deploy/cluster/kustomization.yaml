# Two gateways on three NATS servers. Run ./make-secrets, edit config/gateway.yaml,
# name your image below, and run: kubectl apply -k .
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: edibridge

images:
  - {name: edibridge, newName: edibridge, newTag: local}

resources: [kubernetes/namespace.yaml, kubernetes/nats.yaml, kubernetes/gateway.yaml]

# With fixed names, a change reaches the running pods' files, and restarts none.
generatorOptions: {disableNameSuffixHash: true}

configMapGenerator:
  - {name: nats, files: [config/nats.conf]}
  - {name: gateway, files: [config/gateway.yaml]}

secretGenerator:
  - name: nats
    files:
      - secrets/nats/ca.crt
      - secrets/nats/password.conf
      - secrets/nats/server.crt
      - secrets/nats/server.key
  - name: gateway
    files:
      - secrets/gateway/https.crt
      - secrets/gateway/https.key
      - secrets/gateway/mta-password
      - secrets/gateway/nats-ca.crt
      - secrets/gateway/nats-password
      - secrets/gateway/operator-password
      - secrets/gateway/operator-token
      - secrets/gateway/partner-token
