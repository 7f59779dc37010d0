# Two gateways on three NATS servers, behind a balancer that follows /readyz.
# Run ./make-secrets and edit config/gateway.yaml first. See docs/deploy.md.
name: edibridge

x-confined: &confined
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-nats: &nats
  <<: *confined
  image: nats:2.15.3-alpine
  working_dir: /etc/edibridge/config
  command: [nats-server, -c, nats.conf]
  stop_signal: SIGUSR2
  stop_grace_period: 45s
  healthcheck:
    test: [CMD, wget, -q, --spider, "http://127.0.0.1:8222/healthz"]
    interval: 10s
    start_period: 30s

x-gateway: &gateway
  <<: *confined
  image: edibridge:local
  pull_policy: never
  stop_grace_period: 1m
  networks: [store, outside]
  depends_on: [nats-0, nats-1, nats-2]

x-mounts:
  - &config ./config:/etc/edibridge/config:ro
  - &nats-secrets ./secrets/nats:/etc/edibridge/secrets/nats:ro
  - &gateway-secrets ./secrets/gateway:/etc/edibridge/secrets/gateway:ro

services:
  nats-0:
    <<: *nats
    environment: {SERVER_NAME: nats-0}
    networks: {store: {aliases: [nats-0.nats]}}
    volumes: [*config, *nats-secrets, "nats-0:/var/lib/nats"]
  nats-1:
    <<: *nats
    environment: {SERVER_NAME: nats-1}
    networks: {store: {aliases: [nats-1.nats]}}
    volumes: [*config, *nats-secrets, "nats-1:/var/lib/nats"]
  nats-2:
    <<: *nats
    environment: {SERVER_NAME: nats-2}
    networks: {store: {aliases: [nats-2.nats]}}
    volumes: [*config, *nats-secrets, "nats-2:/var/lib/nats"]

  gateway-0:
    <<: *gateway
    hostname: gateway-0
    volumes: [*config, *gateway-secrets, "gateway-0:/var/lib/edibridge"]
  gateway-1:
    <<: *gateway
    hostname: gateway-1
    volumes: [*config, *gateway-secrets, "gateway-1:/var/lib/edibridge"]

  balancer:
    <<: *confined
    image: haproxy:3.0-alpine
    networks: [outside]
    volumes: ["./config/haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro"]
    ports:
      - "4080:4080"
      - "127.0.0.1:4081:4081"
      - "102:10103"

networks:
  store: {internal: true}
  outside: {}

volumes: {nats-0: {}, nats-1: {}, nats-2: {}, gateway-0: {}, gateway-1: {}}
