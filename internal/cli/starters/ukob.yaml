# UK Open Banking message signing. Paths are relative to this file.
# A third party needs the outbound part, and a bank the inbound part. Delete the other.
# Check it with "sealgate check", and run it with "sealgate serve".
#
# Before you connect:
#   - Replace me.key by your signing key. Set id to its kid in the Directory, and iss to your own.
#   - Replace tls.pem and tls.key by your transport certificate, and partner-ca.pem by the Directory's CAs.
#   - Name each partner's JWKS in the Directory, in place of keys/me.pem.

store: sealgate.db                  # replay records and evidence; or a postgres:// URL
admin: 127.0.0.1:9090               # /healthz, /readyz and /metrics

# Your service calls here. Whoever reaches this listener can sign as you, so it stays on loopback.
outbound:
  listen: 127.0.0.1:8081
  routes:
    - match: /open-banking/v3.1/pisp/
      upstream: https://api.bank.example
      upstream_tls: {ca: partner-ca.pem, cert: tls.pem, key: tls.key}   # remove ca if the bank has a public CA
      sign: {scheme: ukob, key: me.key, id: me, iss: org-id/software-id}
      verify_response:
        scheme: ukob
        issuers:
          bank-org-id: keys/me.pem  # https://keystore.openbanking.org.uk/ORG-ID/ORG-ID.jwks
      allow_unsigned_errors: true   # not every bank signs its errors
      evidence: true
    - match: /                      # the other APIs are not signed
      upstream: https://api.bank.example
      upstream_tls: {ca: partner-ca.pem, cert: tls.pem, key: tls.key}
      sign: none

# Third parties call here. Your service gets the iss claim in Sealgate-Signer.
inbound:
  listen: 127.0.0.1:8080
  tls: {cert: tls.pem, key: tls.key, client_ca: partner-ca.pem}
  routes:
    - match: /open-banking/v3.1/pisp/
      upstream: http://127.0.0.1:3000
      verify:
        scheme: ukob
        tan: openbanking.org.uk
        allow_unsigned: true        # a GET has no body, and so no signature
        issuers:
          org-id/software-id: keys/me.pem   # https://keystore.openbanking.org.uk/ORG-ID/SOFTWARE-ID.jwks
      sign_response: {scheme: ukob, key: me.key, id: me, iss: bank-org-id}
      sign_refusals: true
      evidence: true
      save_refused: {dir: refused}   # for "sealgate explain REQUEST-ID"
