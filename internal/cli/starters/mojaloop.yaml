# A participant in a Mojaloop hub. Paths are relative to this file.
# Check it with "sealgate check", and run it with "sealgate serve".
#
# Before you connect:
#   - Set id to your own FSPIOP-Source, hub to the hub's, and upstream to the hub's URL.
#   - Give the hub keys/me.pem. Put the hub's key in keys/Hub.pem, and each participant's in keys/ID.pem.
#   - Replace tls.pem and tls.key by the certificate that the hub accepts, and partner-ca.pem by the hub's CA.

store: sealgate.db                  # replay records and evidence; or a postgres:// URL
admin: 127.0.0.1:9090               # /healthz, /readyz and /metrics

# The hub delivers here. Each request is verified, then forwarded to your service.
inbound:
  listen: 127.0.0.1:8080            # an address that the hub can reach
  tls: {cert: tls.pem, key: tls.key, client_ca: partner-ca.pem}
  routes:
    - match: /
      upstream: http://127.0.0.1:3000
      # A look-up is unsigned, and reaches your service with no Sealgate-Signer.
      verify: {scheme: fspiop, keys: keys, hub: Hub}
      # A commit notice keeps its first Date, however late it comes, and must not be refused.
      # A repeat is forwarded with Sealgate-Replay: true.
      max_age: 0
      evidence: true
      save_refused: {dir: refused}   # for "sealgate explain REQUEST-ID"

# Your service calls here. Each request is signed, then sent to the hub.
# Whoever reaches this listener can sign as you, so it stays on loopback.
outbound:
  listen: 127.0.0.1:8081
  routes:
    - match: /
      upstream: https://hub.example
      upstream_tls: {ca: partner-ca.pem, cert: tls.pem, key: tls.key}
      sign: {scheme: fspiop, key: me.key, id: me, hub: Hub}
      evidence: true
