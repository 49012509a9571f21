package schemes

import "example.com/sealgate/scheme/berlin"

func init() { All = append(All, berlin.Driver()) }
