// Sealgate signs and verifies API messages, as a command and as a sidecar gateway.
// Run "sealgate --help" for its commands.
package main

import (
	"os"

	"example.com/sealgate/internal/cli"
)

func main() { os.Exit(cli.Main(os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }
