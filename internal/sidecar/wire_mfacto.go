package sidecar

import "example.com/sealgate/internal/approval"

func init() { extensions = append(extensions, approval.Extension) }
