openapi: 3.0.3
info:
  title: edibridge
  version: "1"
  description: >-
    Carries EDI interchanges across X.400, and tells what became of them. A caller shows a bearer token or a client
    certificate; the sandbox asks for neither. A partner sees only its own records. Replies may gain fields.
servers: [{url: /}]
security: [{token: []}]

paths:
  /v1/interchanges:
    post:
      operationId: send
      summary: Send a file
      description: The reply comes once each interchange is on disk. The same bytes again are a duplicate, and are not sent twice.
      parameters:
        - $ref: "#/components/parameters/wait"
        - {name: reference, in: query, description: "The caller's own name for it, of up to 128 bytes.", schema: {type: string}}
        - {name: priority, in: query, schema: {type: string, enum: [normal, non-urgent, urgent]}}
        - {name: defer_until, in: query, description: "An RFC 3339 time, or a length of time from now such as 2h.", schema: {type: string}}
        - {name: expires, in: query, description: "An RFC 3339 time, or a length of time from now.", schema: {type: string}}
        - {name: notifications, in: query, description: "none, or some of pn, nn and fn with commas between.", schema: {type: string}}
        - {name: obsoletes, in: query, description: "The ids of the records that it replaces, with commas between.", schema: {type: string}}
        - {name: related, in: query, description: "The ids of the records that it refers to, with commas between.", schema: {type: string}}
      requestBody:
        required: true
        content:
          application/octet-stream:
            schema: {$ref: "#/components/schemas/Bytes"}
          multipart/form-data:
            schema:
              type: object
              description: The options may be text fields too.
              properties:
                file: {type: array, items: {$ref: "#/components/schemas/Bytes"}}
                attachment:
                  description: Further body parts, which go with the first interchange.
                  type: array
                  items: {$ref: "#/components/schemas/Bytes"}
      responses:
        "202": {$ref: "#/components/responses/Page"}
        default: {$ref: "#/components/responses/Problem"}
    get:
      operationId: search
      summary: Search the records, newest first
      parameters: &filters
        - {name: state, in: query, description: "States, with commas between.", schema: {type: string}}
        - {name: direction, in: query, schema: {$ref: "#/components/schemas/Direction"}}
        - {name: partner, in: query, description: "A partner's name.", schema: {type: string}}
        - {name: party, in: query, description: "The sender or the recipient, as id or id:qualifier.", schema: {type: string}}
        - {name: sender, in: query, description: "An id, or id:qualifier.", schema: {type: string}}
        - {name: recipient, in: query, description: "An id, or id:qualifier.", schema: {type: string}}
        - {name: control_reference, in: query, description: With or without leading zeros., schema: {type: string}}
        - {name: reference, in: query, description: "The sender's own.", schema: {type: string}}
        - {name: type, in: query, description: "A message type, such as INVOIC or 810.", schema: {type: string}}
        - {name: date, in: query, description: "The day of arrival, in UTC.", schema: {type: string, format: date}}
        - {name: since, in: query, description: "A time, a date, or an age such as 24h.", schema: {type: string}}
        - {name: until, in: query, description: "A time, an age, or the last date that counts.", schema: {type: string}}
        - {name: limit, in: query, description: A page holds 1000 at most., schema: {type: integer, minimum: 1, default: 100}}
        - {name: cursor, in: query, description: The next_cursor of the page before., schema: {type: string}}
      responses:
        "200": {$ref: "#/components/responses/Page"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/interchanges/{id}:
    parameters: &named [{$ref: "#/components/parameters/name"}]
    get:
      operationId: status
      summary: One record, with its history
      parameters: [{$ref: "#/components/parameters/wait"}]
      responses:
        "200": {$ref: "#/components/responses/Record"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/interchanges/{id}/cancel:
    parameters: *named
    post:
      operationId: cancel
      summary: Cancel what has not left
      description: A reference cancels each interchange that has it. The status is 409 once a transfer has begun.
      responses:
        "200": {$ref: "#/components/responses/Page"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/interchanges/{id}/resend:
    parameters: *named
    post:
      operationId: resend
      summary: Send an interchange again
      description: The reply holds the record that does so, which is a new one if the first failed or came from X.400.
      parameters: [{$ref: "#/components/parameters/wait"}]
      responses:
        "202": {$ref: "#/components/responses/Page"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/interchanges/{id}/payload:
    parameters: *named
    get:
      operationId: payload
      summary: The bytes as carried
      responses: &download
        "200": {$ref: "#/components/responses/Download"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/interchanges/{id}/edim:
    parameters: *named
    get: {operationId: edim, summary: "The X.400 content, in BER", responses: *download}
  /v1/interchanges/{id}/ack:
    parameters: *named
    get: {operationId: ack, summary: "The CONTRL or TA1, once there is one", responses: *download}
  /v1/interchanges/{id}/proof:
    parameters: *named
    get: {operationId: proof, summary: "The X.400 signatures, as a zip file", responses: *download}
  /v1/interchanges/{id}/attachments/{number}:
    parameters:
      - $ref: "#/components/parameters/name"
      - {name: number, in: path, required: true, schema: {type: integer, minimum: 1}}
    get: {operationId: attachment, summary: One attachment, responses: *download}
  /v1/interchanges/{id}/evidence/{name}:
    parameters:
      - $ref: "#/components/parameters/name"
      - {name: name, in: path, required: true, description: "One of the record's evidence.", schema: {type: string}}
    get: {operationId: evidence, summary: A message or receipt that is kept with the record, responses: *download}

  /v1/inbox:
    get:
      operationId: inbox
      summary: What waits for the partner, oldest first
      parameters: *filters
      responses:
        "200": {$ref: "#/components/responses/Page"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/inbox/{id}/receipt:
    parameters: &identified [{name: id, in: path, required: true, schema: {type: string}}]
    post:
      operationId: receipt
      summary: Take or refuse an interchange
      description: Without a body it is taken. Its originator gets a PN or an NN.
      requestBody:
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Receipt"}
      responses:
        "200": {$ref: "#/components/responses/Record"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/probes:
    post:
      operationId: probe
      summary: Ask whether a recipient can be reached
      description: To name an address or an MTA needs the operator's token.
      parameters: [{$ref: "#/components/parameters/wait"}]
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/ProbeRequest"}
      responses:
        "202": {$ref: "#/components/responses/Probe"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/probes/{id}:
    parameters: *identified
    get:
      operationId: probeStatus
      summary: What a probe has found
      responses:
        "200": {$ref: "#/components/responses/Probe"}
        default: {$ref: "#/components/responses/Problem"}

  /as2:
    post:
      operationId: as2
      summary: An AS2 message or MDN (RFC 4130), where AS2 is switched on
      security: []
      requestBody: &message
        content:
          "*/*":
            schema: {$ref: "#/components/schemas/Bytes"}
      responses:
        default: {description: "As that protocol has it, which also authenticates the caller."}
  /ebms:
    post:
      operationId: ebms
      summary: An ebMS 2.0 message
      security: []
      requestBody: *message
      responses:
        default: {description: "As that protocol has it, which also authenticates the caller."}

  /healthz:
    get:
      operationId: health
      summary: Whether the process is alive
      security: []
      responses: &status
        "200":
          description: It is.
          content:
            application/json:
              schema:
                type: object
                required: [status]
                properties:
                  status: {type: string}
                  mtas_down: {$ref: "#/components/schemas/Texts"}
                  reload_failed: {type: boolean}
                  need_restart: {$ref: "#/components/schemas/Texts"}
        default: {$ref: "#/components/responses/Problem"}
  /readyz:
    get: {operationId: readiness, summary: Whether files can be taken now, security: [], responses: *status}
  /openapi.json:
    get:
      operationId: openapi
      summary: This description
      security: []
      responses:
        "200":
          description: An OpenAPI document.
          content:
            application/json:
              schema: {type: object}

components:
  securitySchemes:
    token: {type: http, scheme: bearer}
  parameters:
    name:
      name: id
      in: path
      required: true
      description: A record's id, or the reference that its sender gave.
      schema: {type: string}
    wait:
      name: wait
      in: query
      description: Holds the reply until a final state, for a length of time up to 1h, such as 10s.
      schema: {type: string}
  responses:
    Page:
      description: Records, without their histories.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Page"}
    Record:
      description: A record, with its history.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Record"}
    Probe:
      description: A probe.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Probe"}
    Download:
      description: A file.
      content:
        "*/*": {}
    Problem:
      description: >-
        400 for a bad request, 401 or 403 for credentials, 404, 409 if the record's state forbids it, 413 past a limit,
        422 for a file that is refused, and 429 or 503 with Retry-After if a later try may pass.
      content:
        application/problem+json:
          schema: {$ref: "#/components/schemas/Problem"}
  schemas:
    Bytes: {type: string, format: binary}
    Time: {type: string, format: date-time}
    Texts: {type: array, items: {type: string}}
    Direction: {type: string, enum: [to-x400, from-x400]}
    State:
      type: string
      enum: [accepted, submitted, delivered, forwarded, overdue, acknowledged, refused, undeliverable, cancelled, received]
    Party:
      type: object
      required: [id]
      properties:
        id: {type: string}
        qualifier: {type: string}
    Page:
      type: object
      required: [interchanges]
      properties:
        interchanges: {type: array, items: {$ref: "#/components/schemas/Record"}}
        next_cursor: {type: string, description: It is there if more records follow.}
    Record:
      type: object
      required: [id, state, duplicate, sender, recipient, control_reference, direction, channel, partner, received, updated, detail]
      properties:
        id: {type: string, description: A ULID.}
        state: {$ref: "#/components/schemas/State"}
        duplicate: {type: boolean, description: True in the reply to bytes that were known already.}
        syntax: {type: string, description: "edifact, x12, tradacoms or papinet; empty for a payload from X.400 that is none of them."}
        sender: {$ref: "#/components/schemas/Party"}
        recipient: {$ref: "#/components/schemas/Party"}
        control_reference: {type: string}
        message_types: {$ref: "#/components/schemas/Texts"}
        messages: {type: integer}
        test: {type: boolean}
        ack_requested: {type: boolean}
        warnings: {$ref: "#/components/schemas/Texts"}
        direction: {$ref: "#/components/schemas/Direction"}
        channel: {type: string, description: "http, as2, ebms, mail, nats, emsd, console, folder or x400."}
        partner: {type: string}
        received: {$ref: "#/components/schemas/Time"}
        size: {type: integer, format: int64}
        sha256: {type: string}
        x400:
          type: object
          properties:
            mta: {type: string}
            originator: {type: string}
            recipient: {type: string}
        message_id: {type: string, description: "That of the AS2, ebMS, mail or X.400 message that brought it."}
        reference: {type: string, description: "The sender's own."}
        options: {type: object, description: The other options that it was sent with., additionalProperties: {type: string}}
        media_type: {type: string}
        attachments:
          type: array
          items:
            type: object
            properties:
              content_id: {type: string}
              name: {type: string}
              media_type: {type: string}
              size: {type: integer, format: int64}
        ebms:
          type: object
          properties:
            cpa_id: {type: string}
            conversation_id: {type: string}
            message_id: {type: string}
            ref_to_message_id: {type: string}
        edim:
          type: object
          description: The identifiers in the heading of what came from X.400.
          properties:
            id: {type: string}
            user: {type: string}
            related: {$ref: "#/components/schemas/Texts"}
            obsoletes: {$ref: "#/components/schemas/Texts"}
        updated: {$ref: "#/components/schemas/Time"}
        detail: {type: string, description: "A sentence on the state, or on what holds the interchange up."}
        code: {type: string, description: "The standard's name for a failure."}
        ack:
          type: object
          properties:
            control_number: {type: integer, format: int64}
            positive: {type: boolean}
            due: {type: boolean}
        pending: {$ref: "#/components/schemas/Texts"}
        evidence: {$ref: "#/components/schemas/Texts"}
        history:
          type: array
          items:
            type: object
            required: [time, state, event, detail]
            properties:
              time: {$ref: "#/components/schemas/Time"}
              state: {$ref: "#/components/schemas/State"}
              event: {type: string}
              detail: {type: string}
              code: {type: string}
              forwarded_to: {type: string}
    Receipt:
      type: object
      additionalProperties: false
      properties:
        accept: {type: boolean, default: true}
        code: {type: string, description: "For a refusal: a user's NN reason of X.435."}
        reason: {type: string, description: "For a refusal: text for the originator."}
    ProbeRequest:
      type: object
      description: It has either an address or a recipient.
      additionalProperties: false
      properties:
        address: {type: string, description: An O/R address.}
        recipient: {$ref: "#/components/schemas/Party"}
        mta: {type: string}
        size: {type: integer, description: The bytes of the interchange in question.}
        body_part_type: {type: string, description: "Its type, as an object identifier."}
    Probe:
      type: object
      required: [id, address, mta, result, detail]
      properties:
        id: {type: string}
        address: {type: string}
        mta: {type: string}
        result: {type: string, enum: [pending, reachable, unreachable, unanswered]}
        detail: {type: string}
        code: {type: string}
    Problem:
      type: object
      description: RFC 9457.
      required: [type, title, status, detail]
      properties:
        type: {type: string}
        title: {type: string}
        status: {type: integer}
        detail: {type: string}
        reason: {type: string, description: "Why the gateway is not ready: starting, standby, store or stopping."}
        segment: {type: string, description: The tag of the segment at fault.}
        offset: {type: integer, format: int64, description: Its offset in bytes.}
