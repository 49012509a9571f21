package cli

import (
	"reflect"

	"example.com/sealgate/internal/schemes"
)

// onlyScheme cuts a grammar from perScheme down to the named scheme. It returns any
// other grammar as it is.
func onlyScheme(grammar any, name string) any {
	all := reflect.ValueOf(grammar).Elem()
	for field, value := range all.Fields() {
		if field.Tag.Get("name") == name && schemes.Find(name) != nil {
			one := reflect.New(reflect.StructOf([]reflect.StructField{field}))
			one.Elem().Field(0).Set(value)
			return one.Interface()
		}
	}
	return grammar
}
