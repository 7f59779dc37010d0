version: "2"

run:
  tests: true
  timeout: 15m
  allow-parallel-runners: true

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errname
    - errorlint
    - exhaustive
    - gocognit
    - gocritic
    - intrange
    - modernize
    - nilerr
    - noctx
    - nolintlint
    - revive
    - sloglint
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
  settings:
    exhaustive:
      default-signifies-exhaustive: true
    gocognit:
      min-complexity: 30
    nolintlint:
      require-explanation: true
      require-specific: true
    depguard:
      # Imports run one way: formats, mapping, transport, inbound and outbound, cmd.
      # In lax mode the longest matching prefix decides.
      rules:
        interchange:
          list-mode: lax
          files: ["**/interchange/**", "!$test"]
          allow: [example.com/edibridge/interchange]
          deny:
            - {pkg: example.com/edibridge, desc: interchange imports nothing from the project}
        x400:
          list-mode: lax
          files: ["**/x400/**", "**/internal/ber/**", "!$test"]
          allow: [example.com/edibridge/x400, example.com/edibridge/internal/ber]
          deny:
            - {pkg: example.com/edibridge, desc: x400 imports only the BER core}
        soap:
          list-mode: lax
          files: ["**/soap/**", "**/papinet/**", "**/internal/safexml/**", "!$test"]
          allow: [example.com/edibridge/soap, example.com/edibridge/internal/safexml]
          deny:
            - {pkg: example.com/edibridge, desc: soap and papinet import only the XML reader}
        mapping:
          list-mode: lax
          files: ["**/mapping/**", "!$test"]
          allow: [example.com/edibridge/interchange, example.com/edibridge/x400]
          deny:
            - {pkg: example.com/edibridge, desc: mapping imports only the format packages}
        libraries:
          list-mode: lax
          files: ["**/interchange/**", "**/x400/**", "**/mapping/**", "**/soap/**", "**/papinet/**", "!$test"]
          allow: [net/url, net/textproto]
          deny:
            - {pkg: net, desc: the libraries open no socket}
            - {pkg: os, desc: the libraries open no file}
        transport:
          list-mode: lax
          files: ["**/transport/**", "!$test"]
          allow: [example.com/edibridge/transport, example.com/edibridge/x400, example.com/edibridge/internal/ber]
          deny:
            - {pkg: example.com/edibridge, desc: transport holds no business rule}
        config:
          list-mode: lax
          files: ["**/config/**", "!$test"]
          allow: [example.com/edibridge/x400/address]
          deny:
            - {pkg: example.com/edibridge, desc: config imports only x400/address}
        inbound:
          list-mode: lax
          files: ["**/inbound/**"]
          deny:
            - {pkg: example.com/edibridge/outbound, desc: inbound and outbound meet only on the bus}
        outbound:
          list-mode: lax
          files: ["**/outbound/**"]
          deny:
            - {pkg: example.com/edibridge/inbound, desc: inbound and outbound meet only on the bus}
        testkit:
          list-mode: lax
          files: ["!$test", "!**/internal/testkit/**"]
          deny:
            - {pkg: example.com/edibridge/internal/testkit, desc: only tests use the test kit}
  exclusions:
    presets: [std-error-handling]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [example.com/edibridge]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
