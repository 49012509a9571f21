package sidecar

import "example.com/sealgate/internal/refused"

func init() { extensions = append(extensions, refused.Extend) }
