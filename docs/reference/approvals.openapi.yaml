openapi: 3.0.3
info:
  title: Sealgate approval service
  version: "1"
  description: |
    The MFacto API, and calls for status, cancelling and unlinking. Each request bears the API key, and each POST is
    signed: see schemes/mfacto.md. A signature covers a body's top-level strings and
    numbers, and nothing nested. Later releases may add fields to answers.
security:
  - apiKey: []
paths:
  /api/maccount/create:
    post:
      operationId: createAccount
      summary: Ask to link the device that shows a code
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [epochTimeMs, signature, name]
              anyOf: [{required: [accsaId]}, {required: [accsId]}]
              properties:
                epochTimeMs: {$ref: "#/components/schemas/Time"}
                signature: {$ref: "#/components/schemas/RequestSignature"}
                accsaId: {type: string, description: "The code. Case, spaces and hyphens do not matter."}
                accsId: {type: string, description: Another spelling of accsaId.}
                name: {type: string, maxLength: 200, description: The account's name as the person will see it.}
                passkey: {type: string, enum: [required], description: The person cannot confirm the link without making a passkey.}
      responses:
        "200":
          description: The link waits for the person to confirm it.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/SignedAnswer"
                  - type: object
                    properties:
                      result:
                        type: object
                        additionalProperties: false
                        required: [maccountId]
                        properties:
                          maccountId: {$ref: "#/components/schemas/ID"}
        "429": {$ref: "#/components/responses/TooMany"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "406": {$ref: "#/components/responses/NotAcceptable"}
        "500": {$ref: "#/components/responses/Failure"}
  /api/maccount/unlink:
    post:
      operationId: unlink
      summary: End a link for good, and cancel its open requests
      description: It is safe to repeat. The answer's state is unlinked.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [epochTimeMs, signature, maccountId]
              properties:
                epochTimeMs: {$ref: "#/components/schemas/Time"}
                signature: {$ref: "#/components/schemas/RequestSignature"}
                maccountId: {$ref: "#/components/schemas/ID"}
      responses:
        "200": {$ref: "#/components/responses/Status"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "406": {$ref: "#/components/responses/NotAcceptable"}
        "500": {$ref: "#/components/responses/Failure"}
  /api/qr/generate:
    post:
      operationId: generateQR
      summary: Make a request that a device opens by scanning
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [epochTimeMs, signature, callback]
              properties:
                epochTimeMs: {$ref: "#/components/schemas/Time"}
                signature: {$ref: "#/components/schemas/RequestSignature"}
                callback: {$ref: "#/components/schemas/URL"}
                title: {type: string, maxLength: 200, description: The heading of the request's page.}
                passkey: {type: string, enum: [required], description: "Only a device that is linked with a passkey can answer, by unlocking it."}
                params:
                  type: object
                  nullable: true
                  maxProperties: 30
                  additionalProperties: true
                  description: Shown to the person, and returned in the callback.
      responses:
        "200":
          description: The request's ID and its picture.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/SignedAnswer"
                  - type: object
                    properties:
                      result:
                        type: object
                        additionalProperties: false
                        required: [id, base64Qr]
                        properties:
                          id: {$ref: "#/components/schemas/ID"}
                          base64Qr: {type: string, format: byte, description: A PNG.}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "406": {$ref: "#/components/responses/NotAcceptable"}
        "500": {$ref: "#/components/responses/Failure"}
      callbacks:
        answer: {$ref: "#/components/callbacks/Event"}
  /api/mnotification/push:
    post:
      operationId: push
      summary: Send a request to an account's device
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [epochTimeMs, signature, maccountId]
              anyOf: [{required: [title]}, {required: [header]}]
              properties:
                epochTimeMs: {$ref: "#/components/schemas/Time"}
                signature: {$ref: "#/components/schemas/RequestSignature"}
                maccountId: {$ref: "#/components/schemas/ID"}
                title: {type: string, maxLength: 200}
                description: {type: string, maxLength: 1000}
                header: {type: string, maxLength: 200, description: "The heading in the list and on the page. Put the amount here."}
                passkey: {type: string, enum: [required], description: The person must unlock the link's passkey to answer.}
                numberMatching: {type: string, enum: [required], description: The person must type the number that this call returns.}
                reportUrl:
                  allOf: [{$ref: "#/components/schemas/URL"}]
                  description: Where a request.reported event goes. By default, the url of the action Decline, or else a url that several actions share.
                actionList:
                  type: array
                  nullable: true
                  description: The buttons, at most 5. With none, there is one that says OK. An answer is POSTed to its action's url as an Event. A detail in this list is added to the end of detailList.
                  items:
                    oneOf: [{$ref: "#/components/schemas/Action"}, {$ref: "#/components/schemas/Detail"}]
                detailList:
                  type: array
                  nullable: true
                  maxItems: 30
                  items: {$ref: "#/components/schemas/Detail"}
      responses:
        "200":
          description: The request's ID, and its number if it asked for number matching.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/SignedAnswer"
                  - type: object
                    properties:
                      number: {$ref: "#/components/schemas/Number"}
                      result:
                        type: object
                        additionalProperties: false
                        required: [id]
                        properties:
                          id: {$ref: "#/components/schemas/ID"}
        "429": {$ref: "#/components/responses/TooMany"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "406": {$ref: "#/components/responses/NotAcceptable"}
        "500": {$ref: "#/components/responses/Failure"}
  /api/client/icon/upload:
    post:
      operationId: uploadIcon
      summary: Set the icon that people see
      requestBody:
        required: true
        content:
          multipart/form-data:
            schema:
              type: object
              required: [file, request]
              properties:
                file: {type: string, format: binary, description: A PNG under 1 MiB and at most 2048 pixels a side.}
                request:
                  type: object
                  additionalProperties: false
                  required: [epochTimeMs, signature]
                  properties:
                    epochTimeMs: {$ref: "#/components/schemas/Time"}
                    signature: {$ref: "#/components/schemas/RequestSignature"}
      responses:
        "200": {$ref: "#/components/responses/Success"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "406": {$ref: "#/components/responses/NotAcceptable"}
        "500": {$ref: "#/components/responses/Failure"}
  /api/client/checkCallback:
    post:
      operationId: checkCallback
      summary: Queue a test event
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [epochTimeMs, signature, callback]
              properties:
                epochTimeMs: {$ref: "#/components/schemas/Time"}
                signature: {$ref: "#/components/schemas/RequestSignature"}
                callback: {$ref: "#/components/schemas/URL"}
      responses:
        "200": {$ref: "#/components/responses/Success"}
        "429": {$ref: "#/components/responses/TooMany"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "406": {$ref: "#/components/responses/NotAcceptable"}
        "500": {$ref: "#/components/responses/Failure"}
      callbacks:
        test: {$ref: "#/components/callbacks/Event"}
  /api/client/status:
    post:
      operationId: status
      summary: Tell how a request or an account stands
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [epochTimeMs, signature]
              oneOf: [{required: [requestId]}, {required: [maccountId]}]
              properties:
                epochTimeMs: {$ref: "#/components/schemas/Time"}
                signature: {$ref: "#/components/schemas/RequestSignature"}
                requestId: {$ref: "#/components/schemas/ID"}
                maccountId: {$ref: "#/components/schemas/ID"}
      responses:
        "200": {$ref: "#/components/responses/Status"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "406": {$ref: "#/components/responses/NotAcceptable"}
        "500": {$ref: "#/components/responses/Failure"}
  /api/client/cancel:
    post:
      operationId: cancel
      summary: Withdraw a push or a QR request
      description: It is safe to repeat. The answer's state is canceled or expired. A request that the person has answered gets 406.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [epochTimeMs, signature, requestId]
              properties:
                epochTimeMs: {$ref: "#/components/schemas/Time"}
                signature: {$ref: "#/components/schemas/RequestSignature"}
                requestId: {$ref: "#/components/schemas/ID"}
      responses:
        "200": {$ref: "#/components/responses/Status"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "406": {$ref: "#/components/responses/NotAcceptable"}
        "500": {$ref: "#/components/responses/Failure"}
  /api/client/time:
    get:
      operationId: time
      summary: Read the service's clock
      responses:
        "200":
          description: The time. This answer is not signed.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Envelope"
                  - type: object
                    properties:
                      result: {$ref: "#/components/schemas/Time"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "406": {$ref: "#/components/responses/NotAcceptable"}
        "500": {$ref: "#/components/responses/Failure"}
components:
  securitySchemes:
    apiKey: {type: http, scheme: bearer}
  callbacks:
    Event:
      "{$request.body#/callback}":
        post:
          security: []
          requestBody:
            required: true
            content:
              application/json:
                schema: {$ref: "#/components/schemas/Event"}
          responses:
            2XX: {description: "The event is stored. After any other answer, it is sent again."}
  responses:
    Success:
      description: Done.
      content:
        application/json:
          schema:
            allOf:
              - $ref: "#/components/schemas/SignedAnswer"
              - type: object
                properties:
                  result: {type: string, enum: [success]}
    Status:
      description: The status is at the top level, where the signature covers it. A required field that does not apply is empty, and any other is left out.
      content:
        application/json:
          schema:
            allOf:
              - $ref: "#/components/schemas/SignedAnswer"
              - type: object
                required: [state, requestId, maccountId, action, digest, shown, deviceKey, deviceSignature]
                properties:
                  state: {type: string, enum: [pending, answered, expired, canceled, linked, unlinked]}
                  requestId: {type: string}
                  maccountId: {type: string}
                  action: {type: string}
                  digest: {type: string, description: The SHA-256 in hex of the bytes of shown.}
                  shown: {type: string, description: "The JSON of all that the device shows, in unpadded base64url."}
                  deviceKey: {type: string, description: "An uncompressed P-256 point, in unpadded base64url."}
                  deviceSignature: {type: string, description: "r and s, in unpadded base64url."}
                  verification: {$ref: "#/components/schemas/Verification"}
                  passkeyProof:
                    type: string
                    description: >-
                      JSON in unpadded base64url. Its members, each in unpadded base64url too, are the passkey's
                      publicKey (a COSE key) and the assertion's authenticatorData, clientDataJSON and signature.
                  number: {$ref: "#/components/schemas/Number"}
                  reason: {type: string, enum: [client, unlinked, dismissed, reported, muted, wrong_number], description: Why the request is canceled.}
                  reportedAtMs: {type: integer, format: int64, description: When the person said "This wasn't me" of the request.}
                  lastSeenMs: {type: integer, format: int64, description: "When a pending or linked account's device last called, to the minute."}
                  passkeyId: {type: string, description: "The credential ID of a linked account's passkey, in unpadded base64url."}
                  mutedUntilMs: {type: integer, format: int64, description: When a muted account takes pushes again.}
                  result: {type: string, description: The state again.}
    Unauthorized:
      description: The API key or the signature is missing or wrong.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Refusal"}
    NotAcceptable:
      description: The request is malformed, stale, replayed, too large or not allowed.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Refusal"}
    TooMany:
      description: A rate limit was met, or the account is muted. Sign the request anew to send it again.
      headers:
        Retry-After: {required: true, schema: {type: integer, minimum: 1}}
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Refusal"}
    Failure:
      description: The service could not reach its store.
      content:
        application/json:
          schema:
            allOf:
              - $ref: "#/components/schemas/Envelope"
              - type: object
                properties:
                  result: {type: string}
  schemas:
    ID: {type: string, pattern: "^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$"}
    Time: {type: integer, format: int64, description: Milliseconds since 1970.}
    URL: {type: string, maxLength: 2048, description: A URL at one of the client's registered origins.}
    Number: {type: string, pattern: "^[1-9][0-9]{2}$", description: What the person must type. Show it where they started the request.}
    Verification:
      type: string
      enum: [passkey, none]
      description: Whether the person unlocked their passkey. It is there only if the request required one.
    Action:
      type: object
      additionalProperties: false
      required: [action]
      properties:
        action: {type: string, maxLength: 80}
        url: {$ref: "#/components/schemas/URL"}
        color: {type: string, description: "#rgb, #rrggbb or a CSS colour name. Anything else gives a plain button."}
    Detail:
      type: object
      additionalProperties: false
      required: [key]
      properties:
        key: {type: string, maxLength: 80}
        value: {type: string, maxLength: 1000}
    RequestSignature: {type: string, format: byte, description: "The base64 HMAC, encrypted with the public key."}
    AnswerSignature: {type: string, format: byte, description: "The HMAC, or its encryption if the client registered a key of its own."}
    Envelope:
      type: object
      required: [statusCode, status, message, result]
      properties:
        statusCode: {type: integer, description: The HTTP status.}
        status: {type: string, description: "Its name, such as NOT_ACCEPTABLE."}
        message: {type: string, description: "For a refusal, the reason, a colon and the detail."}
        result: {}
    SignedAnswer:
      allOf:
        - $ref: "#/components/schemas/Envelope"
        - type: object
          required: [epochTimeMs, signature]
          properties:
            epochTimeMs: {$ref: "#/components/schemas/Time"}
            signature: {$ref: "#/components/schemas/AnswerSignature"}
    Refusal:
      allOf:
        - $ref: "#/components/schemas/Envelope"
        - type: object
          properties:
            result: {type: object, maxProperties: 0}
    Event:
      type: object
      description: A callback has all the required fields. One that does not apply is empty.
      additionalProperties: false
      required: [eventId, eventType, requestId, maccountId, action, digest, params, epochTimeMs, signature]
      properties:
        eventId: {$ref: "#/components/schemas/ID"}
        eventType: {type: string, enum: [push.answered, qr.answered, request.reported, callback.test]}
        requestId: {type: string}
        maccountId: {type: string}
        action: {type: string, description: "The button's text. For request.reported it is Decline if the request has that action, and otherwise empty."}
        verification: {$ref: "#/components/schemas/Verification"}
        digest: {type: string, pattern: "^([0-9a-f]{64})?$"}
        params: {type: string, pattern: "^[A-Za-z0-9_-]*$", description: "A QR request's params, as JSON in unpadded base64url."}
        epochTimeMs: {$ref: "#/components/schemas/Time"}
        signature: {$ref: "#/components/schemas/AnswerSignature"}
