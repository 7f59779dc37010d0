apiVersion: v1
kind: Namespace
metadata:
  name: edibridge
  labels: {pod-security.kubernetes.io/enforce: restricted}
