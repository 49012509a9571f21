package http1

import (
	"bufio"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"time"
)

// A conn is one connection, which one request uses at a time.
type conn struct {
	client *Client
	socket net.Conn
	// stream is the socket, counted, and under TLS if there is any.
	stream net.Conn
	reader *bufio.Reader
	buffer []byte
	// expires is when it must no longer be taken from the idle ones.
	expires time.Time
	// proven says that the server is known to have accepted the handshake.
	proven bool

	// These are about the current request.
	written   atomic.Int64
	answered  bool
	allowance int
}

func newConn(client *Client, socket net.Conn) *conn {
	c := &conn{client: client, socket: socket}
	c.stream = countingConn{socket, &c.written}
	if client.TLS != nil {
		c.stream = tls.Client(c.stream, client.TLS)
	}
	c.reader = bufio.NewReader(c)
	return c
}

// close does not send TLS's closing alert, which could block.
func (c *conn) close() { _ = c.socket.Close() }

type countingConn struct {
	net.Conn
	written *atomic.Int64
}

func (c countingConn) Write(p []byte) (int, error) {
	n, err := c.Conn.Write(p)
	c.written.Add(int64(n))
	return n, err
}

// Read implements io.Reader, within the allowance for a response's head.
func (c *conn) Read(p []byte) (int, error) {
	if c.allowance <= 0 {
		return 0, fmt.Errorf("the response's headers are over the limit of %d bytes", c.client.MaxHeader)
	}
	n, err := c.stream.Read(p[:min(len(p), c.allowance)])
	c.allowance -= n
	c.answered = c.answered || n > 0
	return n, err
}

// exchange sends r and reads the head of its response. If it fails, c is closed.
func (c *conn) exchange(r *Request) (*http.Response, error) {
	c.written.Store(0)
	c.answered, c.allowance = false, c.client.MaxHeader
	_ = c.socket.SetDeadline(r.Deadline) // if this fails, so does the write
	sending, err := c.send(r)
	if err != nil && c.written.Load() == 0 {
		c.close()
		return nil, notSent(err)
	}
	// Even if a write failed, the server may have said why first.
	response, readErr := c.readResponse(r.Method)
	if readErr != nil {
		return nil, c.fail(readErr, err, sending)
	}
	c.proven, c.allowance = true, math.MaxInt
	idle := idleTime(response, c.client.Idle)
	if err != nil {
		idle = 0
	}
	b := &body{source: response.Body, conn: c, sending: sending, idle: idle}
	if response.Body == http.NoBody {
		b.release(true)
	} else {
		response.Body = b
	}
	return response, nil
}

// readResponse passes over interim responses, which count towards the limit on the head.
func (c *conn) readResponse(method string) (*http.Response, error) {
	if _, err := c.reader.Peek(1); err != nil {
		return nil, err // ReadResponse would hide a plain io.EOF
	}
	request := &http.Request{Method: method}
	for {
		response, err := http.ReadResponse(c.reader, request)
		switch {
		case err != nil || response.StatusCode >= http.StatusOK:
			return response, err
		case response.StatusCode == http.StatusSwitchingProtocols || response.StatusCode < http.StatusContinue:
			return nil, fmt.Errorf("the server answered %d, which was not asked for", response.StatusCode)
		}
	}
}

// fail closes c, and adds [ErrNotSent] to the read's error where that is certain.
func (c *conn) fail(err, writeErr error, sending <-chan error) error {
	defer c.close()
	if c.answered {
		return err
	}
	if !c.proven && isHandshakeAlert(err) {
		return notSent(err)
	}
	if !errors.Is(err, io.EOF) {
		return err
	}
	if sending != nil {
		_ = c.socket.SetWriteDeadline(time.Unix(1, 0))
		writeErr = <-sending
	}
	err = errors.Join(err, writeErr)
	// If a write was told of a reset, the read saw only an end, and a reset acknowledges
	// nothing. One that follows the server's close is EPIPE instead.
	if errors.Is(writeErr, syscall.ECONNRESET) {
		return err
	}
	// The segment that ends a stream acknowledges all that its sender had received. If that
	// is none of the request, the server had closed the connection before it came.
	if unacknowledged(c.socket) >= c.written.Load() {
		return notSent(err)
	}
	return err
}

// handshakeAlerts are those by which a server refuses a client's certificate, or the lack
// of one (RFC 8446 section 6). In TLS 1.3 they come after the client has begun to send.
var handshakeAlerts = []tls.AlertError{40, 42, 43, 44, 45, 46, 48, 49, 51, 116}

func isHandshakeAlert(err error) bool {
	remote, ok := errors.AsType[*net.OpError](err)
	// crypto/tls exports the type of an alert that it receives only by its text.
	return ok && remote.Op == "remote error" && slices.ContainsFunc(handshakeAlerts, func(alert tls.AlertError) bool {
		return alert.Error() == remote.Err.Error()
	})
}

// idleTime returns how long the connection may be kept after response. It stays well
// within the server's Keep-Alive: timeout, which began before the response got here.
func idleTime(response *http.Response, longest time.Duration) time.Duration {
	if response.Close {
		return 0
	}
	for _, line := range response.Header["Keep-Alive"] {
		for parameter := range strings.SplitSeq(line, ",") {
			name, value, _ := strings.Cut(parameter, "=")
			seconds, err := strconv.ParseUint(strings.Trim(value, ` "`), 10, 31)
			if err == nil && strings.EqualFold(strings.TrimSpace(name), "timeout") {
				timeout := time.Duration(seconds) * time.Second
				longest = min(longest, max(timeout-time.Second, timeout/2))
			}
		}
	}
	return longest
}

// A body gives its connection back once it has been read to its end.
type body struct {
	source  io.Reader
	conn    *conn
	sending <-chan error
	idle    time.Duration
	// err is what Read returns once the connection has been given up.
	err error
}

func (b *body) Read(p []byte) (n int, _ error) {
	if b.err != nil {
		return 0, b.err
	}
	n, b.err = b.source.Read(p)
	if b.err != nil {
		b.release(errors.Is(b.err, io.EOF))
	}
	return n, b.err
}

func (b *body) Close() error {
	if b.err == nil {
		b.err = http.ErrBodyReadAfterClose
		b.release(false)
	}
	return nil
}

func (b *body) release(whole bool) {
	if b.sending != nil {
		select {
		case err := <-b.sending:
			whole = whole && err == nil
		default:
			whole = false
		}
	}
	if whole && b.idle > 0 && b.conn.reader.Buffered() == 0 {
		b.conn.client.keep(b.conn, b.idle)
	} else {
		b.conn.close()
	}
}

// isQuietForAMoment is the portable test of an idle socket. What it reads is lost, but
// then the socket is closed.
func isQuietForAMoment(socket net.Conn) bool {
	const moment = 200 * time.Microsecond
	_ = socket.SetReadDeadline(time.Now().Add(moment)) // if this fails, so does the read
	_, err := socket.Read(make([]byte, 1))
	return errors.Is(err, os.ErrDeadlineExceeded)
}
