package keys

import (
	"errors"
	"fmt"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

var errPublishedPrivate = errors.New("its private part is published")

// parsePublished reads a JWKS, or the list of Mojaloop's Connection Manager. It skips the keys that
// it cannot use. Were it to fail for them, or for an empty set, a withdrawn key would stay in use.
func parsePublished(body []byte) (_ *Set, skipped []error, _ error) {
	// Each entry is read strictly below, where a fault costs only that entry.
	lenient := json.JoinOptions(jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	var document struct {
		Keys []jsontext.Value `json:"keys"`
	}
	read, err := publishedJWK, json.Unmarshal(body, &document, lenient)
	if err != nil {
		read, err = publishedDFSP, json.Unmarshal(body, &document.Keys, lenient)
	}
	if err != nil || document.Keys == nil {
		return nil, nil, errors.New("its answer is neither a JWKS nor a Connection Manager's list")
	}
	var all []Key
	for i, entry := range document.Keys {
		found, err := read(i, entry)
		if err != nil {
			skipped = append(skipped, err)
		}
		all = append(all, found...)
	}
	return NewSet(all...), skipped, nil
}

func publishedJWK(i int, entry []byte) ([]Key, error) {
	var c contents
	err := c.addJWK(entry, true)
	switch {
	case len(c.private) > 0:
		err = errPublishedPrivate
	case len(c.public) == 1 && c.public[0].ID == "":
		err = errors.New("it has no kid")
	}
	if err != nil {
		return nil, inKeySet(i, entry, err)
	}
	return c.public, nil
}

// publishedDFSP reads one entry of a Connection Manager's /dfsps/jwscerts.
func publishedDFSP(i int, entry []byte) (found []Key, err error) {
	var dfsp struct {
		ID        string `json:"dfspId"`
		PublicKey string `json:"publicKey"`
	}
	var c contents
	if json.Unmarshal(entry, &dfsp) != nil || dfsp.ID == "" || dfsp.PublicKey == "" {
		err = errors.New("it must have one dfspId and one publicKey, both strings")
	} else if err = c.readOpen([]byte(dfsp.PublicKey)); err == nil {
		found, err = c.publicKeys()
	}
	if len(c.private) > 0 {
		err = errPublishedPrivate
	}
	if err != nil {
		return nil, fmt.Errorf("entry %d of the list, with the dfspId %.100q: %w", i+1, dfsp.ID, err)
	}
	for i := range found {
		found[i].ID = dfsp.ID
	}
	return found, nil
}
