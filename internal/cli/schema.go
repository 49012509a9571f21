package cli

import (
	"encoding/json"

	"example.com/sealgate/internal/config"
)

type schemaCommand struct{}

func (*schemaCommand) Help() string { return examples("schema > sealgate.schema.json") }

func (*schemaCommand) Run(c *console) error {
	encoder := json.NewEncoder(c.stdout)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(config.NewSchema())
}
