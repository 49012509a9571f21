package config

// Approvals configures the MFacto approval service.
type Approvals struct {
	Listen string `name:"listen" required:"true" help:"host:port, or unix:PATH."`
}
