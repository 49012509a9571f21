//go:build linux

package main

import (
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net"
	"os"
	"time"

	"example.com/sealgate/internal/format/httpfile"
)

// haproxyConfig does the nearest that HAProxy can to FSPIOP: it checks an RS256 token, and
// that the token holds the body's hash. It runs on one thread, and logs each request.
const haproxyConfig = `
global
  nbthread 1
  log stdout format raw local0
defaults
  mode http
  log global
  option httplog
  option http-buffer-request
  http-reuse always
  timeout connect 5s
  timeout client 60s
  timeout server 60s
listen inbound
  bind fd@3
  http-request set-var(txn.token) http_auth_bearer
  http-request deny unless { var(txn.token),jwt_verify(RS256,"keys/payer.pem") -m int 1 }
  http-request set-var(txn.hash) var(txn.token),jwt_payload_query('$.sha256')
  http-request deny unless { req.body,sha2(256),hex,strcmp(txn.hash) eq 0 }
  server backend %s
`

func (w *workshop) haproxy(backend *server) *server {
	w.write("haproxy.cfg", fmt.Appendf(nil, haproxyConfig, backend.address))
	listener, log := must(net.Listen("tcp", "127.0.0.1:0")), must(os.Create(w.path("haproxy.log")))
	socket := must(listener.(*net.TCPListener).File())
	defer func() { _, _, _ = listener.Close(), socket.Close(), log.Close() }()
	command := w.command("sh", "-c", "PATH=$PATH:/usr/sbin exec haproxy -db -f haproxy.cfg >&2")
	command.ExtraFiles, command.Stderr = []*os.File{socket}, log
	s := &server{process: w.start(command), address: listener.Addr().String()}

	// A peer that let everything through would be no peer.
	forged := w.tokenTransfers(1)[0]
	forged[len(forged)-3]++
	c := dial(s.address)
	defer c.Close()
	check(c.SetDeadline(time.Now().Add(10 * time.Second)))
	if status := must(c.send(forged)); status != 403 {
		panic(fmt.Sprint("HAProxy answered a changed body with ", status))
	}
	return s
}

// tokenTransfers is [workshop.signedTransfers] for HAProxy.
func (w *workshop) tokenTransfers(count int) [][]byte {
	key, encode, requests := w.goKey("payer.key"), base64.RawURLEncoding.EncodeToString, make([][]byte, count)
	for n := range requests {
		m := transfer(n, 1<<10)
		input := encode([]byte(`{"alg":"RS256"}`)) + "." +
			encode(fmt.Appendf(nil, `{"iss":"payer","uri":%q,"sha256":"%X"}`, m.Target, sha256.Sum256(m.Body)))
		digest := sha256.Sum256([]byte(input))
		signature := must(rsa.SignPKCS1v15(nil, key, crypto.SHA256, digest[:]))
		m.Header.Set("Authorization", "Bearer "+input+"."+encode(signature))
		requests[n] = httpfile.Format(m.WithBody(m.Body))
	}
	return requests
}
