package console

import (
	"net/http"
	"os"
	"time"
)

type status struct {
	// Host tells the gateways of a cluster apart.
	Host    string    `json:"host"`
	Started time.Time `json:"started"`
	// Now is what the page counts from, since a browser's own clock may be wrong.
	Now time.Time `json:"now"`
}

func (c *console) status(*http.Request) (status, error) {
	host, _ := os.Hostname() // the page does without
	return status{host, c.started, c.inst.Now()}, nil
}
