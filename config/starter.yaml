# The gateway's settings. `gateway check` tests this file, and docs/configuration.md
# lists every key. Paths are relative to this file. The companies are made up.
#
# As it stands, the file works against `gateway sandbox`.

# The folder of the store: everything that the gateway has accepted.
data: data

http:
  # Write :4080 to listen on every interface, and then add tls.
  listen: 127.0.0.1:4080
  # tls:
  #   certificate: tls/gateway.crt
  #   key: tls/gateway.key

# The gateway's own identity on X.400, as agreed with your provider.
x400:
  mta_name: GATEWAY
  # The originator for partners that have no address of their own.
  address: "S=edi;O=Quayside Exchange;P=gateway;A=sandbox;C=ZZ"
  # Where MTAs call with reports and notifications.
  listen: 127.0.0.1:10103

# The ways into X.400: MTAs by P1, or mailboxes by P3 or P7.
mtas:
  - name: SANDBOX
    address: 127.0.0.1:10102 # a real MTA is usually on port 102
    # A secret is never written here: give {file: PATH} or {env: NAME}.
    our_password: {file: secrets/mta-password}   # we show this one
    their_password: {file: secrets/mta-password} # the MTA shows this one
  # A mailbox at a provider. With only mailboxes, mta_name and listen are not needed.
  # - name: MAILBOX
  #   access: p7
  #   address: mailbox.provider.example:5432
  #   user: "S=edi;O=Quayside Exchange;A=provider;C=ZZ" # by default x400.address
  #   our_password: {file: secrets/mailbox-password}
  #   tls: true
  #   poll: 5m # logins may be billed

# The operator's bearer tokens read every partner's records.
operator:
  tokens:
    - file: secrets/operator-token
  # Who may log in to the console.
  # users:
  #   - {name: clerk, password: {file: secrets/console-password}}

# The web console and /metrics. Off loopback, add tls as for http.
# console:
#   listen: 127.0.0.1:4081

# Where services connect. Each logs in with a partner's token.
# nats:
#   listen: 127.0.0.1:4222

# Who may hand in interchanges. A partner sees only its own records.
partners:
  - name: alderbrook
    tokens:
      - file: secrets/partner-token
    # certificates: [partners/alderbrook.crt] # client certificates; these need http.tls
    # The sender ids that it may use. An id without a qualifier matches any.
    ids:
      - {id: "4012345000009", qualifier: "14"} # EDIFACT: UNB
      - {id: BIRCHWATER, qualifier: ZZ}        # X12: ISA06 and ISA05
      - {id: "5012345000008"}                  # TRADACOMS: STX
    # always_acknowledge: true # a positive CONTRL or TA1 even if the interchange asks for none
    # functional_ack: "997"    # a 997 or 999 with each TA1

    # Interchanges from X.400 wait in the partner's inbox, unless it has one of the
    # channels below. With several, say which one takes them.
    # deliver_by: as2
    # give_up_after: 3d
    # AS2 needs the gateway's own section, at the end of this file. With
    # certificates, messages both ways are signed, and ours are encrypted.
    # as2:
    #   name: ALDERBROOK
    #   url: https://as2.alderbrook.example/as2
    #   certificates: [partners/alderbrook-smime.crt]
    # For papiNet, the partner posts to /ebms with its token.
    # ebms:
    #   url: https://msh.alderbrook.example/ebms
    #   agreements:
    #     - {cpa_id: papiNetBasicCPA, retries: 12, retry_interval: 10m}
    # Mail needs the gateway's own section too.
    # mail:
    #   addresses: [edi@alderbrook.example]
    # webhook:
    #   url: https://erp.alderbrook.example/edi
    #   secret: {file: secrets/webhook-secret}
    # folder:
    #   in: exchange/alderbrook/in   # the gateway takes files from here
    #   out: exchange/alderbrook/out # and puts files here

# Where an interchange goes, by its recipient id. The most exact route wins.
routes:
  - recipient: {id: MILL, qualifier: ZZZ}
    address: "S=orders;O=Birchwater Paper Mill;P=network;A=sandbox;C=ZZ"
    # mta: MAILBOX # needed once there are several MTAs
    # content: p2  # for a counterpart without X.435
    # Other addresses that may send to our partners under this id.
    # also_from: ["S=invoices;O=Birchwater Paper Mill;P=network;A=sandbox;C=ZZ"]
  # Without a default route, an interchange for any other recipient is refused.
  - default: true
    address: "S=recipient;P=network;A=sandbox;C=ZZ"
    mta: SANDBOX       # may be left out while there is one MTA
    overdue_after: 24h # an interchange with no answer for this long is overdue

# The gateway's own identity in AS2. Partners post to /as2 on the HTTP listener.
# as2:
#   name: QUAYSIDE
#   keys: # RSA; the first signs, and all decrypt
#     - {certificate: keys/gateway.crt, key: keys/gateway.key}

# The gateway's own mailbox, and the server that takes its mail.
# mail:
#   listen: 127.0.0.1:2525
#   address: edi@quayside.example
#   relay:
#     address: smtp.quayside.example:587
#     username: edi
#     password: {file: secrets/relay-password}
