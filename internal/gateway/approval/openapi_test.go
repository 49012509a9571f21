package approval_test

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	"example.com/sealgate/internal/dev/testkit"
)

var openAPI = sync.OnceValue(func() *openapi3.T {
	document := testkit.Must(openapi3.NewLoader().LoadFromFile("../../../docs/reference/approvals.openapi.yaml"))
	if err := document.Validate(context.Background()); err != nil {
		panic(err)
	}
	return document
})

var loopback = &http.Transport{DisableKeepAlives: true}

// contract is a transport that holds each answer, and each accepted JSON request, to the
// OpenAPI file.
type contract struct{ t *testing.T }

func (c contract) RoundTrip(r *http.Request) (*http.Response, error) {
	var sent []byte
	if r.Body != nil {
		sent, _ = io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(sent))
	}
	response, err := loopback.RoundTrip(r)
	path := openAPI().Paths.Find(r.URL.Path)
	if err != nil || path == nil || path.GetOperation(r.Method) == nil {
		return response, err
	}
	body, err := io.ReadAll(response.Body)
	_ = response.Body.Close()
	response.Body = io.NopCloser(bytes.NewReader(body))

	operation := path.GetOperation(r.Method)
	input := &openapi3filter.ResponseValidationInput{
		RequestValidationInput: &openapi3filter.RequestValidationInput{
			Request: r, Route: &routers.Route{Spec: openAPI(), Path: r.URL.Path, PathItem: path, Method: r.Method, Operation: operation},
		},
		Status: response.StatusCode, Header: response.Header, Options: &openapi3filter.Options{IncludeResponseStatus: true},
	}
	if err := openapi3filter.ValidateResponse(r.Context(), input.SetBodyBytes(body)); err != nil {
		c.t.Errorf("%s: the answer breaks the OpenAPI file: %.500v", r.URL.Path, err)
	}
	if response.StatusCode == http.StatusOK && strings.HasPrefix(r.Header.Get("Content-Type"), "application/json") {
		checkSchema(c.t, operation.RequestBody.Value.Content["application/json"].Schema, sent)
	}
	return response, err
}

func checkEvent(t *testing.T, body []byte) {
	checkSchema(t, openAPI().Components.Schemas["Event"], body)
}

func checkSchema(t *testing.T, schema *openapi3.SchemaRef, body []byte) {
	var value map[string]any
	err := json.Unmarshal(body, &value)
	if err == nil {
		err = schema.Value.VisitJSON(value)
	}
	if err != nil {
		t.Errorf("%s breaks the OpenAPI file: %.500v", body, err)
	}
}
