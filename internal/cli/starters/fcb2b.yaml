# fcB2B web services. Paths are relative to this file.
# A supplier needs the inbound part, and a buyer the outbound part. Delete the other.
# Check it with "sealgate check", and run it with "sealgate serve".
#
# Before you connect:
#   - A supplier sets public_url, replaces tls.pem and tls.key, and makes secrets/APIKEY.secret for each buyer
#     with "sealgate keygen secret secrets/APIKEY".
#   - A buyer sets upstream to the supplier's URL and id to its own apiKey, and puts its secret in secrets/me.secret.

store: sealgate.db                  # replay records and evidence; or a postgres:// URL
admin: 127.0.0.1:9090               # /healthz, /readyz and /metrics

# Buyers call here. Your service gets the apiKey in Sealgate-Signer.
inbound:
  listen: 127.0.0.1:8080
  public_url: https://127.0.0.1:8080   # the URL that buyers call, whose host they sign
  tls: {cert: tls.pem, key: tls.key}
  fcb2b:
    discovery: /services
    discovery_form: flat            # what the public client reads; document is the specification's form
  routes:
    - match: GET /stockcheck
      upstream: http://127.0.0.1:3000
      verify: {scheme: fcb2b, secrets: secrets}
      service:
        name: StockCheck
        description: The stock of an item
        versions: [{version: "2.0", date: 2014-08-01}]
      save_refused: {dir: refused}   # for "sealgate explain REQUEST-ID"
    - match: /
      upstream: http://127.0.0.1:3000
      verify: {scheme: fcb2b, secrets: secrets}
      save_refused: {dir: refused}

# Your service calls here. Whoever reaches this listener can sign as you, so it stays on loopback.
outbound:
  listen: 127.0.0.1:8081
  routes:
    - match: /
      upstream: https://rest.supplier.example
      sign: {scheme: fcb2b, secret_file: secrets/me.secret, id: me}
