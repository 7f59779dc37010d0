# The settings of both gateways. Put in your own identity, MTA, partners and routes:
# these are made up. docs/configuration.md lists every key.
data: /var/lib/edibridge

cluster:
  urls: ["tls://nats-0.nats:4222", "tls://nats-1.nats:4222", "tls://nats-2.nats:4222"]
  tls: {ca: ../secrets/gateway/nats-ca.crt}
  user: gateway
  password: {file: ../secrets/gateway/nats-password}
  replicas: 3

http:
  listen: ":4080"
  tls: &tls
    certificate: ../secrets/gateway/https.crt
    key: ../secrets/gateway/https.key

console:
  listen: ":4081"
  tls: *tls

x400:
  mta_name: GATEWAY
  address: "S=edi;O=Quayside Exchange;P=quayside;A=provider;C=ZZ"
  listen: ":10103"

mtas:
  - name: PROVIDER
    address: mta.provider.example:102
    our_password: {file: ../secrets/gateway/mta-password}
    their_password: {file: ../secrets/gateway/mta-password}

operator:
  tokens: [{file: ../secrets/gateway/operator-token}]
  users: [{name: operator, password: {file: ../secrets/gateway/operator-password}}]

partners:
  - name: alderbrook
    ids: [{id: "4012345000009", qualifier: "14"}]
    tokens: [{file: ../secrets/gateway/partner-token}]

routes:
  - recipient: {id: MILL, qualifier: ZZZ}
    address: "S=orders;O=Birchwater Paper Mill;A=provider;C=ZZ"
