package sidecar

import (
	"example.com/sealgate/internal/front/filter"
	"example.com/sealgate/internal/front/producer"
)

func init() { extensions = append(extensions, producer.Extend, filter.Extend) }
