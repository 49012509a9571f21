# Webhooks. Paths are relative to this file.
# To receive them you need the inbound part, and to send them the outbound part. Delete the other.
# Check it with "sealgate check", and run it with "sealgate serve".
#
# Before you connect:
#   - Set recipe to your sender's preset from "sealgate recipe list", or to a recipe file of your own.
#     "sealgate recipe discover" works one out from a signed message.
#   - Put the sender's signing secret in secrets/me.secret.
#   - Replace tls.pem and tls.key, or delete tls behind a proxy that ends TLS.

store: sealgate.db                  # replay records and evidence; or a postgres:// URL
admin: 127.0.0.1:9090               # /healthz, /readyz and /metrics

# The sender calls here. Each request is verified, then forwarded to your service.
inbound:
  listen: 127.0.0.1:8080            # an address that the sender can reach
  # public_url: https://hooks.example   # behind a proxy, for a sender that signs the URL
  tls: {cert: tls.pem, key: tls.key}
  routes:
    - match: POST /webhooks/stripe
      upstream: http://127.0.0.1:3000
      # While the secret is being replaced, add previous_secret_file.
      verify: {scheme: recipe, recipe: stripe, secret_file: secrets/me.secret}
      evidence: true
      save_refused: {dir: refused}   # for "sealgate explain REQUEST-ID"

# Your service calls here. Whoever reaches this listener can sign as you, so it stays on loopback.
outbound:
  listen: 127.0.0.1:8081
  routes:
    - match: /
      upstream: https://hooks.customer.example
      sign: {scheme: recipe, recipe: stripe, secret_file: secrets/me.secret}
