package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"reflect"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/config/registry"
	"example.com/sealgate/internal/format/httpfile"
	"example.com/sealgate/internal/schemekit"
)

// input is the argument and flags that say which message to read, and how.
type input struct {
	File      string           `arg:"" optional:"" help:"A raw HTTP message, a curl command, a HAR file, or a bare body where the scheme takes one. Standard input when absent."`
	Request   string           `group:"Input" placeholder:"FILE" help:"The request that a response answers, for a signature that covers both."`
	PublicURL config.PublicURL `group:"Input" name:"public-url" placeholder:"URL" help:"The URL that the sender called, with any path that a proxy took off."`
	Entry     int              `group:"Input" placeholder:"N" help:"Which exchange of a HAR file to take, from 1."`
	Response  bool             `group:"Input" help:"Take a HAR entry's response instead of its request."`
	MaxBody   config.Size      `group:"Input" default:"32MiB" help:"The largest body."`
}

func (in *input) limits() sealgate.Limits {
	return sealgate.Limits{Body: int64(in.MaxBody)}.WithDefaults()
}

// read returns the message. A file that cannot be opened is trouble; one that is not
// a message is refused.
func (in *input) read(c *console, options httpfile.Options) (*httpfile.File, error) {
	options.Entry, options.Response, options.Limits = in.Entry, in.Response, in.limits()
	file, err := c.readMessage(in.File, options)
	if err != nil {
		return nil, err
	}
	m := file.Message
	if in.Request != "" {
		request, err := c.readMessage(in.Request, httpfile.Options{Entry: in.Entry, Limits: options.Limits})
		if isRefusal(err) {
			return nil, fmt.Errorf("--request %s: %s", in.Request, sealgate.AsError(err).Detail)
		}
		if err != nil {
			return nil, err
		}
		if !m.IsResponse() || !request.Message.IsRequest() {
			return nil, errors.New("--request names the request for a response; give the response as the file")
		}
		m.Request = request.Message
	}
	if m.Request != nil {
		m = m.Request
	}
	if in.PublicURL.Host != "" {
		m.URLScheme, m.Host = in.PublicURL.Scheme, in.PublicURL.Host
	}
	if m.IsRequest() {
		m.Target = in.PublicURL.Prefix + m.Target
	}
	return file, nil
}

func (c *console) readMessage(path string, options httpfile.Options) (*httpfile.File, error) {
	data, err := c.readFile(path, httpfile.MaxSize(options.Limits))
	if err != nil {
		return nil, err
	}
	file, err := httpfile.Parse(data, options)
	if err != nil {
		return nil, err
	}
	for _, note := range file.Notes {
		c.note(note)
	}
	return file, nil
}

// readFile reads a file, or standard input for "" and "-". It stops one byte past
// limit, so that the parser can refuse the excess.
func (c *console) readFile(path string, limit int64) ([]byte, error) {
	reader := c.stdin
	if path != "" && path != "-" {
		file, err := os.Open(path)
		if errors.Is(err, fs.ErrNotExist) {
			return nil, fmt.Errorf("there is no file %s; check the path", path)
		}
		if err != nil {
			return nil, err
		}
		defer file.Close()
		reader = file
	}
	var data bytes.Buffer
	if file, ok := reader.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			data.Grow(int(min(info.Size(), limit)) + bytes.MinRead)
		}
	}
	_, err := data.ReadFrom(io.LimitReader(reader, limit+1))
	return data.Bytes(), err
}

// clock is the flag that sets the time.
type clock struct {
	At time.Time `placeholder:"TIME" help:"The clock, in RFC 3339, such as 2026-12-18T10:00:00Z. By default, now."`
}

func (c *clock) now() time.Time {
	if c.At.IsZero() {
		return time.Now()
	}
	return c.At
}

// perScheme returns a grammar with one subcommand for each scheme for which build returns one,
// and then the others.
func perScheme[Command any](build func(*schemekit.Scheme) *Command, others ...reflect.StructField) any {
	var fields []reflect.StructField
	var values []*Command
	for i := range registry.All {
		scheme := &registry.All[i]
		command := build(scheme)
		if command == nil {
			continue
		}
		values = append(values, command)
		fields = append(fields, reflect.StructField{
			Name: fmt.Sprint("Scheme", i), Type: reflect.TypeFor[Command](),
			Tag: reflect.StructTag(fmt.Sprintf(`cmd:"" name:%q help:%q`, scheme.Name, scheme.Summary)),
		})
	}
	grammar := reflect.New(reflect.StructOf(append(fields, others...)))
	for i, command := range values {
		grammar.Elem().Field(i).Set(reflect.ValueOf(*command))
	}
	return grammar.Interface()
}

// onlyScheme cuts a grammar from perScheme down to the named scheme. It returns any
// other grammar as it is.
func onlyScheme(grammar any, name string) any {
	all := reflect.ValueOf(grammar).Elem()
	for field, value := range all.Fields() {
		if field.Tag.Get("name") == name && registry.Find(name) != nil {
			one := reflect.New(reflect.StructOf([]reflect.StructField{field}))
			one.Elem().Field(0).Set(value)
			return one.Interface()
		}
	}
	return grammar
}
