package cli

func init() {
	wired = append(wired, command{"token", "Gateway", "Create, list and revoke pfREST tokens.", plain[tokenCommands]})
}
