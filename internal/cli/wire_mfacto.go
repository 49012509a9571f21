package cli

func init() {
	wired = append(wired, command{"client", "Gateway", "Manage the clients of the approval service.", plain[clientCommand]})
}
