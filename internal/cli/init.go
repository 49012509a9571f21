package cli

import (
	_ "embed"
	"fmt"
	"path/filepath"

	"example.com/sealgate/internal/keygen"
	"example.com/sealgate/internal/newfile"
)

//go:embed init.yaml
var starterConfig []byte

type initCommand struct {
	Dir string `arg:"" optional:"" help:"The folder to write in. By default, the current one."`
}

func (*initCommand) Help() string {
	return "No file is ever overwritten.\n\n" + examples("init", "init /etc/sealgate")
}

func (i *initCommand) Run(c *console) error {
	key, err := keygen.Key("rsa2048")
	if err != nil {
		return err
	}
	private, public, err := keygen.Pair(key)
	if err != nil {
		return err
	}
	configuration := filepath.Join(i.Dir, "sealgate.yaml")
	err = c.create(
		newfile.File{Path: configuration, Data: starterConfig},
		newfile.File{Path: filepath.Join(i.Dir, "me.key"), Data: private, Private: true},
		newfile.File{Path: filepath.Join(i.Dir, "keys", "me.pem"), Data: public})
	if err == nil {
		_, err = fmt.Fprintf(c.stdout, "Next: sealgate serve --config %s\n", configuration)
	}
	return err
}
