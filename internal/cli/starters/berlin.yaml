# Berlin Group signed bodies. Paths are relative to this file.
# A bank needs the inbound part, and a provider the outbound part. Delete the other.
# Check it with "sealgate check", and run it with "sealgate serve".
#
# Before you connect:
#   - Replace seal.pem and seal.key by your seal, and tls.pem and tls.key by your TLS certificate.
#   - Replace partner-ca.pem by the CAs of those whose signatures you take.
#   - A provider sets upstream to the bank's URL.

store: sealgate.db                  # replay records and evidence; or a postgres:// URL
admin: 127.0.0.1:9090               # /healthz, /readyz and /metrics

# Providers call here. Your service gets the payload, and a Sealgate-Signer for each signer.
inbound:
  listen: 127.0.0.1:8080
  tls: {cert: tls.pem, key: tls.key}
  routes:
    - match: POST /v2/signed-payments/
      upstream: http://127.0.0.1:3000
      verify: {scheme: berlin, trust: partner-ca.pem, min_signers: 1}   # JSON or XML
      sign_response: {scheme: berlin, key: seal.key, cert: seal.pem}
      evidence: true
      save_refused: {dir: refused}   # for "sealgate explain REQUEST-ID"
    - match: GET /v2/accounts/      # signed statements, in JSON or XML
      upstream: http://127.0.0.1:3000
      verify: {scheme: berlin, unsigned: true}   # your service checks the consent
      sign_response: {scheme: berlin, key: seal.key, cert: seal.pem}
      save_refused: {dir: refused}
    - match: /                      # every other endpoint refuses a signed body
      upstream: http://127.0.0.1:3000
      verify: {scheme: berlin, unsigned: true}
      save_refused: {dir: refused}

# Your service calls here. Whoever reaches this listener can sign as you, so it stays on loopback.
outbound:
  listen: 127.0.0.1:8081
  routes:
    - match: POST /v2/signed-payments/
      upstream: https://api.bank.example
      upstream_tls: {cert: tls.pem, key: tls.key}
      sign: {scheme: berlin, key: seal.key, cert: seal.pem}   # add sig_t: true for a bank that runs DSS before 6.1
      # verify_response: {scheme: berlin, trust: partner-ca.pem}   # if the bank signs its answers
      evidence: true
    - match: /
      upstream: https://api.bank.example
      upstream_tls: {cert: tls.pem, key: tls.key}
      sign: none
