package cli

func init() {
	wired = append(wired, command{"explain", "Messages", "Say why a signature fails. Takes verify's flags.", explainCommands})
}
