# Sealgate's configuration. Paths are relative to this file.
# Check it with "sealgate check", and run it with "sealgate serve".
#
# As written, the gateway talks to itself: what you send to port 8081 is signed as
# "me", verified on port 8080, and forwarded to your service on port 3000.
#
#   curl -i http://127.0.0.1:8081/quotes -H 'Content-Type: application/json' -d '{"amount":"150"}'
#
# Until something listens on port 3000, the answer is 502, and the log shows the verified signer.

# Replay records and evidence. A SQLite file, or a postgres:// URL for a cluster.
store: sealgate.db

# /healthz, /readyz and /metrics. Remove the line to turn them off.
admin: 127.0.0.1:9090

# A read-only page with the traffic, keys, refusals and evidence.
# console: 127.0.0.1:9091

# Partners call this listener. Each request is verified, then forwarded.
inbound:
  listen: 127.0.0.1:8080
  # public_url: https://api.bank.example     # for schemes that sign the host
  # tls: {cert: tls.pem, key: tls.key, client_ca: partners.pem}
  routes:
    - match: /                               # a net/http ServeMux pattern
      upstream: http://127.0.0.1:3000        # gets Sealgate-Scheme and Sealgate-Signer
      verify: {scheme: fspiop, keys: keys}   # keys/ID.pem for each sender
      max_age: 5m                            # 0 turns the freshness window off
      save_refused: {dir: refused}           # for "sealgate explain REQUEST-ID"
      # replay: refuse                       # refuse, flag or allow
      # evidence: true                       # keep proof of each accepted message
      # rate_limit: {per_second: 100}        # for each verified signer
      # report_only: true                    # log failures, but forward them

# Your own services call this listener. Each request is signed, then forwarded.
# Whoever reaches it can sign as you, so it stays on loopback.
outbound:
  listen: 127.0.0.1:8081
  routes:
    - match: /
      upstream: http://127.0.0.1:8080        # put your partner's URL here
      sign: {scheme: fspiop, key: me.key, id: me}
