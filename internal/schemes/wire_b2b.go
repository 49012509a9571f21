package schemes

import (
	"example.com/sealgate/scheme/fcb2b"
	"example.com/sealgate/scheme/pfrest"
)

func init() { All = append(All, fcb2b.Driver(), pfrest.Driver()) }
