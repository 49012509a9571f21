# NextGenPSD2 1.3 signatures. Paths are relative to this file.
# A provider needs the outbound part, and a bank the inbound part. Delete the other.
# Check it with "sealgate check", and run it with "sealgate serve".
#
# Before you connect:
#   - Replace seal.pem and seal.key by your QSealC, and tls.pem and tls.key by your QWAC.
#   - A provider sets upstream to the bank's URL, and takes the bank's options from docs/reference/schemes/psd2.md.
#   - A bank replaces partner-ca.pem by the CAs of providers' seals.

store: sealgate.db                  # replay records and evidence; or a postgres:// URL
admin: 127.0.0.1:9090               # /healthz, /readyz and /metrics

# Your service calls here. Whoever reaches this listener can sign as you, so it stays on loopback.
outbound:
  listen: 127.0.0.1:8081
  routes:
    - match: /
      upstream: https://api.bank.example
      upstream_tls: {cert: tls.pem, key: tls.key}
      sign:
        scheme: psd2
        key: seal.key
        cert: seal.pem
        key_id_form: xs2a           # as the adorsys XS2A server wants it; or berlin, wso2, decimal, thumbprint
        headers: [date]
        # version: "2"              # openFinance 2; then remove key_id_form
      evidence: true

# Providers call here. Your service gets the provider's name in Sealgate-Signer.
inbound:
  listen: 127.0.0.1:8080
  tls: {cert: tls.pem, key: tls.key}   # add client_ca to ask for a QWAC
  routes:
    - match: /v1/payments/
      upstream: http://127.0.0.1:3000
      verify: {scheme: psd2, trust: partner-ca.pem, roles: [PSP_PI]}
      evidence: true
      save_refused: {dir: refused}   # for "sealgate explain REQUEST-ID"
    - match: /
      upstream: http://127.0.0.1:3000
      verify: {scheme: psd2, trust: partner-ca.pem, any_role: [PSP_AI, PSP_PI, PSP_IC]}
      save_refused: {dir: refused}
