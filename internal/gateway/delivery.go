package gateway

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"net/http"

	"example.com/sealgate"
	"example.com/sealgate/internal/ledger"
	"example.com/sealgate/internal/ledger/delivery"
	"example.com/sealgate/internal/platform/http1"
	"example.com/sealgate/internal/platform/httprule"
)

// outcomeOf returns what became of a request, from the result of sending it.
func outcomeOf(response *http.Response, err error, retryOnStatus bool) delivery.Outcome {
	switch {
	case errors.Is(err, http1.ErrNotSent):
		return delivery.Outcome{State: delivery.NotDelivered}
	case err != nil:
		return delivery.Outcome{State: delivery.Unknown}
	}
	return delivery.OfAnswer(response.StatusCode, response.Header, retryOnStatus)
}

// settle records an outcome, in the ledger and for the log line. answer may be nil.
func (x *Exchange) settle(outcome delivery.Outcome, answer *sealgate.Message) {
	x.state = outcome.State
	if x.delivery != nil {
		x.delivery.Finish(outcome, answer)
	}
}

// isRepeat reports whether the message was let through, though it had been accepted before.
func (x *Exchange) isRepeat() bool { return x.delivery != nil && !x.delivery.FirstSeen.IsZero() }

// describeDelivery tells the upstream which message this is.
func (x *Exchange) describeDelivery(header http.Header) {
	x.delivery.Describe(header)
	if x.isRepeat() && x.refusal == nil {
		header[replayHeader] = []string{"true"}
	}
}

// answerRepeat gives a repeat the first answer, if the route keeps answers and has that one.
// For any other error it only adds what the caller is told of a repeat, and returns it.
func (r *InboundRoute) answerRepeat(x *Exchange, err error) error {
	repeat, ok := errors.AsType[*ledger.Repeat](err)
	if !ok {
		return err
	}
	x.state = repeat.State
	repeat.Describe(x.Headers)
	if !r.keepsAnswers() {
		return err
	}
	answer, readErr := x.delivery.Answer(x.Context(), repeat)
	if answer == nil {
		return cmp.Or(readErr, err)
	}
	x.Headers.Set(replayHeader, "true")
	x.Outcome = Answered
	return r.respond(x, answer)
}

// fitsAnAnswer reports whether a response is small enough to keep. It reads that much to find
// out, and puts it back.
func (x *Exchange) fitsAnAnswer(response *http.Response) (bool, error) {
	if response.ContentLength >= 0 {
		return httprule.ResponseLength(response) <= ledger.MaxAnswer, nil
	}
	start, err := sealgate.Limits{}.ReadBody(x.meter(io.LimitReader(response.Body, ledger.MaxAnswer+1), -1), -1)
	if err != nil {
		return false, upstreamFailure(err)
	}
	response.Body = struct {
		io.Reader
		io.Closer
	}{io.MultiReader(bytes.NewReader(start), response.Body), response.Body}
	return len(start) <= ledger.MaxAnswer, nil
}
